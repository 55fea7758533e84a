"""Small derivative-free searches for the closed-form planners' free parameters.

A trial costs some microseconds, which is less than SciPy's optimisers spend between two.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from guidance.base.checks import Array

Point = tuple[float, ...]

_GOLDEN = (3 - math.sqrt(5)) / 2


def compass_search(
    cost: Callable[..., float], start: Point, steps: Sequence[float], halvings: int, budget: int
) -> Point:
    """Step along each axis while that lowers `cost`, then halve the steps; in `budget` trials."""
    known = {start: cost(*start)}
    best, scale = start, 1.0
    while halvings >= 0 and len(known) < budget:
        before = best
        for axis, step in enumerate(steps):
            for move in (scale * step, -scale * step):
                trial = (*best[:axis], best[axis] + move, *best[axis + 1 :])
                if trial not in known:
                    known[trial] = cost(*trial)
                if known[trial] < known[best]:
                    best = trial
                    break
        if best == before:
            halvings, scale = halvings - 1, scale / 2
    return best


def circle_minimum(
    cost: Callable[[float], float], angles: Array, values: Array, steps: int, basins: int = 2
) -> float:
    """The angle of least `cost`, by golden section from the best local minima among `values`.

    `angles` rise and go once round the circle.
    """
    padded = [angles[-1] - 2 * math.pi, *angles.tolist(), angles[0] + 2 * math.pi]
    minima = np.flatnonzero((values <= np.roll(values, 1)) & (values <= np.roll(values, -1)))
    found = []
    for i in minima[np.argsort(values[minima])][:basins]:
        low, best, high = padded[i : i + 3]
        least = float(values[i])
        for _ in range(steps):
            trial = best + _GOLDEN * (high - best if high - best > best - low else low - best)
            value = cost(trial)
            if value < least:
                low, high = (best, high) if trial > best else (low, best)
                best, least = trial, value
            elif trial > best:
                high = trial
            else:
                low = trial
        found.append((least, best))
    return min(found)[1]


def zoomed_minimum(costs: Callable[[Array], Array], grid: Array) -> float:
    """The argument of least cost: the best of a rising `grid`, refined between its neighbours."""
    for _ in range(3):
        i = int(costs(grid).argmin())
        best = float(grid[i])
        # The best point stays on the grid, since the least cost is often at a cusp.
        grid = np.union1d(
            np.linspace(grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)], 65), [best]
        )
    return best


def trial_rolls(unrolled: float, half_turned: float, count: int) -> Array:
    """Rising rolls for a pointing goal: even steps, and the one reached by a single turn.

    The arguments are the goal quaternion's part normal to the wheel plane, at rolls of 0 and π.
    For a small slew, the best roll lies in a valley beside the single turn's, which even steps
    would miss.
    """
    single = 2 * math.atan(-unrolled / half_turned) if half_turned else 0.0
    even = np.linspace(-math.pi, math.pi, count, endpoint=False)
    return np.union1d(even, [single if single < math.pi else -math.pi])
