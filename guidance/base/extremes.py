"""Where a function of time is least, and where it is negative: between its samples too."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from guidance.base.checks import Array

# Each zoom is eightfold, so a dip is placed to a millionth of a step.
_ZOOMS, _POINTS = 7, 17
# Rounding makes countless dips in a flat function. Only the deepest are followed.
_MOST_DIPS = 64

Function = Callable[[Array], Array]


def dips(values_at: Function, grid: Array, values: Array, ceiling: float) -> tuple[Array, Array]:
    """The times and values of the local minima that might lie below `ceiling`.

    `grid` rises, and is fine enough that no step holds more than one minimum. A dip may be as
    sharp as a V, as is the angle from a point that a path crosses.
    """
    before, after = np.append(values[0], values[:-1]), np.append(values[1:], values[-1])
    # Between samples it can fall no faster than twice the steepest of the steps nearby.
    steps = np.pad(np.abs(np.diff(values)), 2)
    reach = 2 * np.max([steps[at : at + len(values)] for at in range(4)], axis=0)
    found = np.flatnonzero((values <= before) & (values <= after) & (values - reach < ceiling))
    found = found[np.argsort((values - reach)[found])[:_MOST_DIPS]]
    times, lowest, rows = grid[found], values[found], np.arange(len(found))
    low, high = grid[np.maximum(found - 1, 0)], grid[np.minimum(found + 1, len(grid) - 1)]
    for _ in range(_ZOOMS if len(found) else 0):
        trials = np.linspace(low, high, _POINTS, axis=1)
        tried = values_at(trials.ravel()).reshape(trials.shape)
        best = tried.argmin(axis=1)
        better = tried[rows, best] < lowest
        times = np.where(better, trials[rows, best], times)
        lowest = np.where(better, tried[rows, best], lowest)
        low, high = (trials[rows, np.clip(best + side, 0, _POINTS - 1)] for side in (-1, 1))
    return times, lowest


def least(values_at: Function, grid: Array, values: Array | None = None) -> tuple[float, float]:
    """The time of the least value over the span of `grid`, and that value. NaN is passed on."""
    values = values_at(grid) if values is None else values
    times, lowest = dips(values_at, grid, values, values.min())
    times, lowest = np.append(grid, times), np.append(values, lowest)
    return float(times[lowest.argmin()]), float(lowest.min())


def negative_spans(values_at: Function, grid: Array) -> list[tuple[float, float]]:
    """The spans of time within `grid` in which the function is below zero."""
    times = np.union1d(grid, dips(values_at, grid, values_at(grid), 0.0)[0])
    below = values_at(times) < 0
    changes = np.flatnonzero(below[1:] != below[:-1])
    low, high = times[changes], times[changes + 1]
    for _ in range(20 if len(changes) else 0):
        middle = (low + high) / 2
        same = (values_at(middle) < 0) == below[changes]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    edges = np.concatenate([times[:1][below[:1]], (low + high) / 2, times[-1:][below[-1:]]])
    return [(float(first), float(last)) for first, last in edges.reshape(-1, 2)]
