"""Whether the actuators span enough to reach the goal at all."""

from __future__ import annotations

import math

import numpy as np

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.model.spacecraft import span
from guidance.planners.surrogate import typical_levers
from guidance.problem.slew import Slew
from guidance.problem.targets import Target, fixed

# A goal this many radians from a turn about the only axis counts as that turn: half of what the
# replay allows.
_ON_AXIS = math.radians(0.005)


def _both_ways(slew: Slew) -> Array:
    """Unit columns: the actuators' torques that the same or other actuators can also undo."""
    from scipy.optimize import nnls

    craft, commands = slew.spacecraft, slew.model.commands
    wheels, levers = craft.wheel_axes.T[craft.working], typical_levers(craft, slew.surroundings)
    ends = [
        (levers * limits[:, None]).reshape(-1, 3) for limits in (commands.lowest, commands.highest)
    ]
    torques = np.vstack([wheels, -wheels, *ends])
    torques = vectors.unit(torques[torques.any(axis=1)])
    return torques[[nnls(torques.T, -torque)[1] < 1e-6 for torque in torques]].T


def only_axis(slew: Slew) -> Array | None:
    """The one body axis that the actuators can turn the spacecraft about; None if there are more.

    Raises `InputError` if there is none.
    """
    craft = slew.spacecraft
    if not slew.few_wheels:
        return None
    if not (craft.working or slew.desaturates):
        raise _too_few(
            slew,
            "nothing works"
            if any(k.devices for k in craft._actuators)
            else "there are no wheels, magnetorquers or thrusters",
        )
    torques = _both_ways(slew)
    if not torques.size:
        raise _too_few(slew, "each acts one way only, so no turn can be stopped")
    axis = vectors.unit(np.linalg.solve(craft.inertia, torques[:, 0]))
    return axis * np.sign(axis[np.abs(axis).argmax()]) if span(torques) == 1 else None


def _too_few(slew: Slew, cause: str) -> InputError:
    craft = slew.spacecraft
    if craft.working_rods and not slew.in_orbit:
        return InputError(
            "is missing, and magnetorquers act only in the Earth's field. Without them there are "
            "too few actuators to slew",
            'Add [orbit], with altitude = "500 km", inclination_deg and epoch, or with a TLE.',
            "orbit",
        )
    remedy = (
        "Describe wheels or thrusters that act both ways about two axes, or magnetorquers and an "
        "[orbit]."
    )
    if slew.desaturates or not craft.wheels:
        key = "".join(f".{kind.key}" for kind in slew.model.external[:1])
        return InputError(
            f"the actuators span too few axes to slew: {cause}", remedy, f"spacecraft{key}"
        )
    wheels = f"{len(craft.working)} of {len(craft.wheels)} wheels work, too few to slew"
    wheels = "the working wheels are parallel" if len(craft.working) > 1 else wheels
    return InputError(
        f"{wheels}, and there is no other actuator: {cause}", remedy, "spacecraft.wheels"
    )


def reachable_goal(slew: Slew) -> Target:
    """The goal, or with one axis the turn about it that meets the goal. Refuse if there is none."""
    if (axis := only_axis(slew)) is None:
        return slew.target
    turn, boresight = slew.relative_goal(), slew.target.boresight
    angle = 2 * math.atan2(turn[:3] @ axis * math.copysign(1, turn[3]), abs(turn[3]))
    if boresight is not None:
        before, after = np.cross(axis, [boresight, quaternions.rotate(turn, boresight)])
        angle = math.atan2(np.cross(before, after) @ axis, before @ after)
    end = quaternions.product(slew.initial.quaternion_xyzw, quaternions.turn(axis, angle))
    miss = slew.miss(end)
    if miss <= _ON_AXIS and not (slew.in_orbit or slew.ends_move):
        return fixed(end)
    if miss + abs(angle) <= _ON_AXIS:  # it starts there
        return slew.target
    rest = f"which misses the goal by {math.degrees(miss):.3g}°"
    if miss <= _ON_AXIS:
        rest = "and cannot answer what moves or disturbs it about the other axes"
    raise _too_few(slew, f"the spacecraft can turn about {checks.shown(axis)} alone, {rest}")
