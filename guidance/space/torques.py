"""The torque of each disturbance in body axes, as CasADi expressions."""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base.checks import Array
from guidance.model.dynamics import Symbol
from guidance.space import earth
from guidance.space.environment import Environment


class Surroundings(NamedTuple):
    """What the orbit puts round the spacecraft at one time, in inertial axes."""

    field: Symbol  # T
    sun: Symbol  # unit vector
    zenith: Symbol  # the unit vector times √(3μ/r³)
    wind: Symbol  # the velocity through the air times √(ρ/2)
    daylight: Symbol  # positive in sunlight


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
