"""Whether the working wheels can fly a reference that was made without them in mind."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from guidance.base import checks, noise, quaternions, vectors
from guidance.base.checks import Array
from guidance.model import balance
from guidance.result.interpolation import Interpolated
from guidance.result.trajectory import Trajectory

# The unactuated axis may ask for this much turning, in radians.
_LOST_ANGLE = math.radians(0.05)
# Axes typed to three digits add this share of all turning, which is allowed up to twice that
# angle, and further only as far as the records are too sparse to show the path between them.
_LOST_SHARE = 2e-3
# A limit may be passed by this fraction: a table is no more exact than that.
_SLACK = 0.02
# What the last digit of a table may be worth: rad in its attitudes, and rad/s in its rates.
_ROUNDING, _RATE_ROUNDING = 1e-4, 1e-7
# The motion is sampled this many times at once, to bound the scratch memory.
_ROWS = 65_536


@dataclass(frozen=True)
class Feasibility:
    """What a reference trajectory demands of the spacecraft. `check_reference` returns one.

    Attributes
    ----------
    unactuated_rate : float
        The peak rate demanded about an axis that the working wheels cannot turn, rad/s.
    unactuated_angle : float
        The integral of that rate's magnitude, rad.
    torque_use, momentum_use : float
        The peak demand on the most heavily loaded wheel, as a fraction of its limit.
    problems : tuple of str
        Each reason why the reference cannot be flown.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> check = guidance.check_reference(slew)
    >>> check.flyable, check.problems, round(check.torque_use, 2)
    (True, (), 1.0)
    """

    unactuated_rate: float
    unactuated_angle: float
    torque_use: float
    momentum_use: float
    problems: tuple[str, ...]

    @property
    def flyable(self) -> bool:
        """Whether there are no problems."""
        return not self.problems


class _Digits(NamedTuple):
    """How far rounding may have moved the records. Less roughness than that is not examined."""

    attitude: float  # rad
    rate: float  # rad/s


def _demands(trajectory: Trajectory, t: Array) -> Array:
    """Side by side: the body rate, the part of it that no wheel gives, and the wheels' momenta."""
    craft, state = trajectory.spacecraft, trajectory.sample(t)
    forced = trajectory._forced
    total_I = trajectory.total_momentum(t) if forced else trajectory.slew.total_momentum
    total = quaternions.unrotate(state.quaternion_xyzw, total_I)
    unheld = total - balance.total_B(craft, state.rate, state.wheel_momentum)
    lost = unheld @ np.linalg.inv(craft.inertia) * (craft.actuated_axes < 3)
    return np.hstack([state.rate, lost, state.wheel_momentum])


def _sampled(trajectory: Trajectory, times: Array) -> tuple[list[Array], list[Array]]:
    """The three demands at `times`, and their integrals up to each.

    Over an interval of a reference, Simpson's rule gives the turn from one attitude to the next,
    whatever rates the file claims.
    """
    at, between = (
        np.vstack([_demands(trajectory, t[i : i + _ROWS]) for i in range(0, len(t) or 1, _ROWS)])
        for t in (times, (times[1:] + times[:-1]) / 2)
    )
    steps = (at[1:] + 4 * between + at[:-1]) * np.diff(times)[:, None] / 6
    return np.hsplit(at, (3, 6)), np.hsplit(vectors.running_sum(steps), (3, 6))


def _unactuated(
    times: Array, turned: Array, lost: Array, lost_rate: Array | None, rounding: float
) -> tuple[float, float, bool]:
    """The peak rate and the angle that no wheel gives, and whether that is too much."""
    band = noise.band(times, lost, noise.NOISIEST_ATTITUDE, rounding=rounding, witness=lost_rate)
    jitter = float(np.linalg.norm(band))
    tones, durations = noise.hum(times, lost, 1, band, noise.LEAST_TURN / 2 + rounding)
    tones = np.linalg.norm(tones, axis=1)
    angle = noise.travel(lost, noise.LEAST_TURN + math.sqrt(2) * jitter)
    angle = max(angle, float(tones @ durations))
    rate = float(np.linalg.norm(noise.peak(times, lost, 1, jitter))) if angle else 0.0
    rate = max(rate, float(tones.max()))
    turns = np.diff(turned, axis=0)
    # Turns about two axes add up to one about the third, by an angle that a table shows roughly.
    unseen = np.linalg.norm(np.cross(turns[:-1], turns[1:]), axis=1).sum() / 24
    share = _LOST_SHARE * np.linalg.norm(turns, axis=1).sum()
    return rate, angle, angle > _LOST_ANGLE + min(share, 2 * _LOST_ANGLE + unseen)


