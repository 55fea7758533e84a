"""A CasADi step as machine code by way of numba's LLVM, which needs no C compiler."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import casadi as ca
import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from guidance.base.symbolic import instructions

_DOUBLE = ir.DoubleType()
_ZERO, _ONE = ir.Constant(_DOUBLE, 0.0), ir.Constant(_DOUBLE, 1.0)


def _operations(context: Any, builder: Any) -> dict[int, Callable[..., Any]]:
    """How to emit each of CasADi's operations, with the meaning that its own evaluator gives it."""

    def library(function: Callable[..., float]) -> Callable[..., Any]:
        def emit(*values: Any) -> Any:
            signature = numba.float64(*[numba.float64] * len(values))
            return context.get_function(function, signature)(builder, values)

        return emit

    def builtin(name: str) -> Callable[..., Any]:
        def emit(*values: Any) -> Any:
            kind = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(values))
            return builder.call(builder.module.declare_intrinsic(name, [_DOUBLE], kind), values)

        return emit

    def test(relation: str, x: Any, y: Any = _ZERO) -> Any:
        compare = builder.fcmp_unordered if relation == "!=" else builder.fcmp_ordered
        return compare(relation, x, y)

    def comparison(relation: str) -> Callable[..., Any]:
        return lambda *values: builder.select(test(relation, *values), _ONE, _ZERO)

    return {
        ca.OP_ADD: builder.fadd,
        ca.OP_SUB: builder.fsub,
        ca.OP_MUL: builder.fmul,
        ca.OP_DIV: builder.fdiv,
        ca.OP_NEG: builder.fneg,
        ca.OP_TWICE: lambda x: builder.fadd(x, x),
        ca.OP_SQ: lambda x: builder.fmul(x, x),
        ca.OP_INV: lambda x: builder.fdiv(_ONE, x),
        ca.OP_SQRT: builtin("llvm.sqrt"),
        ca.OP_FABS: builtin("llvm.fabs"),
        ca.OP_FLOOR: builtin("llvm.floor"),
        ca.OP_FMIN: builtin("llvm.minnum"),
        ca.OP_FMAX: builtin("llvm.maxnum"),
        ca.OP_COPYSIGN: builtin("llvm.copysign"),
        ca.OP_SIN: library(math.sin),
        ca.OP_COS: library(math.cos),
        ca.OP_ATAN2: library(math.atan2),
        ca.OP_LT: comparison("<"),
        ca.OP_LE: comparison("<="),
        ca.OP_EQ: comparison("=="),
        ca.OP_NE: comparison("!="),
        ca.OP_NOT: comparison("=="),
        ca.OP_IF_ELSE_ZERO: lambda x, y: builder.select(test("!=", x), y, _ZERO),
        ca.OP_SIGN: lambda x: builder.select(
            builder.fcmp_ordered("!=", x, _ZERO), builtin("llvm.copysign")(_ONE, x), x
        ),
    }


def native_block(step: ca.Function, rows: int) -> Callable[[np.ndarray], None]:
    """`rows` steps, as a function of the addresses of the inputs and then of the outputs.

    Each of those has a row for each step, but the first input: that is the state, which later
    steps read from the first output. The arrays must be C-contiguous doubles.
    """
    sizes = [step.numel_in(i) for i in range(step.n_in())]
    sizes += [step.numel_out(i) for i in range(step.n_out())]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        addresses, row = arguments
        table = context.make_array(signature.args[0])(context, builder, addresses)

        def entry(pointer: Any, index: Any) -> Any:
            return builder.gep(pointer, [row.type(index) if isinstance(index, int) else index])

        starts = [
            builder.inttoptr(builder.load(entry(table.data, i)), _DOUBLE.as_pointer())
            for i in range(len(sizes))
        ]
        here = [
            entry(start, builder.mul(row, row.type(n)))
            for start, n in zip(starts, sizes, strict=True)
        ]
        first = builder.icmp_signed("==", row, row.type(0))
        here[0] = builder.select(first, starts[0], entry(here[step.n_in()], -sizes[0]))
        operations, work = _operations(context, builder), {}
        for k, (code, reads, writes) in enumerate(instructions(step)):
            if code == ca.OP_CONST:
                work[writes[0]] = _DOUBLE(step.instruction_constant(k))
            elif code == ca.OP_INPUT:
                work[writes[0]] = builder.load(entry(here[reads[0]], reads[1]))
            elif code == ca.OP_OUTPUT:
                builder.store(work[reads[0]], entry(here[step.n_in() + writes[0]], writes[1]))
            else:
                work[writes[0]] = operations[code](*(work[i] for i in reads))
        return context.get_dummy_value()

    @intrinsic
    def one_step(typing: Any, addresses: Any, row: Any) -> Any:
        return numba.void(addresses, numba.intp), emit

    def block(addresses: np.ndarray) -> None:
        for row in range(rows):
            one_step(addresses, row)

    return numba.njit(numba.void(numba.intp[::1]), nogil=True)(block)
