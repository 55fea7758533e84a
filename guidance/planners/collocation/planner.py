"""Direct collocation on the full dynamics: least time, or least effort in a given duration.

Several seeds are solved on a coarse mesh. The best is refined until it passes the replay.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, SlewError
from guidance.planners import closed_form, eigenaxis, geodesic, two_rotation
from guidance.planners.collocation import mesh, resting, seeds
from guidance.planners.collocation.program import Nodes, Problem, solve
from guidance.problem.slew import Slew
from guidance.result.held_torque import HeldTorque
from guidance.result.trajectory import Trajectory
from guidance.result.verification import replay

_COARSE, _FINE, _FINEST = 24, 80, 640
# The mesh is refined until the replay strays less than this from the plan, or into a cone.
_ACCURACY = math.radians(0.002)
# A coarse solution is refined too if its cost is within this fraction of the best refined one.
_COARSE_ERROR = 0.003
# A duration within this factor of the shortest may be out of the coarse mesh's reach.
_TIGHT = 1.05
# Steps by which stored momentum is brought in, when a seed fails without them.
_MOMENTUM_STEPS = (0.1, 0.25, 0.45, 0.7, 1.0)


class _Solution(NamedTuple):
    problem: Problem
    nodes: Nodes
    trajectory: Trajectory


def plan(slew: Slew) -> Trajectory:
    """Plan `slew` by collocation."""
    goals, free_roll = resting.resting_goals(slew)
    if np.linalg.norm(goals[:, :3], axis=1).min() < closed_form.NO_ROTATION:
        return closed_form.at_rest(slew, "collocation")
    untimed = replace(slew, duration=None)
    rival = _closed_form(untimed)
    roomy = slew.duration and rival and slew.duration > _TIGHT * rival.duration
    if roomy and (found := _best(slew, goals, free_roll, [])):
        return found.trajectory

    fastest = _best(untimed, goals, free_roll, [])
    if fastest is None:
        raise _failure(slew)
    shortest = fastest.trajectory.duration
    # Where a closed form is itself the fastest slew, a mesh can only come close to it.
    if rival and max(rival.duration, slew.duration or 0) < shortest:
        shortest = rival.duration
        if kept := _closed_form(slew) if slew.duration else rival:
            timing = f"{slew.timing}, on the {kept.planner} path, which no mesh improved on"
            return replace(kept, planner="collocation", details={"timing": timing})
    if slew.duration is None:
        return fastest.trajectory
    if slew.duration < shortest:
        raise closed_form.too_short(slew.duration, shortest, "collocation")
    return _from_fastest(slew, goals, fastest)


def _from_fastest(slew: Slew, goals: Array, fastest: _Solution) -> Trajectory:
    """The least effort, in a duration that the fastest slew shows to be enough."""
    assert slew.duration is not None
    if slew.duration > _TIGHT * fastest.trajectory.duration:
        found = _best(slew, goals, fastest.problem.free_roll, [fastest.nodes])
        if found:
            return found.trajectory
    found = _refined(replace(fastest.problem, slew=slew), fastest.nodes, keep_mesh=True)
    if found is None:
        raise _failure(slew)
    return found.trajectory


def _failure(slew: Slew) -> InfeasibleError:
    remedies = ["narrow the keep-out cones, which may wall the goal off"] * bool(slew.keep_out)
    remedies += ["dump some momentum"] * slew.spacecraft.has_momentum
    remedies += ["allow more time"] * bool(slew.duration)
    return InfeasibleError(
        "collocation found no slew from any of its seeds",
        f"Try to {', or '.join(remedies or ['choose a closed-form planner'])}.",
    )


def _closed_form(slew: Slew) -> Trajectory | None:
    """The fastest closed-form plan of the same request, among those that may be used."""
    plans = []
    for planner in [eigenaxis, two_rotation] + [geodesic] * (
        slew.collocation.seeds == "closed-form"
    ):
        with suppress(SlewError):
            plans.append(planner.plan(slew.changed(c=None, search="cone", first_axis="time")))
    return min(plans, key=lambda plan: plan.duration, default=None)


def _coarse(
    slew: Slew, goals: Array, free_roll: bool, guess: Nodes
) -> tuple[Problem, Nodes] | None:
    """Solve from `guess` to the goal that is nearest to its end."""
    goal = goals[np.abs(goals @ guess.attitudes[-1]).argmax()]
    problem = Problem(slew, goal, free_roll)
    if guess.times[-1] <= 0:
        return None
    stiff = seeds.is_stiff(slew, guess)
    guess = mesh.even(guess, _FINE if stiff else _COARSE)
    resting_momenta = seeds.held_momenta(slew, guess.attitudes)
    if slew.duration:
        slowed = (guess.momenta - resting_momenta) * guess.times[-1] / slew.duration
        guess = guess._replace(momenta=resting_momenta + slowed)
    nodes = solve(problem, guess)
    if nodes is None and slew.spacecraft.has_momentum and not stiff:
        nodes = guess._replace(momenta=guess.momenta - resting_momenta)
        for share in _MOMENTUM_STEPS:
            nodes = nodes and solve(replace(problem, momentum_share=share), nodes)
    return nodes and (problem, nodes)


def _best(slew: Slew, goals: Array, free_roll: bool, extra: list[Nodes]) -> _Solution | None:
    for batch in seeds.batches(slew, goals, free_roll):
        solved = filter(None, (_coarse(slew, goals, free_roll, guess) for guess in extra + batch))
        extra = []
        best, least, tried = None, math.inf, 0.0
        for problem, nodes in sorted(solved, key=lambda pair: pair[1].cost):
            if nodes.cost > least * (1 + _COARSE_ERROR):
                break
            if nodes.cost > tried * (1 + 1e-4):  # else two seeds have led to one solution
                tried = nodes.cost
                refined = _refined(problem, nodes)
                if refined and refined.nodes.cost < least:
                    best, least = refined, refined.nodes.cost
        if best:
            return best
    return None


def trajectory_of(slew: Slew, nodes: Nodes) -> Trajectory:
    """The plan that `nodes` describe."""
    craft = slew.spacecraft
    momenta = np.tile(craft.wheel_momentum, (len(nodes.times), 1))
    momenta[:, craft.working] = nodes.momenta
    attitudes = nodes.attitudes @ quaternions.left(slew.initial.quaternion_xyzw).T
    aim = f"least {slew.collocation.effort} squared" if slew.duration else "least time"
    details: dict[str, float | str] = {
        "timing": f"{slew.timing}, {aim}",
        "intervals": len(nodes.times) - 1,
    }
    return Trajectory(
        slew, "collocation", HeldTorque(slew, nodes.times, attitudes, momenta), details
    )


def _intrusions(trajectory: Trajectory) -> Array:
    """How far into each cone the path goes within each interval, in radians."""
    breaks, cones = trajectory.breaks, trajectory.slew.keep_out
    times = breaks[:-1, None] + np.diff(breaks)[:, None] * np.linspace(0, 1, 17)
    attitudes = trajectory.sample(times).quaternion_xyzw
    return np.maximum(np.column_stack([-c.clearance(attitudes).min(axis=1) for c in cones]), 0)


def _refined(problem: Problem, nodes: Nodes, keep_mesh: bool = False) -> _Solution | None:
    """Refine the mesh, and widen the cones where the path cuts them between nodes."""
    slew, craft = problem.slew, problem.slew.spacecraft
    intervals = len(nodes.times) - 1
    if not keep_mesh:
        intervals = max(_FINE, 2 * intervals)
    while intervals <= _FINEST:
        if len(nodes.times) != intervals + 1:
            nodes = mesh.adapted(nodes, intervals, craft.max_torque[craft.working])
        solved = solve(problem, nodes)
        if solved is None:
            return None
        nodes = solved
        margins = np.zeros((intervals, len(slew.keep_out)))
        for _ in range(4 if slew.keep_out else 0):
            depths = _intrusions(trajectory_of(slew, nodes))
            if depths.max() < _ACCURACY / 2:
                break
            # The point of contact moves a little with each solve, so neighbours widen too.
            around = np.pad(depths, ((1, 1), (0, 0)))
            margins += np.maximum(depths, np.maximum(around[:-2], around[2:]))
            margins[[0, -1]] = 0
            nodes = solve(problem, nodes, margins) or nodes
        trajectory = trajectory_of(slew, nodes)
        flown = replay(trajectory)
        if flown.passed and max(flown.deviation, *(-c for c in flown.clearances), 0) < _ACCURACY:
            return _Solution(problem, nodes, trajectory)
        intervals *= 2
    return None
