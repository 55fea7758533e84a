"""The baseline: least time by direct transcription and IPOPT, from crude first guesses.

Hermite-Simpson on the state (q, H, h), with wheel torques and dipoles held on each interval. Both
ends are whole attitudes. Cones and the hold are ignored, and `max_rate` binds only at the nodes.
"""

from __future__ import annotations

import time
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial.transform import Rotation

from .check import failures, measure
from .world import MU, Array, World, unit

INTERVALS = 160
DEGREE = 16  # of the polynomials in time; the check against the true world catches a poor fit
ROWS = 33  # in each interval, so that the check's own quadrature error is small
WEIGHT = 100.0  # on the scaled duration, or the barrier on a thousand bounds outweighs it at first


class Rows(NamedTuple):
    """A sampled solution, in the order that `check` takes it after the world."""

    t: Array
    quaternion_xyzw: Array
    rate: Array
    wheel_momentum: Array
    wheel_torque: Array
    dipoles: Array
    arrival: float


class Attempt(NamedTuple):
    """Where IPOPT stopped from one first guess."""

    guess: float  # s
    long_way: bool
    converged: bool
    status: str
    seconds: float  # of wall time
    rows: Rows
    failures: list[str]  # of the check, leaving out cones and the rate limit


@dataclass(frozen=True)
class Result:
    """All times are in seconds. A start counts if its interpolated rows pass the check."""

    duration: float | None  # the least that counts
    durations: list[float | None]  # of each start; None where it does not count
    build_seconds: float  # near zero when the solver is reused
    solve_seconds: float  # in IPOPT, over all starts
    unresolved: list[float]  # durations that IPOPT converged to, but that fail the check
    rows: Rows | None  # of the best start
    attempts: list[Attempt]


class _Data(NamedTuple):
    """The program's parameters, as numbers or symbols. Only working actuators appear."""

    inertia: Any
    inverse_inertia: Any
    wheels: Any  # axes times momentum limits, N m s
    fill_rate: Any  # torque limits over momentum limits, 1/s
    rods: Any  # axes times dipole limits, A m²
    residual_dipole: Any
    stuck: Any  # the failed wheels' momentum in body axes, N m s
    momentum_scale: Any  # the unit of H, N m s
    time_scale: Any  # the unit of the duration, s
    horizon: Any  # the polynomials' span, s
    surroundings: Any  # Chebyshev coefficients of the field, and of zenith times √(3μ/r³)
    goal: Any  # those of the goal's quaternion and rate


def solve(
    world: World, starts: int = 5, seconds_each: float = 60, intervals: int = INTERVALS
) -> Result:
    """The least time found from `starts` guesses, each given `seconds_each` of wall time."""
    works = world.wheel_works
    R0, w0 = world.attitude(world.start, 0)[0], world.rate(world.start, 0)[0]
    H0 = R0.apply(world.inertia @ w0 + world.wheel_axes @ world.wheel_momentum)
    guesses, rod_torque = _durations(world, R0, H0, starts)
    scale = max(np.linalg.norm(H0), rod_torque * guesses[0], 0.01 * world.max_momentum.min())
    data = _data(world, float(scale), guesses[0], 1.5 * max(guesses[-1], 3 * guesses[0]))
    wheels, rods, capped = int(works.sum()), int(world.rod_works.sum()), world.max_rate < np.inf

    began = time.perf_counter()
    solver, motion = _build(wheels, rods, capped, float(seconds_each), intervals)
    build_seconds = time.perf_counter() - began

    p = np.concatenate([np.ravel(part, order="F") for part in data])
    x0 = np.r_[R0.as_quat(), H0 / scale, (world.wheel_momentum / world.max_momentum)[works]]
    upper = np.tile(np.r_[np.full(7, np.inf), np.ones(wheels)], (intervals + 1, 1))
    lower, controls = -upper, np.ones(intervals * (wheels + rods))
    lower[0] = upper[0] = x0
    equalities, rates = np.zeros(intervals * len(x0) + 6), np.ones(intervals if capped else 0)
    bounds = {
        "lbx": np.r_[0.01, lower.ravel(), -controls],
        "ubx": np.r_[data.horizon / data.time_scale, upper.ravel(), controls],
        "lbg": np.r_[equalities, -np.inf * rates],
        "ubg": np.r_[equalities, (world.max_rate * data.time_scale) ** 2 * rates],
    }
    attempts = []
    for index, guess in enumerate(guesses):
        long_way = index % 2 == 1
        turn = (R0.inv() * world.attitude(world.goal, guess)[0]).as_rotvec()
        if long_way:
            turn = turn - 2 * np.pi * (unit(turn) if turn.any() else np.array([1.0, 0, 0]))
        states = np.tile(x0, (intervals + 1, 1))
        path = R0 * Rotation.from_rotvec(np.linspace(np.zeros(3), turn, intervals + 1))
        states[:, :4] = _continuous(path.as_quat())
        began = time.perf_counter()
        found = solver(x0=np.r_[guess / guesses[0], states.ravel(), 0 * controls], p=p, **bounds)
        seconds, stats = time.perf_counter() - began, solver.stats()
        rows = _interpolate(world, data, motion, p, found["x"].full().ravel(), intervals)
        ignored = ("keep_", "rate limit")
        failed = [line for line in failures(measure(world, *rows)) if not line.startswith(ignored)]
        outcome = stats["success"], stats["return_status"], seconds
        attempts.append(Attempt(float(guess), long_way, *outcome, rows, failed))

    best = min((a.rows for a in attempts if not a.failures), key=lambda r: r.arrival, default=None)
    return Result(
        duration=best.arrival if best else None,
        durations=[None if a.failures else a.rows.arrival for a in attempts],
        build_seconds=build_seconds,
        solve_seconds=sum(a.seconds for a in attempts),
        unresolved=[a.rows.arrival for a in attempts if a.converged and a.failures],
        rows=best,
        attempts=attempts,
    )


