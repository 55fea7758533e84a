"""What to aim at: the goal, or the rolls of it that are worth a try, and about when to arrive."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError
from guidance.planners.optimal import desaturation_guess, equilibria, seeds
from guidance.planners.optimal.desaturation_guess import Desaturation
from guidance.planners.optimal.problem import Cut, Problem
from guidance.planners.surrogate import surrogate, wheels_turn_it
from guidance.problem import ends
from guidance.problem.slew import Slew
from guidance.problem.targets import Target, fixed

# Rolls of a free goal that are estimated, and how many of the best are solved.
_ROLLS, _BEST_ROLLS = 18, 2
# Radians of nutation beyond which a mesh cannot follow a held torque.
STIFF = 24.0
# An estimate of the duration is good to about this factor. So a goal that opens within it is
# waited for, and one that closes within it is tried.
_ESTIMATE = 1.5


class TerminalGuess(NamedTuple):
    """A problem, with a guess at its end."""

    problem: Problem
    end: Array  # the last attitude, as a quaternion from the start
    unloading: Desaturation
    bare: float  # s that the turn alone would need

    @property
    def duration(self) -> float:
        """A guess at the duration."""
        return float(self.unloading.times[-1])


def _aim(slew: Slew, goal: Target, cuts: tuple[Cut, ...], earliest: float = 0.0) -> TerminalGuess:
    """The aim at a whole attitude."""
    from_start = quaternions.left(slew.initial.quaternion_xyzw)

    def end(t: float) -> Array:
        return goal.quaternions(np.array([t]))[0] @ from_start

    bare = seeds.bare_duration(slew, end(slew.duration or earliest))
    if goal.moves and not slew.duration:
        bare = seeds.bare_duration(slew, end(max(bare, earliest)))
    if slew.duration:
        push = desaturation_guess.in_time(slew, goal, slew.duration, cuts)
    else:
        # Even with no turn to make, a change of rate takes some time.
        push = desaturation_guess.soonest(
            slew, goal, max(bare, earliest, agility_time(slew) / 10), cuts
        )
    carried = slew.in_orbit or slew.ends_move or seeds.nutation(slew, push.times[-1]) > STIFF
    problem = Problem(slew, goal, carried and wheels_turn_it(slew), slew.drift_axis, cuts=cuts)
    return TerminalGuess(problem, end(push.times[-1]), push, bare)


def agility_time(slew: Slew) -> float:
    """About the seconds in which the actuators turn the body half a radian from rest."""
    craft = surrogate(slew)
    return math.sqrt(np.trace(craft.inertia) / craft.max_torque[craft.working].sum())


def _at_rest(slew: Slew) -> list[TerminalGuess]:
    """The aims at a fixed goal in free space, where what can be reached is known beforehand."""
    rows, free_roll = equilibria.resting_goals(slew)
    ends_ = rows[:: max(len(rows) // 3, 1)] @ quaternions.left(slew.initial.quaternion_xyzw).T
    found = [_aim(slew, fixed(row), ()) for row in ends_]
    return [_freed(aim) for aim in found] if free_roll else found


def _freed(aim: TerminalGuess) -> TerminalGuess:
    """`aim` with the roll left to the solver."""
    return aim._replace(problem=replace(aim.problem, goal=aim.problem.slew.target))


def _best_rolls(slew: Slew, earliest: float) -> list[TerminalGuess]:
    """The aims at a goal whose roll is free."""
    goal, craft = slew.target, slew.spacecraft
    nearest = goal.nearest_roll(slew.initial.quaternion_xyzw, earliest)
    rolls = nearest + 2 * math.pi / _ROLLS * np.arange(_ROLLS)
    pinned = False
    if craft.actuated_axes == 2 and not slew.spins_freely:
        when = np.array([_aim(slew, goal.rolled(nearest), (), earliest).bare + earliest])
        strays = [
            desaturation_guess.stray(slew, goal.rolled(r), when, slew.total_momentum).item()
            for r in equilibria.PROBES
        ]
        easiest, pinned = equilibria.least_stray(*strays)
        rolls = (
            np.append(rolls, easiest)
            if slew.desaturates or equilibria.is_trace(slew, strays)
            else easiest
        )
        pinned = pinned and not equilibria.is_trace(slew, strays)
    found = [_aim(slew, goal.rolled(roll), (), earliest) for roll in rolls]

    def hidden(aim: TerminalGuess) -> bool:
        span = aim.duration, aim.duration + slew.hold
        return ends.refusal(slew, aim.problem.goal, "goal", *span) is not None

    # The quickest that are clear, and failing those the quickest. That check is costly.
    best: list[TerminalGuess] = []
    found.sort(key=lambda aim: aim.duration + 0.2 * aim.bare)
    for aim, checked in [(aim, checked) for checked in (True, False) for aim in found]:
        apart = all(quaternions.angle_between(aim.end, other.end) > 1 for other in best)
        if len(best) < _BEST_ROLLS and apart and not (checked and hidden(aim)):
            best.append(aim)
    # Without rods, only the choice of roll can stop the drift.
    axis = None if pinned else slew.drift_axis
    return [a._replace(problem=replace(a.problem, goal=goal, drift_axis=axis)) for a in best]


def _in_motion(
    slew: Slew, goal: Target, cuts: tuple[Cut, ...], earliest: float
) -> list[TerminalGuess]:
    if goal.boresight is None:
        return [_aim(slew, goal, cuts, earliest)]
    return _best_rolls(slew, earliest)


def aims(slew: Slew, goal: Target, cuts: tuple[Cut, ...] = ()) -> list[TerminalGuess]:
    """The aims at `goal`, which is the slew's own or a roll of it, the likeliest first.

    Raises `InfeasibleError` where that is enough to show that there is no slew.
    """
    return _aims(slew, goal, cuts) if cuts else _uncut(slew, goal)


@lru_cache(maxsize=1)
def _uncut(slew: Slew, goal: Target) -> list[TerminalGuess]:
    """The choice of actuators asks for the same aims as the planner does next."""
    return _aims(slew, goal, ())


def _aims(slew: Slew, goal: Target, cuts: tuple[Cut, ...]) -> list[TerminalGuess]:
    if not (
        slew.in_orbit
        or slew.ends_move
        or slew.desaturates
        or slew.few_wheels
        or any(c.moves for c in slew.cones)
    ):
        return _at_rest(slew)
    found = _in_motion(slew, goal, cuts, 0.0)
    if not slew.duration:
        estimate = found[0].duration
        windows = ends.arrival_windows(slew, goal, _ESTIMATE * estimate)
        window = next((w for w in windows if w[1] > estimate / _ESTIMATE), None)
        if window is None:
            ends.require_clear_goal(slew, estimate, goal)
        elif window[0] > estimate:
            found = _in_motion(slew, goal, cuts, window[0])
        # The end of the window is left open, so that a refusal can say how late the slew is.
        opens = window[0] + agility_time(slew) / 100 if window and window[0] else 0.0
        found = [
            aim._replace(problem=replace(aim.problem, window=(opens, math.inf))) for aim in found
        ]
    _require_reachable(slew, found[0])
    return found


def _require_reachable(slew: Slew, aim: TerminalGuess) -> None:
    if (
        slew.few_wheels
        and slew.in_orbit
        and aim.bare > max(desaturation_guess.LONGEST, slew.duration or 0)
    ):
        raise InfeasibleError(
            f"the actuators would need some {aim.bare / 3600:.0f} hours to make the turn",
            "Check their limits and the inertia.",
            "slew.goal",
        )
    if not slew.desaturates:
        attitude, rate, _ = aim.problem.goal.track(np.array([aim.duration]))
        whole = quaternions.product(slew.initial.quaternion_xyzw, aim.end)
        turning = quaternions.unrotate(whole, quaternions.rotate(attitude[0], rate[0]))
        total_B = (
            quaternions.unrotate(whole, slew.total_momentum) - slew.spacecraft.inertia @ turning
        )
        if aim.problem.drift_axis is not None:
            equilibria.require_slight_drift(slew, total_B)
        equilibria.holdable(slew, total_B[None])
    elif not slew.duration and aim.unloading.effort > 1:
        raise InfeasibleError(
            f"the {slew.model.external[0].key} would need over "
            f"{desaturation_guess.LONGEST / 3600:.0f} hours "
            "to remove the momentum "
            "that no wheel can hold there",
            "Check their limits, or dump the momentum first"
            + ", or free the roll with goal = { point = …, at = … }"
            * (slew.target.boresight is None)
            + ".",
            "slew.goal",
        )
