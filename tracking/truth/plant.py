"""The true spacecraft, as CasADi expressions: rigid body, wheels and rods.

The state carries the total inertial momentum in place of the body rate, so that it changes by
the external torque alone, whatever the step.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base import quaternions, symbolic
from guidance.base.checks import Array
from guidance.base.symbolic import Symbol
from guidance.model.spacecraft import Spacecraft, free_inertia
from guidance.model.state import State


class PlantState(NamedTuple):
    """What the plant integrates."""

    q_IB: Symbol
    momentum_I: Symbol  # the total
    spins: Symbol  # each wheel's absolute momentum: h plus its spin inertia times the body's rate


def clip(value: Symbol, limit: Symbol) -> Symbol:
    """`value` held within ±`limit`."""
    return ca.fmax(ca.fmin(value, limit), -limit)


def constant(values: Array) -> Symbol:
    """An array as a CasADi constant; a vector, even an empty one, is a column."""
    shape = values.shape if values.ndim == 2 else (len(values), 1)
    return ca.DM(values) if values.size else ca.DM(*shape)


def motor_torques(craft: Spacecraft, commands: Symbol, h: Symbol, step: float) -> Symbol:
    """What each motor gives over `step`.

    A drive stops short of its momentum limit, in either sign, and may always brake.
    """
    torques = ca.SX.zeros(len(craft.wheels))
    for i in craft.working:
        wheel = craft.wheels[i]
        most = ca.fmin(ca.fmax((wheel.max_momentum - h[i]) / step, 0), wheel.max_torque)
        least = ca.fmax(ca.fmin((-wheel.max_momentum - h[i]) / step, 0), -wheel.max_torque)
        torques[i] = ca.fmax(ca.fmin(commands[i], most), least)
    return torques


def delivered_dipoles(craft: Spacecraft, commands: Symbol) -> Symbol:
    """What each rod gives while it is on: limited, quantised, or nothing if it has failed."""
    dipoles = ca.SX.zeros(len(craft.magnetorquers))
    for i, rod in enumerate(craft.magnetorquers):
        if rod.failed:
            continue
        dipoles[i] = clip(commands[i], rod.max_dipole)
        if rod.resolution:
            most = math.floor(rod.max_dipole / rod.resolution + 1e-9)
            levels = ca.fmin(ca.floor(ca.fabs(commands[i]) / rod.resolution + 0.5), most)
            dipoles[i] = ca.sign(commands[i]) * levels * rod.resolution
    return dipoles


def rods_saturated(craft: Spacecraft, commands: Symbol) -> Symbol:
    """Whether any working rod is asked for all that it has, or more."""
    rods = enumerate(craft.magnetorquers)
    return sum(ca.fabs(commands[i]) >= rod.max_dipole for i, rod in rods if not rod.failed) > 0


def symmetric(matrix: Array) -> Array:
    """`matrix` made symmetric to the bit. Equal constants share a node of the compiled step, so
    rounding would otherwise give the runs of a campaign steps of different shapes.
    """
    return (matrix + matrix.T) / 2


class Plant:
    """`craft`, whose true inertia is `inertia`."""

    def __init__(self, craft: Spacecraft, inertia: Array) -> None:
        self.craft, self.inertia = craft, inertia
        spin = np.array([wheel.spin_inertia for wheel in craft.wheels])
        self._carried = spin[:, None] * craft.wheel_axes.T
        self._inverse = constant(symmetric(np.linalg.inv(free_inertia(craft, inertia))))

    def from_state(self, state: State) -> PlantState:
        """The plant's own state, in numbers."""
        q_IB, w_B, h = state.quaternion_xyzw, state.rate, state.wheel_momentum
        total = self.inertia @ w_B + self.craft.wheel_axes @ h
        return PlantState(q_IB, quaternions.rotate(q_IB, total), h + self._carried @ w_B)

    def as_state(self, time: float, own: PlantState) -> State:
        """The inverse of `from_state`, to rounding."""
        w_B, h = self.rates(PlantState(*map(constant, own)))
        return State(time, own.q_IB.copy(), w_B.full().ravel(), h.full().ravel())

    def rates(self, state: PlantState) -> tuple[Symbol, Symbol]:
        """The body rate, and each wheel's momentum relative to the body."""
        wheels_B = constant(self.craft.wheel_axes) @ state.spins
        w_B = symbolic.body_rate(self._inverse, state.q_IB, state.momentum_I, wheels_B)
        return w_B, state.spins - constant(self._carried) @ w_B

    def motor_torques(
        self, commands: Symbol, h: Symbol, t: Symbol, step: float
    ) -> tuple[Symbol, Symbol]:
        """Each motor's mean torque over the step, and whether any command is cut back."""
        torques, saturated = motor_torques(self.craft, commands, h, step), ca.SX(0)
        for i in self.craft.working:
            fails_at = self.craft.wheels[i].fails_at
            alive = 1 if fails_at is None else fraction_before(fails_at, t, step)
            saturated = ca.fmax(saturated, alive * (torques[i] != commands[i]))
            torques[i] *= alive
        return torques, saturated

    def advance(
        self,
        state: PlantState,
        motors: Symbol,
        step: float,
        torque_B: Callable[[Symbol, float], Symbol],
    ) -> PlantState:
        """One classical Runge–Kutta step. `torque_B` takes R and the fraction of the step."""
        wheels = self.craft.wheels
        # Coulomb friction is held over the step, and stops a wheel but never reverses it.
        dry = ca.SX.zeros(len(wheels))
        for i, wheel in enumerate(wheels):
            if wheel.coulomb_friction:
                dry[i] = clip(self.rates(state)[1][i] / step + motors[i], wheel.coulomb_friction)
        viscous = constant(np.array([w.viscous_friction / (w.spin_inertia or 1) for w in wheels]))

        def slopes(at: PlantState, fraction: float) -> PlantState:
            w_B, h = self.rates(at)
            R_IB = symbolic.rotation_matrix(at.q_IB)
            turning = symbolic.quaternion_rate(at.q_IB, w_B)
            return PlantState(turning, R_IB @ torque_B(R_IB, fraction), motors - dry - viscous * h)

        def moved(by: PlantState, time: float) -> PlantState:
            return PlantState(
                *(value + time * slope for value, slope in zip(state, by, strict=True))
            )

        first = slopes(state, 0.0)
        second = slopes(moved(first, step / 2), 0.5)
        third = slopes(moved(second, step / 2), 0.5)
        fourth = slopes(moved(third, step), 1.0)
        stages = zip(first, second, third, fourth, strict=True)
        after = moved(PlantState(*(a + 2 * (b + c) + d for a, b, c, d in stages)), step / 6)
        return after._replace(q_IB=after.q_IB * (1 / ca.norm_2(after.q_IB)))


def fraction_before(moment: Symbol, t: Symbol, step: float) -> Symbol:
    """The fraction of the step from `t` that lies before `moment`."""
    return ca.fmin(ca.fmax((moment - t) / step, 0), 1)
