"""Time laws s(t) for one leg of a slew: fastest, smooth, or at the paper's constant speed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.planners.closed_form.geodesic.extremal import phase_span
from guidance.planners.closed_form.timing import fastest, gyroscopic
from guidance.planners.closed_form.timing.paths import Arc, Path, Turn

# Shares of the spare time to spend on ramping the torque, in order of preference.
_RAMP_SHARES = (0.8, 0.5, 0.25, 0.1, 0.03, 0.01, 0.001)
# A ramp shorter than this fraction of the duration is lost in rounding.
_SHORTEST_RAMP = 1e-7


class Profile(NamedTuple):
    """A piecewise polynomial: on piece i, s = Σⱼ coefficients[i, j] (t − breaks[i])ʲ."""

    breaks: Array
    coefficients: Array

    @property
    def duration(self) -> float:
        """The last break."""
        return float(self.breaks[-1])

    def at(self, t: Array) -> tuple[Array, Array, Array]:
        """s, ṡ and s̈ at each time. At a jump, s̈ is the value after it."""
        piece = np.searchsorted(self.breaks[1:-1], t, side="right")
        terms, elapsed = self.coefficients[piece].T, t - self.breaks[piece]
        s, speed, half_accel = terms[-1] + 0 * elapsed, 0 * elapsed, 0 * elapsed
        for term in terms[-2::-1]:
            half_accel = half_accel * elapsed + speed
            speed = speed * elapsed + s
            s = s * elapsed + term
        return s, speed, 2 * half_accel

    def stretched(self, duration: float) -> Profile:
        """The same law, slowed evenly to last `duration`."""
        factor = duration / self.duration
        breaks = self.breaks * factor
        breaks[-1] = duration
        return Profile(breaks, self.coefficients / factor ** np.arange(self.coefficients.shape[1]))


class PathSegment(NamedTuple):
    """A path, with the matrix that takes the body rate on it to the wheels' change of momentum.

    With wheels on three axes there may be a total momentum, which is `stored` in body axes where
    the leg begins. `carrying` then takes its change in those axes to the wheels' momenta.
    """

    path: Path
    wheel_map: Array
    stored: Array | None = None
    carrying: Array | None = None

    def wheel_rates(self, s: Array) -> tuple[Array, Array]:
        """c(s) and c′(s), a column for each wheel."""
        rate, derivative = self.path.rates(s)
        return rate @ self.wheel_map.T, derivative @ self.wheel_map.T

    def demands(self, s: Array, limits: Array) -> tuple[Array, Array]:
        """`wheel_rates`, with a column for each of `limits`."""
        rate, derivative = self.path.rates(s)
        c, dc = rate @ self.wheel_map.T, derivative @ self.wheel_map.T
        return with_turning(c, rate, limits), with_turning(dc, 0 * rate, limits)

    def carried(self, s: Array) -> tuple[Array, Array]:
        """h(s) − h(0) and h′(s): what the wheels hold of the stored momentum."""
        assert self.stored is not None
        assert self.carrying is not None
        total_B = quaternions.unrotate(self.path.quaternions(s), self.stored)
        turning = np.cross(total_B, self.path.rates(s)[0])
        return (total_B - self.stored) @ self.carrying.T, turning @ self.carrying.T

    @property
    def intervals(self) -> int:
        """The size of a grid that resolves the wheels' demands along the path."""
        span = phase_span(self.path.extremal) if isinstance(self.path, Arc) else 0.0
        return fastest.intervals(span)


def with_turning(per_wheel: Array, rate: Array, limits: Array) -> Array:
    """`per_wheel`, and the norm of `rate` as a further column if `limits` has one for it.

    A limit on the body rate acts as one more wheel, whose momentum is that norm and whose torque
    has no limit. So every timing honours it without knowing of it.
    """
    if limits.shape[1] == per_wheel.shape[-1]:
        return per_wheel
    speed = np.linalg.norm(rate, axis=-1, keepdims=True)
    norms = np.broadcast_to(speed, (*per_wheel.shape[:-1], 1))
    return np.concatenate([per_wheel, norms], axis=-1)


