"""How near a flight comes to each cone: at every step and between steps, with no sample kept."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from guidance.base import extremes, quaternions
from guidance.base.checks import Array
from guidance.problem.constraints import Cone


class Clearances:
    """The least clearance of each of `cones` so far."""

    def __init__(self, cones: Sequence[Cone]) -> None:
        self._cones, self._least = cones, [(0.0, np.inf)] * len(cones)
        self._last: Array = np.zeros((0, 4))

    def add(self, first: int, step: float, quaternion_xyzw: Array) -> None:
        """Take in the attitudes of consecutive steps, from the one numbered `first`."""
        if not self._cones:
            return
        rows = quaternions.continuous(np.vstack([self._last, quaternion_xyzw]))
        times = step * (first - len(self._last) + np.arange(len(rows)))
        self._last = rows[-1:]
        for index, cone in enumerate(self._cones):

            def clearance(t: Array, cone: Cone = cone) -> Array:
                between = np.column_stack([np.interp(t, times, part) for part in rows.T])
                return cone.clearance(t, between / np.linalg.norm(between, axis=1, keepdims=True))

            values = cone.clearance(times, rows)
            # Only a dip that might enter the cone is looked for between steps.
            dips = extremes.dips(clearance, times, values, min(values.min(), 0.0))
            at, lowest = np.append(times, dips[0]), np.append(values, dips[1])
            if lowest.min() < self._least[index][1]:
                self._least[index] = float(at[lowest.argmin()]), float(lowest.min())

    def closest(self) -> list[tuple[float, float]]:
        """For each cone, the time of its least clearance, and that clearance in radians."""
        return list(self._least)
