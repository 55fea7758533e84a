"""A hold that stays as near to the goal as it can, where the actuators cannot keep it there.

With fewer than two wheel axes there is often no torque about some axis, so the attitude cannot be
prescribed. It is an unknown instead, on collocation's own equations, and its peak error is the
cost. While the error is small the problem is close to linear, and one guess is enough.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from guidance.base import progress, quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError
from guidance.model import balance
from guidance.model.state import State
from guidance.planners.hold import grid
from guidance.planners.optimal import mesh, program, refinement, solver
from guidance.planners.optimal.problem import Nodes, Problem
from guidance.planners.optimal.program import Allowances
from guidance.planners.optimal.solver import Effort
from guidance.problem.slew import Slew
from guidance.result.hermite import Hermite
from guidance.result.integration import divided
from guidance.result.verification import MISS_LIMIT, greatest_error, replay

# In a low orbit, the seconds that are solved at once. Far from the goal the solver may fail, and a
# window is then halved, down to the second figure. If more follows, this share of it is kept.
_WINDOW, _SHORTEST, _KEPT = 6600.0, 400.0, 2 / 3
# Those, and the steps, grow as the orbit's rate falls below this many rad/s, by up to this factor.
_LOW_ORBIT, _SLOWEST = 1e-3, 10.0
# The size of the error is first taken to be each of these in turn, in radians.
_FIRST_ERRORS = (0.02, 0.2)
# The first mesh has steps this many times as long as an exact hold's.
_COARSER = 3
# A solve stands if its error is within this factor of the size that it was scaled for. No size
# is less than the second figure, in radians, below which the equations lose their conditioning.
_AS_SCALED, _FINEST_SCALE = 3.0, math.radians(0.01)
# Between the points at which it is bounded, the error may be this many times the bound.
_BULGE = 1.02
_HOLDING = Effort(
    mu_init=0.1, tol=1e-3, constr_viol_tol=1e-6, max_iter=150, bound_push=1e-2, stall=1e-3
)
_MOST_SOLVES, _MOST_INTERVALS, _WORK = 8, 4000, 5.0


def _slowness(slew: Slew, first: float, last: float) -> float:
    """How many times as slowly as in a low orbit the surroundings change, at their fastest."""
    if not slew.in_orbit:
        return 1.0
    zenith = slew.surroundings.signal("zenith", np.linspace(first, last, 200))
    return float(np.clip(_LOW_ORBIT * 3**0.5 / np.linalg.norm(zenith, axis=1).max(), 1, _SLOWEST))


def _mesh(window: Slew, coarser: float = 1.0) -> Array:
    assert window.duration is not None
    slowness = _slowness(window, 0.0, window.duration)
    return grid.mesh(window, window.target, 0.0, window.duration, coarser * slowness)


def _on_goal(problem: Problem, times: Array) -> Nodes:
    """The guess: on the goal throughout, with the wheels and the other actuators left alone."""
    slew, craft, start = problem.slew, problem.slew.spacecraft, problem.slew.initial
    steady = problem.goal.rolled(problem.goal.nearest_roll(start.quaternion_xyzw, 0.0))
    attitudes, rate, _ = steady.track(times)
    attitudes = attitudes @ quaternions.left(start.quaternion_xyzw)
    attitudes *= np.copysign(1, attitudes[0, 3])
    total = quaternions.rotate(attitudes, balance.total_B(craft, rate, craft.wheel_momentum))
    momenta = np.tile(craft.wheel_momentum[craft.working], (len(times), 1))
    return Nodes(
        times, attitudes, momenta, total, np.zeros((len(times) - 1, slew.model.commands.size))
    )


def _settled(problem: Problem, nodes: Nodes, spare: Allowances) -> tuple[Problem, Nodes] | None:
    """The solution on the mesh of `nodes`, solved again until it is scaled for its own error."""
    for _ in range(_MOST_SOLVES):
        if (solved := program.solve(problem, nodes, spare, _HOLDING)) is None:
            if problem.curved or nodes.cost == math.inf:
                return None
            problem = replace(problem, curved=True)
            continue
        size = max(solved.cost, _FINEST_SCALE)
        ratio, problem, nodes = size / problem.straying, replace(problem, straying=size), solved
        if 1 / _AS_SCALED < ratio < _AS_SCALED:
            return problem, nodes
    return None


def _coarse(window: Slew) -> tuple[Problem, Nodes] | None:
    """The hold of a slew's `duration`, on the first mesh."""
    times = _mesh(window, _COARSER)
    for error in _FIRST_ERRORS:
        problem = Problem(
            window,
            window.target,
            not window.few_wheels,
            straying=error,
            curved=error > _FIRST_ERRORS[0],
        )
        if found := _settled(
            problem, _on_goal(problem, times), refinement.no_allowances(problem, len(times) - 1)
        ):
            return found
    return None


