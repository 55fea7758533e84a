"""The free roll at which a goal asks least of the rods, for a hold with no set end."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from guidance.base import quaternions
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError
from guidance.model import balance
from guidance.planners.hold.planner import with_hold
from guidance.planners.optimal import planner as collocation
from guidance.problem import ends
from guidance.problem.slew import Slew
from guidance.problem.targets import Target
from guidance.result.trajectory import Trajectory

_ROLLS = np.radians(np.arange(-170, 181, 10))
# Times in one orbit at which the torque is taken.
_SAMPLES = 120
# A roll is hard if it asks this fraction of the weakest rod's torque. Another is worth a slew if it
# asks less than this fraction of what the hard one does.
_HARD, _EASIER = 0.3, 0.5


def _demand(slew: Slew, target: Target, t: Array, signals: Array) -> float:
    """The RMS torque that holds `target` with the working wheels empty, over the weakest rod's."""
    craft, (attitudes, rate, acceleration) = slew.spacecraft, target.track(t)
    needed = np.cross(rate, balance.spoken_for(craft, rate)) + acceleration @ craft.inertia
    acting = slew.model.torques(attitudes, signals)
    left = quaternions.rotate(attitudes, needed) - acting
    weakest = craft.max_dipole[craft.working_rods].min()
    return float(
        np.linalg.norm(left) / (weakest * np.linalg.norm(slew.surroundings.signal("field", t)))
    )


def at_easiest_roll(plan: Trajectory) -> Trajectory:
    """`plan`, or one to another roll if the rods would find its own hard to keep for an orbit.

    A failed wheel that still spins is the usual cause: it is easy only along the axis of turning.
    """
    slew, goal, orbit = plan.slew, plan.slew.target, plan.slew.surroundings.orbit
    if goal.boresight is None or orbit is None or not slew.has_rods:
        return plan
    t = plan.arrival + np.linspace(0, orbit.period, _SAMPLES)
    signals = slew.signals(t)
    own = goal.nearest_roll(plan.state(plan.arrival).quaternion_xyzw, plan.arrival)
    present = _demand(slew, goal.rolled(own), t, signals)
    if present < _HARD:
        return plan
    targets = [goal.rolled(own + roll) for roll in _ROLLS]
    demands = np.array([_demand(slew, target, t, signals) for target in targets])
    for index in np.argsort(demands)[: np.count_nonzero(demands < _EASIER * present)]:
        if ends.refusal(slew, targets[index], "goal", plan.arrival, plan.duration):
            continue
        with CASADI, suppress(InfeasibleError):
            again = collocation.plan(slew, targets[index])
            again = replace(again, details={"reason": "another roll is easier", **again.details})
            return with_hold(again) if slew.hold else again
        break
    return plan
