"""Runs the closed loop, keeping every so-manyth sample."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from guidance.base import checks
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.result.trajectory import MOST_ROWS, round_step
from tracking.laws.python_law import PythonLaw
from tracking.layout import fill, unpacked
from tracking.scenario import Scenario
from tracking.simulation.loop import Loop
from tracking.simulation.signals import Clock, Inputs, Signals
from tracking.simulation.stepper import BLOCK, Stepper

Progress = Callable[[int, int], None]

_DEFAULT_ROWS = 2000
# Beyond this turn in one step, in radians, the integration means nothing.
_WILDEST_TURN = 1.5


class Record(NamedTuple):
    """What a run leaves."""

    times: Array
    columns: dict[str, Array]
    figures: dict[str, float | None]
    divergence: str  # why it diverged; empty if it did not
    memory: Any  # the law's, at the end


def _stride(scenario: Scenario, spacing: float | None) -> int:
    """Steps between the samples that are kept."""
    if spacing is None:
        return (
            int(round_step(max(scenario.steps / scenario.substeps / _DEFAULT_ROWS, 1)))
            * scenario.substeps
        )
    stride = max(round(checks.positive(spacing, "step") / scenario.step), 1)
    if scenario.steps // stride >= MOST_ROWS:
        cause = f"would give {scenario.steps // stride + 1:.3g} rows, more than ten million"
        raise InputError(cause, "Use a longer step.", "step")
    return stride


def _by_python(
    law: PythonLaw, loop: Loop, stepper: Stepper, state: Array, inputs: Signals, count: int
) -> list[Array]:
    """The first `count` steps of a block, one at a time, with a call to the law at each period."""
    clock = Clock(*inputs.clock.T)
    for row in range(count):
        if clock.into_period[row] == 0:
            readings = loop.readings(state, *(values[row] for values in inputs))
            decided = law.decide([part.full().ravel() for part in readings])
            fill(unpacked(state, loop.carried).memory, decided)
        outputs = stepper.run(state, inputs, row)
        state = outputs[0][row].copy()
        if not np.isfinite(state).all():
            outputs[1][row + 1 :] = np.nan
            break
    return outputs


def run(scenario: Scenario, spacing: float | None, progress: Progress | None) -> Record:
    """Fly `scenario`, with samples about `spacing` seconds apart."""
    loop, law, total = Loop(scenario), scenario.law, scenario.steps + 1
    stride, signals = _stride(scenario, spacing), Inputs(scenario)
    own = law if isinstance(law, PythonLaw) else None
    stepper = Stepper(loop.step, total, False if own else scenario.settings.jit)
    kept = np.empty((math.ceil(scenario.steps / stride) + 1, loop.step.numel_out(1)))
    fastest = _WILDEST_TURN / scenario.step

    state, final, filled, last, divergence = loop.initial.copy(), None, 0, 0, ""
    for start in range(0, total, BLOCK):
        count, inputs = min(BLOCK, total - start), signals.block(start)
        states, rows = (
            _by_python(own, loop, stepper, state, inputs, count)
            if own
            else stepper.run(state, inputs)
        )
        sampled = unpacked(rows[:count], loop.columns)
        rates, commanded = sampled["rate"], sampled["commanded"][:, 0]
        if not (max(rates.max(), -rates.min()) < fastest and np.isfinite(commanded.sum())):
            sound = (np.abs(rates) < fastest).all(axis=1) & np.isfinite(commanded)
            count = int(sound.argmin())
            divergence = f"at t = {(start + count) * scenario.step:g} s " + (
                f"the rate passed {fastest:.3g} rad/s, which the integration step cannot follow"
                if np.isfinite(commanded[count])
                else "the law's command was not a finite number"
            )
            if start + count == 0:  # the first state is still worth reporting
                count, rows, states = 1, np.nan_to_num(rows[:1]), np.nan_to_num(states[:1])
        if count:
            taken = rows[-start % stride : count : stride]
            kept[filled : filled + len(taken)] = taken
            filled, last = filled + len(taken), start + count - 1
            state, final = states[count - 1].copy(), rows[count - 1].copy()
        if progress:
            progress(last, scenario.steps)
        if divergence:
            break

    steps = np.union1d(stride * np.arange(filled), [last])
    kept[len(steps) - 1] = final
    columns = unpacked(kept[: len(steps)], loop.columns)
    carried = unpacked(state, loop.carried)
    errors, speeds = (
        columns["error"][[0, -1], 0],
        np.linalg.norm(columns["relative_rate"][[0, -1]], axis=1),
    )
    times = steps / (1 / scenario.step)
    figures = loop.tallies.figures(carried.tallies, times[-1], errors[1], speeds[1])
    if not divergence and loop.tallies.ran_away(carried.tallies, errors[0], speeds[0]):
        divergence = "it ends far worse than it began"
    if divergence:
        figures["settling_time_s"] = None
    return Record(times, columns, figures, divergence, carried.memory)
