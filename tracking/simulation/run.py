"""Runs the closed loop, keeping every so-manyth sample. A run can stop, and go on."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from guidance.base import checks
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.base.packing import fill, length, unpacked
from guidance.model.state import State
from guidance.result.trajectory import MOST_ROWS, round_step
from tracking.fsw import replanning
from tracking.fsw.flight_software import FlightSoftware
from tracking.fsw.laws.python_law import PythonLaw
from tracking.simulation.clearances import Clearances
from tracking.simulation.loop import Loop
from tracking.simulation.samples import Kept
from tracking.simulation.scenario import Scenario
from tracking.simulation.signals import Clock, Inputs, Signals
from tracking.simulation.stepper import BLOCK, Stepper

Progress = Callable[[int, int], None]

_DEFAULT_ROWS = 2000
# A close-up of a slew lasts this many times as long, and has at most this many rows.
_CLOSE_UP, _CLOSE_UP_ROWS = 1.25, 1000
# Beyond this turn in one step, in radians, the integration means nothing.
_WILDEST_TURN = 1.5
# A start within this many periods of the law's own instant is at it; the rest is rounding.
_ON_TIME = 1e-6


class Table(NamedTuple):
    """Samples by name, a row for each time."""

    times: Array
    columns: dict[str, Array]


class Record(NamedTuple):
    """What a run leaves."""

    times: Array
    columns: dict[str, Array]
    figures: dict[str, float | None]
    divergence: str  # why it diverged; empty if it did not
    memory: Any  # the law's, at the end
    fsw: FlightSoftware  # at the end
    closest: list[tuple[float, float]]  # for each cone, when it was least clear and by how much
    close_ups: list[Table]  # of the first slew, and of the latest new one


def _stride(scenario: Scenario, spacing: float | None) -> int:
    """Steps between the samples that are kept."""
    if spacing is None:
        periods = round_step(max(scenario.steps / scenario.substeps / _DEFAULT_ROWS, 1))
        return int(periods) * scenario.substeps
    stride = max(round(checks.positive(spacing, "step") / scenario.step), 1)
    if scenario.steps // stride >= MOST_ROWS:
        cause = f"would give {scenario.steps // stride + 1:.3g} rows, more than ten million"
        raise InputError(cause, "Use a longer step.", "step")
    return stride


def _step_at(scenario: Scenario, time: float) -> int:
    """The step that begins at `time`, where the law must be due to give a command."""
    periods = time / scenario.law.period
    step = round(periods) * scenario.substeps
    if abs(periods - round(periods)) > _ON_TIME or not 0 <= step <= scenario.steps:
        raise ValueError(f"no period of the law begins at {time:g} s in this flight")
    return step


class Run:
    """A flight under way, from `start`, with samples about `spacing` seconds apart.

    The law's memory and the tallies begin blank. The reference, the orbit and the noise keep the
    scenario's clock, so `start.time` need not be zero. Stopping on the way changes no number.
    """

    def __init__(self, scenario: Scenario, start: State, spacing: float | None) -> None:
        self.scenario, law = scenario, scenario.law
        self._first = self.step = _step_at(scenario, start.time)  # `step` is the next to be flown
        self._inputs = Inputs(scenario)
        self._own = law if isinstance(law, PythonLaw) else None
        self._hand_to(scenario.fsw)
        self._clearances = Clearances(scenario.fsw.known.request.cones)
        self._carried = self._loop.starting_from(start)
        width = length(self._loop.columns)
        self._kept = Kept(self._first, scenario.steps, _stride(scenario, spacing), width)
        self._close_ups: list[Kept] = []
        self._look_closely()
        # Unpacking the samples of every block would slow a compiled flight.
        self._places = unpacked(np.arange(width), self._loop.columns)
        self._divergence = ""
        self._alarming: Array | None = None  # the next step's sample, on the course that it left

    def _hand_to(self, fsw: FlightSoftware) -> None:
        scenario, self.fsw = self.scenario, fsw
        self._loop, jit = Loop(scenario, fsw), False if self._own else scenario.settings.jit
        self._stepper = Stepper(self._loop.step, scenario.steps - self.step + 1, jit)
        places = unpacked(np.arange(length(self._loop.carried)), self._loop.carried)
        self._alarm = places.fsw_state.monitor_state.alarm if fsw.monitor else []

    def _recover(self, signals: Sequence[Array], raised: Array) -> None:
        """Answer the alarm that the next step, which gave `raised`, would raise."""
        before, after = (unpacked(part, self._loop.carried) for part in (self._carried, raised))
        sensed, _ = self._loop.readings(self._carried, signals)
        fsw, fsw_state = replanning.answered(self.fsw, sensed, before.fsw_state, after.fsw_state)
        self._hand_to(fsw)
        self._inputs.follow(fsw)
        self._look_closely()
        self._own = fsw.law if isinstance(fsw.law, PythonLaw) else None
        self._carried = np.empty(length(self._loop.carried))
        event = fsw.replans[-1]
        arrives = event.time + event.trajectory.arrival if event.trajectory else 0.0
        self._loop.tallies.diverted(before.tallies, after.tallies, arrives)
        handed = before._replace(fsw_state=unpacked(fsw_state, fsw.state_layout))
        fill(unpacked(self._carried, self._loop.carried), handed)

    @property
    def over(self) -> bool:
        """Whether it has diverged, or has flown the extra step that samples the end."""
        return bool(self._divergence) or self.step > self.scenario.steps

    @property
    def state(self) -> State:
        """The true state as the next step begins."""
        own = unpacked(self._carried, self._loop.carried).plant
        return self._loop.plant.as_state(self.step * self.scenario.step, own)

    def advance(self, stop: int) -> None:
        """Go on until step `stop` is the next, or the flight is over."""
        stop = min(stop, self.scenario.steps + 1)
        while self.step < stop and not self.over:
            block = self.step - self.step % BLOCK
            span = slice(self.step - block, min(stop - block, BLOCK))
            signals = self._inputs.block(block)
            carried, samples = (rows[span] for rows in self._flown(signals, span))
            count, self._divergence = self._sound(samples)
            alarms = np.flatnonzero(carried[:count, self._alarm].any(axis=1))
            if len(alarms):
                count, self._divergence = int(alarms[0]), ""
            elif self.step + count == self._first:  # the first state is still worth reporting
                count, carried, samples = 1, np.nan_to_num(carried[:1]), np.nan_to_num(samples[:1])
            if count:
                self._keep(samples[:count])
                self._carried, self.step = carried[count - 1].copy(), self.step + count
            if len(alarms):
                if self._alarming is None:
                    self._alarming = samples[count].copy()
                now = [values[self.step - block] for values in signals]
                self._recover(now, carried[count].copy())

    def _flown(self, signals: Signals, span: slice) -> list[Array]:
        """The step's outputs for a block, of which the rows in `span` are filled in."""
        loop, carried = self._loop, self._carried
        if span.start == 0 and not self._own:
            return self._stepper.run(carried, signals)
        # One step at a time, to begin within a block or to call a law in Python at each period.
        clock = Clock(*signals.clock.T)
        for row in range(span.start, span.stop):
            if self._own and clock.into_period[row] == 0:
                readings = loop.readings(carried, [values[row] for values in signals])
                fill(unpacked(carried, loop.carried).fsw_state.memory, self._own.decide(*readings))
            outputs = self._stepper.run(carried, signals, row)
            carried = outputs[0][row].copy()
            if self._own and carried[self._alarm].any():
                break
            if self._own and not np.isfinite(carried).all():
                outputs[1][row + 1 :] = np.nan
                break
        return outputs

    def _sound(self, samples: Array) -> tuple[int, str]:
        """How many of the next steps' `samples` come before any divergence, and its cause."""
        places, fastest = self._places, _WILDEST_TURN / self.scenario.step
        rates, commanded = samples[:, places["rate"]], samples[:, places["commanded"].item()]
        if max(rates.max(), -rates.min()) < fastest and np.isfinite(commanded).all():
            return len(samples), ""
        count = int(((np.abs(rates) < fastest).all(axis=1) & np.isfinite(commanded)).argmin())
        return count, f"at t = {(self.step + count) * self.scenario.step:g} s " + (
            f"the rate passed {fastest:.3g} rad/s, which the integration step cannot follow"
            if np.isfinite(commanded[count])
            else "the law's command was not a finite number"
        )

    def _keep(self, samples: Array) -> None:
        """Take in the next steps' `samples`."""
        if self._alarming is not None:
            errors = np.append(self._places["error"], self._places["error_q"])
            samples[0, errors], self._alarming = self._alarming[errors], None
        self._clearances.add(self.step, self.scenario.step, samples[:, self._places["q"]])
        for kept in (self._kept, *self._close_ups):
            kept.add(self.step, samples)

    def _look_closely(self) -> None:
        """Keep more samples of the slew that now begins. The first and the latest are kept."""
        course, scenario = self.fsw.known.course, self.scenario
        leg = course.leg_at(self.step * scenario.step)
        if span := math.ceil(_CLOSE_UP * (leg.arrives - leg.begins) / scenario.step):
            last, width = min(self.step + span, scenario.steps), length(self._loop.columns)
            self._close_ups[1:] = []
            self._close_ups.append(Kept(self.step, last, math.ceil(span / _CLOSE_UP_ROWS), width))

    def _table(self, kept: Kept) -> Table:
        steps, rows = kept.so_far()
        # Going on would write over the last sample.
        columns = unpacked(rows if self.over else rows.copy(), self._loop.columns)
        return Table(steps / (1 / self.scenario.step), columns)

    def record(self) -> Record:
        """What has been flown so far, which must be a step at least."""
        loop, divergence = self._loop, self._divergence
        times, columns = self._table(self._kept)
        carried = unpacked(self._carried.copy(), loop.carried)
        errors = columns["error"][[0, -1], 0]
        speeds = np.linalg.norm(columns["relative_rate"][[0, -1]], axis=1)
        figures = loop.tallies.figures(carried.tallies, times[-1], errors[1], speeds[1])
        judged = not (divergence or self.fsw.known.tumbling)
        if judged and loop.tallies.ran_away(carried.tallies, errors[0], speeds[0]):
            divergence = "it ends far worse than it began"
        if divergence:
            figures["settling_time_s"] = None
        return Record(
            times,
            columns,
            figures,
            divergence,
            carried.fsw_state.memory,
            self.fsw,
            self._clearances.closest(),
            [self._table(kept) for kept in self._close_ups],
        )


def run(scenario: Scenario, spacing: float | None, progress: Progress | None) -> Record:
    """Fly all of `scenario`, with samples about `spacing` seconds apart."""
    flying = Run(scenario, scenario.initial, spacing)
    while not flying.over:
        flying.advance(flying.step + BLOCK)
        if progress:
            progress(flying.step - 1, scenario.steps)
    return flying.record()
