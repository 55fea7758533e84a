"""Targets: attitudes as functions of time, whole or with the roll free."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.problem import directions
from guidance.problem.directions import Direction, DirectionLike, Stated
from guidance.world.world import World

# Two axes or two directions this close to one line, in radians, do not define a roll.
PARALLEL = math.radians(0.1)
# Rates are fourth-order differences over this many seconds. The quickest target, a site under a
# low orbit, changes over some 30 s.
_DIFFERENCE = 0.25


@dataclass(frozen=True, eq=False, init=False)
class Pointing:
    """An attitude that is defined by pointing a body axis in a direction.

    Without `align` and `toward`, the roll about that axis is free, and the planner chooses it.

    Parameters
    ----------
    point : array_like, shape (3,)
        The axis to point (the boresight), in the body frame.
    at : array_like, Site or str
        Where to point it: an inertial vector, a `Site`, or one of "sun", "moon", "nadir", "zenith",
        "velocity" and "orbit-normal".
    align : array_like, shape (3,), optional
        A second body axis, which fixes the roll. It is brought as near as possible to `toward`.
    toward : array_like, Site or str, optional
        The direction for `align`, of the same kinds as `at`.

    Attributes
    ----------
    point, align : ndarray, shape (3,)
        The body axes, as unit vectors; `align` may be None. `at` and `toward` are attributes too.

    Raises
    ------
    InputError
        If only one of `align` and `toward` is given, or `align` is parallel to `point`.

    Examples
    --------
    >>> import guidance
    >>> craft = guidance.parse_case(guidance.example("cubesat")).spacecraft
    >>> from scipy.spatial.transform import Rotation
    >>> slew = guidance.plan(craft, Rotation.identity(), guidance.Pointing([0, 0, 1], at=[1, 0, 0]))
    >>> round(float(slew.attitude(slew.arrival).apply([0, 0, 1])[0]), 6)
    1.0
    """

    point: Array
    at: Stated
    align: Array | None
    toward: Stated | None

    def __init__(
        self,
        point: ArrayLike,
        at: DirectionLike,
        *,
        align: ArrayLike | None = None,
        toward: DirectionLike | None = None,
    ) -> None:
        if (align is None) != (toward is None):
            remedy = "Give align and toward together, or neither to leave the roll free."
            raise InputError("is missing", remedy, "align" if align is None else "toward")
        checks.settle(
            self,
            point=checks.unit_vector(point, "point"),
            at=directions.checked(at, "at"),
            align=None if align is None else checks.unit_vector(align, "align"),
            toward=None if toward is None else directions.checked(toward, "toward"),
        )
        if self.align is not None and off_line(self.point, self.align) < PARALLEL:
            remedy = "Give a body axis across it, or leave out align and toward to free the roll."
            raise InputError("is parallel to point, so it does not fix the roll", remedy, "align")


def off_line(one: Array, other: Array) -> Array:
    """The angle between the lines of two vectors, row by row."""
    return math.pi / 2 - np.abs(math.pi / 2 - vectors.separation(one, other))


class Track(NamedTuple):
    """A target at some times, a row each. The rates are in its own axes."""

    quaternion_xyzw: Array
    rate: Array
    acceleration: Array


@dataclass(frozen=True, eq=False)
class Target:
    """An attitude at any time. If it has a `boresight`, any roll about that body axis will do.

    `quaternions` then gives one choice of roll that is smooth in time.
    """

    quaternions: Callable[[Array], Array]
    moves: bool = False
    boresight: Array | None = None
    at: Direction | None = None
    toward: Direction | None = None

    def track(self, t: Array) -> Track:
        """The attitude, with continuous signs, and its rate and acceleration at rising times."""
        centre = quaternions.continuous(self.quaternions(t))
        if not self.moves:
            return Track(centre, np.zeros((len(t), 3)), np.zeros((len(t), 3)))
        beside = self.quaternions((t + _DIFFERENCE * np.array([[-2], [-1], [1], [2]])).ravel())
        steps = quaternions.between(centre, beside.reshape(4, -1, 4))
        turns = quaternions.rotation_vectors(steps.reshape(-1, 4)).reshape(4, -1, 3)
        rate = np.tensordot([1, -8, 8, -1], turns, 1) / (12 * _DIFFERENCE)
        return Track(centre, rate, np.tensordot([-1, 16, 16, -1], turns, 1) / (12 * _DIFFERENCE**2))

    def miss(self, quaternion_xyzw: Array, t: Array) -> Array:
        """The angle by which each attitude misses the target at its time."""
        wanted = self.quaternions(t)
        if self.boresight is None:
            return quaternions.angle_between(quaternion_xyzw, wanted)
        pointed = (quaternions.rotate(q, self.boresight) for q in (quaternion_xyzw, wanted))
        return vectors.separation(*pointed)

    def nearest_roll(self, quaternion_xyzw: Array, t: float) -> float:
        """The roll that brings this target nearest to an attitude."""
        if self.boresight is None:
            return 0.0
        error = quaternions.between(self.quaternions(np.array([t]))[0], quaternion_xyzw)
        return 2 * math.atan2(error[:3] @ self.boresight, error[3])

    def rolled(self, angle: float, axis: Array | None = None) -> Target:
        """The whole attitude that is this one turned about a body `axis`, or its boresight."""
        axis = self.boresight if axis is None else axis
        if axis is None:
            return self
        turn = quaternions.turn(axis, angle)
        return replace(
            self,
            quaternions=lambda t: quaternions.product(self.quaternions(t), turn),
            boresight=None,
        )


def _triad(first: Array, second: Array) -> Array:
    """The frames whose first axes are `first`, and whose second lean to `second`."""
    normal = vectors.cross(first, second)
    # Where the two are parallel the roll is not defined. That is refused where it matters.
    for row in np.flatnonzero(~normal.any(axis=1)):
        normal[row] = vectors.across(first[row])
    second = vectors.unit(vectors.cross(normal, first))
    return np.stack([first, second, vectors.cross(first, second)], axis=2)


def fixed(quaternion_xyzw: Array) -> Target:
    """The target that is one attitude for ever."""
    return Target(lambda t: np.tile(quaternion_xyzw, (len(t), 1)))


def target(end: Rotation | Pointing, around: World, key: str) -> Target:
    """The target that a start or a goal describes."""
    if not isinstance(end, Pointing):
        return fixed(checks.attitude(end, key).as_quat())
    at = directions.direction(end.at, around, f"{key}.at".lstrip("."))
    toward = None
    if end.toward is not None:
        toward = directions.direction(end.toward, around, f"{key}.toward".lstrip("."))

    align = vectors.across(end.point) if end.align is None else end.align
    body = _triad(end.point[None], align[None])[0]

    def attitudes(t: Array) -> Array:
        inertial = _triad(at.at(t), toward.at(t) if toward else at.pole(t))
        return quaternions.from_matrices(inertial @ body.T)

    moves = at.moves or bool(toward and toward.moves)
    return Target(attitudes, moves, None if toward else end.point, at, toward)