def rough_error(window: Slew) -> float:
    """About the least error, in radians, of a hold for a slew's `duration`; π if none is found."""
    found = _coarse(window)
    return min(found[1].cost, math.pi) if found else math.pi


def _refined(window: Slew) -> Hermite | None:
    """The hold of a slew's `duration`, on a mesh that is refined until the replay agrees."""
    found, best, spare = _coarse(window), None, None
    for _ in range(_MOST_SOLVES):
        if found is None:
            break
        problem, nodes = found
        trajectory, times = problem.trajectory(nodes), nodes.times
        flown = replay(trajectory)
        excess = max(
            flown.deviation / refinement.ACCURACY, 2 * flown.attitude_imbalance / MISS_LIMIT
        )
        if not excess <= 1:
            times = divided(times, np.diff(times).max() / refinement.finer(excess))
        elif refinement.within_limits(problem, flown):
            assert isinstance(trajectory._motion, Hermite)
            best, fine = trajectory._motion, _mesh(window)
            bulges = greatest_error(trajectory, times) > _BULGE * nodes.cost + program.EXACT / 2
            if len(times) >= len(fine) or not bulges:
                break
            times = fine
        if len(times) > _MOST_INTERVALS:
            break
        if spare is None or len(times) != len(nodes.times):
            nodes, spare = (
                mesh.sampled(problem, nodes, times)._replace(cost=nodes.cost),
                refinement.no_allowances(problem, len(times) - 1),
            )
        spare = refinement.widened(spare, problem, nodes)
        found = _settled(problem, nodes, spare)
    return best


def hold(slew: Slew, arrival: State) -> Hermite:
    """Go on from `arrival` for the hold of `slew`, a window at a time."""
    state, ends, motion = arrival, arrival.time + slew.hold, None
    longest = _WINDOW * _slowness(slew, arrival.time, ends)
    while True:
        done, left = state.time - arrival.time, ends - state.time
        progress.report(f"planning the nearest hold: {done:,.0f} of {slew.hold:,.0f} s")
        window = slew.restarted(state).changed(
            duration=min(left, longest), hold=0.0, objective="time"
        )
        with solver.budget(_WORK):
            part = _refined(window)
        if part is None and min(left, longest) > 2 * _SHORTEST:
            longest = min(left, longest) / 2
            continue
        if part is None:
            raise InfeasibleError(
                f"no motion near the goal was found from t = {state.time:.0f} s that keeps "
                "within the limits" + " and the cones" * bool(slew.cones),
                "Shorten the hold, ease a cone or max_rate, or use stronger actuators.",
                "slew.hold",
            )
        if left > longest:
            part = part.until(int(np.searchsorted(part.breaks, _KEPT * longest)))
        motion = motion.then(part) if motion else part
        if left <= longest:
            return motion
        attitude, rate, _, momentum, _ = (rows[0] for rows in part.sample(part.breaks[-1:]))
        state = State(arrival.time + motion.breaks[-1], attitude, rate, momentum)
