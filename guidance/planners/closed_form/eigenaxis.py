"""One turn about the goal's own axis: the usual slew of a spacecraft with three or more wheels."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from guidance.model.spacecraft import Spacecraft
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form import wheel_allocation
from guidance.planners.closed_form.routes import Route
from guidance.planners.closed_form.timing.paths import Turn
from guidance.planners.closed_form.timing.profiles import PathSegment
from guidance.problem.relative import NO_ROTATION
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory

# Rolls tried when the smallest turn that points enters a cone.
_ROLLS = 72


def _leg(craft: Spacecraft, turn: Turn) -> PathSegment:
    """`turn`, shared among the wheels in the way that is fastest."""
    wheels = wheel_allocation.cluster_of(craft)
    share, _ = wheel_allocation.fastest_share(wheels, turn.axis, turn.angle)
    wheel_map = np.zeros((len(craft.wheels), 3))
    wheel_map[craft.working] = np.outer(share, turn.axis)
    if craft.has_momentum:
        return PathSegment(turn, wheel_map, craft.stored_momentum, craft.carrying)
    return PathSegment(turn, wheel_map)


def _routes(slew: Slew) -> Iterator[Route]:
    # The negated quaternion, which a further whole turn of roll also gives, is the long way round.
    if slew.target.boresight is not None:
        goals = slew.relative_goal(2 * math.pi / _ROLLS * np.arange(2 * _ROLLS))
    else:
        goals = np.outer((1, -1), slew.relative_goal())
    sines = np.linalg.norm(goals[:, :3], axis=1)
    angles = 2 * np.arctan2(sines, goals[:, 3])
    # Half turns are all as long, and rounding must not choose among them.
    lengths = np.where(np.abs(goals[:, 3]) <= closed_form.HALF_TURN, math.pi, angles)
    for i in np.argsort(lengths, kind="stable"):
        if sines[i] < NO_ROTATION:
            yield Route((), {})
        else:
            turn = Turn(goals[i, :3] / sines[i], float(angles[i]))
            yield Route((_leg(slew.spacecraft, turn),), {"turns": str(turn)})


def plan(slew: Slew) -> Trajectory:
    """Plan `slew` as one turn."""
    craft = slew.spacecraft
    closed_form.require_axes(craft, 3, "the eigenaxis planner")
    if slew.timing == "constant-speed":
        closed_form.require_no_momentum(craft, "constant-speed eigenaxis")
    return closed_form.fly_first_clear(slew, _routes(slew), "eigenaxis")
