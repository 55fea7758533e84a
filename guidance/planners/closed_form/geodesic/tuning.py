"""Small derivative-free searches for the closed-form planners' free parameters.

A trial costs some microseconds, which is less than SciPy's optimisers spend between two.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numba.extending import register_jitable

from guidance.base.checks import Array

T = TypeVar("T")

_GOLDEN = (3 - math.sqrt(5)) / 2
_BASINS = 2


# Plain Python when Python calls it. In a kernel it is inlined, or its `cost` could not be cached.
@register_jitable(inline="always")
def circle_minimum(cost: Callable[[float, T], float], given: T, angles: Array, steps: int) -> float:
    """The angle of least `cost`, by golden section from the two best local minima among `angles`.

    `angles` rise and go once round the circle. `cost` takes an angle and `given`.
    """
    count = len(angles)
    values, minima = np.empty(count), np.empty(count)
    for i in range(count):
        values[i] = cost(angles[i], given)
    for i in range(count):
        beside = min(values[i - 1], values[(i + 1) % count])
        minima[i] = values[i] if values[i] <= beside else np.inf
    found, lowest = 0.0, np.inf
    for _ in range(_BASINS):
        i = int(minima.argmin())
        best, least, minima[i] = angles[i], minima[i], np.inf
        if least == np.inf:
            break
        low = angles[i - 1] - 2 * math.pi * (i == 0)
        high = angles[(i + 1) % count] + 2 * math.pi * (i == count - 1)
        for _ in range(steps):
            trial = best + _GOLDEN * (high - best if high - best > best - low else low - best)
            value = cost(trial, given)
            if value < least:
                low, high = (best, high) if trial > best else (low, best)
                best, least = trial, value
            elif trial > best:
                high = trial
            else:
                low = trial
        if least < lowest:
            found, lowest = best, least
    return float(found)


def zoomed_minimum(costs: Callable[[Array], Array], grid: Array) -> float:
    """The argument of least cost: the best of a rising `grid`, refined between its neighbours."""
    for _ in range(3):
        i = int(costs(grid).argmin())
        best = float(grid[i])
        # The best point stays on the grid, since the least cost is often at a cusp.
        low, high = grid[max(i - 1, 0)], grid[min(i + 1, len(grid) - 1)]
        grid = np.union1d(np.linspace(low, high, 65), [best])
    return best


@register_jitable
def trial_rolls(unrolled: float, half_turned: float, count: int) -> Array:
    """Rising rolls for a pointing goal: even steps, and the one reached by a single turn.

    The arguments are the goal quaternion's part normal to the wheel plane, at rolls of 0 and π.
    For a small slew, the best roll lies in a valley beside the single turn's, which even steps
    would miss.
    """
    single = 2 * math.atan(-unrolled / half_turned) if half_turned else 0.0
    rolls, at = np.empty(count + 1), 0
    for i in range(count):
        rolls[at] = even = math.pi * (2 * i / count - 1)
        at += 1
        if even < single < math.pi * (2 * (i + 1) / count - 1):
            rolls[at] = single
            at += 1
    return rolls[:at]