def turn_time(per_torque: Array, per_momentum: Array) -> Array:
    """The least time of a turn, given 1/s̈ and 1/ṡ at their limits: ramp, coast if need be, ramp."""
    with np.errstate(divide="ignore", invalid="ignore"):
        coasting = per_momentum + per_torque / per_momentum
    return np.where(per_momentum**2 > per_torque, coasting, 2 * np.sqrt(per_torque))


def turn_demands(change: Array, limits: Array) -> tuple[Array, Array]:
    """1/s̈ and 1/ṡ at their limits, for a turn on which the wheels have c = `change`."""
    room = np.where(change > 0, limits[fastest.ROOM_UP], limits[fastest.ROOM_DOWN])
    size = np.abs(change)
    return (size / limits[fastest.TORQUE]).max(axis=-1), (size / room).max(axis=-1)


def _from_speeds(times: Array, s: Array, speeds: Array) -> Profile:
    half_accel = np.diff(speeds) / (2 * np.diff(times))
    return Profile(times, np.column_stack([s[:-1], speeds[:-1], half_accel]))


def fastest_profile(leg: PathSegment, limits: Array) -> Profile:
    """The fastest rest-to-rest timing within `limits`, held between nodes too."""
    if leg.stored is not None:
        return _gyroscopic_profile(leg, limits)
    if isinstance(leg.path, Turn):
        per_torque, per_momentum = turn_demands(leg.demands(np.zeros(1), limits)[0][0], limits)
        duration = float(turn_time(per_torque, per_momentum))
        ramp = float(per_torque / per_momentum)
        if duration - 2 * ramp <= 1e-12 * duration:
            times, speeds = np.array([0, duration / 2, duration]), np.array([0, 2 / duration, 0])
            return _from_speeds(times, np.array([0, 0.5, 1]), speeds)
        times, top = np.array([0, ramp, duration - ramp, duration]), 1 / float(per_momentum)
        s = np.array([0, ramp * top / 2, 1 - ramp * top / 2, 1])
        return _from_speeds(times, s, np.array([0, top, top, 0]))

    s = fastest.nodes(leg.intervals)
    c, dc = leg.demands(_with_middles(s), limits)
    x = fastest.squared_speeds(s, c[::2].copy(), dc[::2].copy(), limits)
    accel = np.repeat(np.diff(x) / (2 * np.diff(s)), 3).reshape(-1, 3)
    x = x / fastest.slowdown(c, dc, _with_middles(x), accel, limits) ** 2
    return _from_speeds(fastest.node_times(s, x), s, np.sqrt(x))


def _carried_demands(leg: PathSegment, s: Array, limits: Array) -> list[Array]:
    return [with_turning(part, np.zeros(3), limits) for part in leg.carried(s)]


def can_carry(leg: PathSegment, limits: Array) -> bool:
    """Whether the wheels have room for the stored momentum at every attitude of `leg`."""
    if leg.stored is None:
        return True
    held = _carried_demands(leg, fastest.nodes(fastest.INTERVALS), limits)[0]
    _, up, down = limits
    return bool((held < up).all() and (-held < down).all())


def _gyroscopic_profile(leg: PathSegment, limits: Array) -> Profile:
    s = fastest.nodes(fastest.INTERVALS)
    c = leg.demands(np.zeros(1), limits)[0][0]
    held, slopes = _carried_demands(leg, s, limits)
    speeds = gyroscopic.fastest_speeds(s, c, held, slopes, limits)
    profile = _from_speeds(fastest.node_times(s, speeds**2), s, speeds)
    return profile.stretched(profile.duration * max(_gyroscopic_slowdown(leg, profile, limits), 1))


