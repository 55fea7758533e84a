"""[environment]: which disturbances act, and the torque of each in body axes."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple, Self

import casadi as ca
import numpy as np
from pydantic import model_validator

from guidance import checks
from guidance.case.tables import NonNegative, Positive, Table, array
from guidance.checks import Array
from guidance.dynamics import Symbol
from guidance.errors import InputError, choice
from tracking.environment import earth, field


class Surroundings(NamedTuple):
    """What the orbit puts round the spacecraft at one time, in inertial axes."""

    field: Symbol  # T
    sun: Symbol  # unit vector
    zenith: Symbol  # the unit vector times √(3μ/r³)
    wind: Symbol  # the velocity through the air times √(ρ/2)
    daylight: Symbol  # positive in sunlight


class Environment(Table):
    """The disturbances. All but the test torque need an orbit."""

    field: str = "igrf"
    gravity_gradient: bool = True
    residual_dipole: Annotated[Any, array("dipole")] = None  # A m²
    # Air and sunlight press on a box with these sides, whose centre is off the centre of mass.
    dimensions: Annotated[Any, array("length")] = None  # m
    centre_of_pressure: Annotated[Any, array("length")] = None  # m
    drag_coefficient: NonNegative = 2.2
    air_density: Positive | None = None  # kg/m³; by default from the altitude
    radiation_coefficient: NonNegative = 1.5  # 1 absorbs all, 2 reflects all
    test_torque: Annotated[Any, array("torque")] = None  # N m, the amplitude on each axis
    test_torque_period: Annotated[Any, array("time")] = None  # s

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        checks.settle(self, field=choice(self.field, field.MODELS, "field"))
        for pair in (("dimensions", "centre_of_pressure"), ("test_torque", "test_torque_period")):
            missing = [name for name in pair if getattr(self, name) is None]
            if len(missing) == 1:
                raise InputError("is missing", f"Give {' and '.join(pair)} together.", missing[0])
        for name in ("dimensions", "test_torque_period"):
            if getattr(self, name) is not None:
                checks.positive(getattr(self, name).min(), name)
        return self


def gravity_gradient(inertia: Array, zenith_B: Symbol) -> Symbol:
    """3μ/r³ r̂ × J r̂."""
    return ca.cross(zenith_B, ca.DM(inertia) @ zenith_B)


def pressure(environment: Environment, toward_B: Symbol) -> Symbol:
    """The torque on the box from a pressure of |`toward_B`|², which comes from that direction."""
    x, y, z = environment.dimensions
    exposed = ca.dot(ca.DM([y * z, x * z, x * y]), ca.fabs(toward_B))
    return -exposed * ca.cross(ca.DM(environment.centre_of_pressure), toward_B)


def external_torque(
    environment: Environment,
    inertia: Array,
    R_IB: Symbol,
    t: Symbol,
    around: Surroundings | None,
    dipole_B: Symbol,
) -> Symbol:
    """Every disturbance, and the torque of the rods' dipole `dipole_B`."""
    torque = ca.SX.zeros(3)
    if environment.test_torque is not None:
        phases = ca.DM(2 * np.pi / environment.test_torque_period) * t
        torque += ca.DM(environment.test_torque) * ca.sin(phases)
    if around is None:
        return torque
    if environment.residual_dipole is not None:
        dipole_B = dipole_B + ca.DM(environment.residual_dipole)
    torque += ca.cross(dipole_B, R_IB.T @ around.field)
    if environment.gravity_gradient:
        torque += gravity_gradient(inertia, R_IB.T @ around.zenith)
    if environment.dimensions is not None:
        torque += environment.drag_coefficient * pressure(environment, R_IB.T @ around.wind)
        shine = earth.SOLAR_PRESSURE * environment.radiation_coefficient * (around.daylight > 0)
        torque += shine * pressure(environment, R_IB.T @ around.sun)
    return torque
