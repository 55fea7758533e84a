"""The backward pass of a time-varying regulator: one step as CasADi expressions, and its loop."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base.checks import Array
from guidance.base.symbolic import Symbol


class Stage(NamedTuple):
    """x⁺ = carry x + push u + forcing z, with z constant. It costs xᵀ weights x + uᵀ price u."""

    carry: Symbol
    push: Symbol
    forcing: Symbol
    weights: Symbol
    price: Symbol


class Solved(NamedTuple):
    """The best input is u = −gain [x; z]. The cost to go is xᵀ P x + 2 xᵀ S z, as [P S]."""

    gain: Symbol
    cost: Symbol
    costate: Symbol  # times [x; z], it is half the gradient of the cost to go from x⁺


def discretised(model: Symbol, step: Symbol) -> tuple[Symbol, Symbol]:
    """For ẋ = model x + v with v held, the matrices that take x and v to x a `step` later."""
    identity, jump = ca.SX.eye(model.size1()), model * step
    mean = identity + jump @ (identity / 2 + jump / 6)
    return identity + jump @ mean, mean * step


def solved(stage: Stage, later: Symbol) -> Solved:
    """One step back from the cost to go `later`.

    P is formed from the closed loop, as a sum of squares, so that rounding cannot make it negative.
    """
    size = stage.carry.size1()
    quadratic = later[:, :size]
    ahead = ca.horzcat(quadratic @ stage.carry, quadratic @ stage.forcing + later[:, size:])
    shared = quadratic @ stage.push
    lower, diagonal = _factors(stage.price + stage.push.T @ shared)
    gain = ca.solve(lower.T, ca.solve(diagonal, ca.solve(lower, stage.push.T @ ahead)))
    feedback, costate = gain[:, :size], ahead - shared @ gain
    closed = stage.carry - stage.push @ feedback
    cost = closed.T @ costate + feedback.T @ (stage.price @ gain)
    symmetric = ca.triu2symm(ca.triu(stage.weights + cost[:, :size]))
    return Solved(gain, ca.horzcat(symmetric, cost[:, size:]), costate)


def _factors(matrix: Symbol) -> tuple[Symbol, Symbol]:
    """L and D of a positive definite L D Lᵀ."""
    diagonal, upper, _ = ca.ldl(ca.triu2symm(ca.triu(matrix)), False)
    return upper.T + ca.SX.eye(matrix.size1()), ca.diag(diagonal)


def backward(step: ca.Function, cost: Array, knots: Array) -> Array:
    """The gains at each row of `knots`, from the `cost` after the last.

    `step` takes the cost to go and a knot, and gives the cost a knot earlier and a row of gains.
    """
    later, knot = np.array(cost, dtype=float).ravel(order="F"), np.empty(knots.shape[1])
    earlier, row = np.empty_like(later), np.empty(step.numel_out(1))
    buffer, evaluate = step.buffer()
    for index, (read, written) in enumerate(((later, earlier), (knot, row))):
        buffer.set_arg(index, read.data)
        buffer.set_res(index, written.data)
    gains = np.empty((len(knots), len(row)))
    for index in reversed(range(len(knots))):
        knot[:] = knots[index]
        evaluate()
        later[:], gains[index] = earlier, row
    return gains


def interpolated(t: Array, times: Array, rows: Array) -> Array:
    """Straight lines between `rows`, which stay level beyond the first and last of `times`."""
    place = np.interp(t, times, np.arange(len(times)))
    before = place.astype(int)
    slopes = np.diff(rows, axis=0, append=rows[-1:])
    return rows[before] + (place - before)[:, None] * slopes[before]
