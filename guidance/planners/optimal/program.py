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
from guidance.planners.optimal import transcription
from guidance.planners.optimal.problem import Nodes, Problem
from guidance.planners.optimal.solver import Effort, Rows, Unknowns
from guidance.problem import costs
from guidance.problem.slew import Slew

# A slew in orbit gives up this share of its time for each π² of its squared turning. The very
# fastest one tumbles, to bring the corners of the rods' limits to bear.
CALM = 0.012
# Slight prices on the squares of the controls, so that those that do not matter do not chatter.
_ON_CONTROLS = 0.003
# For least torque, the square of the rods' torque counts this much against that of the wheels'.
# Strong rods could otherwise bring the cost to almost zero along a whole family of slews.
_ON_ROD_TORQUE = 0.01
# Without a bound the duration can collapse.
_TIME_RANGE = 8.0
# A free roll ends this far clear of a cone, so that rounding leaves it outside.
_ON_EDGE = 1e-7


class Allowances(NamedTuple):
    """How far inside each limit the nodes keep, so that it holds between them, by interval."""

    torque: Array  # fractions of each working wheel's limit
    momentum: Array
    margins: Array  # of each constraint


class _Units(NamedTuple):
    """What counts as 1."""

    time: float
    size: float  # of the attitude's vector part
    momentum: Array  # of each working wheel
    torque: Array
    total: float  # H
    change: float  # of H, as a fraction of `total`
    effort: float  # the torque or the momentum whose square may be the cost


def _units(problem: Problem, guess: Nodes) -> _Units:
    craft = problem.slew.spacecraft
    max_h, max_u = craft.max_momentum[craft.working], craft.max_torque[craft.working]
    period = problem.slew.duration or float(guess.times[-1])
    size = float(np.clip(2 * np.linalg.norm(guess.attitudes[:, :3], axis=1).max(), 1e-7, 1.0))
    size = 1.0 if problem.shape.forced else size
    # A wheel's momentum is scaled by what turns the body as fast as the guess does, if it can.
    per_wheel = np.linalg.solve(craft.inertia, craft.wheel_axes[:, craft.working])
    agility = np.linalg.norm(per_wheel, axis=0)
    pace = max((np.ptp(problem.drive(guess), axis=0) * agility).max(), size / period)
    momentum = np.minimum(pace / agility, np.minimum(max_h, max_u * period / 2))
    total = float(momentum.max())
    change = max(np.linalg.norm(np.ptp(guess.total, axis=0)) / total, 0.1)
    torque = np.minimum(max_u, 8 * momentum / period)
    # Carrying stored momentum round may take far more than turning the body does.
    efforts = {
        "torque": max(
            torque.max(), np.abs(np.diff(guess.momenta, axis=0)).sum(axis=0).max() / period
        ),
        "momentum": max(total, np.abs(guess.momenta).max()),
    }
    effort = float(efforts[problem.slew.collocation.effort])
    return _Units(period, size, momentum, torque, total, change, effort)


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


def _stiffness(problem: Problem, units: _Units) -> Array:
    """The matrix from RᵀH to the spins that are unknowns."""
    craft = problem.slew.spacecraft
    return (units.time * craft.unactuated.T @ free_response(craft))[: problem.shape.spins]


def _known(problem: Problem, units: _Units) -> dict[str, Array]:
    """The parameters that the intervals and the end share."""
    slew, craft, stiffness = problem.slew, problem.slew.spacecraft, _stiffness(problem, units)
    nutation = np.linalg.norm(stiffness) * np.linalg.norm(problem.first_total)
    scales = transcription.layouts(problem.shape).scales.packed(
        1,
        time=units.time,
        size=units.size,
        start=slew.initial.quaternion_xyzw,
        total=problem.first_total,
        change=units.total * units.change,
        idle=craft.wheel_momentum,
        drive=units.momentum,
        push=units.torque,
        commands=slew.model.commands.highest,
        carrying=problem.carrying.ravel(),
        axes=craft.unactuated.T.ravel(),
        stiffness=stiffness.ravel(),
        softening=1 / (1 + nutation / 10),
    )
    return {"model": slew.model.parameters, "scales": scales}


