"""The request: where to turn from and to, what to avoid, and what to optimise."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from guidance.base import checks, quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, InputError
from guidance.model.spacecraft import Spacecraft
from guidance.problem.options import (
    CollocationOptions,
    GeodesicOptions,
    Objective,
    Timing,
    TwoRotationOptions,
    settle_choices,
)

# The keywords of `plan` that belong to one planner, by the field of `Slew` that holds them.
_OWN_KEYWORDS = {
    "geodesic": ("c", "search"),
    "two_rotation": ("first_axis",),
    "collocation": ("effort", "seeds"),
}
# A boresight this far inside a cone, in radians, is on its edge.
ON_EDGE = 1e-9


def separation(one: Array, other: Array) -> Array:
    """The angle between vectors, row by row, accurate near 0 and π."""
    return np.arctan2(np.linalg.norm(np.cross(one, other), axis=-1), (one * other).sum(axis=-1))


def perpendicular(direction: Array) -> Array:
    """Some unit vector at right angles to a unit `direction`."""
    across = np.eye(3)[np.abs(direction).argmin()]
    across = across - (across @ direction) * direction
    return across / math.hypot(*across)


@dataclass(frozen=True, eq=False, init=False)
class Pointing:
    """A goal that puts the body axis `point` on the inertial direction `at`, with any roll."""

    point: Array
    at: Array

    def __init__(self, point: ArrayLike, at: ArrayLike) -> None:
        checks.settle(
            self, point=checks.unit_vector(point, "point"), at=checks.unit_vector(at, "at")
        )


@dataclass(frozen=True, eq=False, init=False)
class KeepOut:
    """A cone about the inertial `direction` that `body_axis` must stay out of."""

    body_axis: Array
    direction: Array
    half_angle: float  # rad
    name: str

    def __init__(
        self, body_axis: ArrayLike, direction: ArrayLike, half_angle: float, *, name: str = ""
    ) -> None:
        checks.settle(
            self,
            body_axis=checks.unit_vector(body_axis, "body_axis"),
            direction=checks.unit_vector(direction, "direction"),
            half_angle=checks.number(half_angle, "half_angle"),
            name=str(name),
        )
        if not 0 < self.half_angle < math.pi:
            raise InputError(
                f"is {math.degrees(self.half_angle):g}°",
                "Give an angle between 0 and 180° (in Python, radians).",
                "half_angle",
            )

    def clearance(self, quaternion_xyzw: Array) -> Array:
        """The angle by which the body axis is outside the cone at each attitude; inside, < 0."""
        boresight = quaternions.rotate(quaternion_xyzw, self.body_axis)
        return separation(boresight, self.direction) - self.half_angle


@dataclass(frozen=True, eq=False)
class Slew:
    """What a planner is asked for. docs/case-file.md describes the options."""

    spacecraft: Spacecraft
    start: Rotation
    goal: Rotation | Pointing
    _: KW_ONLY
    duration: float | None = None
    keep_out: tuple[KeepOut, ...] = ()
    objective: Objective = "time"
    timing: Timing = "rest-to-rest"
    geodesic: GeodesicOptions = GeodesicOptions()
    two_rotation: TwoRotationOptions = TwoRotationOptions()
    collocation: CollocationOptions = CollocationOptions()

    # Programs read the planners' options from a case's slew by the names of `plan`'s keywords.
    c = property(attrgetter("geodesic.c"))
    search = property(attrgetter("geodesic.search"))
    first_axis = property(attrgetter("two_rotation.first_axis"))
    effort = property(attrgetter("collocation.effort"))
    seeds = property(attrgetter("collocation.seeds"))

    def __post_init__(self) -> None:
        if not isinstance(self.spacecraft, Spacecraft):
            raise InputError("is not a Spacecraft", "Pass guidance.Spacecraft(...).", "spacecraft")
        checks.attitude(self.start, "start")
        if not isinstance(self.goal, Pointing):
            checks.attitude(self.goal, "goal")
        checks.settle(self, keep_out=checks.all_of(KeepOut, self.keep_out, "keep_out"))
        if self.duration is not None:
            checks.settle(self, duration=checks.positive(self.duration, "duration"))
        settle_choices(self, objective=Objective, timing=Timing)

    def changed(self, **keywords: Any) -> Slew:
        """The same request with other values for keywords of `plan`."""
        for group, names in _OWN_KEYWORDS.items():
            own = {name: keywords.pop(name) for name in names if name in keywords}
            if own:
                keywords[group] = replace(getattr(self, group), **own)
        return replace(self, **keywords)

    def relative_goal(self, roll: float | Array = 0.0) -> Array:
        """The quaternion of R₀ᵀ R_d.

        For a pointing goal, the smallest rotation that points, then each `roll` about the axis.
        """
        if not isinstance(self.goal, Pointing):
            return quaternions.left(self.start.as_quat()).T @ self.goal.as_quat()
        point, target = self.goal.point, self.start.as_matrix().T @ self.goal.at
        # Opposite directions leave the axis free, and rounding must not tilt it.
        axis = np.cross(point, target)
        axis -= (axis @ point) * point
        size = math.hypot(*axis)
        axis = axis / size if size > 1e-15 else perpendicular(point)
        smallest = quaternions.turn(axis, math.atan2(size, point @ target))
        return quaternions.turn(point, roll) @ quaternions.left(smallest).T

    def miss(self, quaternion_xyzw: Array) -> float:
        """The angle by which an attitude misses the goal."""
        if isinstance(self.goal, Pointing):
            pointed = quaternions.rotate(quaternion_xyzw, self.goal.point)
            return float(separation(pointed, self.goal.at))
        return float(quaternions.angle_between(quaternion_xyzw, self.goal.as_quat()))

    def cone_name(self, index: int) -> str:
        """How messages refer to a keep-out cone."""
        name = self.keep_out[index].name
        return f"keep_out[{index + 1}]" + (f" ({name!r})" if name else "")

    def require_clear_ends(self) -> None:
        """Refuse a start or a goal that lies inside a keep-out cone."""
        for index, cone in enumerate(self.keep_out):
            ends = {"start": float(cone.clearance(self.start.as_quat()))}
            if isinstance(self.goal, Pointing):
                # Rolling swings the boresight round a circle about the target.
                around = float(separation(self.goal.point, cone.body_axis))
                furthest = around + float(separation(self.goal.at, cone.direction))
                ends["goal"] = min(furthest, 2 * math.pi - furthest) - cone.half_angle
            else:
                ends["goal"] = float(cone.clearance(self.goal.as_quat()))
            for end, clearance in ends.items():
                if clearance < -ON_EDGE:
                    raise InfeasibleError(
                        f"is {math.degrees(-clearance):.3g}° inside {self.cone_name(index)}",
                        f"Move the {end} out of the cone, or narrow the cone.",
                        f"slew.{end}",
                    )
