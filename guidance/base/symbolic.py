"""Vectors and quaternions as CasADi expressions, and running an expression on rows of numbers.

Quaternions are scalar-last, and take body vectors to the inertial frame.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.lazy import LazyModule

ca = LazyModule("casadi")
# A CasADi column or matrix, symbolic or numeric.
Symbol = Any
# One step of a function: its operation, what it reads and what it writes.
Instruction = tuple[int, tuple[int, ...], tuple[int, ...]]
# Fills the output arrays from the input arrays.
Runner = Callable[[Sequence[Array], Sequence[Array]], None]


def constant(values: Array) -> Symbol:
    """An array as a CasADi constant; a vector, even an empty one, is a column."""
    shape = values.shape if values.ndim == 2 else (values.size, 1)
    return ca.DM(values) if values.size else ca.DM(*shape)


def clip(value: Symbol, limit: Symbol) -> Symbol:
    """`value` held within ±`limit`."""
    return ca.fmax(ca.fmin(value, limit), -limit)


def scattered(values: Symbol, rows: tuple[int, ...], rest: Symbol) -> Symbol:
    """The column `rest`, with `values` in these `rows`."""
    column = ca.SX(rest)
    for at, row in enumerate(rows):
        column[row] = values[at]
    return column


def instructions(function: Symbol) -> Iterator[Instruction]:
    """Those of `function`, in the order in which CasADi evaluates them."""
    for k in range(function.n_instructions()):
        reads, writes = function.instruction_input(k), function.instruction_output(k)
        yield function.instruction_id(k), tuple(reads), tuple(writes)


def runner(function: Symbol) -> Runner:
    """`function` on contiguous arrays, which it does not copy."""
    buffer, evaluate = function.buffer()

    def run(inputs: Sequence[Array], outputs: Sequence[Array]) -> None:
        for index, array in enumerate(inputs):
            if array.size:
                buffer.set_arg(index, array.data)
        for index, array in enumerate(outputs):
            buffer.set_res(index, array.data)
        evaluate()

    return run


def on_rows(function: Symbol, rows: int, *arguments: Array) -> Array:
    """The one dense output of `function`, for each row. An argument may serve all the rows."""
    result = np.empty((rows, function.numel_out(0)))
    if not result.size:
        return result
    inputs = [np.ascontiguousarray(np.broadcast_to(a, (rows, a.shape[-1]))) for a in arguments]
    with CASADI:  # it is freed inside too: CasADi's counts of references are not safe in threads
        runner(function.map(rows))(inputs, [result])
    return result


def quaternion_product(p: Symbol, q: Symbol) -> Symbol:
    """p ⊗ q."""
    vector = p[3] * q[:3] + q[3] * p[:3] + ca.cross(p[:3], q[:3])
    return ca.vertcat(vector, p[3] * q[3] - ca.dot(p[:3], q[:3]))


def quaternion_inverse(q: Symbol) -> Symbol:
    """The inverse of a unit quaternion."""
    return ca.vertcat(-q[:3], q[3])


def rotation_matrix(q: Symbol) -> Symbol:
    """The matrix of a unit quaternion."""
    x, y, z, w = ca.vertsplit(q)
    x2, y2, z2 = 2 * x, 2 * y, 2 * z
    xx, yy, zz = x * x2, y * y2, z * z2
    xy, xz, yz = x * y2, x * z2, y * z2
    wx, wy, wz = w * x2, w * y2, w * z2
    return ca.blockcat(
        [
            [1 - yy - zz, xy - wz, xz + wy],
            [xy + wz, 1 - xx - zz, yz - wx],
            [xz - wy, yz + wx, 1 - xx - yy],
        ]
    )


def rotated(q: Symbol, vector: Symbol) -> Symbol:
    """R(q) v, in fewer operations than forming the matrix takes."""
    twice = 2 * ca.cross(q[:3], vector)
    return vector + q[3] * twice + ca.cross(q[:3], twice)


def unrotated(q: Symbol, vector: Symbol) -> Symbol:
    """R(q)ᵀ v."""
    twice = 2 * ca.cross(vector, q[:3])
    return vector + q[3] * twice + ca.cross(twice, q[:3])


def quaternion_rate(q_IB: Symbol, w_B: Symbol) -> Symbol:
    """q̇ = q ⊗ ω / 2, which is Ṙ = R ω^."""
    return quaternion_product(q_IB, ca.vertcat(0.5 * w_B, 0))
