"""A primal-dual interior-point method for a `Shot`. Compiled.

The problem is small and dense, so an iteration takes a fraction of what IPOPT spends on setting
up its sparse factors. Every iterate is inside the limits, and only the goal is approached.
"""

from __future__ import annotations

from math import log, sqrt

import numpy as np

from guidance.base.checks import Array
from guidance.base.compiled import kernel
from guidance.planners.optimal import shooting
from guidance.planners.optimal.shooting import Limits, Shot

_MOST_ITERATIONS, _MOST_HALVINGS = 150, 25
# A step goes at most this share of the way to a limit.
_TO_EDGE = 0.99
# The barrier shrinks by this factor once a step promises less than this share of its gap.
_SHRINK, _CENTRED = 0.12, 2.0
# The goal is reached when no row of it is above this.
_REACHED = 1e-10
# The weight of the goal's rows in the matrix. It leaves the step as it is, and makes the matrix
# positive definite wherever it is so along the goal.
_ON_ROWS = 10.0
# What is first added to the diagonal of a matrix that is not positive definite.
_FIRST_SHIFT = 1e-5


@kernel
def _add(row: Array, factor: float, other: Array) -> None:
    for j in range(len(row)):
        row[j] += factor * other[j]


@kernel
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for j in range(len(one)):
        total += one[j] * other[j]
    return total


@kernel
def _factorised(matrix: Array, shift: float, upper: Array) -> bool:
    """Cholesky's UᵀU of an upper triangle with `shift` on its diagonal, if that is definite."""
    for i in range(len(matrix)):
        row, given = upper[i, i:], matrix[i, i:]
        for j in range(len(row)):
            row[j] = given[j]
        for k in range(0, i - 3, 4):  # four rows at a time keep the sums in registers
            a, b, c, d = upper[k, i:], upper[k + 1, i:], upper[k + 2, i:], upper[k + 3, i:]
            first, second, third, fourth = a[0], b[0], c[0], d[0]
            for j in range(len(row)):
                row[j] -= first * a[j] + second * b[j] + (third * c[j] + fourth * d[j])
        for k in range(i - i % 4, i):
            _add(row, -upper[k, i], upper[k, i:])
        row[0] += shift
        if not row[0] > 0:
            return False
        scale = 1 / sqrt(row[0])
        for j in range(len(row)):
            row[j] *= scale
    return True


@kernel
def _forward(upper: Array, side: Array) -> None:
    for i in range(len(side)):
        side[i] /= upper[i, i]
        _add(side[i + 1 :], -side[i], upper[i, i + 1 :])


@kernel
def _backward(upper: Array, side: Array) -> None:
    for i in range(len(side) - 1, -1, -1):
        side[i] = (side[i] - _dot(upper[i, i + 1 :], side[i + 1 :])) / upper[i, i]


@kernel
def _onto_goal(upper: Array, rows: Array, free: Array, missed: Array) -> tuple[Array, Array]:
    """The step nearest to a `free` one that removes `missed`, and the prices of that.

    `rows` and `free` have been through `_forward`.
    """
    count, step = len(rows), free.copy()
    gram, prices = np.empty((count, count)), np.empty(count)
    for i in range(count):
        prices[i] = _dot(rows[i], free) + missed[i]
        for j in range(i, count):
            gram[i, j] = _dot(rows[i], rows[j])
        gram[i, i] *= 1 + 1e-13
    _factorised(gram, 0.0, gram)
    _forward(gram, prices)
    _backward(gram, prices)
    for i in range(count):
        _add(step, -prices[i], rows[i])
    _backward(upper, step)
    return step, prices


@kernel
def _add_barrier(at: Limits, duals: Array, mu: float, matrix: Array, descent: Array) -> None:
    for row in range(len(duals)):
        weight, push = duals[row] / at.margins[row], mu / at.margins[row]
        for a in range(at.columns.shape[1]):
            i, slope = at.columns[row, a], at.slopes[row, a]
            descent[i] += push * slope
            for b in range(at.columns.shape[1]):
                if at.columns[row, b] >= i:
                    matrix[i, at.columns[row, b]] += weight * slope * at.slopes[row, b]


