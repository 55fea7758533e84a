"""The loop's inputs, which depend on time alone, a block of steps at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.base.symbolic import Symbol
from tracking.fsw.flight_software import FlightSoftware
from tracking.fsw.laws.interface import Aim
from tracking.simulation.scenario import Scenario
from tracking.simulation.stepper import BLOCK

# A costly signal is evaluated at this many knots at a time.
_KNOTS = 8192
# Straight lines join knots. Over this many seconds of an orbit, they err by a few in a million.
_ALONG_ORBIT = 2.0
# Over this many along a slew that ends at rest, by about 1e-7 rad. Other courses are not joined.
_ALONG_SLEW = 8192


class Clock(NamedTuple):
    """When a step begins."""

    t: Symbol  # s
    into_period: Symbol  # steps since the law's last command


class Signals(NamedTuple):
    """Every input of the step after its state, in order."""

    clock: Symbol
    guidance: Symbol
    here: Symbol  # the surroundings as the step begins
    there: Symbol  # and as it ends
    draws: Symbol  # standard normal, for each axis of each noisy sensor


def signal_layout(scenario: Scenario, fsw: FlightSoftware) -> Signals:
    """The layout of each input."""
    around = {name: 1 if name == "daylight" else 3 for name in scenario.signals}
    draws = dict.fromkeys(scenario.noise, 3)
    return Signals(Clock(1, 1), fsw.guidance_layout, around, around, draws)


class Interpolated:
    """`values_at`, evaluated at most `spacing` seconds apart, and joined by straight lines."""

    def __init__(
        self, values_at: Callable[[Array], Array], spacing: float, step: float, steps: int
    ) -> None:
        self.values_at, self.step, self.steps = values_at, step, steps
        self.stride = 2 ** int(np.log2(np.clip(spacing / self.step, 1, BLOCK)))
        along = np.arange(self.stride) / self.stride
        self.weights = np.column_stack([1 - along, along])
        self.first, self.knots = 0, np.zeros((0, 0))

    def block(self, start: int) -> Array:
        """A row for each step of the block that begins at step `start`, and for the next."""
        at, count = (start - self.first) // self.stride, BLOCK // self.stride
        if at + count >= len(self.knots):
            blocks = min(_KNOTS // count, (self.steps - start) // BLOCK + 1)
            steps = start + self.stride * np.arange(blocks * count + 1.0)
            # The rest of the last block is thrown away, and may lie where a model does not hold.
            times = self.step * np.minimum(steps, self.steps + self.stride)
            self.first, at, self.knots = start, 0, np.ascontiguousarray(self.values_at(times))
        knots = self.knots[at : at + count + 1]
        if self.stride == 1:
            return knots
        rows = np.empty((BLOCK + 1, knots.shape[1]))
        pairs = np.stack([knots[:-1], knots[1:]], axis=1)
        np.matmul(self.weights, pairs, out=rows[:BLOCK].reshape(count, self.stride, -1))
        rows[BLOCK] = knots[-1]
        return rows


class Guided:
    """The guidance of `fsw`, for a flight of that many `steps`, a block at a time."""

    def __init__(self, fsw: FlightSoftware, step: float, steps: int) -> None:
        course, law, self.step = fsw.known.course, fsw.law, step

        def guidance(t: Array) -> Array:
            return fsw.guidance(np.maximum(t, fsw.known.begins))

        spacing, self.rests_from = _ALONG_ORBIT, np.inf
        if law.aim is Aim.SLEW:
            (leg, *others), spacing = course.legs, 0.0
            if not law.schedule_varies:
                self.rests_from = course.rests_from
            if leg.trajectory and not others and self.rests_from == leg.arrives:
                spacing = leg.arrives / max(_ALONG_SLEW, 2 * len(leg.trajectory.breaks))
        self.moving = Interpolated(guidance, spacing, step, steps)
        self.resting = Interpolated(guidance, np.inf, step, steps)

    def block(self, start: int) -> Array:
        """A row for each step of the block that begins at step `start`."""
        return (self.resting if start * self.step > self.rests_from else self.moving).block(start)


class Inputs:
    """The source of a flight's `Signals`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, orbit = scenario, scenario.orbit
        surroundings = partial(scenario.world.signals, scenario.signals)
        self.follow(scenario.fsw)
        spacing = _ALONG_ORBIT if orbit else np.inf
        self.surroundings = Interpolated(surroundings, spacing, scenario.step, scenario.steps)
        self.generator = np.random.default_rng(scenario.settings.seed)
        self.noise = np.zeros((BLOCK, 3 * len(scenario.noise)))
        self.drawn = 0  # steps for which noise has been drawn

    def follow(self, fsw: FlightSoftware) -> None:
        """Take the guidance from `fsw`."""
        self.guidance = Guided(fsw, self.scenario.step, self.scenario.steps)

    def _draw_through(self, start: int) -> None:
        """The noise of a block. It is the same wherever in the flight a run began."""
        substeps = self.scenario.substeps
        while self.drawn <= start:
            # Drawn for the law's readings only, so that the integration step does not change it.
            readings = self.noise[-self.drawn % substeps :: substeps]
            readings[:] = self.generator.standard_normal(readings.shape)
            self.drawn += BLOCK

    def block(self, start: int) -> Signals:
        """The inputs of the block that begins at step `start`. Blocks must not go backward."""
        scenario = self.scenario
        steps = np.arange(start, start + BLOCK, dtype=float)
        into_period = steps % scenario.substeps if scenario.substeps > 1 else 0 * steps
        clock = np.column_stack(Clock(steps * scenario.step, into_period))
        self._draw_through(start)
        around = self.surroundings.block(start)
        return Signals(clock, self.guidance.block(start), around, around[1:], self.noise)
