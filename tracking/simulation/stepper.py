"""Repeats a CasADi step in blocks: in CasADi's own evaluator, or compiled where that pays.

A step's constants are turned into parameters, so the runs of a campaign, which differ only in
their numbers, share one compilation. Both ways of running give the same bits.
"""

from __future__ import annotations

import logging
import os
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from guidance.checks import Array
from guidance.errors import InputError

BLOCK = 1024

_log = logging.getLogger("slewkit")
# Compiling a step takes about as long as evaluating it this many times.
_WORTH_COMPILING = 250_000
# Fusing a multiplication with an addition would change the rounding.
_FLAGS = ["-O1", "-ffp-contract=off", "-fno-math-errno"]

# For each instruction: the operation, what it reads and what it writes.
_Code = tuple[tuple[int, tuple[int, ...], tuple[int, ...]], ...]


def compiler() -> str | None:
    """The path of a C compiler, if there is one."""
    names = [os.environ["CC"]] if "CC" in os.environ else ["cc", "gcc", "clang"]
    return next(filter(None, map(shutil.which, names)), None)


@dataclass
class _Program:
    """A block of steps whose last input is the step's constants."""

    step: ca.Function
    interpreted: ca.Function
    compiled: ca.Function | None = None
    interpreted_steps: int = 0
    broken: bool = False


def _block(step: ca.Function, options: dict[str, object]) -> ca.Function:
    return step.mapaccum("block", BLOCK, {"base": 16, **options})


@lru_cache(maxsize=16)
def _program(code: _Code, inputs: tuple[int, ...], outputs: tuple[int, ...]) -> _Program:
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
    return _Program(step, _block(step, {}))


def _compile(program: _Program, path: str) -> None:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        shell = {"compiler": path, "linker": path, "flags": _FLAGS, "cleanup": False}
        options = {"jit": True, "compiler": "shell", "jit_cleanup": False}
        block = program.interpreted
        arguments = block.mx_in()
        try:
            program.compiled = ca.Function(
                "compiled",
                arguments,
                block.call(arguments, True, False),
                {**options, "jit_options": {**shell, "directory": folder + os.sep}},
            )
        except RuntimeError:
            program.broken = True
            _log.warning("%s could not compile the closed loop, which runs more slowly.", path)


class Stepper:
    """Runs `step`, whose first input and output are the state, about `steps` times in all.

    `jit` forces or forbids compiling. By default a step is compiled once it has been, or is about
    to be, evaluated often enough to repay it.
    """

    def __init__(self, step: ca.Function, steps: int, jit: bool | None) -> None:
        code = tuple(
            (
                step.instruction_id(k),
                tuple(step.instruction_input(k)),
                tuple(step.instruction_output(k)),
            )
            for k in range(step.n_instructions())
        )
        constants = [
            step.instruction_constant(k) for k, line in enumerate(code) if line[0] == ca.OP_CONST
        ]
        inputs = tuple(step.numel_in(i) for i in range(step.n_in()))
        program = _program(code, inputs, tuple(step.numel_out(i) for i in range(step.n_out())))
        path = compiler()
        if jit and path is None:
            raise InputError(
                "needs a C compiler, and none is on the PATH", "Leave it out.", "flight.jit"
            )
        due = jit or (jit is None and program.interpreted_steps + steps > _WORTH_COMPILING)
        if path and due and program.compiled is None and not program.broken:
            _compile(program, path)
        self.compiled = jit is not False and program.compiled is not None
        program.interpreted_steps += 0 if self.compiled else steps

        self._constants = np.tile(constants, (BLOCK, 1))
        self._outputs = [np.empty((BLOCK, step.numel_out(i))) for i in range(step.n_out())]
        self._block = (program.compiled if self.compiled else program.interpreted).buffer()  # type: ignore[union-attr]
        self._single = program.step.buffer()

    def run(self, state: Array, inputs: Sequence[Array], row: int | None = None) -> list[Array]:
        """Each output, with a row for each step of a block, or with only `row` filled in.

        The arrays are overwritten by the next call.
        """
        buffer, evaluate = self._block if row is None else self._single
        rows = slice(row, None)
        for index, argument in enumerate([state, *(a[rows] for a in (*inputs, self._constants))]):
            if argument.size:
                buffer.set_arg(index, argument.data)
        for index, output in enumerate(self._outputs):
            buffer.set_res(index, output[rows].data)
        evaluate()
        return self._outputs
