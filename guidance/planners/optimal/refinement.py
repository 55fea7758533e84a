"""From a guess to a coarse solution, and from that to one that passes the replay."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from guidance.base import progress, vectors
from guidance.base.checks import Array
from guidance.model.point import Point
from guidance.planners.optimal import condensed, mesh
from guidance.planners.optimal.problem import Nodes, Problem
from guidance.planners.optimal.program import Allowances, solve
from guidance.planners.optimal.solver import Effort
from guidance.result.trajectory import Trajectory
from guidance.result.verification import Replay, replay

# Intervals. In orbit some time is given up for calm, so the last 0.1% is not worth a fine mesh.
COARSE, _FINE, _FINE_IN_ORBIT, _FINEST = 24, 80, 48, 640
_SCOUTING = Effort(mu_init=0.1, tol=1e-3, constr_viol_tol=1e-4, max_iter=70, bound_push=1e-2)
# Where the wheels do not carry H, a guess is rougher, and a higher barrier finds better optima.
_GROPING = Effort(mu_init=1.0, tol=1e-2, constr_viol_tol=1e-3, max_iter=60, bound_push=1e-2)
_RANKING = Effort(mu_init=1e-2, tol=3e-4, constr_viol_tol=1e-5, max_iter=200, bound_push=1e-2)
_THOROUGH = Effort(mu_init=1e-3, tol=1e-5, constr_viol_tol=1e-9, max_iter=300, bound_push=1e-3)
_POLISHING = Effort(mu_init=1e-3, tol=1e-3, constr_viol_tol=1e-8, max_iter=100, bound_push=1e-3)
# The mesh is refined until the replay strays less than this from the plan.
ACCURACY = math.radians(0.002)
# A limit may be passed by this fraction, and a cone by this share of what the replay allows.
_EXCESS, _GRAZE = 2e-4, 0.05
# Solves on one mesh, each with the allowances and the dates of the one before.
_PASSES = 7
# An allowance is this many times the bulge that it is for, which moves a little with each solve.
_SAFETY = 1.3
# The fraction of a duration, and the seconds, over which polynomials follow the surroundings:
# roughly, and closely.
_ROUGH_REACH, _CLOSE_REACH = (0.6, 600.0), (0.15, 100.0)
_STRIDE = 1500.0


class Solution(NamedTuple):
    """A plan that has been checked against its own torques."""

    problem: Problem
    nodes: Nodes
    trajectory: Trajectory


def no_allowances(problem: Problem, intervals: int) -> Allowances:
    """Limits that hold at the nodes alone."""
    wheels = len(problem.slew.spacecraft.working)
    widths = (wheels, wheels, len(problem.shape.margins))
    return Allowances(*(np.zeros((intervals, width)) for width in widths))


def _step(
    problem: Problem, guess: Nodes, spare: Allowances, effort: Effort, reach: tuple[float, float]
) -> tuple[Nodes | None, bool]:
    """One solve, and whether the duration has stopped short of the reach."""
    seconds = min(reach[0] * guess.times[-1], reach[1])
    # A rough guess may go further than the polynomials serve, as long as it is solved again there.
    stride = min(reach[0] * guess.times[-1], _STRIDE) if effort is _GROPING else seconds
    nodes = solve(problem, guess, spare, effort, stride)
    if nodes is None or not problem.shape.moves or problem.slew.duration:
        return nodes, True
    return nodes, bool(abs(nodes.times[-1] - guess.times[-1]) < 0.98 * seconds)


def coarse(problem: Problem, guess: Nodes, intervals: int) -> Nodes | None:
    """The local optimum near `guess` on an even mesh, with the limits held at the nodes."""
    even = mesh.even(problem, guess, intervals)
    if condensed.applies(problem) and (quick := condensed.solve(problem, even, condensed.ROUGH)):
        return quick
    nodes: Nodes | None = even
    effort = _SCOUTING if problem.carried else _GROPING if problem.slew.in_orbit else _RANKING
    for _ in range(_PASSES):
        assert nodes is not None
        nodes, settled = _step(
            problem, nodes, no_allowances(problem, intervals), effort, _ROUGH_REACH
        )
        if settled:
            break
    return nodes


def widened(spare: Allowances, problem: Problem, nodes: Nodes) -> Allowances:
    """`spare`, with room for the bulges of `nodes` too."""
    if not (problem.carried or problem.slew.constraints):
        return spare
    bulges = zip(spare, _bulges(problem, nodes), strict=True)
    return Allowances(*(np.maximum(old, _SAFETY * new) for old, new in bulges))


def _bulges(problem: Problem, nodes: Nodes) -> Allowances:
    """How far each limited quantity departs, between nodes, from a straight line."""
    slew, craft, trajectory = problem.slew, problem.slew.spacecraft, problem.trajectory(nodes)
    x = np.linspace(1e-9, 1 - 1e-9, 9)
    t = (nodes.times[:-1, None] + np.diff(nodes.times)[:, None] * x).ravel()
    state = trajectory.sample(t)

    def below_chord(values: Array) -> Array:
        values = values.reshape(len(nodes.times) - 1, len(x), values.shape[1])
        return values[:, :1] + x[:, None] * (values[:, -1:] - values[:, :1]) - values

    def at_nodes(bulge: Array) -> Array:  # the node that ends an interval begins the next
        return np.maximum(bulge, np.vstack([bulge[1:], bulge[-1:]]))

    margins = [
        c.margin(Point(state.quaternion_xyzw.T, state.rate.T), c.signals(t).T)
        for c in slew.constraints
    ]
    torque, momentum = (
        np.abs(below_chord((values / limits)[:, craft.working])).max(axis=1)
        for values, limits in (
            (state.wheel_torque, craft.max_torque),
            (state.wheel_momentum, craft.max_momentum),
        )
    )
    sag = below_chord(np.reshape(margins, (-1, len(t))).T).max(axis=1)
    return Allowances(np.minimum(torque, 0.5), np.minimum(at_nodes(momentum), 0.5), at_nodes(sag))


def within_limits(problem: Problem, flown: Replay) -> bool:
    """Whether the limits and the cones hold, with some of the replay's slack to spare."""
    slew, limit = problem.slew, problem.slew.spacecraft.max_rate or math.inf
    uses = (*flown.torque_use, *flown.momentum_use, flown.peak_rate / limit)
    cones = zip(slew.cones, flown.clearances + flown.keep_in_clearances, strict=True)
    return max(uses) <= 1 + _EXCESS and all(clear >= -_GRAZE * c.tolerance for c, clear in cones)


