"""One solve: a problem's numbers, scaled by their size in the guess, to the solver and back."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.model import balance
from guidance.model.spacecraft import free_response
from guidance.planners.optimal import scaling, transcription
from guidance.planners.optimal.problem import Nodes, Problem
from guidance.planners.optimal.scaling import Units
from guidance.planners.optimal.solver import Effort, Rows, Unknowns

# Without a bound the duration can collapse.
_TIME_RANGE = 8.0
# A hold that stays within this many radians of its goal is exact.
EXACT = math.radians(0.002)
# A scaled command below this is rounding error.
_ROUNDING = 1e-12
# A free roll ends this far clear of a cone, so that rounding leaves it outside.
_ON_EDGE = 1e-7


class Allowances(NamedTuple):
    """How far inside each limit the nodes keep, so that it holds between them, by interval."""

    torque: Array  # fractions of each working wheel's limit
    momentum: Array
    margins: Array  # of each constraint


def _stretches(problem: Problem, period: float, reach: float) -> tuple[float, float]:
    """The range of the duration over `period`. `reach` is in seconds, either way."""
    if problem.slew.duration:
        return 1.0, 1.0
    low, high = 1 / _TIME_RANGE, _TIME_RANGE
    if problem.shape.moves:
        low, high = max(low, 1 - reach / period), min(high, 1 + reach / period)
    first, last = np.clip(np.divide(problem.window, period), low, high)
    return float(first), float(last)


def _polynomials(
    problem: Problem, values_at: Callable[[Array], Array], t: Array, span: tuple[float, float]
) -> Array:
    """For each of `t`, the terms in s − 1 of the values at s·t, over a `span` of stretches s."""
    terms = problem.shape.terms
    if terms == 1 or span[0] == span[1]:
        values = values_at(t * span[0])
        return np.pad(values, ((0, 0), (0, values.shape[1] * (terms - 1))))
    # One point is the guess itself, so that the fit is exact for a solve that has converged.
    points = (
        span[0] - 1 + (span[1] - span[0]) * (1 - np.cos(np.linspace(0.1, 0.9, terms) * np.pi)) / 2
    )
    points[np.abs(points).argmin()] = 0.0
    values = values_at(np.outer(t, 1 + points).ravel()).reshape(len(t), terms, -1)
    return (np.linalg.inv(np.vander(points, increasing=True)) @ values).reshape(len(t), -1)


def _stiffness(problem: Problem, units: Units) -> Array:
    """The matrix from RᵀH to the spins that are unknowns."""
    craft = problem.slew.spacecraft
    return (units.time * craft.unactuated.T @ free_response(craft))[: problem.shape.spins]


def _known(problem: Problem, units: Units) -> dict[str, Array]:
    """The parameters that the intervals and the end share."""
    slew, craft, stiffness = problem.slew, problem.slew.spacecraft, _stiffness(problem, units)
    nutation = np.linalg.norm(stiffness) * np.linalg.norm(problem.first_total)
    scales = transcription.layouts(problem.shape).scales.packed(
        1,
        time=units.time,
        attitude=units.attitude,
        start=slew.initial.quaternion_xyzw,
        total=problem.first_total,
        change=units.total * units.change,
        idle=craft.wheel_momentum,
        drive=units.momentum,
        push=units.torque,
        commands=units.commands,
        carrying=problem.carrying.ravel(),
        axes=craft.unactuated.T.ravel(),
        stiffness=stiffness.ravel(),
        softening=1 / (1 + nutation / 10),
    )
    return {"model": slew.model.parameters, "scales": scales}


def _stage_parameters(
    problem: Problem,
    units: Units,
    known: dict[str, Array],
    times: Array,
    span: tuple[float, float],
) -> Array:
    slew, parts, intervals = problem.slew, transcription.layouts(problem.shape), len(times) - 1
    to_start = np.kron(
        np.eye(len(slew.model.signals)), quaternions.matrix(slew.initial.quaternion_xyzw)
    )

    def signals(t: Array) -> Array:
        return np.hstack([np.zeros((len(t), 0)), *(c.signals(t) for c in slew.constraints)])

    def fitted(values_at: Callable[[Array], Array], t: Array) -> Array:
        return _polynomials(problem, values_at, t, span).reshape(len(t), problem.shape.terms, -1)

    halves = np.interp(np.arange(2 * intervals + 1) / 2, np.arange(intervals + 1), times)
    columns = [fitted(signals, times[1:])]
    if slew.model.signals:
        felt = fitted(lambda t: slew.signals(t) @ to_start, halves)
        columns = [felt[:-1:2], felt[1::2], felt[2::2], *columns]
    if problem.straying:
        goal = problem.goal.quaternions(halves) @ quaternions.left(slew.initial.quaternion_xyzw)
        columns += [goal[1::2, None], goal[2::2, None]]
    prices = {name: intervals * price for name, price in scaling.prices(problem, units).items()}
    aim = 2 * _counted(problem) if problem.straying else np.zeros(0)
    share = (np.diff(times) / times[-1])[:, None]
    dated = np.concatenate(columns, axis=2).reshape(intervals, -1)
    return parts.stage.packed(
        intervals, **known, share=share, aim=aim.ravel(), dated=dated, **prices
    )


def _frame(axis: Array | None) -> tuple[Array, Array]:
    """Rows that end with any `axis`, and how far each may be from zero: along `axis`, any way."""
    if axis is None:
        return np.eye(3), np.zeros(3)
    across = vectors.across(axis)
    return np.array([across, np.cross(axis, across), axis]), np.array([0, 0, np.inf])


def _counted(problem: Problem) -> Array:
    """The matrix from a small turn off the goal to a hold's scaled error, less any free roll."""
    rows, slack = _frame(problem.goal.boresight)
    return rows * np.isfinite(slack)[:, None] / problem.straying