def _rod_torque(slew: Slew) -> float:
    """The most torque that a typical rod gives in the field at the start, in N m."""
    craft, field = slew.spacecraft, slew.surroundings.signal("field", np.zeros(1))
    return float(craft.max_dipole[craft.working_rods].mean() * np.linalg.norm(field))


def _prices(problem: Problem, units: _Units) -> Array:
    """The price of each term of each cost, in SI units."""
    slew, craft = problem.slew, problem.slew.spacecraft
    works = np.isin(np.arange(len(craft.wheels)), craft.working)
    prices = {cost: np.zeros(terms) for cost, terms in problem.shape.costs}
    on_commands = _ON_CONTROLS
    if slew.in_orbit:
        prices[costs.WHEEL_TORQUE] += _ON_CONTROLS * works / craft.max_torque**2
        prices[costs.TURNING] += CALM * (units.time / math.pi) ** 2
    if problem.least_effort:
        by_torque = slew.collocation.effort == "torque"
        prices[costs.WHEEL_TORQUE if by_torque else costs.WHEEL_MOMENTUM] = works / units.effort**2
        if slew.has_rods and by_torque:
            on_commands = max(on_commands, _ON_ROD_TORQUE * (_rod_torque(slew) / units.effort) ** 2)
        elif slew.in_orbit:
            prices[costs.TURNING] *= 0
    if problem.shape.forced:
        prices[costs.COMMANDS] += on_commands / slew.model.commands.highest**2
    # With no time to trade against, the slight prices are the whole cost.
    whole = bool(slew.duration) and not problem.least_effort
    return np.concatenate([*prices.values()]) / (CALM if whole else 1.0)


