"""The fastest rest-to-rest timing of a path, by a backward and a forward pass on ṡ².

With zero total momentum, a wheel's momentum changes by c(s) ṡ and its torque is c s̈ + c′ ṡ².
s̈ is constant between nodes, so every torque limit is linear in ṡ² at two neighbouring nodes.
"""

from __future__ import annotations

from math import cos, inf, pi, sqrt

import numpy as np

from guidance.base.compiled import kernel

# Rows of a table of limits, which has a column for each wheel.
TORQUE, ROOM_UP, ROOM_DOWN = range(3)


@kernel
def nodes(intervals: int) -> np.ndarray:
    """Path parameters crowded toward both ends, where the speed is low."""
    s = np.empty(intervals + 1)
    for i in range(intervals + 1):
        s[i] = (1 - cos(pi * i / intervals)) / 2
    return s


@kernel
def _momentum_use(change: float, limits: np.ndarray, wheel: int) -> float:
    """A change of momentum as a fraction of the wheel's room in that direction."""
    if change == 0:
        return 0.0
    return abs(change) / limits[ROOM_UP if change > 0 else ROOM_DOWN, wheel]


@kernel
def squared_speeds(s: np.ndarray, c: np.ndarray, dc: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The greatest ṡ² at each node that holds every limit at both ends of every interval."""
    intervals, wheels = len(s) - 1, c.shape[1]
    x = np.empty(intervals + 1)
    for i in range(intervals + 1):
        use = 0.0
        for wheel in range(wheels):
            use = max(use, _momentum_use(c[i, wheel], limits, wheel))
        x[i] = 1 / (use * use)
    x[0] = x[intervals] = 0.0

    # Each torque limit becomes |before·xᵢ − after·xᵢ₊₁| ≤ 1, with both factors positive.
    before, after = np.zeros((intervals, 2 * wheels)), np.zeros((intervals, 2 * wheels))
    for i in range(intervals):
        per_step = 1 / (2 * (s[i + 1] - s[i]))
        for row in range(2 * wheels):
            wheel, end = row // 2, row % 2
            slope = c[i + end, wheel] * per_step / limits[TORQUE, wheel]
            bend = dc[i + end, wheel] / limits[TORQUE, wheel]
            on_first, on_second = bend * (1 - end) - slope, bend * end + slope
            if on_first * on_second < 0:
                before[i, row], after[i, row] = abs(on_first), abs(on_second)
            else:
                # Where c passes zero the two speeds compete. Capping both keeps one timing
                # fastest everywhere. With ṡ² ∝ c′^(−2/3) the torque runs smoothly through.
                ratio = dc[i, wheel] / dc[i + 1, wheel]
                ratio = ratio ** (2 / 3) if 0.5 < ratio < 2 else 1.0
                cap = 1 / abs(on_first + ratio * on_second)
                x[i], x[i + 1] = min(x[i], cap), min(x[i + 1], ratio * cap)

    for i in range(intervals - 1, -1, -1):
        for row in range(2 * wheels):
            x[i] = min(x[i], (1 + after[i, row] * x[i + 1]) / before[i, row])
            for other in range(2 * wheels):
                # The least xᵢ₊₁ that `row` allows must not exceed the most that `other` does.
                clash = before[i, row] * after[i, other] - before[i, other] * after[i, row]
                if clash > 0:
                    x[i] = min(x[i], (after[i, row] + after[i, other]) / clash)
    for i in range(intervals):
        for row in range(2 * wheels):
            x[i + 1] = min(x[i + 1], (1 + before[i, row] * x[i]) / after[i, row])
    return x


@kernel
def node_times(s: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The time at each node, for squared speeds `x`."""
    times = np.zeros(len(s))
    for i in range(len(s) - 1):
        times[i + 1] = times[i] + 2 * (s[i + 1] - s[i]) / (sqrt(x[i]) + sqrt(x[i + 1]))
    return times


@kernel
def _peak(first: float, middle: float, last: float) -> float:
    """The greatest value of the parabola through three evenly spaced values, between them."""
    slope, bend = (last - first) / 2, first - 2 * middle + last
    if -bend > abs(slope):
        return middle - slope * slope / (2 * bend)
    return max(first, middle, last)


@kernel
def slowdown(
    c: np.ndarray, dc: np.ndarray, x: np.ndarray, accel: np.ndarray, limits: np.ndarray
) -> float:
    """The factor by which time must stretch for the limits to hold all along a timing.

    Rows of `c`, `dc` and `x` alternate between the ends and the middles of its pieces; `accel`
    has s̈ at the start, middle and end of each piece.
    """
    worst = 0.0
    torque, momentum = np.empty(3), np.empty(3)
    for piece in range(len(accel)):
        for wheel in range(c.shape[1]):
            for j in range(3):
                i = 2 * piece + j
                torque[j] = c[i, wheel] * accel[piece, j] + dc[i, wheel] * x[i]
                momentum[j] = x[i] * _momentum_use(c[i, wheel], limits, wheel) ** 2 if x[i] else 0.0
            most = max(
                _peak(torque[0], torque[1], torque[2]), _peak(-torque[0], -torque[1], -torque[2])
            )
            squared = _peak(momentum[0], momentum[1], momentum[2])
            worst = max(worst, most / limits[TORQUE, wheel], squared)
    return sqrt(worst) if worst == worst else inf
