"""Whether any of some fixed attitudes can be held, from the best momentum.

Two quick bounds settle most cases. The hold's own linear program settles the rest.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from guidance.base import quaternions
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array, Flags
from guidance.planners.hold import program
from guidance.planners.hold.grid import HoldGrid
from guidance.problem.slew import Slew
from guidance.problem.targets import Target, fixed

# Steps are this many seconds long, unless there would be fewer or more of them than this.
_STEP, _FEWEST, _MOST = 10.0, 6, 200
# Over a longer hold than this many seconds, the steps would miss the changes of the field.
LONGEST = 12_000.0
# The program is solved for this many of the likeliest attitudes.
_SOLVED = 2
# A first glance takes every so many of the attitudes, which is enough where the rods are strong.
_GLANCE = 8
ROLLS = 2 * math.pi / 24 * np.arange(24)


def rolls_of(target: Target) -> Array:
    """The attitudes that meet a fixed `target`: one, or a sample of its rolls."""
    attitude = target.quaternions(np.zeros(1))
    if target.boresight is None:
        return attitude
    return quaternions.product(attitude, quaternions.turn(target.boresight, ROLLS))


class Screen:
    """The surroundings of a hold from `first` for `hold` seconds."""

    def __init__(self, slew: Slew, first: float, hold: float) -> None:
        self.slew, length = slew, min(hold, LONGEST)
        self.times = first + np.linspace(
            0, length, int(np.clip(length / _STEP, _FEWEST, _MOST)) + 1
        )
        self.step, self.signals = self.times[1] - self.times[0], slew.signals(self.times)

    def _torques(self, attitudes: Array) -> tuple[Array, Array]:
        """By attitude and time, in body axes: the disturbance, and that of each rod's limit."""
        model, count = self.slew.model, len(self.times)
        rows, signals = np.repeat(attitudes, count, 0), np.tile(self.signals, (len(attitudes), 1))
        torque = quaternions.unrotate(rows, model.torques(rows, signals))
        per_rod = quaternions.unrotate(rows[:, None], model.levers(rows, signals))
        per_rod *= model.commands.highest[:, None]
        return torque.reshape(-1, count, 3), per_rod.reshape(len(attitudes), count, -1, 3)

    def _hopeless(self, shortfall: Array) -> Flags:
        """Whether torque that no dipole can meet turns the body further than a hold allows."""
        acceleration = shortfall / self.slew.spacecraft.dead_axis_inertia
        turns = [
            sliding_window_view(acceleration, steps + 1, axis=1).min(axis=2).max(axis=1)
            * (steps * self.step) ** 2
            / 16
            for steps in (2, _FEWEST)
        ]
        return np.max(turns, axis=0) > program.SLACK

    def _loads(self, attitudes: Array) -> Array:
        """The share of rods or wheels that one simple law needs; infinite if none could do."""
        craft, (torque, per_rod) = self.slew.spacecraft, self._torques(attitudes)
        rods = (craft.rod_axes * craft.max_dipole)[:, craft.working_rods]
        # The law cancels the residual dipole, and then what is left about the unactuated axis.
        use = np.clip(-np.linalg.pinv(rods) @ self.slew.surroundings.residual_dipole, -1, 1)
        use, hopeless = use + np.zeros(per_rod.shape[:3]), np.zeros(len(attitudes), dtype=bool)
        if craft.actuated_axes == 2:
            need, gains = torque @ craft.wheel_plane_normal, per_rod @ craft.wheel_plane_normal
            most = np.abs(gains).sum(axis=2) + 1e-300
            hopeless = self._hopeless(np.abs(need) - most)
            left = np.clip(need + (use * gains).sum(axis=2), -10 * most, 10 * most)
            use -= (left / most)[..., None] * np.sign(gains)
        net = torque + (np.clip(use, -1, 1)[..., None] * per_rod).sum(axis=2)
        stored = np.cumsum(net, axis=1) * self.step @ craft.carrying.T
        wheels = (np.ptp(stored, axis=1) / (2 * craft.max_momentum)).max(axis=1)
        peak = np.abs(use).max(axis=2, initial=0.0)
        # Above 1, the figure only ranks the attitudes, and a brief peak says little.
        dipole = np.where(peak.max(axis=1) > 1, 1 + peak.mean(axis=1), peak.max(axis=1))
        return np.where(hopeless, np.inf, np.maximum(wheels, dipole))

    def holds_any(self, attitudes: Array) -> bool:
        """Whether the rods and wheels can hold one of these quaternions."""
        if self._loads(attitudes[::_GLANCE]).min() <= 1:
            return True
        loads = self._loads(attitudes)
        if loads.min() <= 1:
            return True
        for index in np.argsort(loads)[:_SOLVED]:
            if loads[index] < np.inf:
                with CASADI:
                    course = HoldGrid.along(self.slew, fixed(attitudes[index]), self.times)
                    if program.least_dipole(self.slew, course) <= 1:
                        return True
        return False
