"""Paths from the identity, 0 ≤ s ≤ 1, in body axes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from guidance.base import checks, quaternions
from guidance.base.checks import Array
from guidance.planners.closed_form.geodesic import extremal as closed_form
from guidance.planners.closed_form.geodesic.extremal import Extremal


@dataclass(frozen=True, eq=False)
class Turn:
    """A turn about one body axis."""

    axis: Array
    angle: float

    def __str__(self) -> str:
        return f"{np.degrees(self.angle):.4g}° about {checks.shown(self.axis)}"

    def quaternions(self, s: Array) -> Array:
        """The attitude at each `s`."""
        return quaternions.turn(self.axis, self.angle * s)

    def rates(self, s: Array) -> tuple[Array, Array]:
        """The body rate per unit `s`, and its derivative."""
        return np.tile(self.angle * self.axis, (len(s), 1)), np.zeros((len(s), 3))

    def record(self) -> dict[str, Any]:
        """The path as JSON values."""
        return {"kind": "turn", "axis": self.axis.tolist(), "angle_rad": self.angle}


@dataclass(frozen=True, eq=False)
class Arc:
    """An extremal, laid in the body-fixed `frame` whose first column is the cheap axis."""

    frame: Array
    extremal: Extremal

    def quaternions(self, s: Array) -> Array:
        """The attitude at each `s`."""
        rows = closed_form.quaternions(self.extremal, s)
        rows[:, :3] = rows[:, :3] @ self.frame.T
        return rows

    def rates(self, s: Array) -> tuple[Array, Array]:
        """The body rate per unit `s`, and its derivative."""
        a = self.extremal.a
        costate = closed_form.costates(self.extremal, s)
        first, second = self.frame[:, 0], a * self.frame[:, 1]
        rate = costate[:, :2] @ np.array([first, second])
        return rate, (costate[:, :2] * costate[:, 2:]) @ np.array([second, -a * first])

    def record(self) -> dict[str, Any]:
        """The path as JSON values."""
        return {"kind": "arc", "frame": self.frame.tolist(), **self.extremal._asdict()}


Path = Turn | Arc


def path_from_record(record: dict[str, Any]) -> Path:
    """The inverse of `record`."""
    if record["kind"] == "turn":
        angle = checks.number(record["angle_rad"], "angle_rad")
        return Turn(checks.vector(record["axis"], "axis"), angle)
    if record["kind"] != "arc":
        raise ValueError(f"{record['kind']!r} is not a kind of path")
    extremal = Extremal(*(checks.number(record[name], name) for name in Extremal._fields))
    if not 0 < extremal.a <= 1:
        raise ValueError("a is outside (0, 1]")
    return Arc(checks.finite_array(record["frame"], "frame").reshape(3, 3), extremal)


def turning(path: Path) -> float:
    """A bound on the angle that the body turns through along `path`."""
    return abs(path.angle) if isinstance(path, Turn) else closed_form.length_of(path.extremal)