def _stage_parameters(
    problem: Problem,
    units: _Units,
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

    columns = [fitted(signals, times[1:])]
    if slew.model.signals:
        halves = np.interp(np.arange(2 * intervals + 1) / 2, np.arange(intervals + 1), times)
        forcing = fitted(lambda t: slew.signals(t) @ to_start, halves)
        columns = [forcing[:-1:2], forcing[1::2], forcing[2::2], *columns]
    prices, on_time = intervals * _prices(problem, units), intervals * (slew.duration is None)
    share = (np.diff(times) / times[-1])[:, None]
    dated = np.concatenate(columns, axis=2).reshape(intervals, -1)
    return parts.stage.packed(
        intervals, **known, share=share, on_time=on_time, prices=prices, dated=dated
    )


def _frame(axis: Array | None) -> tuple[Array, Array]:
    """Rows that end with any `axis`, and how far each may be from zero: along `axis`, any way."""
    if axis is None:
        return np.eye(3), np.zeros(3)
    across = vectors.across(axis)
    return np.array([across, np.cross(axis, across), axis]), np.array([0, 0, np.inf])


def _end_parameters(
    problem: Problem, units: _Units, known: dict[str, Array], span: tuple[float, float]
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
    terms = _polynomials(problem, goal, np.array([units.time]), span)
    cuts, axes = problem.cuts[-transcription.CUTS :], np.zeros((transcription.CUTS, 3))
    axes[: len(cuts)] = np.reshape([cut.axis for cut in cuts], (-1, 3))
    parameters = parts.end.packed(
        1,
        **known,
        aim=aim.ravel() / units.size,
        match=match.ravel() * units.time / units.size,
        goal=terms,
        cuts=axes.ravel() / units.total,
    )
    least = np.append([cut.least for cut in cuts], np.full(len(axes) - len(cuts), -np.inf))
    return (
        parameters,
        parts.arrival.packed(1, attitude=-aim_slack, rate=-match_slack, cuts=least / units.total),
        parts.arrival.packed(1, attitude=aim_slack, rate=match_slack, cuts=np.inf),
    )


def _spins(problem: Problem, units: _Units, guess: Nodes) -> Array:
    """The spin at each node: a solution's own, or that which makes a guess follow its path."""
    craft, spins = problem.slew.spacecraft, guess.total_B @ _stiffness(problem, units).T
    if guess.cost == math.inf and problem.shape.spins:
        slopes = np.gradient(guess.attitudes, guess.times / guess.times[-1], axis=0)
        wanted = 2 * quaternions.between(guess.attitudes, slopes)[:, :3]
        momenta = np.tile(craft.wheel_momentum, (len(spins), 1))
        momenta[:, craft.working] = guess.momenta
        made = balance.rate(craft, guess.total_B, momenta)
        spins += (wanted - units.time * made) @ craft.unactuated
    return spins


def _bounds(problem: Problem, units: _Units, first: Array, stretch: float, sign: int) -> Unknowns:
    """The lower or the upper bounds of the unknowns. `first` is the guess's states."""
    slew, craft, parts = problem.slew, problem.slew.spacecraft, transcription.layouts(problem.shape)
    free = sign * np.inf
    # Where the drive is the wheels' momentum itself, their limits are simple bounds.
    drive = free if problem.carried else sign * craft.max_momentum[craft.working] / units.momentum
    push = free if problem.carried else sign * craft.max_torque[craft.working] / units.torque
    states = parts.state.packed(len(first), attitude=free, drive=drive, total=free, spin=free)
    start = parts.state.named(states[0])
    start.attitude[:], start.total[:] = quaternions.IDENTITY, 0
    start.spin[:] = _stiffness(problem, units) @ problem.first_total
    if slew.timing != "constant-speed":
        carried = problem.carrying @ problem.first_total
        start.drive[:] = (craft.wheel_momentum[craft.working] - carried) / units.momentum
    return Unknowns(
        stretch,
        states,
        parts.control.packed(len(first) - 1, push=push, commands=sign, middle_spin=free),
    )


def _path_limits(problem: Problem, spare: Allowances, sign: int) -> Array:
    margins = spare.margins.copy()
    # A whole goal is checked beforehand, and may be on a cone's edge.
    margins[-1] = -np.inf if problem.goal.boresight is None else _ON_EDGE
    torque = sign * (1 - spare.torque)
    return transcription.layouts(problem.shape).path.packed(
        len(margins),
        defect=0,
        first_torque=torque,
        last_torque=torque,
        momentum=sign * (1 - spare.momentum),
        margins=margins if sign < 0 else np.inf,
    )


def solve(
    problem: Problem, guess: Nodes, spare: Allowances, effort: Effort, reach: float = math.inf
) -> Nodes | None:
    """The local optimum near `guess`, on its mesh, or None if the solver finds none.

    Where anything moves, the duration stays within `reach` seconds of the guess's.
    """
    slew, shape = problem.slew, problem.shape
    parts, units = transcription.layouts(shape), _units(problem, guess)
    times, span = guess.times / guess.times[-1] * units.time, _stretches(problem, units.time, reach)
    known, intervals = _known(problem, units), len(times) - 1
    end, least, most = _end_parameters(problem, units, known, span)

    unit_q, unit_change = np.array([*[units.size] * 3, 1]), units.total * units.change
    highest, drive = slew.model.commands.highest, problem.drive(guess)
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
        commands=guess.commands / highest,
        middle_spin=(spins[:-1] + spins[1:]) / 2,
    )
    found = transcription.program(shape).solve(
        Unknowns(float(np.clip(1, *span)), states, controls),
        Rows(_stage_parameters(problem, units, known, times, span), end),
        (_bounds(problem, units, states, span[0], -1), _bounds(problem, units, states, span[1], 1)),
        (
            Rows(_path_limits(problem, spare, -1), least),
            Rows(_path_limits(problem, spare, 1), most),
        ),
        effort,
    )
    if found is None:
        return None

    (stretch, states, controls), cost = found[0], found[1] / intervals
    x, uses = parts.state.named(states), np.clip(parts.control.named(controls).commands, -1, 1)
    total = problem.first_total + (
        unit_change * x.total if shape.forced else np.zeros((len(times), 3))
    )
    attitudes = vectors.unit(x.attitude * unit_q)
    total = quaternions.rotate(attitudes, total) if shape.in_body_axes else total
    momenta = x.drive * units.momentum + quaternions.unrotate(attitudes, total) @ problem.carrying.T
    # Costs are compared between guesses, so they must not depend on the units.
    if problem.least_effort:
        cost *= units.time * units.effort**2
    elif slew.duration is None:
        cost = units.time * stretch * (1 + cost - stretch)
    return Nodes(times * stretch, attitudes, momenta, total, uses * highest, cost)
