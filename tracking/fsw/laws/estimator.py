"""A Kalman filter for the momentum, the residual dipole, a steady torque and the inertia.

With the stated inertia J, the sensors measure J ω + A h = RᵀH − ΔJ ω, and between readings

    Ḣ = R ((m + d) × B + τ₀ + gravity gradient).

Both are linear in (H, d, τ₀, ΔJ). Without ΔJ, a slew would be mistaken for a torque. The state is
kept in units of each part's first uncertainty, so that single precision can carry it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.packing import length, packed, unpacked
from guidance.base.symbolic import Symbol, constant
from tracking.fsw.laws.interface import LawContext, Sensed, unit
from tracking.fsw.laws.rods import Rods

# No sensor is trusted beyond these: rad, rad/s and T.
_FINEST_ATTITUDE, _FINEST_RATE, _FINEST_FIELD = 5e-5, 2e-6, 1e-7
# The steady torque is first uncertain by this fraction of the rods' torque.
_TORQUE_ERROR = 0.03
# Seconds in which the steady torque, and the dipole, may wander by their first uncertainty.
_TORQUE_WANDER, _DIPOLE_WANDER = 3e3, 1e6
# A rod's torque is known to this fraction, over each second.
_ROD_ERROR = 0.02
_PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


class Parts(NamedTuple):
    """What is estimated."""

    momentum_I: Symbol
    dipole_B: Symbol  # less the stated one
    torque_B: Symbol
    inertia: Symbol  # less the stated one: three moments and three products


_PARTS = Parts(3, 3, 3, 6)
_SIZE = length(_PARTS)
_UPPER = ca.Sparsity.upper(_SIZE)


class Belief(NamedTuple):
    """The scaled `Parts`, and the upper triangle of their covariance."""

    mean: Symbol
    covariance: Symbol


class Estimate(NamedTuple):
    """A belief in SI units."""

    momentum_I: Symbol
    dipole_B: Symbol  # the whole residual dipole
    torque_B: Symbol
    inertia_error: Symbol  # a matrix


class Estimator:
    """`dipole_error` and `inertia_error` are fractions: of the weakest rod, and of each moment."""

    layout = Belief(_SIZE, _UPPER.nnz())

    def __init__(
        self,
        known: LawContext,
        rods: Rods,
        period: float,
        dipole_error: float,
        inertia_error: float,
    ) -> None:
        self.craft, self.period, self.dipole_B = known.craft, period, known.residual_dipole
        moments = np.diag(known.craft.inertia)
        self.units = Parts(
            np.full(3, rods.typical_torque),  # for a second
            np.full(3, dipole_error * rods.weakest),
            np.full(3, _TORQUE_ERROR * rods.typical_torque),
            np.array([inertia_error * math.sqrt(moments[i] * moments[j]) for i, j in _PAIRS]),
        )
        noise = known.settings.noise_levels
        self.attitude_noise = max(math.radians(noise.attitude_deg), _FINEST_ATTITUDE)
        self.rate_noise = max(noise.rate, _FINEST_RATE)
        self.field_noise = max(noise.magnetometer, _FINEST_FIELD)

    def read(self, mean: Symbol) -> Estimate:
        """The estimate that `mean` stands for."""
        parts = unpacked(constant(np.concatenate(self.units)) * mean, _PARTS)
        inertia = ca.SX.zeros(3, 3)
        for (i, j), value in zip(_PAIRS, ca.vertsplit(parts.inertia), strict=True):
            inertia[i, j] = inertia[j, i] = value
        dipole_B = constant(self.dipole_B) + parts.dipole_B
        return Estimate(parts.momentum_I, dipole_B, parts.torque_B, inertia)

    def corrected(
        self, before: Belief, sensed: Sensed, measured_B: Symbol, started: Symbol
    ) -> Belief:
        """`before` in the light of a reading of J ω + A h. The first reading starts the filter."""
        state, unit_momentum = ca.SX.sym("state", _SIZE), self.units.momentum_I[0]
        model = self.read(state)
        momentum_B = symbolic.unrotated(sensed.q_IB, model.momentum_I)
        expected = momentum_B - model.inertia_error @ sensed.w_B
        seen = ca.jacobian(expected / unit_momentum, state)
        variance = (self.rate_noise * np.diag(self.craft.inertia).max()) ** 2
        variance = (variance + self.attitude_noise**2 * ca.sumsqr(measured_B)) / unit_momentum**2

        # At first H is the reading itself, in error by what the inertia's error makes of it.
        R_IB, unknown = symbolic.rotation_matrix(sensed.q_IB), ca.SX.eye(_SIZE)
        unknown[:3, :3] = ca.sqrt(variance) * ca.SX.eye(3)
        unknown[:3, 3:] = -R_IB @ seen[:, 3:]
        first = ca.vertcat(R_IB @ measured_B / unit_momentum, ca.SX.zeros(_SIZE - 3))
        mean = ca.if_else(started, before.mean, first)
        upper = ca.if_else(started, before.covariance, _upper(unknown @ unknown.T))
        covariance = _whole(upper)
        for axis in range(3):
            shared = covariance @ seen[axis, :].T
            gain = shared / (seen[axis, :] @ shared + variance)
            mean += gain * (measured_B[axis] / unit_momentum - seen[axis, :] @ mean)
            covariance = _whole(_upper(covariance - gain @ shared.T))
        return Belief(mean, _upper(covariance))

    def predicted(self, now: Belief, sensed: Sensed, rods_B: Symbol, gradient_B: Symbol) -> Belief:
        """`now`, a period later. `rods_B` is the rods' mean dipole, and `gradient_B` a torque."""
        state, period = ca.SX.sym("state", _SIZE), self.period
        model, half_turn = self.read(state), unit(ca.vertcat(sensed.w_B * period / 4, 1))
        field_B = symbolic.unrotated(half_turn, sensed.field_B)
        torque_B = ca.cross(rods_B + model.dipole_B, field_B) + model.torque_B + gradient_B
        halfway = symbolic.rotation_matrix(symbolic.quaternion_product(sensed.q_IB, half_turn))
        unit_momentum = self.units.momentum_I[0]
        gained = halfway @ torque_B * (period / unit_momentum)
        later = state + ca.vertcat(gained, ca.SX(_SIZE - 3, 1))
        carry = ca.jacobian(later, state)

        whole_B = rods_B + self.read(now.mean).dipole_B
        stirred = period * _ROD_ERROR**2 * ca.sumsqr(rods_B) * ca.sumsqr(sensed.field_B)
        stirred += (period * self.field_noise) ** 2 * ca.sumsqr(whole_B)
        wander = Parts(
            ca.repmat(stirred / unit_momentum**2, 3),
            ca.SX.ones(3) * period / _DIPOLE_WANDER,
            ca.SX.ones(3) * period / _TORQUE_WANDER,
            ca.SX.zeros(6),
        )
        covariance = carry @ _whole(now.covariance) @ carry.T + ca.diag(packed(wander))
        return Belief(ca.substitute(later, state, now.mean), _upper(covariance))


def _upper(matrix: Symbol) -> Symbol:
    return ca.project(matrix, _UPPER).nz[:]


def _whole(upper: Symbol) -> Symbol:
    return ca.triu2symm(ca.SX(_UPPER, upper))