def _gyroscopic_slowdown(leg: PathSegment, profile: Profile, limits: Array) -> float:
    """The most that is used of any limit. Stretching time by it brings that use down to 1."""
    edges = np.union1d(profile.breaks, np.linspace(0, profile.duration, fastest.INTERVALS // 2))
    times = edges[:-1] + np.outer([1e-9, 0.5, 1 - 1e-9], np.diff(edges))
    s, speed, accel = profile.at(times.ravel())
    c, (held, slopes) = leg.demands(np.zeros(1), limits)[0], _carried_demands(leg, s, limits)
    torque, up, down = limits
    room = np.maximum(np.where(c > 0, up - held, down + held), 1e-300)
    torque_use = np.abs(c * accel[:, None] + slopes * speed[:, None]) / torque
    momentum_use = np.abs(c) * speed[:, None] / room
    return float(np.max([torque_use, momentum_use]))


def _with_middles(values: Array) -> Array:
    both = np.empty(2 * len(values) - 1)
    both[::2], both[1::2] = values, (values[:-1] + values[1:]) / 2
    return both


def _slowdown(leg: PathSegment, profile: Profile, limits: Array) -> float:
    """`fastest.slowdown` for a profile whose s̈ is continuous."""
    if leg.stored is not None:
        return _gyroscopic_slowdown(leg, profile, limits)
    times = profile.breaks
    if len(times) < fastest.INTERVALS:
        times = np.union1d(times, np.linspace(0, profile.duration, leg.intervals))
    s, speed, accel = profile.at(_with_middles(times))
    thirds = np.column_stack([accel[:-2:2], accel[1::2], accel[2::2]])
    return fastest.slowdown(*leg.demands(s, limits), speed**2, thirds, limits)


def _ramped(profile: Profile, ramp: float) -> Profile:
    """The moving average of `profile` over `ramp` seconds, which turns each jump of s̈ to a ramp."""
    knots, speeds = profile.breaks, np.append(profile.coefficients[:, 1], 0.0)
    breaks = np.union1d(knots, knots + ramp)
    accel = (np.interp(breaks, knots, speeds) - np.interp(breaks - ramp, knots, speeds)) / ramp
    step = np.diff(breaks)
    speed = np.concatenate([[0.0], np.cumsum(step * (accel[:-1] + accel[1:]) / 2)])[:-1]
    s = np.cumsum(step * (speed + step * (accel[:-1] / 3 + accel[1:] / 6)))
    terms = [np.append(0.0, s[:-1]), speed, accel[:-1] / 2, np.diff(accel) / (6 * step)]
    return Profile(breaks, np.column_stack(terms) / s[-1])


def smooth_profile(
    leg: PathSegment, quickest: Profile, duration: float, limits: Array
) -> tuple[Profile, str]:
    """The smoothest timing of `leg` in `duration` that holds the limits, and its name."""
    # Skipped where it cannot fit: its peak s̈ is 1.44 times that of bang-bang.
    if duration > 1.1 * quickest.duration:
        quintic = Profile(np.array([0.0, 1.0]), np.array([[0.0, 0.0, 0.0, 10.0, -15.0, 6.0]]))
        quintic = quintic.stretched(duration)
        if _slowdown(leg, quintic, limits) <= 1:
            return quintic, "minimum-jerk"
    for share in _RAMP_SHARES:
        ramp = share * (duration - quickest.duration)
        if ramp > _SHORTEST_RAMP * duration:
            ramped = _ramped(quickest.stretched(duration - ramp), ramp).stretched(duration)
            if _slowdown(leg, ramped, limits) <= 1:
                return ramped, "ramped"
    return quickest.stretched(duration), "fastest"


def constant_speed_profile(leg: PathSegment, limits: Array) -> Profile:
    """s = t/T with the least T that the limits allow: eq. 40–42, and the momentum limits too."""
    unit = Profile(np.array([0.0, 1.0]), np.array([[0.0, 1.0]]))
    return unit.stretched(max(_slowdown(leg, unit, limits), math.ulp(1.0)))
