"""The nonlinear program: Hermite–Simpson collocation, of order 4, with torque held between nodes.

The state is the attitude and the working wheels' momenta; the body rate follows from the total
momentum. Wheel momentum is linear between nodes, so limits at the nodes hold everywhere.

Every quantity is scaled by its size in the guess, and the spacecraft enters through parameters,
so that one solver serves all spacecraft alike and is built once for each size of problem.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.model import dynamics
from guidance.model.dynamics import Symbol
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing

_OPTIONS = {
    "print_time": False,
    "error_on_fail": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-5,
        "constr_viol_tol": 1e-9,
        "compl_inf_tol": 1e-5,
        "acceptable_constr_viol_tol": 1e-8,
        "acceptable_tol": 1e-3,
        "max_iter": 300,
        "mu_init": 1e-2,
        "nlp_scaling_method": "none",
        "bound_relax_factor": 1e-9,
        "fast_step_computation": "yes",
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 0,
        "mumps_pivot_order": 0,
    },
}
# The duration may move this far from the guess's, either way. Without a floor it can collapse.
_TIME_RANGE = 8.0


class Nodes(NamedTuple):
    """A guess or a solution, a row for each node."""

    times: Array
    attitudes: Array  # quaternions from the start attitude
    momenta: Array  # of the working wheels
    cost: float = math.inf


@dataclass(frozen=True, eq=False)
class Problem:
    """A slew to a goal of rest, which is in axes of the start attitude."""

    slew: Slew
    goal: Array
    free_roll: bool
    momentum_share: float = 1.0  # of the stored momentum, to approach a hard problem by steps


class _Model(NamedTuple):
    """The spacecraft as parameters, in scaled units."""

    inverse: Symbol  # J⁻¹
    total: Symbol  # H
    per_wheel: Symbol  # J⁻¹ A
    idle: Symbol  # J⁻¹ times the momentum of the failed wheels

    @classmethod
    def symbols(cls, wheels: int) -> _Model:
        sym = ca.SX.sym
        return cls(
            sym("inverse", 3, 3), sym("total", 3), sym("per_wheel", 3, wheels), sym("idle", 3)
        )

    def rate(self, q: Symbol, h: Symbol, stored: bool) -> Symbol:
        """ω, which is linear in the momenta. Leaving out a zero H halves the solve time."""
        locked = dynamics.body_rate(self.inverse, q, self.total * int(stored), ca.DM.zeros(3))
        return locked - self.per_wheel @ h - self.idle


def _interval(wheels: int, cones: int, stored: bool) -> ca.Function:
    """The defects of one interval, and the cones' constraints at its middle and its end."""
    sym = ca.SX.sym
    first, last, step = sym("first", 4), sym("last", 4), sym("step")
    h_first, h_last = sym("h_first", wheels), sym("h_last", wheels)
    model, guards = _Model.symbols(wheels), sym("guards", 7, cones)

    def slope(q: Symbol, h: Symbol) -> Symbol:
        return dynamics.quaternion_rate(q, model.rate(q, h, stored))

    at_first, at_last = slope(first, h_first), slope(last, h_last)
    middle = (first + last) / 2 + step / 8 * (at_first - at_last)
    at_middle = slope(middle, (h_first + h_last) / 2)
    defect = last - first - step / 6 * (at_first + 4 * at_middle + at_last)
    # A guard is a body axis, a direction over the sine of the half-angle, and its cotangent.
    clear = [
        guards[6, i] - ca.dot(dynamics.rotated(q, guards[:3, i]), guards[3:6, i])
        for q in (middle, last)
        for i in range(cones)
    ]
    inputs = [first, last, h_first, h_last, step, *model, guards]
    return ca.Function("interval", inputs, [defect, ca.vertcat(*clear)], {"cse": True})


@lru_cache(maxsize=16)
def _solver(intervals: int, wheels: int, cones: int, stored: bool) -> ca.Function:
    sym = ca.SX.sym
    duration, q = sym("duration"), sym("q", 4, intervals + 1)
    h, u = sym("h", wheels, intervals + 1), sym("u", wheels, intervals)
    shares, size, gain = sym("shares", 1, intervals), sym("size"), sym("gain", wheels)
    model, unit_q = _Model.symbols(wheels), ca.diag(ca.vertcat(size, size, size, 1))
    guards, aim, rest = sym("guards", 7, cones), sym("aim", 3, 4), sym("rest", 3, 3)
    on_time, on_torque, on_momentum = sym("on_time"), sym("on_u", wheels), sym("on_h", wheels)

    steps, before, after = duration * shares, h[:, :-1], h[:, 1:]
    attitudes = unit_q @ q
    defects, clear = _interval(wheels, cones, stored).map(intervals)(
        attitudes[:, :-1], attitudes[:, 1:], before, after, steps, *model, guards
    )
    spin_up = after - before - (gain @ steps) * u
    end = attitudes[:, -1]
    end_rate = model.rate(end, h[:, -1], stored)
    effort = on_torque.T @ u**2 + on_momentum.T @ (before**2 + before * after + after**2) / 3
    unknowns = [duration, q, h, u]
    known = [shares, size, gain, *model, guards, aim, rest, on_time, on_torque, on_momentum]
    program = {
        "x": ca.veccat(*unknowns),
        "p": ca.veccat(*known),
        "f": intervals * (on_time * duration + ca.dot(effort, shares)),
        "g": ca.veccat(ca.inv(unit_q) @ defects, spin_up, aim @ end, rest @ end_rate, clear),
    }
    return ca.nlpsol("slew", "ipopt", program, _OPTIONS)


