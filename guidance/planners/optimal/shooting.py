"""The least time with zero total momentum, in the wheels' momenta alone. Compiled.

The body rate is then linear in those momenta, so the attitude needs no unknowns of its own: it is
a product of turns. Time runs from 0 to 1. The unknowns x are y = h T at each node but the first,
for each wheel, and last S = T². In those, every limit is convex, and only the goal is not.
"""

from __future__ import annotations

from math import cos, sin, sqrt
from typing import NamedTuple

import numpy as np

from guidance.base.checks import Array, Indices
from guidance.base.compiled import kernel
from guidance.problem.relative import Quaternion, half_sine, inverse, product


class Shot(NamedTuple):
    """A slew on one mesh, scaled so that the unknowns are of order one."""

    shares: Array  # of the duration, for each interval
    to_rate: Array  # from y to the body rate, a row for each wheel
    torque: Array  # y changes by at most this times the share times S
    room: Array  # two rows: y and −y are at most this times √S
    max_rate: float  # the body rate is at most this times √S; zero if there is no limit
    goal: Array  # a quaternion from the start
    aim: Array  # rows on the vector part of the last attitude's error, which must give zero
    rest: Array  # rows on the last y, likewise


class Limits(NamedTuple):
    """Margins that must stay positive, each with the few slopes that it has."""

    margins: Array
    columns: Indices
    slopes: Array


@kernel
def _rate(shot: Shot, x: Array, node: int) -> Quaternion:
    wheels, a, b, c = len(shot.torque), 0.0, 0.0, 0.0
    for k in range(wheels if node else 0):
        y = x[(node - 1) * wheels + k]
        a, b, c = a + y * shot.to_rate[k, 0], b + y * shot.to_rate[k, 1], c + y * shot.to_rate[k, 2]
    return a, b, c, 0.0


@kernel
def attitudes(shot: Shot, x: Array, parts: int) -> Array:
    """The attitude at the start and after each of `parts` of each interval, by Magnus's order 4."""
    rows = np.empty((parts * len(shot.shares) + 1, 4))
    q, first = (0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0, 0.0)
    rows[0, 0], rows[0, 1], rows[0, 2], rows[0, 3] = q
    for i in range(len(shot.shares)):
        last, step = _rate(shot, x, i + 1), shot.shares[i] / parts
        twist, on_twist = product(first, last), step * step / (12 * parts)
        for part in range(parts):
            late = step * (part + 0.5) / parts
            turn = (
                (step - late) * first[0] + late * last[0] + on_twist * twist[0],
                (step - late) * first[1] + late * last[1] + on_twist * twist[1],
                (step - late) * first[2] + late * last[2] + on_twist * twist[2],
                0.0,
            )
            angle = half_sine(turn)
            scale = sin(angle / 2) / angle if angle else 0.5
            q = product(q, (scale * turn[0], scale * turn[1], scale * turn[2], cos(angle / 2)))
            at = i * parts + part + 1
            rows[at, 0], rows[at, 1], rows[at, 2], rows[at, 3] = q
        first = last
    return rows


@kernel
def _row(rows: Array, i: int) -> Quaternion:
    return rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3]


@kernel
def _aimed(shot: Shot, row: int, q: Quaternion) -> float:
    error = product(inverse((shot.goal[0], shot.goal[1], shot.goal[2], shot.goal[3])), q)
    return shot.aim[row, 0] * error[0] + shot.aim[row, 1] * error[1] + shot.aim[row, 2] * error[2]


@kernel
def misses(shot: Shot, x: Array, path: Array) -> Array:
    """The rows of `aim` and of `rest`, given the `attitudes`."""
    aims, wheels = len(shot.aim), len(shot.torque)
    values = np.zeros(aims + len(shot.rest))
    for row in range(aims):
        values[row] = _aimed(shot, row, _row(path, len(path) - 1))
    for row in range(len(shot.rest)):
        for k in range(wheels):
            values[aims + row] += shot.rest[row, k] * x[len(x) - 1 - wheels + k]
    return values


