"""What counts as 1 in a solve, and the price of each cost in those terms."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.model import balance
from guidance.planners import surrogate
from guidance.planners.optimal.problem import Nodes, Problem
from guidance.problem import costs

# A slew in orbit gives up this share of its time for each π² of its squared turning. The very
# fastest one tumbles, to bring the corners of the rods' limits to bear.
CALM = 0.012
# Slight prices on the squares of the controls, so that those that do not matter do not chatter.
_ON_CONTROLS = 0.003
# For least torque, the square of the rods' torque counts this much against that of the wheels'.
# Strong rods could otherwise bring the cost to almost zero along a whole family of slews.
_ON_ROD_TORQUE = 0.01
# Beside fuel, the other prices shrink by this factor.
_BESIDE_FUEL = 0.01
# In a hold, against 1 for the square of the peak error: the price of its mean square, which keeps
# it near the goal when it need not stray, and that of the fuel that the disturbances would take.
_ON_MEAN_ERROR, _ON_HOLDING_FUEL = 0.1, 0.1
# That of the square of the error which its last rate would add in so many seconds.
_ON_LAST_RATE, _AFTERWARDS = 0.02, 300.0


class Units(NamedTuple):
    """What counts as 1."""

    time: float
    attitude: Array  # of each part of the quaternion
    momentum: Array  # of each working wheel
    torque: Array
    total: float  # H
    change: float  # of H, as a fraction of `total`
    commands: Array
    effort: float  # the torque or the momentum whose square may be the cost


def _holding(problem: Problem, guess: Nodes) -> Units:
    """The units of a hold, in which the error and the disturbances set the sizes."""
    slew, craft, limits = problem.slew, problem.slew.spacecraft, problem.slew.model.commands
    period, step = float(guess.times[-1]), float(np.diff(guess.times).mean())
    felt = slew.model.torques(problem.goal.quaternions(guess.times), slew.signals(guess.times))
    moment = float(np.trace(craft.inertia)) / 3
    # An angle is what a torque gives in one step, so that the equations' terms are of one size.
    torque = max(
        float(np.linalg.norm(felt, axis=1).mean()), moment * problem.straying / (10 * step) ** 2
    )
    size = max(problem.straying, torque * step**2 / moment)
    total, each = moment * size / step, np.ones(len(craft.working))
    commands = np.minimum(limits.highest, 10 * torque / surrogate.levers(slew))
    return Units(
        period, np.full(4, size), total * each, total / step * each, total, 1.0, commands, torque
    )


def units(problem: Problem, guess: Nodes) -> Units:
    """Each quantity's size in the `guess`."""
    if problem.straying:
        return _holding(problem, guess)
    slew, craft = problem.slew, problem.slew.spacecraft
    max_h, max_u = craft.max_momentum[craft.working], craft.max_torque[craft.working]
    period = slew.duration or float(guess.times[-1])
    size = float(np.clip(2 * np.linalg.norm(guess.attitudes[:, :3], axis=1).max(), 1e-7, 1.0))
    size = 1.0 if slew.in_orbit else size
    # A wheel's momentum is scaled by what turns the body as fast as the guess does, if it can.
    per_wheel = np.linalg.solve(craft.inertia, craft.wheel_axes[:, craft.working])
    agility = np.linalg.norm(per_wheel, axis=0)
    pace = (np.ptp(problem.drive(guess), axis=0) * agility).max(initial=size / period)
    total, commands = 0.0, slew.model.commands.highest.copy()
    if problem.shape.in_body_axes:
        rate = balance.rate(craft, guess.total_B, problem.every_wheel(guess.momenta))
        pace = max(pace, np.linalg.norm(rate, axis=1).max())
        total = float(pace * np.trace(craft.inertia) / 3)
    momentum = np.minimum(pace / agility, np.minimum(max_h, max_u * period / 2))
    torque = np.minimum(max_u, 8 * momentum / period)
    # Carrying stored momentum round may take far more than turning the body does.
    carrying = np.abs(np.diff(guess.momenta, axis=0)).sum(axis=0).max(initial=0) / period
    effort = max(torque.max(initial=0), carrying, 4 * total / period)
    total = float(momentum.max(initial=total))
    if slew.collocation.effort == "momentum":
        effort = np.abs(guess.momenta).max(initial=total)
    moved = np.ptp(guess.total_B if problem.shape.in_body_axes else guess.total, axis=0)
    change = max(np.linalg.norm(moved) / total, 0.1)
    if burning := slew.model.commands.burning:  # thrusters may have far more than is needed
        enough = 8 * total * max(change, 1) / period / surrogate.levers(slew)
        commands[burning] = np.minimum(commands, enough)[burning]
    attitude = np.array([size, size, size, 1])
    return Units(period, attitude, momentum, torque, total, change, commands, float(effort))


def prices(problem: Problem, unit: Units) -> dict[str, float | Array]:
    """That of the unknown that the intervals share, of a hold's error, and of each cost's terms."""
    slew, craft, highest = (
        problem.slew,
        problem.slew.spacecraft,
        problem.slew.model.commands.highest,
    )
    works = np.isin(np.arange(len(craft.wheels)), craft.working)
    each = {cost: np.zeros(terms) for cost, terms in problem.shape.costs}
    if slew.in_orbit or problem.least_fuel or problem.straying:
        each[costs.WHEEL_TORQUE] += _ON_CONTROLS * works / craft.max_torque**2
    if problem.shape.forced:
        each[costs.COMMANDS] += _ON_CONTROLS / highest**2
        each[costs.TURNING] += slew.in_orbit * CALM * (unit.time / math.pi) ** 2

    if problem.straying:
        each[costs.WHEEL_MOMENTUM] += _ON_CONTROLS * works / craft.max_momentum**2
        if problem.shape.forced:
            each[costs.TURNING] *= (100 / unit.time) ** 2
            each[costs.FUEL] += _ON_HOLDING_FUEL / unit.effort
    elif problem.least_fuel:
        each = {cost: _BESIDE_FUEL * price for cost, price in each.items()}
        each[costs.FUEL] = np.array([unit.time / unit.total])
    elif problem.least_effort:
        by_torque = slew.collocation.effort == "torque"
        each[costs.WHEEL_TORQUE if by_torque else costs.WHEEL_MOMENTUM] = works / unit.effort**2
        if slew.desaturates and by_torque:
            share = _ON_ROD_TORQUE if surrogate.wheels_turn_it(slew) else 1.0
            as_torque = share * (surrogate.levers(slew) / unit.effort) ** 2
            each[costs.COMMANDS] = np.maximum(each[costs.COMMANDS], as_torque)
        elif problem.shape.forced:
            each[costs.TURNING] *= 0
    elif slew.duration:  # with no time to trade against, the slight prices are the whole cost
        each = {cost: price / CALM for cost, price in each.items()}
    return {
        "on_time": float(bool(problem.straying or not slew.duration)),
        "on_error": _ON_MEAN_ERROR,
        "prices": np.concatenate([*each.values()]),
    }


def on_last_rate(unit: Units, intervals: int) -> float:
    """The factor on a hold's last rate, whose square is a cost."""
    return math.sqrt(_ON_LAST_RATE * intervals) * min(_AFTERWARDS, unit.time / 4)


def comparable(problem: Problem, unit: Units, cost: float, stretch: float) -> float:
    """A slew's `cost` in terms that do not depend on its units, to be compared between guesses."""
    if problem.least_effort:
        return cost * unit.time * unit.effort**2
    if problem.least_fuel:
        return cost * unit.total
    return cost if problem.slew.duration else unit.time * stretch * (1 + cost - stretch)
