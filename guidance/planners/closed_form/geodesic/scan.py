"""Every extremal to a goal, by bracketing roots along the whole cone.

The cone is split where the residual is singular, and sampled geometrically toward each split.
Splits can lie closer together than rounding error, so they are placed in exact arithmetic and
each sample is an offset from its own split.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.base.compiled import kernel
from guidance.planners.closed_form.geodesic import cone
from guidance.planners.closed_form.geodesic.cone import ConePoint, Goal
from guidance.planners.closed_form.geodesic.extremal import (
    Extremal,
    Quaternion,
    length_of,
    quaternions,
)

# −log(offset): even steps at first, then growing, down to 1e-140.
_DEPTHS = np.concatenate([np.arange(0, 5, 0.1), 5 * 1.025 ** np.arange(170)])
# A rough scan takes every so many of the first so many, and looks up to this multiple of the
# shortest length.
_ROUGH_STRIDE, _ROUGH_DEPTHS, _ROUGH_REACH = 4, 130, 2.0
# The unbounded stretches end here, where the residual has reached its limit.
_FAR = 1e9
# A root is kept if its path ends this close to the goal, in quaternion distance.
_REACHES = 4e-10
# Columns of a table of samples.
_TURN, _QUARTER_TURN, _TIME, _QUARTER_TIME, _REQUIRED, _ROOT_E = range(6)


class Stretch(NamedTuple):
    """Part of the cone, next to one split."""

    factors: Array  # value at the split and slope, for each factor that `_point` needs
    reach: float  # the furthest offset in ρ, signed


@kernel
def _point(goal: Goal, factors: np.ndarray, offset: float) -> ConePoint:
    rho, below, above, rho_x, rho_z, minus, plus = factors[0] + factors[1] * offset
    return cone.cone_point(goal, rho, below * above, rho_x, rho_z, minus * plus)


@kernel
def _table(goal: Goal, factors: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    table = np.empty((len(offsets), 6))
    for i in range(len(offsets)):
        point = _point(goal, factors, offsets[i])
        quarter = cone.quarter_period(goal.a, point)
        table[i, _TURN] = cone.partial_turn(goal.a, point)
        table[i, _QUARTER_TURN] = cone.partial_turn(goal.a, quarter)
        table[i, _TIME] = cone.partial_time(point)
        table[i, _QUARTER_TIME] = cone.partial_time(quarter)
        table[i, _REQUIRED] = math.copysign(point.required, factors[0, 4] + offsets[i])
        table[i, _ROOT_E] = math.sqrt(point.p / (point.p + point.q))
    return table


def _stretches(goal: Goal) -> Iterator[Stretch]:
    rim, shift_z = Fraction(cone.rim(goal)), Fraction(goal.a) * Fraction(goal.q4)
    shift_x = Fraction(goal.q4) - shift_z
    on_x, on_z = Fraction(math.sqrt(goal.a) * goal.q3), Fraction(math.sqrt(1 - goal.a) * goal.q1)
    one = Fraction(1)
    lines = [(0 * one, one), (-rim, one), (rim, one), (shift_x, one), (-shift_z, one)]
    lines += [(on_x * shift_x + s * on_z * shift_z, on_x - s * on_z) for s in (1, -1)]
    roots = {-constant / slope for constant, slope in lines if slope}
    splits = sorted(root for root in roots if rim <= abs(root) < _FAR)

    def stretch(split: Fraction, reach: float) -> Stretch:
        values = [float(constant + slope * split) for constant, slope in lines]
        return Stretch(np.array([values, [float(slope) for _, slope in lines]]), reach)

    for left, right in pairwise(splits):
        if not (left == -rim and right == rim):
            yield stretch(left, float(right - left) / 2)
            yield stretch(right, float(left - right) / 2)
    yield stretch(splits[0], -_FAR)
    yield stretch(splits[-1], _FAR)


def _depths(stretch: Stretch, *, rough: bool) -> Array:
    depths = _DEPTHS[:_ROUGH_DEPTHS] if rough else _DEPTHS
    if abs(stretch.reach) >= _FAR:
        approach = math.log(_FAR)
        depths = np.concatenate([np.arange(0, approach, 0.25), approach + depths])
    return depths[::_ROUGH_STRIDE] if rough else depths


def _branch(table: Array, periods: int | np.ndarray) -> tuple[Array, Array]:
    """The residual in half-turns, and the signed half time, with `periods` whole periods added."""
    turn = table[..., _TURN] + 2 * periods * table[..., _QUARTER_TURN]
    half_time = table[..., _TIME] + 2 * periods * table[..., _QUARTER_TIME]
    return (turn - table[..., _REQUIRED]) / math.pi, half_time


class Bracket(NamedTuple):
    """Two samples between which the residual passes a whole number."""

    least_length: float
    stretch: Stretch
    depths: tuple[float, float]
    periods: int
    level: int


def _brackets(goal: Goal, count: int, longest: float) -> Iterator[Bracket]:
    """Shortest first. There are thousands, and few are needed, so each is made on demand."""
    crossings, least = [], []
    # Each added period passes a conjugate point, so the n-th shortest has at most n of them.
    periods = np.arange(-count - 1, count + 2)
    for stretch in _stretches(goal):
        depths = _depths(stretch, rough=longest < math.inf)
        table = _table(goal, stretch.factors, stretch.reach * np.exp(-depths))
        with np.errstate(invalid="ignore"):
            residual, half_time = _branch(table, periods[:, None])
            lengths = 2 * np.abs(half_time) * table[:, _ROOT_E]
            floors = np.floor(np.where(np.abs(residual) < 1e9, residual, np.nan))
            crossed = np.abs(np.diff(floors)) > 0
            crossed &= ~(np.minimum(lengths[:, 1:], lengths[:, :-1]) > longest)
        rows, at = np.nonzero(crossed)
        nears = at + ~(lengths[rows, at] < lengths[rows, at + 1])
        least += lengths[rows, nears].tolist()
        places = zip(rows.tolist(), at.tolist(), nears.tolist(), strict=True)
        crossings += [(stretch, depths, floors, *place) for place in places]
    for index in np.argsort(least, kind="stable"):
        stretch, depths, floors, row, i, near = crossings[index]
        first, last = int(floors[row, near]), int(floors[row, 2 * i + 1 - near])
        levels = range(first + 1, last + 1) if last > first else range(first, last, -1)
        between = (depths[i], depths[i + 1])
        for level in levels[:count]:
            yield Bracket(least[index], stretch, between, int(periods[row]), level)


def _refined(goal: Goal, bracket: Bracket) -> Extremal:
    from scipy.optimize import brentq  # slow to import, and planning seldom gets here

    factors, reach = bracket.stretch

    def branch(depth: float) -> tuple[Array, Array]:
        return _branch(_table(goal, factors, reach * np.exp([-depth]))[0], bracket.periods)

    depth = brentq(lambda d: branch(d)[0] - bracket.level, *bracket.depths, xtol=1e-15, disp=False)
    offset, half_time = reach * math.exp(-depth), float(branch(depth)[1])
    point = _point(goal, factors, offset)
    # Each period flips sn and cn. A negative time is the opposite costate run forward.
    flip, forward = (-1.0) ** bracket.periods, math.copysign(1, half_time)
    flip_x, flip_z = (flip, 1.0) if point.gap >= 0 else (1.0, flip)
    sign_x, sign_z = np.sign(factors[0, 3:5] + offset) * forward
    signs = (sign_x * flip_x, flip * forward, sign_z * flip_z)
    return cone.extremal_at(goal, point, signs, abs(half_time))


def scan(
    quaternion: Quaternion, a: float, count: int, shortest: float = math.inf
) -> list[Extremal]:
    """At least the `count` shortest extremals to a goal other than the identity, shortest first.

    Given the `shortest` length, the scan is rough: it finds most of those that come near that.
    """
    goal = cone.mirrored(quaternion, a)
    found: list[Extremal] = []
    for bracket in _brackets(goal, count, _ROUGH_REACH * shortest):
        # Twice as many, since a root on the border of two stretches can be found from both.
        if len(found) >= 2 * count and bracket.least_length > length_of(found[2 * count - 1]):
            break
        extremal = _refined(goal, bracket)
        end = quaternions(extremal, np.ones(1))[0]
        if min(np.linalg.norm(end - quaternion), np.linalg.norm(end + quaternion)) < _REACHES:
            found.append(extremal)
            found.sort(key=length_of)
    return found