@kernel
def derivatives(shot: Shot, path: Array, prices: Array, curvature: Array) -> Array:
    """The slopes of `misses`, given the `attitudes` in two parts.

    The upper triangle of `curvature` is set to the second derivatives of `prices` times them. A
    change of y turns all that follows it, and two such turns differ from their sum by half their
    cross product.
    """
    wheels, aims, count = len(shot.torque), len(shot.aim), len(curvature) - 1
    turns = np.zeros((3, count))  # in the axes of the start, for a unit of each y
    for at in range(1, len(path)):
        q, i = _row(path, at), (at - 1) // 2
        for k in range(wheels):
            axis = shot.to_rate[k, 0], shot.to_rate[k, 1], shot.to_rate[k, 2], 0.0
            seen, own = product(product(q, axis), inverse(q)), i * wheels + k
            later = shot.shares[i + 1] if i + 1 < len(shot.shares) else 0.0
            for a in range(3):  # Simpson's rule
                turns[a, own] += seen[a] * (
                    shot.shares[i] / 3 if at % 2 else (shot.shares[i] + later) / 6
                )
                if at % 2 and i:
                    turns[a, own - wheels] += seen[a] * shot.shares[i] / 3

    slopes, pull = np.zeros((len(prices), count + 1)), np.zeros(3)
    for row in range(aims):
        for a in range(3):
            half = 0.5 * (a == 0), 0.5 * (a == 1), 0.5 * (a == 2), 0.0
            per_turn = _aimed(shot, row, product(half, _row(path, len(path) - 1)))
            pull[a] += prices[row] * per_turn / 2
            for j in range(count):
                slopes[row, j] += per_turn * turns[a, j]
    for row in range(len(shot.rest)):
        for k in range(wheels):
            slopes[aims + row, count - wheels + k] = shot.rest[row, k]

    for j in range(count):
        u, v, w, _ = product(
            (pull[0], pull[1], pull[2], 0.0), (turns[0, j], turns[1, j], turns[2, j], 0.0)
        )
        node, line = j // wheels, curvature[j]
        for other in range(count):
            line[other] = u * turns[0, other] + v * turns[1, other] + w * turns[2, other]
        for k in range(wheels):
            line[node * wheels + k] = 0.0
            if node + 1 < len(shot.shares):  # neighbours act over one interval together
                line[(node + 1) * wheels + k] *= 11 / 12
        line[count] = 0.0
    curvature[count, count] = 0.0
    return slopes


@kernel
def limits(shot: Shot, x: Array) -> Limits:
    """At each node: both signs of each wheel's torque and momentum, and any limit on the rate."""
    wheels, last, root = len(shot.torque), len(x) - 1, sqrt(x[-1])
    count = len(shot.shares) * (4 * wheels + (shot.max_rate > 0))
    margins, slopes = np.empty(count), np.zeros((count, wheels + 1))
    columns, row = np.full((count, wheels + 1), last), 0
    for i in range(len(shot.shares)):
        for k in range(wheels):
            own, most = i * wheels + k, shot.torque[k] * shot.shares[i]
            for side in range(2):
                sign = 1.0 - 2 * side
                margins[row] = most * x[last] - sign * (x[own] - (x[own - wheels] if i else 0.0))
                slopes[row, 0], columns[row, 1], slopes[row, 1] = most, own, -sign
                if i:
                    columns[row, 2], slopes[row, 2] = own - wheels, sign
                margins[row + 1] = root - sign * x[own] / shot.room[side, k]
                slopes[row + 1, 0], columns[row + 1, 1] = 0.5 / root, own
                slopes[row + 1, 1] = -sign / shot.room[side, k]
                row += 2
        if shot.max_rate > 0:
            rate, scale = _rate(shot, x, i + 1), 1 / shot.max_rate**2
            margins[row], slopes[row, 0] = x[last] - scale * half_sine(rate) ** 2, 1.0
            for k in range(wheels):
                columns[row, k + 1] = i * wheels + k
                for a in range(3):
                    slopes[row, k + 1] -= 2 * scale * rate[a] * shot.to_rate[k, a]
            row += 1
    return Limits(margins, columns, slopes)


@kernel
def add_bending(shot: Shot, x: Array, prices: Array, curvature: Array) -> None:
    """Take `prices` times the second derivatives of `limits` from the upper triangle."""
    wheels, each = len(shot.torque), len(prices) // len(shot.shares)
    for i in range(len(shot.shares)):
        for row in range(i * each + 1, i * each + 4 * wheels, 2):
            curvature[-1, -1] += prices[row] / (4 * x[-1] * sqrt(x[-1]))
        for k in range(wheels if shot.max_rate > 0 else 0):
            weight = 2 * prices[(i + 1) * each - 1] / shot.max_rate**2
            for other in range(k, wheels):
                for a in range(3):
                    both = shot.to_rate[k, a] * shot.to_rate[other, a]
                    curvature[i * wheels + k, i * wheels + other] += weight * both