def _durations(world: World, R0: Rotation, H0: Array, starts: int) -> tuple[Array, float]:
    """Guesses from a rigid body's time to the rods' time for H0, s; and the rods' torque, N m."""
    angle = max((R0.inv() * world.attitude(world.goal, 0)[0]).magnitude(), 0.1)
    inertia = np.trace(world.inertia) / 3
    rod_torque = np.linalg.norm(world.field(0)) * world.max_dipole[world.rod_works].max(initial=0)
    acceleration, top = rod_torque / inertia, world.max_rate
    if world.wheel_works.sum() >= 2:
        acceleration = world.max_torque[world.wheel_works].min() / inertia
        top = min(world.max_momentum[world.wheel_works].min() / inertia, top)
    peak = min(top, np.sqrt(angle * acceleration))
    rigid = angle / peak + peak / acceleration
    dumping = np.linalg.norm(H0) / rod_torque if rod_torque else 0
    return np.geomspace(rigid, max(dumping, 2 * rigid), starts), float(rod_torque)


def _data(world: World, momentum_scale: float, time_scale: float, horizon: float) -> _Data:
    nodes = chebyshev.chebpts1(8 * DEGREE)
    t, works = horizon * (nodes + 1) / 2, world.wheel_works
    r = world.position(t)
    tide = r * np.sqrt(3 * MU / np.linalg.norm(r, axis=1, keepdims=True) ** 5)
    goal = _continuous(world.attitude(world.goal, t).as_quat()), world.rate(world.goal, t)
    return _Data(
        inertia=world.inertia,
        inverse_inertia=np.linalg.inv(world.inertia),
        wheels=(world.wheel_axes * world.max_momentum)[:, works],
        fill_rate=(world.max_torque / world.max_momentum)[works],
        rods=(world.rod_axes * world.max_dipole)[:, world.rod_works],
        residual_dipole=world.residual_dipole,
        stuck=world.wheel_axes[:, ~works] @ world.wheel_momentum[~works],
        momentum_scale=momentum_scale,
        time_scale=time_scale,
        horizon=horizon,
        surroundings=chebyshev.chebfit(nodes, np.hstack([world.field(t), tide]), DEGREE).T,
        goal=chebyshev.chebfit(nodes, np.hstack(goal), DEGREE).T,
    )


