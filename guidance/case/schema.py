"""The tables [spacecraft], [slew] and [export], and the objects that they describe."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import MISSING, Field, fields
from functools import partial
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import create_model, model_validator
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.errors import InputError, choice, located, log
from guidance.base.tables import (
    Direction,
    Duration,
    Epoch,
    Number,
    Numbers,
    Positive,
    Table,
    array,
    each,
    scalar,
)
from guidance.case.attitudes import AttitudeTable
from guidance.case.directions import AnyDirection
from guidance.formats.history import Metadata
from guidance.model.effectors import ACTUATORS
from guidance.model.effectors.wheels import Wheel
from guidance.model.hardware import Hardware
from guidance.model.spacecraft import Spacecraft, inertia_tensor
from guidance.problem.constraints import KeepIn, KeepOut
from guidance.problem.slew import Slew
from guidance.world import frames
from guidance.world.epochs import TIME_SYSTEMS
from guidance.world.world import World

C = TypeVar("C")
Inertia = Annotated[Any, array("inertia", inertia_tensor)]


def _table_of(hardware: type[Hardware], **more: Any) -> type[Table]:
    """The table that has the fields of `hardware`, and `more` or other ones."""

    def key(part: Field[Any]) -> tuple[Any, Any]:
        unit, default = part.metadata["unit"], ... if part.default is MISSING else part.default
        if isinstance(default, bool):
            return bool, default
        return Annotated[Any, scalar(unit)] if unit else Direction, default

    keys: dict[str, Any] = {part.name: key(part) for part in fields(hardware)} | more
    return create_model(f"{hardware.__name__}Table", __base__=Table, **keys)


# A wheel's limit may be given as a speed.
_BY_SPEED = {
    "max_momentum": (Annotated[Any, scalar("momentum")], None),
    "max_speed": (Annotated[Any, scalar("rate", checks.positive)], None),
}
TABLES = {
    kind.key: _table_of(kind.hardware, **_BY_SPEED if kind.hardware is Wheel else {})
    for kind in ACTUATORS
}


def _device(hardware: type[Hardware], table: Table) -> Any:
    values = table.given("max_speed")
    if hardware is Wheel:
        speed = table.given().get("max_speed")
        if ("max_momentum" in values) == bool(speed):
            cause = "is given together with max_speed" if speed else "is missing"
            raise InputError(cause, "Give it, or else max_speed and spin_inertia.", "max_momentum")
        if speed and not values.get("spin_inertia"):
            raise InputError("is missing", "Give it with max_speed.", "spin_inertia")
        if speed:
            values["max_momentum"] = speed * checks.positive(values["spin_inertia"], "spin_inertia")
    return hardware(**values)


class _BodyTable(Table):
    inertia: Inertia
    max_rate: Annotated[float | None, scalar("rate", checks.positive)] = None

    def spacecraft(self) -> Spacecraft:
        """The spacecraft."""
        least, middle, most = np.linalg.eigvalsh(self.inertia)
        if most > 1.01 * (least + middle):
            log.warning(
                "spacecraft.inertia has one principal moment, %.4g, above the sum of the other "
                "two, as no rigid body does. It is used as it is.",
                most,
            )
        lists = {
            kind.key: each(kind.key, getattr(self, kind.key), partial(_device, kind.hardware))
            for kind in ACTUATORS
        }
        return Spacecraft(self.inertia, max_rate=self.max_rate, **lists)


_LISTS: dict[str, Any] = {key: (list[table], []) for key, table in TABLES.items()}  # type: ignore[valid-type]
SpacecraftTable = create_model("SpacecraftTable", __base__=_BodyTable, **_LISTS)


class _ConeTable(Table):
    direction: AnyDirection
    half_angle_deg: Number
    name: str = ""

    @model_validator(mode="before")
    @classmethod
    def _not_the_slews(cls, data: Any) -> Any:
        for key in SlewTable.model_fields.keys() & set(data) if isinstance(data, dict) else ():
            raise InputError("belongs to [slew]", "Move it above the first cone.", key)
        return data

    def _built(self, kind: Callable[..., C], axes: Any) -> C:
        try:
            return kind(axes, self.direction, math.radians(self.half_angle_deg), name=self.name)
        except InputError as error:
            if error.key != "half_angle":
                raise
        cause = f"is {self.half_angle_deg:g}"
        raise InputError(cause, "Give an angle between 0 and 180.", "half_angle_deg")


class KeepOutTable(_ConeTable):
    """[[slew.keep_out]]."""

    body_axis: Direction

    def cone(self) -> KeepOut:
        """The cone."""
        return self._built(KeepOut, self.body_axis)


class KeepInTable(_ConeTable):
    """[[slew.keep_in]]."""

    body_axis: Direction = None
    body_axes: Numbers = None

    def cone(self) -> KeepIn:
        """The cone."""
        if (self.body_axis is None) == (self.body_axes is None):
            cause = "is missing" if self.body_axis is None else "is given together with body_axes"
            raise InputError(cause, "Give it, or else a list of axes as body_axes.", "body_axis")
        return self._built(KeepIn, self.body_axes if self.body_axis is None else self.body_axis)


class SlewTable(Table):
    """[slew]. The options' defaults are those of `Slew`."""

    goal: AttitudeTable | None = None
    start: AttitudeTable | None = None
    keep_out: list[KeepOutTable] = []
    keep_in: list[KeepInTable] = []
    planner: str | None = None
    duration: Duration | None = None
    hold: Annotated[float, scalar("time", checks.non_negative)] = 0.0
    max_drift: Annotated[float | None, scalar("rate", checks.non_negative)] = None
    tolerance_deg: Positive | None = None
    prefer: str | None = None
    c: Positive | None = None
    objective: str | None = None
    effort: str | None = None
    timing: str | None = None
    search: str | None = None
    first_axis: str | None = None
    seeds: str | None = None

    def slew(self, spacecraft: Spacecraft, surroundings: World) -> Slew:
        """The request. Without a goal it stays at its start, and serves the legs of a schedule."""
        with located("start"):
            start = self.start.end() if self.start else Rotation.identity()
        with located("goal"):
            goal = self.goal.end() if self.goal else start
        keywords = self.given("start", "goal", "planner") | {
            "keep_out": each("keep_out", self.keep_out, KeepOutTable.cone),
            "keep_in": each("keep_in", self.keep_in, KeepInTable.cone),
        }
        return Slew.of(spacecraft, start, goal, surroundings=surroundings, **keywords)


class ExportTable(Table):
    """[export]. The defaults are those of `Metadata`."""

    epoch: Epoch | None = None
    time_system: str = "UTC"
    frame: str | None = None
    object_name: str | None = None
    object_id: str | None = None
    naif_id: int | None = None

    def metadata(self) -> Metadata:
        """What exported files say of their attitudes."""
        choice(self.time_system, TIME_SYSTEMS, "time_system")
        metadata = Metadata(**self.given())
        if metadata.frame and not frames.is_inertial(metadata.frame):
            raise InputError(
                f"{metadata.frame} is not known to be inertial, as the frame of a slew must be",
                "Use EME2000, ICRF, GCRF, MOD, TOD or TEME.",
                "frame",
            )
        return metadata
