"""Constraints: each is one margin that must not go below zero along the path.

A margin is a function of a `Point`, written with arithmetic alone. The same code therefore serves
arrays of numbers, for the planners' checks and the replay, and CasADi symbols, for collocation.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.model.point import Point
from guidance.problem import directions
from guidance.problem.directions import Direction, DirectionLike, Stated
from guidance.world.world import FREE_SPACE, World

EARTH_LIMB = "earth-limb"
# A path that is this far past a constraint, in radians, is on its edge.
ON_EDGE = 1e-9
# Of several axes the best counts. The choice is smoothed over about this many radians.
_HANDOVER = 0.03

# The components of a vector: each an array over time, or a symbol.
Components = Sequence[Any] | Array


def _half_angle(value: float, *, zero_allowed: bool = False) -> float:
    angle = checks.number(value, "half_angle")
    if not (0 < angle < math.pi or (zero_allowed and angle == 0)):
        remedy = "Give an angle between 0 and 180° (in Python, radians)."
        raise InputError(f"is {math.degrees(angle):g}°", remedy, "half_angle")
    return angle


@dataclass(frozen=True, eq=False, init=False)
class KeepOut:
    """A cone that a body axis must stay out of, as when a telescope must avoid the Sun.

    Parameters
    ----------
    body_axis : array_like, shape (3,)
        The axis to protect, in the body frame.
    direction : array_like, Site or str
        The axis of the cone: an inertial vector, any other direction that `Pointing` takes, or
        "earth-limb".
    half_angle : float
        The half-angle of the cone, between 0 and π rad. With "earth-limb", it is the minimum angle
        above the Earth's limb, and may be zero.
    name : str, optional
        A label for messages and plots.

    Attributes
    ----------
    body_axis : ndarray, shape (3,)
        The axis, as a unit vector. The other parameters are attributes too.

    Raises
    ------
    InputError
        If the axis is zero, the direction is unknown, or the angle is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> import guidance
    >>> cone = guidance.KeepOut([0, 0, 1], direction=[1, 0, 0], half_angle=np.radians(30))
    >>> np.degrees(cone.clearance(np.array([[0.0, 0, 0, 1]]))).round(1).tolist()
    [60.0]
    """

    body_axis: Array
    direction: Stated
    half_angle: float
    name: str

    def __init__(
        self, body_axis: ArrayLike, direction: DirectionLike, half_angle: float, *, name: str = ""
    ) -> None:
        stated = directions.checked(direction, "direction", (*directions.NAMES, EARTH_LIMB))
        checks.settle(
            self,
            body_axis=checks.unit_vector(body_axis, "body_axis"),
            direction=stated,
            half_angle=_half_angle(half_angle, zero_allowed=str(stated) == EARTH_LIMB),
            name=str(name),
        )

    def clearance(self, quaternion_xyzw: Array) -> Array:
        """Return the angle by which the body axis is outside a cone that does not move.

        Parameters
        ----------
        quaternion_xyzw : ndarray, shape (n, 4)
            Attitudes, body to inertial, with the scalar last.

        Returns
        -------
        ndarray, shape (n,)
            Radians, negative inside the cone.

        Raises
        ------
        InputError
            If the cone's direction moves, as "sun" does.
        """
        fixed = directions.direction(self.direction, FREE_SPACE, "direction").at(np.zeros(1))[0]
        boresight = quaternions.rotate(quaternion_xyzw, self.body_axis)
        return vectors.separation(boresight, fixed) - self.half_angle


@dataclass(frozen=True, eq=False, init=False)
class KeepIn:
    """A cone that a body axis must stay inside, as when a solar panel must face the Sun.

    Parameters
    ----------
    body_axes : array_like, shape (3,) or (n, 3)
        One axis in the body frame, or several. At each instant, at least one must be inside.
    direction : array_like, Site or str
        The axis of the cone: an inertial vector, or any other direction that `Pointing` takes.
    half_angle : float
        The half-angle of the cone, between 0 and π rad.
    name : str, optional
        A label for messages and plots.

    Attributes
    ----------
    body_axes : ndarray, shape (n, 3)
        The axes, as unit vectors. The other parameters are attributes too.

    Raises
    ------
    InputError
        If an axis is zero, the direction is unknown, or the angle is out of range.

    Examples
    --------
    >>> import math
    >>> import guidance
    >>> panels = guidance.KeepIn([[2, 0, 0], [0, 2, 0]], "sun", math.radians(60), name="power")
    >>> panels.body_axes.tolist()
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
    """

    body_axes: Array
    direction: Stated
    half_angle: float
    name: str

    def __init__(
        self, body_axes: ArrayLike, direction: DirectionLike, half_angle: float, *, name: str = ""
    ) -> None:
        rows = np.atleast_2d(checks.finite_array(body_axes, "body_axes"))
        checks.settle(
            self,
            body_axes=np.array([checks.unit_vector(row, "body_axes") for row in rows]),
            direction=directions.checked(direction, "direction"),
            half_angle=_half_angle(half_angle),
            name=str(name),
        )
        if not len(rows):
            raise InputError("is empty", "Give at least one body axis.", "body_axes")


class Constraint(ABC):
    """A limit on the attitude or the rate. `label` is how messages refer to it."""

    label: str
    moves: bool
    tolerance: float  # the most by which a plan that is replayed may pass it

    @abstractmethod
    def signals(self, t: Array) -> Array:
        """All the numbers that `margin` needs, a row for each time."""

    @staticmethod
    @abstractmethod
    def margin(at: Point, signals: Components) -> Any:
        """A smooth measure that has the sign of `clearance`, and its size where that is small."""

    @abstractmethod
    def clearance(self, t: Array, quaternion_xyzw: Array, rate: Array) -> Array:
        """The room that is left at each time, in a unit that people read."""

    @abstractmethod
    def breach(self, clearance: float) -> str:
        """A negative clearance in words, as in "3° into keep_out[1]"."""


def _cross(a: Components, b: Components) -> list[Any]:
    return [a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))]


def _squared_chords(q_IB: Components, centre: Components, axes: Components) -> list[Any]:
    """|R a − d|² for each body axis a. Unlike a cosine, it resolves the thinnest cone."""
    # Turning the centre into body axes serves all the axes at once.
    twice = [2 * part for part in _cross(centre, q_IB)]
    seen = [d + q_IB[3] * a + b for d, a, b in zip(centre, twice, _cross(twice, q_IB), strict=True)]
    return [sum((axes[at + i] - seen[i]) ** 2 for i in range(3)) for at in range(0, len(axes), 3)]


def _smooth_best(one: Any, other: Any) -> Any:
    """Never more than the greater of the two, and equal to it where they tie or are far apart."""
    gap = (one - other) ** 2
    return (one + other + gap / (gap + _HANDOVER**2) ** 0.5) / 2


class Cone(Constraint):
    """A `KeepOut` or a `KeepIn`, in the surroundings that place it."""

    def __init__(self, stated: KeepOut | KeepIn, around: World, number: int) -> None:
        self.keeps_in = isinstance(stated, KeepIn)
        self.axes = stated.body_axes if isinstance(stated, KeepIn) else stated.body_axis[None]
        self.key = f"keep_{'in' if self.keeps_in else 'out'}[{number}]"
        self.name, self.stated, self._around = stated.name, stated, around
        self.label = self.key + (f" ({self.name!r})" if self.name else "")
        self.on_limb = isinstance(stated.direction, str) and stated.direction == EARTH_LIMB
        if self.on_limb and around.orbit is None:
            cause = f"{EARTH_LIMB!r} moves with the orbit, and there is none"
            raise InputError(cause, "Add [orbit].", f"{self.key}.direction")
        self.centre: Direction = directions.direction(
            "nadir" if self.on_limb else stated.direction, around, f"{self.key}.direction"
        )
        self.moves = self.centre.moves
        self.tolerance = min(
            math.radians(0.01), math.inf if self.on_limb else stated.half_angle / 100
        )

    def half_angle(self, t: Array) -> Array:
        """The angle from the centre to the edge."""
        beyond = self._around.limb(t) if self.on_limb else np.zeros(len(t))
        return np.minimum(self.stated.half_angle + beyond, math.pi)

    def signals(self, t: Array) -> Array:
        half = self.half_angle(t)
        # Near the edge the margin is then an angle. Far from a thin cone it would be huge.
        scale = (-1 if self.keeps_in else 1) / (2 * np.maximum(np.sin(half), 0.05))
        axes = np.tile(self.axes.ravel(), (len(t), 1))
        return np.column_stack([self.centre.at(t), 4 * np.sin(half / 2) ** 2, scale, axes])

    @staticmethod
    def margin(at: Point, signals: Components) -> Any:
        x, y, z, edge, scale, *axes = signals
        chords = _squared_chords(at.quaternion_xyzw, (x, y, z), axes)
        return reduce(_smooth_best, [scale * (chord - edge) for chord in chords])

    def clearance(self, t: Array, quaternion_xyzw: Array, rate: Array | None = None) -> Array:
        """The angle from the edge: outside a keep-out cone, or inside a keep-in cone."""
        chords = _squared_chords(quaternion_xyzw.T, self.centre.at(t).T, self.axes.ravel())
        nearest = 2 * np.arcsin(np.minimum(np.sqrt(np.min(chords, axis=0)) / 2, 1))
        return (self.half_angle(t) - nearest) * (1 if self.keeps_in else -1)

    def breach(self, clearance: float) -> str:
        return (
            f"{math.degrees(-clearance):.3g}° {'out of' if self.keeps_in else 'into'} {self.label}"
        )

    def best_clearance(self, t: Array, point: Array, at: Array) -> Array:
        """The most clearance that any roll gives, with the axis `point` on each row of `at`."""
        # Rolling swings each axis round a circle about `at`.
        radii = vectors.separation(point, self.axes)[:, None]
        apart = vectors.separation(at, self.centre.at(t))
        if self.keeps_in:
            return self.half_angle(t) - np.abs(radii - apart).min(axis=0)
        return math.pi - np.abs(math.pi - radii[0] - apart) - self.half_angle(t)


class RateLimit(Constraint):
    """The limit on the norm of the body rate."""

    label, moves, tolerance = "max_rate", False, 1e-3

    def __init__(self, limit: float) -> None:
        self.limit = limit

    def signals(self, t: Array) -> Array:
        return np.full((len(t), 1), self.limit)

    @staticmethod
    def margin(at: Point, signals: Components) -> Any:
        return (1 - sum((at.rate[i] / signals[0]) ** 2 for i in range(3))) / 2

    def clearance(self, t: Array, quaternion_xyzw: Array, rate: Array) -> Array:
        """The fraction of the limit that is not used."""
        return 1 - np.linalg.norm(rate, axis=1) / self.limit

    def breach(self, clearance: float) -> str:
        return f"{math.degrees(-clearance * self.limit):.3g}°/s over max_rate"