def _aim(problem: Problem) -> tuple[Array, Array]:
    """Rows that take the end quaternion to the error quaternion's vector part, and their slack.

    Pinning all four components would be degenerate. A free roll leaves the error about the
    pointed axis free.
    """
    to_error = quaternions.left(problem.goal).T[:3]
    if not (problem.free_roll and isinstance(problem.slew.goal, Pointing)):
        return to_error, np.zeros(3)
    point = problem.slew.goal.point
    across = vectors.across(point)
    return np.array([across, np.cross(point, across), point]) @ to_error, np.array([0, 0, np.inf])


def _flat(*parts: Any) -> Array:
    return np.concatenate([np.ravel(part) for part in parts])


def solve(problem: Problem, guess: Nodes, margins: Array | None = None) -> Nodes | None:
    """The local optimum near `guess`, on its mesh, or None if the solver finds none.

    `margins` widens the cones, in radians: a row for each interval, a column for each cone.
    """
    slew, craft = problem.slew, problem.slew.spacecraft
    working, intervals = craft.working, len(guess.times) - 1
    share, moving_ends = problem.momentum_share, slew.timing == "constant-speed"
    period = problem.slew.duration or float(guess.times[-1])
    shares = np.diff(guess.times) / guess.times[-1]
    max_h, max_u = craft.max_momentum[working], craft.max_torque[working]
    axes, inverse = craft.wheel_axes[:, working], np.linalg.inv(craft.inertia)

    # A wheel's momentum is scaled by what turns the body as fast as the guess does, if it can.
    size = float(np.clip(2 * np.linalg.norm(guess.attitudes[:, :3], axis=1).max(), 1e-7, 1.0))
    agility = np.linalg.norm(inverse @ axes, axis=0)
    pace = max((np.ptp(guess.momenta, axis=0) * agility).max(), size / period)
    unit_h = np.minimum(pace / agility, np.minimum(max_h, max_u * period / 2))
    unit_u = np.minimum(max_u, 8 * unit_h / period)
    start_h = share * craft.wheel_momentum[working]
    total = share * craft.stored_momentum

    to_start = slew.start.as_matrix().T
    guards = [
        [
            *c.body_axis,
            *(to_start @ c.direction / math.sin(c.half_angle)),
            1 / math.tan(c.half_angle),
        ]
        for c in slew.keep_out
    ]
    aim, aim_slack = _aim(problem)
    # Only the rates that the wheels can change are pinned; a goal of rest sees to the other.
    rest = np.linalg.svd(inverse @ axes)[0].T
    rest_slack = np.where((np.arange(3) >= craft.actuated_axes) | moving_ends, np.inf, 0.0)
    weights = np.zeros((2, len(working)))
    if problem.slew.duration:
        units = unit_u if slew.collocation.effort == "torque" else unit_h
        weights[int(slew.collocation.effort != "torque")] = units**2 / (units**2).max()
    known = _flat(
        *(shares, size, unit_u * period / unit_h, period * inverse, total),
        *((period * inverse @ axes * unit_h).T, period * inverse @ (total - axes @ start_h)),
        *(guards, aim.T / size, rest.T / size),
        *(problem.slew.duration is None, weights),
    )

    unit_q = np.array([size, size, size, 1])
    torques = np.diff(guess.momenta, axis=0) / (shares * period)[:, None]
    initial = _flat(1.0, guess.attitudes / unit_q, guess.momenta / unit_h, torques / unit_u)
    bounds = []
    for sign in (-1, 1):
        attitudes = np.full((intervals + 1, 4), sign * np.inf)
        momenta = np.tile(sign * max_h, (intervals + 1, 1))
        attitudes[0] = quaternions.IDENTITY
        if not moving_ends:
            momenta[0] = start_h
        duration = 1.0 if problem.slew.duration else _TIME_RANGE**sign
        limits = np.tile(sign * max_u / unit_u, intervals)
        bounds.append(_flat(duration, attitudes, momenta / unit_h, limits))
    equal = np.zeros(intervals * (4 + len(working)))
    widths = np.tile(np.zeros((intervals, len(guards))) if margins is None else margins, 2)
    if not problem.free_roll:  # a fixed end is checked beforehand, and may be on a cone's edge
        widths[-1, len(guards) :] = -np.inf

    solver = _solver(intervals, len(working), len(guards), craft.has_momentum)
    result = solver(
        x0=initial,
        p=known,
        lbx=bounds[0],
        ubx=bounds[1],
        lbg=_flat(equal, -aim_slack, -rest_slack, widths),
        ubg=_flat(equal, aim_slack, rest_slack, np.full(widths.size, np.inf)),
    )
    outcome = solver.stats()
    if outcome["return_status"] == "NonIpopt_Exception_Thrown":  # how CasADi reports Ctrl-C
        raise KeyboardInterrupt
    if not outcome["success"]:
        return None
    x = result["x"].full().ravel()
    stretch, attitudes, momenta, _ = np.split(
        x, np.cumsum([1, guess.attitudes.size, guess.momenta.size])
    )
    times = np.append(0.0, np.cumsum(shares)) * period * stretch
    times[-1] = period * stretch[0]
    attitudes, momenta = (
        attitudes.reshape(-1, 4) * unit_q,
        momenta.reshape(guess.momenta.shape) * unit_h,
    )
    cost = times[-1]
    if problem.slew.duration:
        cost = float(result["f"]) / intervals * period * (units**2).max()
    return Nodes(times, attitudes / np.linalg.norm(attitudes, axis=1)[:, None], momenta, cost)