def _peaks(
    times: Array, values: Array | None, integral: Array, per_radian: Array, digits: _Digits
) -> tuple[Array, Array]:
    """The sizes that quantities, and their derivatives, must reach. Each is `per_radian` a rate.

    The `integral` comes from the attitudes, and any `values` from the file's own rates.
    """
    noisiest, rounding = noise.NOISIEST_ATTITUDE * per_radian, digits.attitude * per_radian
    band = noise.band(times, integral, noisiest, rounding=rounding, witness=values)
    least = _ROUNDING * per_radian
    doubt = band + least
    sizes, slopes = ([noise.peak(times, integral, order, doubt)] for order in (1, 2))
    slopes.append(noise.hum(times, integral, 2, band, rounding + least)[0].max(axis=0))
    if values is not None:
        jitter = noise.band(times, values, rounding=digits.rate * per_radian, witness=integral)
        jitter += _RATE_ROUNDING * per_radian
        sizes.append(noise.peak(times, values, 0, jitter))
        slopes.append(noise.peak(times, values, 1, jitter))
        # Between two records it has to get from its value at each to its mean, and back.
        steps = np.diff(times)[:, None]
        means = np.diff(integral, axis=0) / steps
        away = np.maximum(np.abs(means - values[1:]), np.abs(means - values[:-1]))
        slopes.append((2 * (away - jitter - 2 * doubt / steps) / steps).max(axis=0, initial=0.0))
    return np.max(sizes, axis=0), np.max(slopes, axis=0)


def check_reference(trajectory: Trajectory) -> Feasibility:
    """Check whether the working wheels can fly a reference, within the spacecraft's limits.

    This suits attitudes from another tool, as `load_reference` reads them. The torque and momentum
    reported are what any motion through those attitudes needs, at the records or between them.
    White noise and rounding in the records are not counted as motion, but a vibration is.

    Parameters
    ----------
    trajectory : Trajectory
        The reference. It is checked against its own `spacecraft`.

    Returns
    -------
    Feasibility
        The demands and any problems. A reference that cannot be flown raises no error.

    Raises
    ------
    InputError
        If `trajectory` is not a `Trajectory`.

    Examples
    --------
    A steady yaw cannot be flown with wheels on x and y alone.

    >>> from pathlib import Path
    >>> import guidance
    >>> craft = guidance.parse_case(guidance.example("cubesat")).spacecraft
    >>> rows = ["t_s,qx,qy,qz,qw", "0,0,0,0,1", "10,0,0,0.1,0.995", "20,0,0,0.199,0.98"]
    >>> _ = Path("yaw.csv").write_text("\\n".join(rows))
    >>> guidance.check_reference(guidance.load_reference("yaw.csv", craft)).flyable
    False
    """
    craft, times = (
        checks.instance(Trajectory, trajectory, "trajectory").spacecraft,
        trajectory.breaks,
    )
    if trajectory.planner != "reference":
        times = np.union1d(times, trajectory.times())
    motion, given = trajectory._motion, True
    digits = _Digits(_ROUNDING * _SLACK, _RATE_ROUNDING * _SLACK)
    if isinstance(motion, Interpolated):
        # A fit bends a little with the noise, and might round off a jolt: judge the records.
        trajectory = replace(trajectory, _motion=motion.as_recorded())
        digits = _Digits(motion.rounding or digits.attitude, motion.rate_rounding or digits.rate)
        given = not motion.rates_derived
    (rate, unheld, momentum), (turned, lost, impulse) = _sampled(trajectory, times)
    per_radian = np.linalg.norm(craft.allocation @ craft.inertia, axis=1)
    most_momentum, most_torque = _peaks(
        times, momentum if given else None, impulse, per_radian, digits
    )
    uses = {
        "torque": most_torque / craft.max_torque,
        "momentum": most_momentum / craft.max_momentum,
    }
    lost_rate, lost_angle, too_much = _unactuated(
        times, turned, lost, unheld if given else None, digits.attitude
    )

    problems = []
    if too_much:
        where = "axes that no wheel turns"
        if craft.actuated_axes == 2:
            # With products of inertia, the axis that the body cannot turn about is not a₁ × a₂.
            yaw_axis = craft.inertia @ craft.wheel_plane_normal
            where = f"the unactuated axis {checks.shown(yaw_axis / np.linalg.norm(yaw_axis))}"
        problems.append(
            f"it turns at up to {math.degrees(lost_rate):.3g}°/s, {math.degrees(lost_angle):.3g}° "
            f"in all, about {where}"
        )
    for name, use in uses.items():
        for wheel in np.flatnonzero(use > 1 + _SLACK):
            problems.append(f"it needs {use[wheel]:.0%} of the {name} of wheel {wheel + 1}")
    for kind in trajectory._external:
        use, words = (
            np.abs(trajectory._commands(kind, times)).max(axis=0) / kind.highest,
            kind.words,
        )
        for i in np.flatnonzero(use > 1 + _SLACK):
            problems.append(
                f"it needs {use[i]:.0%} of the {words.quantity} of {words.noun} {i + 1}"
            )
    if craft.max_rate:
        speed = np.linalg.norm(rate, axis=1, keepdims=True)
        path = np.cumsum(np.linalg.norm(np.diff(turned, axis=0, prepend=0), axis=1))[:, None]
        fastest = _peaks(times, speed if given else None, path, np.ones(1), digits)[0][0]
        if fastest > (1 + _SLACK) * craft.max_rate:
            problems.append(f"it turns at {fastest / craft.max_rate:.0%} of max_rate")
    worst = [float(use.max(initial=0.0)) for use in uses.values()]
    return Feasibility(lost_rate, lost_angle, worst[0], worst[1], tuple(problems))
