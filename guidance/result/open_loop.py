"""A plan's commands, and nothing else of it, flown open loop.

Steps end at the plan's breaks, and are halved until the result stands still. Over many turns of
nutation an open loop magnifies harmless errors, so a plan that carries momentum for that long is
flown in windows, each from the plan's own state. Two balances then tie the windows together.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.model.state import State
from guidance.result.integration import WEIGHTS, divided, integrate, outside, stage_times
from guidance.result.trajectory import Samples, Trajectory

# The first pass has at least this many steps. It stands when halving moves its end by less than
# this many radians.
_FEWEST_STEPS, _SETTLED = 96, 1e-10
# Rounding may keep it from standing. The steps then stop at this many, or this multiple.
_MOST_STEPS, _MOST_HALVED = 100_000, 500
# A window lasts this many radians of nutation, and no more than this many seconds, in which the
# gravity gradient's own instability has not yet grown much.
_NUTATION, _LONGEST_WINDOW = 20.0, 600.0


class Window(NamedTuple):
    """What was flown in one window, a row for each edge of its steps."""

    times: Array
    quaternion_xyzw: Array
    rate: Array
    total_momentum: Array
    planned: Samples  # at the same times
    between: Samples  # the plan at each stage of each step
    commands: dict[str, Array]  # likewise, by name, for every kind of actuator

    def integrals(self, values: Array) -> Array:
        """The integral over each step of what is given at its stages."""
        return np.einsum("n,s,ns...->n...", np.diff(self.times), WEIGHTS, values)

    @property
    def slippage(self) -> Array:
        """For each step, the inertial turn that the plan makes beyond what its rates do."""
        rows, between = self.planned.quaternion_xyzw, self.between
        slopes = quaternions.product(
            between.quaternion_xyzw, np.pad(between.rate / 2, [(0, 0), (0, 0), (0, 1)])
        )
        reached = between.quaternion_xyzw[:, 0] + self.integrals(slopes)
        error = quaternions.product(rows[1:], quaternions.inverse(reached))
        return 2 * error[:, :3] * np.sign(error[:, 3:])


def window_length(trajectory: Trajectory) -> float:
    """Seconds for which the plan is flown without a fresh start."""
    if not any(part and part.feels_orbit for part in (trajectory._motion, trajectory._hold)):
        return trajectory.duration
    most = np.linalg.norm(trajectory.total_momentum(trajectory.breaks), axis=1).max()
    longest = _LONGEST_WINDOW if trajectory.slew.in_orbit else math.inf
    nutation = trajectory.spacecraft.nutation_rate(most)
    return min(_NUTATION / nutation if nutation else math.inf, longest, trajectory.duration)


def first_state(trajectory: Trajectory) -> State:
    """The state that the request starts from. At constant speed it starts in motion."""
    if trajectory.slew.timing != "constant-speed":
        return trajectory.slew.initial
    start = trajectory.sample(0.0)
    return State(0.0, trajectory.slew.initial.quaternion_xyzw, start.rate, start.wheel_momentum)


def flown(trajectory: Trajectory, first: State, edges: Array, *, forced: bool) -> Window:
    """One window, from `first`, with the external torques or without them."""
    slew, craft, before = trajectory.slew, trajectory.spacecraft, None
    most = min(_MOST_STEPS, _MOST_HALVED * len(edges))
    while True:
        stages = stage_times(edges)
        between, t, given = trajectory.sample(stages), stages.ravel(), None
        others = {kind.command: trajectory._commands(kind, t) for kind in craft._actuators[1:]}
        if forced:
            given = outside(craft, slew.surroundings, t, others).reshape(*stages.shape, -1)
        states = integrate(craft, first, edges, between.wheel_torque, given)
        moved = math.inf if before is None else quaternions.angle_between(before, states[-1, :4])
        if not moved > _SETTLED or len(edges) > most:
            break
        before = states[-1, :4]
        edges = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)
    attitudes, rate = vectors.unit(states[:, :4]), states[:, 4:7]
    total = quaternions.rotate(attitudes, rate @ craft.inertia + states[:, 7:])
    commands = {"wheel_torque": between.wheel_torque} | {
        name: rows.reshape(*stages.shape, rows.shape[1]) for name, rows in others.items()
    }
    return Window(edges, attitudes, rate, total, trajectory.sample(edges), between, commands)


def windows(trajectory: Trajectory) -> Iterator[Window]:
    """The whole plan, a window at a time."""
    length, whole = window_length(trajectory), trajectory.duration
    edges = divided(trajectory.breaks, min(whole / _FEWEST_STEPS, length / (1.5 * _NUTATION)))
    starts = np.linspace(0, whole, math.ceil(whole / (length or 1)) + 1)[1:-1]
    first, forced = first_state(trajectory), trajectory._forced
    for low, high in pairwise(np.unique([0, *np.searchsorted(edges, starts), len(edges) - 1])):
        window = flown(trajectory, first, edges[low : high + 1], forced=forced)
        yield window
        first = trajectory.state(edges[high])
