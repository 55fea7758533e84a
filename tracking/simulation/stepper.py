"""Repeats a CasADi step in blocks: in CasADi's own evaluator, or compiled where that pays.

A step's constants are turned into parameters, so the runs of a campaign, which differ only in
their numbers, share one compilation. Every way of running gives the same numbers.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from guidance.base.checks import Array
from guidance.base.symbolic import Instruction, Runner, instructions, runner
from tracking.simulation.native import native_block

BLOCK = 1024

# Compiling a step takes about as long as evaluating it this many times.
_WORTH_COMPILING = 250_000


@dataclass
class _Program:
    """A step whose last input is its constants, and the ways to run a block of them."""

    step: ca.Function
    block: ca.Function
    compiled: Runner | None = None
    interpreted_steps: int = 0


@lru_cache(maxsize=16)
def _program(
    code: tuple[Instruction, ...], inputs: tuple[int, ...], outputs: tuple[int, ...]
) -> _Program:
    count = sum(operation == ca.OP_CONST for operation, _, _ in code)
    arguments = [ca.SX.sym(f"in{i}", size) for i, size in enumerate((*inputs, count))]
    results, work, constants = [ca.SX.zeros(size) for size in outputs], {}, iter(range(count))
    for operation, reads, writes in code:
        if operation == ca.OP_CONST:
            work[writes[0]] = arguments[-1][next(constants)]
        elif operation == ca.OP_INPUT:
            work[writes[0]] = arguments[reads[0]][reads[1]]
        elif operation == ca.OP_OUTPUT:
            results[writes[0]][writes[1]] = work[reads[0]]
        else:
            build = ca.SX.unary if len(reads) == 1 else ca.SX.binary
            work[writes[0]] = build(operation, *(work[i] for i in reads))
    step = ca.Function("step", arguments, results)
    return _Program(step, step.mapaccum("block", BLOCK, {"base": 16}))


def _compiled(program: _Program) -> Runner:
    block = native_block(program.step, BLOCK)
    return lambda inputs, outputs: block(np.array([a.ctypes.data for a in (*inputs, *outputs)]))


class Stepper:
    """Runs `step`, whose first input and output are the state, about `steps` times in all.

    `jit` forces or forbids compiling. By default a step is compiled once it has been, or is about
    to be, evaluated often enough to repay it.
    """

    def __init__(self, step: ca.Function, steps: int, jit: bool | None) -> None:
        code = tuple(instructions(step))
        constants = [
            step.instruction_constant(k) for k, line in enumerate(code) if line[0] == ca.OP_CONST
        ]
        inputs = tuple(step.numel_in(i) for i in range(step.n_in()))
        program = _program(code, inputs, tuple(step.numel_out(i) for i in range(step.n_out())))
        due = jit or (jit is None and program.interpreted_steps + steps > _WORTH_COMPILING)
        if due and program.compiled is None:
            program.compiled = _compiled(program)
        compiled = program.compiled if jit is not False else None
        program.interpreted_steps += 0 if compiled else steps

        self._constants = np.tile(constants, (BLOCK, 1))
        self._outputs = [np.empty((BLOCK, step.numel_out(i))) for i in range(step.n_out())]
        self._block, self._single = compiled or runner(program.block), runner(program.step)

    def run(self, state: Array, inputs: Sequence[Array], row: int | None = None) -> list[Array]:
        """Each output, with a row for each step of a block, or with only `row` filled in.

        The arrays are overwritten by the next call.
        """
        rows = slice(row, None)
        arguments = [state, *(array[rows] for array in (*inputs, self._constants))]
        (self._block if row is None else self._single)(arguments, [a[rows] for a in self._outputs])
        return self._outputs