def _nudged(nodes: Nodes) -> Nodes:
    """A path through the very centre of a cone has no side to leave it by. This gives it one."""
    size = 1e-3 * np.linalg.norm(nodes.attitudes[:, :3], axis=1).max()
    bump = np.sin(np.pi * nodes.times / nodes.times[-1])[:, None] * [0.3, 0.5, 0.8, 0]
    return nodes._replace(attitudes=vectors.unit(nodes.attitudes + size * bump))


def _condensed(problem: Problem, nodes: Nodes, intervals: int) -> Solution | None:
    """The fast way, if it applies and reaches the accuracy on this mesh."""
    if condensed.applies(problem):
        fine = condensed.solve(problem, mesh.adapted(problem, nodes, intervals), condensed.CLOSE)
        if fine and condensed.deviation(problem, fine) < ACCURACY / 2:
            return Solution(problem, fine, problem.trajectory(fine))
    return None


def refined(problem: Problem, nodes: Nodes, keep_mesh: bool = False) -> Solution | None:
    """Refine the mesh, and keep the nodes far enough inside the limits, until the replay passes."""
    intervals = len(nodes.times) - 1
    if not keep_mesh:
        intervals = max(
            _FINE_IN_ORBIT if problem.slew.in_orbit else _FINE * (1 + bool(problem.slew.cones)),
            2 * intervals,
        )
    if quick := _condensed(problem, nodes, intervals):
        return quick
    effort = _POLISHING if problem.carried or problem.slew.in_orbit else _THOROUGH
    while intervals <= _FINEST:
        if len(nodes.times) != intervals + 1:
            nodes = mesh.adapted(problem, nodes, intervals)
        spare, flown = no_allowances(problem, intervals), None
        for attempt in range(_PASSES):
            progress.report(f"refining a slew of {nodes.times[-1]:.4g} s on {intervals} intervals")
            spare = widened(spare, problem, nodes)
            guess = _nudged(nodes) if problem.slew.cones and not attempt else nodes
            solved, settled = _step(problem, guess, spare, effort, _CLOSE_REACH)
            if solved is None:
                return None
            nodes = solved
            if not settled:
                continue
            trajectory = problem.trajectory(nodes)
            flown = replay(trajectory)
            if flown.deviation > ACCURACY:
                break
            on_goal = flown.miss < 2 * ACCURACY or not problem.shape.moves
            if on_goal and within_limits(problem, flown):
                if flown.passed:
                    return Solution(problem, nodes, trajectory)
                break
        intervals = 16 * math.ceil(
            intervals * (finer(flown.deviation / ACCURACY) if flown else 2) / 16
        )
    return None


def finer(excess: float) -> float:
    """How many times as many intervals to take, for an error that is `excess` times too great."""
    # The error of the rule falls as the fourth power of the step.
    return float(np.clip(np.nan_to_num(1.2 * excess**0.25), 1.5, 4))
