"""One turn about the goal's own axis: the usual slew of a spacecraft with three or more wheels."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from guidance.base.checks import Array
from guidance.base.errors import NotApplicableError
from guidance.model.spacecraft import Spacecraft
from guidance.planners import closed_form
from guidance.planners.closed_form import Route
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory
from guidance.timing import profiles
from guidance.timing.paths import Turn
from guidance.timing.profiles import Leg

# Rolls tried when the smallest turn that points enters a cone.
_ROLLS = 72


def _evenest_share(axes: Array, total: Array, low: Array, high: Array) -> Array:
    """The x with `axes` x = `total` that fills the least fraction of its range, `low` to `high`."""
    from scipy.optimize import linprog  # slow to import, and three wheels leave no choice

    # The furthest that the box reaches along `total`, in units that make both of order one.
    unit, size = high.max(), np.linalg.norm(total)
    reach = linprog(
        np.append(np.zeros(len(low)), -1.0),
        A_eq=np.column_stack([axes, -total / size]),
        b_eq=np.zeros(3),
        bounds=[*zip(low / unit, high / unit, strict=True), (0, None)],
    ).x
    share = reach[:-1] * size / max(reach[-1], 1e-12)
    return share + np.linalg.lstsq(axes, total - axes @ share, rcond=None)[0]


def _leg(craft: Spacecraft, turn: Turn) -> Leg:
    """`turn`, shared among the wheels in the way that is fastest."""
    axes, total = craft.wheel_axes[:, craft.working], -craft.inertia @ turn.axis
    limits = closed_form.wheel_limits(craft, craft.working)
    shares = np.linalg.lstsq(axes, total, rcond=None)[0][None]
    if len(craft.working) > 3:
        torque, up, down = limits[:, : len(craft.working)]
        by_torque = _evenest_share(axes, total, -torque, torque)
        by_momentum = _evenest_share(axes, total, -down, up)
        shares = np.vstack([shares, np.linspace(by_torque, by_momentum, 21)])
    demands = profiles.with_turning(shares * turn.angle, turn.axis * turn.angle, limits)
    times = profiles.turn_time(*profiles.turn_demands(demands, limits))
    wheel_map = np.zeros((len(craft.wheels), 3))
    wheel_map[craft.working] = np.outer(shares[times.argmin()], turn.axis)
    if craft.has_momentum:
        return Leg(turn, wheel_map, craft.stored_momentum, craft.carrying)
    return Leg(turn, wheel_map)


def _routes(slew: Slew) -> Iterator[Route]:
    # The negated quaternion, which a further whole turn of roll also gives, is the long way round.
    if slew.target.boresight is not None:
        goals = slew.relative_goal(2 * math.pi / _ROLLS * np.arange(2 * _ROLLS))
    else:
        goals = np.outer((1, -1), slew.relative_goal())
    sines = np.linalg.norm(goals[:, :3], axis=1)
    angles = 2 * np.arctan2(sines, goals[:, 3])
    for i in np.argsort(angles, kind="stable"):
        if sines[i] < closed_form.NO_ROTATION:
            yield Route((), {})
        else:
            turn = Turn(goals[i, :3] / sines[i], float(angles[i]))
            yield Route((_leg(slew.spacecraft, turn),), {"turns": str(turn)})


def plan(slew: Slew) -> Trajectory:
    """Plan `slew` as one turn."""
    craft = slew.spacecraft
    if craft.actuated_axes < 3:
        raise NotApplicableError(
            f"the {len(craft.working)} working wheels lie in one plane, and the eigenaxis planner "
            "needs three or more that do not",
            f"Choose {'geodesic' if len(craft.working) == 2 else 'collocation'}.",
            "spacecraft.wheels",
        )
    if slew.timing == "constant-speed":
        closed_form.require_no_momentum(craft, "constant-speed eigenaxis")
    return closed_form.fly_first_clear(slew, _routes(slew), "eigenaxis")
