"""Direct collocation on the full dynamics: least time, or least effort or fuel in a duration."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from guidance.base import quaternions
from guidance.base.casadi_lock import CASADI
from guidance.base.errors import InfeasibleError, NotApplicableError, SlewError
from guidance.planners import reach
from guidance.planners.closed_form import eigenaxis, two_rotation
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form.geodesic import planner as geodesic
from guidance.planners.optimal import refinement, search, solver
from guidance.planners.optimal.problem import Cut
from guidance.planners.optimal.refinement import Solution
from guidance.planners.optimal.terminal_guesses import TerminalGuess, aims
from guidance.planners.surrogate import wheels_turn_it
from guidance.problem import ends
from guidance.problem.slew import LONGEST, Slew
from guidance.problem.targets import Target
from guidance.result.hermite import Hermite
from guidance.result.trajectory import Trajectory

# A duration within this factor of the shortest may be out of the coarse mesh's reach.
_TIGHT = 1.05
# Where the wheels do not do the turning, there are more seeds, and this many times the work.
_MORE_WORK = 2
# In orbit, a start within this many radians and rad/s of the goal is on it.
_SAME_ATTITUDE, _SAME_RATE = 1e-7, 1e-9


def plan(slew: Slew, goal: Target | None = None, cuts: tuple[Cut, ...] = ()) -> Trajectory:
    """Plan `slew` by collocation, up to its arrival.

    A hold may ask for one roll of the `goal`, and for `cuts` on the momentum that it ends with.
    """
    goal = goal or reach.reachable_goal(slew)
    if slew.timing == "constant-speed" and (slew.ends_move or slew.hold):
        cause = "a slew at constant speed does not arrive at its goal's rate"
        raise NotApplicableError(cause, "Remove the timing option.", "slew.timing")
    if slew.timing == "constant-speed" and not wheels_turn_it(slew):
        cause = "a slew at constant speed is defined for wheels on two axes or three, alone"
        raise NotApplicableError(cause, "Remove the timing option.", "slew.timing")
    if slew.timing == "constant-speed" and slew.in_orbit:  # the paper's problem has no torques
        return replace(plan(slew.changed(orbit=None)), slew=slew)
    if slew.in_orbit and (slew.duration or 0) > LONGEST:
        raise InfeasibleError("is over a week in orbit", "Shorten it.", "slew.duration")
    if not cuts and (there := _already_there(slew, goal)):
        return there
    with CASADI, solver.budget(1 if wheels_turn_it(slew) else _MORE_WORK):
        found = _planned(slew, goal, cuts)
    ends.require_clear_goal(slew, found.arrival)
    return found


def _already_there(slew: Slew, goal: Target) -> Trajectory | None:
    """The plan of a slew that starts on its goal, unless it has to stay there under torques."""
    if not (slew.in_orbit or slew.ends_move):
        return None if closed_form.turns(slew) else closed_form.at_rest(slew, "collocation")
    start, now = slew.initial, np.zeros(1)
    (wanted,), (rate,), _ = goal.track(now)
    slip = start.rate - quaternions.unrotate(
        start.quaternion_xyzw, quaternions.rotate(wanted, rate)
    )
    miss = goal.miss(start.quaternion_xyzw[None], now)[0]
    if slew.duration or miss > _SAME_ATTITUDE or np.linalg.norm(slip) > _SAME_RATE:
        return None
    ends.require_clear_goal(slew, 0.0)
    motion = Hermite.still(slew.spacecraft, start, 0.0)
    return Trajectory(slew, "collocation", motion, {"timing": "since it starts on the goal"})


def _planned(slew: Slew, goal: Target, cuts: tuple[Cut, ...]) -> Trajectory:
    untimed = replace(slew, duration=None, objective="time") if slew.duration else slew
    quickest, rival = (
        aims(untimed, goal, cuts) if not slew.duration else None,
        _closed_form(untimed),
    )
    timed = aims(slew, goal, cuts) if slew.duration else []
    if (
        slew.duration
        and _roomy(slew.duration, timed[0], rival)
        and (found := search.best(timed, []))
    ):
        return found.trajectory

    fastest = search.best(quickest or aims(untimed, goal, cuts), [])
    if fastest is None:
        raise _failure(slew)
    shortest = fastest.trajectory.duration
    # Where a closed form is itself the fastest slew, a mesh can only come close to it.
    if rival and max(rival.duration, slew.duration or 0) < shortest:
        shortest = rival.duration
        if kept := _closed_form(slew) if slew.duration else rival:
            return _kept(kept)
    if slew.duration is None:
        return fastest.trajectory
    if slew.duration < shortest:
        raise closed_form.too_short(slew.duration, shortest, "collocation")
    return _from_fastest(slew, timed, fastest)


def _roomy(duration: float, aim: TerminalGuess, rival: Trajectory | None) -> bool:
    """Whether `duration` is so plainly enough that the fastest slew need not be found first."""
    if rival and (duration > _TIGHT * rival.duration or not rival.slew.desaturates):
        return duration > _TIGHT * rival.duration
    return duration > 1.5 * aim.bare and aim.unloading.effort < 0.8


def _kept(plan: Trajectory) -> Trajectory:
    timing = f"{plan.slew.timing}, on the {plan.planner} path, which optimisation did not improve"
    return replace(plan, planner="collocation", details={"timing": timing})


def _from_fastest(slew: Slew, timed: list[TerminalGuess], fastest: Solution) -> Trajectory:
    """The least effort, in a duration that the fastest slew shows to be enough."""
    assert slew.duration is not None
    problem, found = replace(fastest.problem, slew=slew), None
    if slew.duration > _TIGHT * fastest.trajectory.duration:
        found = search.best(timed, [(problem, fastest.nodes)])
    found = found or refinement.refined(problem, fastest.nodes, keep_mesh=True)
    if found is None:
        raise InfeasibleError(
            f"collocation found a slew of {fastest.trajectory.duration:.6g} s, but none that takes "
            f"{slew.duration:g} s",
            "Leave the duration out, and spend the rest of the time on the goal with hold.",
            "slew.duration",
        )
    return found.trajectory


def _failure(slew: Slew) -> InfeasibleError:
    remedies = ["narrow the keep-out cones, which may block every path"] * bool(slew.keep_out)
    remedies += ["widen the keep-in cones"] * bool(slew.keep_in)
    remedies += ["raise max_rate"] * bool(slew.spacecraft.max_rate and slew.total_momentum.any())
    remedies += ["dump some momentum"] * slew.spacecraft.has_momentum
    remedies += ["free the roll, or choose another epoch"] * slew.in_orbit
    remedies += ["add an actuator about another axis"] * slew.few_wheels
    return InfeasibleError(
        "collocation found no slew from any of its initial guesses",
        f"Try to {', or '.join(remedies or ['choose a closed-form planner'])}.",
    )


def _closed_form(slew: Slew) -> Trajectory | None:
    """The fastest closed-form plan of the same request. In orbit they solve another problem."""
    plans, allowed = (
        [],
        [eigenaxis, two_rotation] + [geodesic] * (slew.collocation.seeds == "closed-form"),
    )
    for planner in () if slew.in_orbit or slew.few_wheels else allowed:
        with suppress(SlewError):
            plans.append(planner.plan(slew.changed(c=None, search="cone", first_axis="time")))
    return min(plans, key=lambda plan: plan.duration, default=None)
