"""The shortest extremal: one bracketed root on the arc of the cone that symmetry leaves.

An extremal stops being shortest when it meets its own mirror image. That confines the shortest
to ρ > ρ₀, less than one period and a turn below π/2, where the residual falls from +∞ to −∞.
"""

from __future__ import annotations

from math import asinh, exp, inf, log, sqrt
from typing import NamedTuple

import numpy as np

from guidance.base.compiled import kernel
from guidance.planners.closed_form.geodesic import cone
from guidance.planners.closed_form.geodesic.cone import ConePoint, Goal
from guidance.planners.closed_form.geodesic.extremal import Extremal, Quaternion, length_of

# The residual is a logarithm of a ratio near 1; this is a few units in its last place.
_RESIDUAL = 2e-15
# Bisection alone would be done in 70 steps.
_MAX_STEPS = 200


class Chart(NamedTuple):
    """A map from the real line onto ρ > ρ₀, logarithmic toward ρ₀, ρ = a q₄ and infinity."""

    rim: float  # ρ₀
    width: float  # a q₄ − ρ₀; if positive, the half-path passes a quarter period on this arc
    pinch: float  # the scale of that passage, relative to the width


@kernel
def chart_of(goal: Goal) -> Chart:
    """The chart for `goal`."""
    start = cone.rim(goal)
    width = goal.a * goal.q4 - start
    return Chart(start, width, min(1.0, sqrt(goal.a) * goal.q3 / width) if width > 0 else 1.0)


@kernel
def point_at(goal: Goal, chart: Chart, v: float) -> tuple[ConePoint, bool]:
    """The cone at chart coordinate `v`, and whether that is past the quarter period."""
    grown = exp(v)
    if chart.width > 0:
        s = chart.pinch * abs(grown - 1 / grown) / 2
        excess = s + s * s / (1 + sqrt(1 + s * s)) if s < 1e8 else 2 * s - 1
        if v >= 0:
            offset, rho_z = chart.width * (1 + excess), chart.width * excess
        else:
            offset = chart.width / (1 + excess)
            rho_z = -offset * excess
    else:
        offset, rho_z = grown, grown - chart.width
    a, rho = goal.a, chart.rim + offset
    rho_x = rho + (1 - a) * goal.q4
    separation = a * (goal.q3 * rho_x) ** 2 - (1 - a) * (goal.q1 * rho_z) ** 2
    inside = offset * (rho + chart.rim)
    return cone.cone_point(goal, rho, inside, rho_x, rho_z, separation), rho_z < 0


@kernel
def residual(goal: Goal, chart: Chart, v: float) -> float:
    """log(turn made / turn required) at `v`. It falls with `v`, and is +∞ before the arc begins."""
    point, past_quarter = point_at(goal, chart, v)
    if past_quarter and not point.gap > 0:
        return inf
    turn = cone.partial_turn(goal.a, point)
    if past_quarter:
        turn = 2 * cone.partial_turn(goal.a, cone.quarter_period(goal.a, point)) - turn
    value = log(turn / point.required)
    return value if value == value else (inf if v < 0 else -inf)


@kernel
def _first_guess(goal: Goal, chart: Chart) -> float:
    """Where a small turn in the plane would lie."""
    rho_z = (goal.a * goal.q1**2 + goal.q2**2) / 3
    if chart.width <= 0:
        return log(rho_z)
    ratio = rho_z / chart.width
    return asinh(ratio * (2 + ratio) / (2 + 2 * ratio) / chart.pinch)


@kernel
def _root(goal: Goal, chart: Chart, enough: float) -> float:
    """Inverse quadratic interpolation, kept inside a bracket that closes as it goes."""
    low, high = -inf, inf
    v = _first_guess(goal, chart)
    v1 = f1 = v2 = f2 = np.nan
    reach, width_before = 3.0, inf
    for step in range(_MAX_STEPS):
        f = residual(goal, chart, v)
        if abs(f) < _RESIDUAL:
            return v
        if f > 0:
            low = v
        else:
            high = v
        move = f if step == 0 else -f * (v - v1) / (f - f1)
        curve = f * f1 * ((v - v1) / (f - f1) - (v1 - v2) / (f1 - f2)) / (f - f2)
        if abs(curve) < abs(move):
            move += curve
            # What is left after this step is of order f·f₁·f₂.
            if abs(f) < 1e-9 and abs(move * f1 * f2) < 1e-18 and abs(move) < 1e-8:
                return v + move
        if step and abs(f) < enough and abs(move) < 10 * enough and low < v + move < high:
            return v + move
        v2, f2, v1, f1 = v1, f1, v, f
        width = high - low
        if width == inf:
            if not (move * f > 0 and abs(move) < reach):
                move = reach if f > 0 else -reach
                reach = min(2 * reach, 48.0)
            v += move
            continue
        if width <= 4e-16 * max(1.0, abs(v)):
            return high
        stalled = step % 4 == 3 and width > width_before / 2 and abs(f) > abs(f2) / 4
        if step % 4 == 3:
            width_before = width
        v = v + move if low < v + move < high and not stalled else (low + high) / 2
    return np.nan


@kernel
def shortest_extremal(quaternion: Quaternion, a: float, enough: float) -> Extremal:
    """The shortest extremal from the identity to a scalar-last unit quaternion, for a ≤ 1.

    The search stops one step after its residual is below `enough`, which is zero for full accuracy.
    """
    if max(abs(quaternion[0]), abs(quaternion[1]), abs(quaternion[2])) < cone.IDENTITY:
        return Extremal(a, 0.0, 0.0, 1.0, a, 0.0)
    goal = cone.mirrored(quaternion, a)
    chart = chart_of(goal)
    point, past_quarter = point_at(goal, chart, _root(goal, chart, enough))
    half_time = cone.partial_time(point)
    if past_quarter:
        half_time = 2 * cone.partial_time(cone.quarter_period(a, point)) - half_time
    return cone.extremal_at(goal, point, (1.0, 1.0, 1.0), half_time)


@kernel
def shortest_fields(x: float, y: float, z: float, w: float, k: float) -> tuple[float, ...]:
    """`shortest_extremal` for any k, in plain floats: Python is slow to take a named tuple."""
    goal, a = ((x, y, z, w), 1 / k) if k >= 1 else ((y, -x, z, w), k)
    found = shortest_extremal(goal, a, 0.0)
    return found.a, found.x, found.y, found.z, found.gap, found.tau


@kernel
def fill_lengths(quaternions: np.ndarray, k: float, lengths: np.ndarray) -> None:
    """Write the shortest length to each row of `quaternions` into `lengths`, for any k."""
    for i in range(len(lengths)):
        x, y, z, w = quaternions[i, 0], quaternions[i, 1], quaternions[i, 2], quaternions[i, 3]
        lengths[i] = sqrt(min(k, 1.0)) * length_of(Extremal(*shortest_fields(x, y, z, w, k)))
