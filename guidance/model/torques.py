"""The torque of each disturbance in body axes, as CasADi expressions."""

from __future__ import annotations

from functools import cache

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.symbolic import Symbol
from guidance.world import earth
from guidance.world.environment import Environment
from guidance.world.sampling import Ambient


def modelled_torque(inertia: Symbol, dipole_B: Symbol, field_B: Symbol, zenith_B: Symbol) -> Symbol:
    """m × B + 3μ/r³ r̂ × J r̂: the part of the external torque that plans allow for."""
    return ca.cross(dipole_B, field_B) + ca.cross(zenith_B, inertia @ zenith_B)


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
    around: Ambient | None,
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
    zenith_B = R_IB.T @ around.zenith if environment.gravity_gradient else ca.SX.zeros(3)
    torque += modelled_torque(ca.DM(inertia), dipole_B, R_IB.T @ around.field, zenith_B)
    if environment.dimensions is not None:
        torque += environment.drag_coefficient * pressure(environment, R_IB.T @ around.wind)
        shine = earth.SOLAR_PRESSURE * environment.radiation_coefficient * (around.daylight > 0)
        torque += shine * pressure(environment, R_IB.T @ around.sun)
    return torque


@cache
def _inertial_torque() -> ca.Function:
    sym = ca.SX.sym
    inertia, q_IB, dipole_B, forcing = sym("J", 9), sym("q", 4), sym("m", 3), sym("forcing", 6)
    seen = (symbolic.unrotated(q_IB, part) for part in ca.vertsplit(forcing, 3))
    torque_B = modelled_torque(inertia.reshape((3, 3)), dipole_B, *seen)
    return ca.Function(
        "torque", [inertia, q_IB, dipole_B, forcing], [symbolic.rotated(q_IB, torque_B)]
    )


def torques_I(inertia: Array, quaternion_xyzw: Array, dipoles_B: Array, forcing: Array) -> Array:
    """`modelled_torque` in inertial axes, on rows of numbers and of `World.forcing`."""
    rows = len(forcing)
    parts = [(inertia.ravel(), 9), (quaternion_xyzw, 4), (dipoles_B, 3), (forcing, 6)]
    inputs = [np.ascontiguousarray(np.broadcast_to(part, (rows, width))) for part, width in parts]
    result = np.empty((rows, 3))
    with CASADI:
        buffer, evaluate = _inertial_torque().map(rows).buffer()
        for index, array in enumerate(inputs):
            buffer.set_arg(index, array.data)
        buffer.set_res(0, result.data)
        evaluate()
        del buffer, evaluate  # CasADi's counts of references are not safe in threads either
    return result
