"""What the magnetic laws share: dipoles from a wanted torque."""

from __future__ import annotations

import math

import casadi as ca
import numpy as np

from guidance.base.checks import Array
from guidance.base.errors import NotApplicableError
from guidance.base.symbolic import Symbol, constant
from guidance.model.spacecraft import span
from guidance.world.orbit import Orbit
from tracking.fsw.laws.interface import LawContext

# The mean field falls as 1/r³, so it is this many tesla for each (rad/s)² of an orbit's rate.
_FIELD_PER_RATE_SQUARED = 27.0


def typical_field(orbit: Orbit) -> float:
    """In tesla."""
    return _FIELD_PER_RATE_SQUARED * orbit.rate**2


class Rods:
    """The magnetorquers of a spacecraft in orbit, of which `fewest` must work, none parallel."""

    def __init__(self, known: LawContext, fewest: int, law: str, reason: str = "") -> None:
        if known.orbit is None:
            raise NotApplicableError(
                f"is missing, and the {law} law needs the Earth's field",
                'Add [orbit], with altitude = "600 km" and inclination_deg, or a TLE.',
                "orbit",
            )
        self.orbit: Orbit = known.orbit
        self.craft, self.duty_cycle = known.craft, known.settings.duty_cycle
        self.axes = known.craft.rod_axes
        self.alive = np.array([not rod.failed for rod in known.craft.magnetorquers], dtype=bool)
        self.working = self.axes[:, self.alive]
        if span(self.working) < fewest:
            raise NotApplicableError(
                f"the working magnetorquers lie along {span(self.working)} independent axes, "
                f"and the {law} law needs {fewest}{reason}",
                "Add [[spacecraft.magnetorquers]], each with its axis and max_dipole.",
                "spacecraft.magnetorquers",
            )

    @property
    def limits(self) -> Array:
        """The most that each rod gives, as a mean over a period."""
        return self.duty_cycle * self.craft.max_dipole

    @property
    def weakest(self) -> float:
        """The least of the working rods' `limits`."""
        return float(self.limits[self.craft.working_rods].min())

    @property
    def typical_torque(self) -> float:
        """Of the weakest rod, across an ordinary field."""
        return self.weakest * typical_field(self.orbit)

    def levers(self, field_B: Symbol) -> Symbol:
        """A column for each rod: its torque at its limit, over `typical_torque`; zero if failed."""
        dipoles = self.axes * self.limits * self.alive / self.typical_torque
        return -ca.skew(field_B) @ constant(dipoles)

    @property
    def unloading_gain(self) -> float:
        """Avanzini and Giulietti's gain on momentum, 1/s, which is Serrano Castillo's eq. 4.27.

        The orbit's inclination stands in for that to the geomagnetic equator.
        """
        return 2 * self.orbit.rate * (1 + math.sin(self.orbit.inclination))

    def for_dipole(self, dipole_B: Symbol) -> Symbol:
        """Each rod's component of a dipole.

        Every rod then pushes the right way by itself, so a law that dissipates still does when
        rods are skewed, saturate, are quantised or fail.
        """
        return constant(self.axes.T) @ dipole_B

    def for_torque(self, torque_B: Symbol, field_B: Symbol) -> Symbol:
        """m = B × T/|B|², which gives the part of the torque that is across the field."""
        return self.for_dipole(ca.cross(field_B, torque_B) / ca.sumsqr(field_B))

    def torque(self, commands: Symbol, field_B: Symbol) -> Symbol:
        """The mean torque that `commands` will really give over a period."""
        dipole = constant(self.axes) @ self.craft._rods.delivered(commands)
        return self.duty_cycle * ca.cross(dipole, field_B)
