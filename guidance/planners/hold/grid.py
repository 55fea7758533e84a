"""A target's attitude history on a mesh, with all that the momentum balance along it needs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.problem import ends
from guidance.problem.slew import Slew
from guidance.problem.targets import Target, Track

# In a step the target turns by at most this many radians, and departs by at most this many from a
# steady turn.
_TURN, _BEND = 0.02, 1e-4
# Stopping a drift and bringing it back takes some steps, however short the hold.
_FEWEST = 6


def mesh(slew: Slew, target: Target, first: float, last: float, coarser: float = 1.0) -> Array:
    """The times from `first` to `last` between which commands are held."""
    times = ends.grid(first, last)
    _, rate, acceleration = (np.linalg.norm(part, axis=1) for part in target.track(times))
    density = np.maximum(rate / _TURN, np.sqrt(acceleration / _BEND))
    density = np.maximum(density, 1 / slew.surroundings.time_scale(slew.model.signals, times))
    count = np.append(0, np.cumsum(np.diff(times) * np.maximum(density[:-1], density[1:])))
    steps = max(math.ceil(count[-1] / coarser - 1e-6), _FEWEST)
    return np.interp(np.linspace(0, count[-1], steps + 1), count, times)


class HoldGrid(NamedTuple):
    """Rows alternate between the nodes of a mesh and the middles of its steps."""

    times: Array
    track: Track
    signals: Array

    @classmethod
    def along(cls, slew: Slew, target: Target, nodes: Array) -> HoldGrid:
        """The course of `target` over these nodes."""
        times = np.interp(np.arange(2 * len(nodes) - 1) / 2, np.arange(len(nodes)), nodes)
        return cls(times, target.track(times), slew.signals(times))

    @property
    def steps(self) -> Array:
        """The length of each step."""
        return np.diff(self.times[::2])


def thirds(rows: Array) -> Array:
    """Rows of a `HoldGrid` as the start, middle and end of each step: shape (3, steps, …)."""
    return np.array([rows[:-1:2], rows[1::2], rows[2::2]])
