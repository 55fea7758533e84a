"""Whether the working wheels can fly a reference that was made without them in mind."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from guidance.base import checks, quaternions
from guidance.result.trajectory import Trajectory

# The unactuated axis may ask for this much turning, in radians, and this share of all turning:
# rates that are derived from tabulated attitudes are no more exact than that.
_LOST_ANGLE, _LOST_SHARE = math.radians(0.05), 2e-3
# For the same reason a limit may be passed by this fraction.
_SLACK = 0.02
# Torque is averaged over at least this fraction of the duration. Differencing rounded attitudes
# twice, at their own step, would give noise.
_WINDOW = 1 / 200


@dataclass(frozen=True)
class Feasibility:
    """What a reference asks of the spacecraft. Uses are the worst wheel's, as fractions."""

    unactuated_rate: float  # rad/s, the most that is asked about an axis that no wheel turns
    unactuated_angle: float  # rad, the integral of that rate's size
    torque_use: float
    momentum_use: float
    problems: tuple[str, ...]

    @property
    def flyable(self) -> bool:
        """Whether there are no problems."""
        return not self.problems


def check_reference(trajectory: Trajectory) -> Feasibility:
    """Measure `trajectory` against its spacecraft's working wheels, at each of its breaks."""
    craft, times = trajectory.spacecraft, trajectory.breaks
    if len(times) < 1 / _WINDOW and trajectory.planner != "reference":
        times = np.union1d(times, trajectory.times())
    state = trajectory.sample(times)
    total_I = (
        trajectory.total_momentum(times)
        if trajectory.feels_orbit
        else trajectory.slew.total_momentum
    )
    total = quaternions.unrotate(state.quaternion_xyzw, total_I)
    unheld = total - state.rate @ craft.inertia - state.wheel_momentum @ craft.wheel_axes.T
    lost = np.linalg.norm(unheld @ np.linalg.inv(craft.inertia), axis=1) * (craft.actuated_axes < 3)
    both = np.column_stack([lost, np.linalg.norm(state.rate, axis=1)])
    lost_angle, whole_angle = np.diff(times) @ (both[1:] + both[:-1]) / 2

    later = np.searchsorted(times, times + max(_WINDOW * trajectory.duration, math.ulp(1.0)))
    first = np.flatnonzero(later < len(times))
    change = state.wheel_momentum[later[first]] - state.wheel_momentum[first]
    torque = change / (times[later[first]] - times[first])[:, None]
    uses = {
        "torque": np.abs(torque).max(axis=0, initial=0.0) / craft.max_torque,
        "momentum": np.abs(state.wheel_momentum).max(axis=0) / craft.max_momentum,
    }

    problems = []
    # With products of inertia, the axis that the body cannot turn about is not a₁ × a₂ itself.
    yaw_axis = craft.inertia @ craft.wheel_plane_normal
    if lost_angle > _LOST_ANGLE + _LOST_SHARE * whole_angle:
        where = "axes that no wheel turns"
        if craft.actuated_axes == 2:
            where = f"the unactuated axis {checks.shown(yaw_axis / np.linalg.norm(yaw_axis))}"
        problems.append(
            f"it turns at up to {math.degrees(lost.max()):.3g}°/s, {math.degrees(lost_angle):.3g}° "
            f"in all, about {where}"
        )
    for name, use in uses.items():
        for wheel in np.flatnonzero(use > 1 + _SLACK):
            problems.append(f"it needs {use[wheel]:.0%} of the {name} of wheel {wheel + 1}")
    worst = [float(use.max(initial=0.0)) for use in uses.values()]
    return Feasibility(float(lost.max()), float(lost_angle), worst[0], worst[1], tuple(problems))