@cache
def _build(wheels: int, rods: int, capped: bool, seconds: float, intervals: int) -> tuple[Any, Any]:
    """The solver for any case of this size, and (x, controls, t, p) ↦ (ẋ, body rate)."""
    shapes = [(3, 3), (3, 3), (3, wheels), (wheels, 1), (3, rods), (3, 1), (3, 1)]
    shapes += [(1, 1)] * 3 + [(6, DEGREE + 1), (7, DEGREE + 1)]
    data = _Data(*(ca.SX.sym(n, *shape) for n, shape in zip(_Data._fields, shapes, strict=True)))
    p = ca.veccat(*data)

    def fitted(coefficients: Any, t: Any) -> Any:
        basis = [1, 2 * t / data.horizon - 1]
        while len(basis) <= DEGREE:
            basis.append(2 * basis[1] * basis[-1] - basis[-2])
        return coefficients @ ca.vertcat(*basis)

    x, c, t = ca.SX.sym("x", 7 + wheels), ca.SX.sym("c", wheels + rods), ca.SX.sym("t")
    v, s, H, h = ca.vertsplit(x, [0, 3, 4, 7, 7 + wheels])
    torques, dipoles = ca.vertsplit(c, [0, wheels, wheels + rods])
    R = ca.SX.eye(3) + 2 * (s * ca.skew(v) + ca.skew(v) @ ca.skew(v)) / ca.sumsqr(x[:4])
    w = data.inverse_inertia @ (R.T @ H * data.momentum_scale - data.wheels @ h - data.stuck)
    field_B, tide_B = (R.T @ part for part in ca.vertsplit(fitted(data.surroundings, t), 3))
    torque_B = ca.cross(data.rods @ dipoles + data.residual_dipole, field_B)
    torque_B += ca.cross(tide_B, data.inertia @ tide_B)
    q_dot = ca.vertcat(s * w + ca.cross(v, w), -ca.dot(v, w)) / 2
    x_dot = ca.vertcat(q_dot, R @ torque_B / data.momentum_scale, data.fill_rate * torques)
    motion = ca.Function("motion", [x, c, t, p], [x_dot, w])

    X, C = ca.SX.sym("X", 7 + wheels, intervals + 1), ca.SX.sym("C", wheels + rods, intervals)
    T = ca.SX.sym("T")
    dt, each = T * data.time_scale / intervals, motion.map(intervals)
    nodes, left, right = ca.DM(range(intervals)).T, X[:, :-1], X[:, 1:]
    f_left, _ = each(left, C, nodes * dt, p)
    f_right, rates = each(right, C, (nodes + 1) * dt, p)
    f_middle, _ = each((left + right) / 2 + dt / 8 * (f_left - f_right), C, (nodes + 0.5) * dt, p)
    defects = right - left - dt / 6 * (f_left + 4 * f_middle + f_right)
    v_goal, s_goal, w_goal = ca.vertsplit(fitted(data.goal, intervals * dt), [0, 3, 4, 7])
    miss = s_goal * X[:3, -1] - X[3, -1] * v_goal - ca.cross(v_goal, X[:3, -1])
    g = [defects, miss, (rates[:, -1] - w_goal) * data.time_scale]
    if capped:
        g.append(ca.sum1((rates * data.time_scale) ** 2))
    program = {"x": ca.veccat(T, X, C), "p": p, "f": WEIGHT * T, "g": ca.cse(ca.veccat(*g))}
    ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-6, "max_wall_time": seconds}
    return ca.nlpsol("crude", "ipopt", program, {"ipopt": ipopt, "print_time": False}), motion


def _interpolate(
    world: World, data: _Data, motion: Any, p: Array, solution: Array, intervals: int
) -> Rows:
    """Rows on the transcription's own cubics, with both ends of every interval."""
    works, duration = world.wheel_works, float(solution[0] * data.time_scale)
    X, C = np.split(solution[1:], [(intervals + 1) * (7 + works.sum())])
    X, C, dt = X.reshape(intervals + 1, -1), C.reshape(intervals, -1), duration / intervals
    k, s = np.arange(intervals), np.linspace(0, 1, ROWS)[:, None]
    left, right = X[:-1, None], X[1:, None]
    f_left, f_right = (motion(X[k + i].T, C.T, (k + i)[None] * dt, p)[0].full().T for i in (0, 1))
    cubic = left + s**2 * (3 - 2 * s) * (right - left)
    cubic += dt * s * (1 - s) * ((1 - s) * f_left[:, None] - s * f_right[:, None])
    x, c = cubic.reshape(-1, X.shape[1]), np.repeat(C, ROWS, axis=0)
    t = dt * (k[:, None] + s.T).ravel()

    h = np.tile(world.wheel_momentum, (len(t), 1))
    u, m = np.zeros_like(h), np.zeros((len(t), len(world.rod_works)))
    h[:, works] = x[:, 7:] * world.max_momentum[works]
    u[:, works], m[:, world.rod_works] = np.hsplit(c, [works.sum()])
    rate = motion(x.T, c.T, t[None], p)[1].full().T
    return Rows(t, unit(x[:, :4]), rate, h, u * world.max_torque, m * world.max_dipole, duration)


def _continuous(quaternions: Array) -> Array:
    flips = np.where(np.sum(quaternions[1:] * quaternions[:-1], axis=1) < 0, -1, 1)
    return quaternions * np.cumprod(np.r_[1, flips])[:, None]
