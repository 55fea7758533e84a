"""The torques of an orbit. Each `of` gives the effector, or None if the environment has none."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from guidance.base.checks import Array
from guidance.base.symbolic import Symbol, ca
from guidance.model.effectors.effector import Effector
from guidance.model.point import Point

if TYPE_CHECKING:
    from guidance.world.environment import Environment

SOLAR_PRESSURE = 4.56e-6  # N/m², at 1 au
# A face's projected area is rounded off within about this angle of edge-on, in radians. That is the
# Sun's own radius, and less than the air's spread. A solver could not cross a sharp corner.
GRAZING = 0.005


@dataclass(frozen=True, eq=False)
class ResidualDipole(Effector):
    """The spacecraft's own dipole d gives d × B."""

    signals = ("field",)

    dipole: Any

    @classmethod
    def of(cls, inertia: Array, environment: Environment) -> Self | None:
        stated = environment.residual_dipole
        return cls(stated) if stated is not None and stated.any() else None

    def torque(self, at: Point) -> Symbol:
        return ca.cross(self.dipole, at.signals["field"])


@dataclass(frozen=True, eq=False)
class GravityGradient(Effector):
    """3μ/r³ r̂ × J r̂."""

    signals = ("zenith",)

    inertia: Any

    @classmethod
    def of(cls, inertia: Array, environment: Environment) -> Self | None:
        return cls(inertia) if environment.gravity_gradient else None

    def torque(self, at: Point) -> Symbol:
        return ca.cross(at.signals["zenith"], self.inertia @ at.signals["zenith"])


@dataclass(frozen=True, eq=False)
class Surfaces(Effector):
    """Air and sunlight press on the projected area of a box, at its centre."""

    signals = ("wind", "sunlight")

    areas: Any  # of the faces across x, y and z
    centre: Any
    pressures: Any  # for a unit of each signal, squared

    @classmethod
    def of(cls, inertia: Array, environment: Environment) -> Self | None:
        if environment.dimensions is None:
            return None
        x, y, z = environment.dimensions
        pressures = environment.drag_coefficient, SOLAR_PRESSURE * environment.radiation_coefficient
        return cls(
            np.array([y * z, x * z, x * y]), environment.centre_of_pressure, np.array(pressures)
        )

    def torque(self, at: Point) -> Symbol:
        force = ca.SX(3, 1)
        for index, name in enumerate(self.signals):
            source = at.signals[name]
            facing = source**2 / ca.sqrt(source**2 + GRAZING**2 * ca.sumsqr(source) + 1e-30)
            force -= self.pressures[index] * ca.dot(self.areas, facing) * source
        return ca.cross(self.centre, force)