@kernel
def _merit(x: Array, margins: Array, missed: Array, mu: float, penalties: Array) -> float:
    total = x[-1]
    for row in range(0, len(margins), 2):  # in pairs, which halves the logarithms
        other = margins[row + 1] if row + 1 < len(margins) else 1.0
        if not (margins[row] > 0 and other > 0):
            return np.inf
        total -= mu * log(margins[row] * other)
    for row in range(len(missed)):
        total += penalties[row] * abs(missed[row])
    return total


@kernel
def _step_duals(at: Limits, duals: Array, mu: float, step: Array) -> float:
    """Move the duals along with `step`, and give the share of it that the limits allow."""
    changes, share, dual_share = np.empty(len(duals)), 1.0, 1.0
    for row in range(len(duals)):
        growth = 0.0
        for a in range(at.columns.shape[1]):
            growth += at.slopes[row, a] * step[at.columns[row, a]] / at.margins[row]
        changes[row] = mu / at.margins[row] - duals[row] * (1 + growth)
        if growth * share < -_TO_EDGE:
            share = -_TO_EDGE / growth
        if changes[row] * dual_share < -_TO_EDGE * duals[row]:
            dual_share = -_TO_EDGE * duals[row] / changes[row]
    _add(duals, dual_share, changes)
    return share


@kernel
def minimised(shot: Shot, x: Array, first_gap: float, last_gap: float) -> int:
    """Move `x`, which is inside the limits, to a local optimum. Gives the iterations, or -1.

    The barrier holds S above the optimum by about the gap, which falls from the first to the last.
    """
    size, halves = len(x), 2
    at, path = shooting.limits(shot, x), shooting.attitudes(shot, x, halves)
    missed, count = shooting.misses(shot, x, path), len(at.margins)
    mu, shift, duals = first_gap / count, 0.0, np.empty(count)
    for row in range(count):
        duals[row] = mu / at.margins[row]
    prices: Array = np.zeros(len(missed))
    penalties = np.zeros(len(missed))
    matrix, upper = np.zeros((size, size)), np.zeros((size, size))
    for iteration in range(_MOST_ITERATIONS):
        rows, descent = shooting.derivatives(shot, path, prices, matrix), np.zeros(size)
        descent[-1] = -1.0
        shooting.add_bending(shot, x, duals, matrix)
        _add_barrier(at, duals, mu, matrix, descent)
        free = descent.copy()
        for row in range(len(rows)):
            weight = _ON_ROWS / _dot(rows[row], rows[row])
            _add(free, -weight * missed[row], rows[row])
            for i in range(size):
                if rows[row, i]:
                    _add(matrix[i, i:], weight * rows[row, i], rows[row, i:])
        shift = shift / 4 if shift > _FIRST_SHIFT else 0.0
        while not _factorised(matrix, shift, upper):
            shift = max(6 * shift, _FIRST_SHIFT)
            if not shift < 1e6:
                return -1
        _forward(upper, free)
        for row in range(len(rows)):
            _forward(upper, rows[row])
        step, prices = _onto_goal(upper, rows, free, missed)

        promise, worst = _dot(descent, step), 0.0
        for row in range(len(rows)):
            penalties[row] = max(1.5 * abs(prices[row]), penalties[row] / 2)
            promise += penalties[row] * abs(missed[row])
            worst = max(worst, abs(missed[row]))
        centred = abs(promise) < _CENTRED * mu * count
        if centred and worst < _REACHED and mu <= last_gap / count:
            return iteration

        # Each trial is also tried with what the goal's curvature adds taken off again.
        before, share = (
            _merit(x, at.margins, missed, mu, penalties),
            _step_duals(at, duals, mu, step),
        )
        trial, left = x.copy(), missed
        for attempt in range(2 * _MOST_HALVINGS + 1):
            if attempt == 2 * _MOST_HALVINGS:
                return -1
            if attempt % 2:
                _add(left, share - 1, missed)
                _add(trial, 1.0, _onto_goal(upper, rows, np.zeros(size), left)[0])
            else:
                share, trial = share / (2 if attempt else 1), x.copy()
                _add(trial, share, step)
            at, path = shooting.limits(shot, trial), shooting.attitudes(shot, trial, halves)
            left = shooting.misses(shot, trial, path)
            if (
                _merit(trial, at.margins, left, mu, penalties)
                <= before - 1e-4 * share * promise + 1e-13
            ):
                break
        missed = left
        for j in range(size):
            x[j] = trial[j]
        if centred and share > 0.2:
            mu = max(_SHRINK * mu, last_gap / count)
    return -1
