"""A first estimate of how a slew must change the total momentum, and of how long that takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.model import balance
from guidance.planners.optimal import mesh
from guidance.planners.optimal.problem import Cut
from guidance.problem.slew import Slew
from guidance.problem.targets import Target

_SAMPLES = 48
# Durations are tried in steps of this factor, up to this many seconds.
_GROWTH, LONGEST = 1.08, 30_000.0


class Desaturation(NamedTuple):
    """A history of the total momentum H, with inertial vectors in the axes of the start."""

    times: Array
    total: Array
    effort: float  # the share of what the actuators can give

    def at(self, fractions: Array) -> Desaturation:
        """The same history at these fractions of its duration."""
        t = fractions * self.times[-1]
        return Desaturation(t, mesh.columns(t, self.times, self.total), self.effort)


def stray(slew: Slew, goal: Target, t: Array, total: Array) -> Array:
    """The momentum along each unactuated axis that keeps the body from turning with `goal`."""
    attitude, rate, _ = goal.track(t)
    return balance.stray(slew.spacecraft, quaternions.unrotate(attitude, total), rate)


def in_time(slew: Slew, goal: Target, duration: float, cuts: tuple[Cut, ...] = ()) -> Desaturation:
    """The steady push that, in `duration`, leaves no more momentum than `goal` allows."""
    craft, times = slew.spacecraft, np.linspace(0, duration, _SAMPLES + 1)
    start, total = slew.initial.quaternion_xyzw, np.tile(slew.total_momentum, (len(times), 1))
    effort = 0.0
    if slew.desaturates:
        attitude = goal.quaternions(times[-1:])[0]
        # What the wheels could not hold there, in body axes.
        total_B, limits = quaternions.unrotate(attitude, total[0]), 0.95 * craft.max_momentum
        held = craft.allocation @ (total_B - craft.stored_momentum) + craft.wheel_momentum
        excess = craft.wheel_axes @ (held - np.clip(held, -limits, limits))
        excess = excess + craft.unactuated @ stray(slew, goal, times[-1:], total[0])[0]
        for axis, least in cuts:
            excess = excess - axis * max(least - float((total_B - excess) @ axis), 0.0)
        change = -quaternions.rotate(attitude, excess)
        if size := np.linalg.norm(change):
            kinds = slew.model.external
            torque = np.sum(
                [kind.mean_push(change, slew.surroundings, times) for kind in kinds], axis=0
            )
            gained = vectors.running_sum(torque[1:] + torque[:-1]) * times[1] / 2
            effort = float(size**2 / (gained[-1] @ change))
            total = total + effort * gained
    return Desaturation(times, quaternions.unrotate(start, total), effort)


def soonest(slew: Slew, goal: Target, earliest: float, cuts: tuple[Cut, ...] = ()) -> Desaturation:
    """The first duration from `earliest` on in which the actuators seem able to do their part."""
    found = in_time(slew, goal, earliest, cuts)
    while found.effort > 1 and found.times[-1] < LONGEST:
        growth = min(max(_GROWTH, found.effort**0.5), 2.0)
        found = in_time(slew, goal, found.times[-1] * growth, cuts)
    return found
