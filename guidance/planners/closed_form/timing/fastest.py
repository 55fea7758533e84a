"""The fastest rest-to-rest timing of a path, by a backward and a forward pass on ṡ².

With zero total momentum, a wheel's momentum changes by c(s) ṡ and its torque is c s̈ + c′ ṡ².
s̈ is constant between nodes, so every torque limit is linear in ṡ² at two neighbouring nodes.
"""

from __future__ import annotations

from math import cos, inf, pi, sin, sqrt

import numpy as np

from guidance.base.compiled import kernel

# Rows of a table of limits, which has a column for each wheel.
TORQUE, ROOM_UP, ROOM_DOWN = range(3)
# Intervals of the fastest timing: this many, and more for each radian of elliptic phase. The
# duration is then within about 0.3% of the limit of a fine grid.
INTERVALS, _PER_RADIAN = 400, 24


@kernel
def intervals(phase_span: float) -> int:
    """The size of a grid that resolves the wheels' demands along a path."""
    return INTERVALS + 2 * int(_PER_RADIAN / 2 * phase_span)


@kernel
def nodes(intervals: int) -> np.ndarray:
    """Path parameters crowded toward both ends, where the speed is low: sin² of even steps."""
    s, sine, cosine = np.empty(intervals + 1), 0.0, 1.0
    step_sine, step_cosine = sin(pi / 2 / intervals), cos(pi / 2 / intervals)
    for i in range(intervals // 2 + 1):
        s[i], s[intervals - i] = sine * sine, 1 - sine * sine
        sine, cosine = (
            sine * step_cosine + cosine * step_sine,
            cosine * step_cosine - sine * step_sine,
        )
    return s


@kernel
def _momentum_use(change: float, limits: np.ndarray, wheel: int) -> float:
    """A change of momentum as a fraction of the wheel's room in that direction."""
    if change == 0:
        return 0.0
    return abs(change) / limits[ROOM_UP if change > 0 else ROOM_DOWN, wheel]


@kernel
def _torque_rows(
    s: np.ndarray, c: np.ndarray, dc: np.ndarray, limits: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each torque limit as |before·xᵢ − after·xᵢ₊₁| ≤ 1, with both factors positive.

    Where it does not take that form, it lowers the caps `x` instead.
    """
    # The last column may be a limit on the rate, which has none on its torque.
    intervals, wheels = len(s) - 1, c.shape[1] - (limits[TORQUE, -1] == inf)
    rows = np.zeros((2, 2 * wheels, intervals))
    for i in range(intervals):
        per_step = 1 / (2 * (s[i + 1] - s[i]))
        for wheel in range(wheels):
            per_torque = 1 / limits[TORQUE, wheel]
            for end in range(2):
                slope = c[i + end, wheel] * per_step * per_torque
                bend = dc[i + end, wheel] * per_torque
                on_first, on_second = (-slope, bend + slope) if end else (bend - slope, slope)
                if on_first * on_second < 0:
                    rows[0, 2 * wheel + end, i] = abs(on_first)
                    rows[1, 2 * wheel + end, i] = abs(on_second)
                else:
                    # Where c passes zero the two speeds compete. Capping both keeps one timing
                    # fastest everywhere. With ṡ² ∝ c′^(−2/3) the torque runs smoothly through.
                    ratio = dc[i, wheel] / dc[i + 1, wheel]
                    ratio = ratio ** (2 / 3) if 0.5 < ratio < 2 else 1.0
                    cap = 1 / abs(on_first + ratio * on_second)
                    x[i], x[i + 1] = min(x[i], cap), min(x[i + 1], ratio * cap)
    return rows[0], rows[1]


@kernel
def squared_speeds(s: np.ndarray, c: np.ndarray, dc: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The greatest ṡ² at each node that holds every limit at both ends of every interval."""
    intervals, x = len(s) - 1, np.zeros(len(s))
    for wheel in range(c.shape[1]):
        up, down = 1 / limits[ROOM_UP, wheel], -1 / limits[ROOM_DOWN, wheel]
        for i in range(len(s)):
            x[i] = max(x[i], c[i, wheel] * up, c[i, wheel] * down)
    for i in range(len(s)):
        x[i] = 1 / (x[i] * x[i])
    x[0] = x[intervals] = 0.0

    before, after = _torque_rows(s, c, dc, limits, x)
    # The least xᵢ₊₁ that one row allows must not exceed the most that another does.
    for row in range(len(before)):
        for other in range(row):
            for i in range(intervals):
                clash = before[row, i] * after[other, i] - before[other, i] * after[row, i]
                most = (after[row, i] + after[other, i]) / abs(clash)
                x[i] = most if most < x[i] else x[i]
    # The reciprocals do not wait for the node before, as a division or a branch would.
    speed = 0.0
    for i in range(intervals - 1, -1, -1):
        later, speed = speed, x[i]
        for row in range(len(before)):
            most = (1 + after[row, i] * later) * (1 / before[row, i])
            speed = most if most < speed else speed
        x[i] = speed
    for i in range(intervals):
        earlier, speed = speed, x[i + 1]
        for row in range(len(before)):
            most = (1 + before[row, i] * earlier) * (1 / after[row, i])
            speed = most if most < speed else speed
        x[i + 1] = speed
    return x


@kernel
def node_times(s: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The time at each node, for squared speeds `x`."""
    times, speed = np.zeros(len(s)), sqrt(x[0])
    for i in range(len(s) - 1):
        before, speed = speed, sqrt(x[i + 1])
        times[i + 1] = times[i] + 2 * (s[i + 1] - s[i]) / (before + speed)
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
            first, middle, last = torque[0], torque[1], torque[2]
            most = max(_peak(first, middle, last), _peak(-first, -middle, -last))
            squared = _peak(momentum[0], momentum[1], momentum[2])
            worst = max(worst, most / limits[TORQUE, wheel], squared)
    return sqrt(worst) if worst == worst else inf