def _end_parameters(
    problem: Problem,
    units: Units,
    known: dict[str, Array],
    span: tuple[float, float],
    intervals: int,
) -> tuple[Array, Array, Array]:
    """The end's parameters, and the lower and the upper bounds of its rows."""
    slew, parts = problem.slew, transcription.layouts(problem.shape)

    def goal(t: Array) -> Array:
        attitude, rate, _ = problem.goal.track(t)
        relative = attitude @ quaternions.left(slew.initial.quaternion_xyzw)
        return np.hstack([relative, quaternions.rotate(relative, rate)])

    (aim, aim_slack), (match, match_slack) = (
        _frame(problem.goal.boresight),
        _frame(problem.drift_axis),
    )
    if slew.timing == "constant-speed":
        match_slack = np.full(3, np.inf)
    match = match * units.time / units.attitude[0]
    if problem.straying:
        match = _counted(problem) * scaling.on_last_rate(units, intervals)
        aim_slack = match_slack = np.full(3, np.inf)
    terms = _polynomials(problem, goal, np.array([units.time]), span)
    cuts, axes = problem.cuts[-transcription.CUTS :], np.zeros((transcription.CUTS, 3))
    axes[: len(cuts)] = np.reshape([cut.axis for cut in cuts], (-1, 3))
    parameters = parts.end.packed(
        1,
        **known,
        aim=aim.ravel() / units.attitude[0],
        match=match.ravel(),
        goal=terms,
        cuts=axes.ravel() / units.total,
    )
    least = np.append([cut.least for cut in cuts], np.full(len(axes) - len(cuts), -np.inf))
    return (
        parameters,
        parts.arrival.packed(1, attitude=-aim_slack, rate=-match_slack, cuts=least / units.total),
        parts.arrival.packed(1, attitude=aim_slack, rate=match_slack, cuts=np.inf),
    )


def _spins(problem: Problem, units: Units, guess: Nodes) -> Array:
    """The spin at each node: a solution's own, or that which makes a guess follow its path."""
    craft, spins = problem.slew.spacecraft, guess.total_B @ _stiffness(problem, units).T
    if guess.cost == math.inf and problem.shape.spins:
        slopes = np.gradient(guess.attitudes, guess.times / guess.times[-1], axis=0)
        wanted = 2 * quaternions.between(guess.attitudes, slopes)[:, :3]
        made = balance.rate(craft, guess.total_B, problem.every_wheel(guess.momenta))
        spins += (wanted - units.time * made) @ craft.unactuated
    return spins


def _split(problem: Problem, commands: Array) -> tuple[Array, Array]:
    """The unknowns for these commands: those that burn fuel have one for each sign."""
    burning, forward = problem.slew.model.commands.burning, commands.copy()
    forward[..., burning] = np.maximum(commands[..., burning], 0)
    return forward, (forward - commands)[..., burning]


def _bounds(problem: Problem, units: Units, first: Array, shared: float, sign: int) -> Unknowns:
    """The lower or the upper bounds of the unknowns. `first` is the guess's states."""
    slew, craft, parts = problem.slew, problem.slew.spacecraft, transcription.layouts(problem.shape)
    free = sign * np.inf
    # Where the drive is the wheels' momentum itself, their limits are simple bounds.
    drive = free if problem.carried else sign * craft.max_momentum[craft.working] / units.momentum
    push = free if problem.carried else sign * craft.max_torque[craft.working] / units.torque
    states = parts.state.packed(len(first), attitude=free, drive=drive, total=free, spin=free)
    start = parts.state.named(states[0])
    start.attitude[:], start.total[:] = quaternions.IDENTITY / units.attitude, 0
    start.spin[:] = _stiffness(problem, units) @ problem.first_total
    if slew.timing != "constant-speed":
        carried = problem.carrying @ problem.first_total
        start.drive[:] = (craft.wheel_momentum[craft.working] - carried) / units.momentum
    limits = slew.model.commands
    commands = _split(problem, (limits.highest if sign > 0 else limits.lowest) / units.commands)[0]
    reverse = -(limits.lowest / units.commands)[limits.burning] * (sign > 0)
    controls = parts.control.packed(
        len(first) - 1, push=push, commands=commands, reverse=reverse, middle_spin=free
    )
    return Unknowns(shared, states, controls)


def _path_limits(problem: Problem, spare: Allowances, sign: int) -> Array:
    margins = spare.margins.copy()
    # A whole goal is checked beforehand, and may be on a cone's edge.
    margins[-1] = -np.inf if problem.goal.boresight is None else _ON_EDGE
    margins = spare.margins if problem.straying else margins
    torque = sign * (1 - spare.torque)
    return transcription.layouts(problem.shape).path.packed(
        len(margins),
        defect=0,
        first_torque=torque,
        last_torque=torque,
        momentum=sign * (1 - spare.momentum),
        margins=margins if sign < 0 else np.inf,
        errors=-np.inf if sign < 0 else 0,
    )


def solve(
    problem: Problem, guess: Nodes, spare: Allowances, effort: Effort, reach: float = math.inf
) -> Nodes | None:
    """The local optimum near `guess`, on its mesh, or None if the solver finds none.

    Where anything moves, the duration stays within `reach` seconds of the guess's.
    """
    slew, shape = problem.slew, problem.shape
    parts, units = transcription.layouts(shape), scaling.units(problem, guess)
    times, span = guess.times / guess.times[-1] * units.time, _stretches(problem, units.time, reach)
    known, intervals = _known(problem, units), len(times) - 1
    end, least, most = _end_parameters(problem, units, known, span, intervals)

    unit_q, unit_change = units.attitude, units.total * units.change
    limits, drive = slew.model.commands, problem.drive(guess)
    forward, reverse = _split(problem, guess.commands / units.commands)
    spins = _spins(problem, units, guess)
    states = parts.state.packed(
        intervals + 1,
        attitude=guess.attitudes / unit_q,
        drive=drive / units.momentum,
        total=((guess.total_B if shape.in_body_axes else guess.total) - problem.first_total)
        / unit_change,
        spin=spins,
    )
    push = np.diff(drive, axis=0) / np.diff(times)[:, None] / units.torque
    controls = parts.control.packed(
        intervals,
        push=push,
        commands=forward,
        reverse=reverse,
        middle_spin=(spins[:-1] + spins[1:]) / 2,
    )
    shared, (low, high) = float(np.clip(1, *span)), span
    if problem.straying:  # the bound on the error starts well above the guess's
        attitudes = quaternions.product(slew.initial.quaternion_xyzw, guess.attitudes)
        errors = problem.goal.miss(attitudes, times) / problem.straying
        shared, low, high = 2 + 2 * errors.max() ** 2, (EXACT / problem.straying) ** 2, np.inf
    found = transcription.program(shape).solve(
        Unknowns(shared, states, controls),
        Rows(_stage_parameters(problem, units, known, times, span), end),
        (_bounds(problem, units, states, low, -1), _bounds(problem, units, states, high, 1)),
        (
            Rows(_path_limits(problem, spare, -1), least),
            Rows(_path_limits(problem, spare, 1), most),
        ),
        effort,
    )
    if found is None:
        return None

    (stretch, states, controls), cost = found[0], found[1] / intervals
    x, u = parts.state.named(states), parts.control.named(controls)
    u.commands[:, limits.burning] -= u.reverse
    u.commands[np.abs(u.commands) < _ROUNDING] = 0.0
    commands = np.clip(u.commands * units.commands, limits.lowest, limits.highest)
    total = problem.first_total + (
        unit_change * x.total if shape.forced else np.zeros((len(times), 3))
    )
    attitudes = vectors.unit(x.attitude * unit_q)
    total = quaternions.rotate(attitudes, total) if shape.in_body_axes else total
    momenta = x.drive * units.momentum + quaternions.unrotate(attitudes, total) @ problem.carrying.T
    if problem.straying:
        return Nodes(times, attitudes, momenta, total, commands, problem.straying * stretch**0.5)
    cost = scaling.comparable(problem, units, cost, stretch)
    return Nodes(times * stretch, attitudes, momenta, total, commands, cost)
