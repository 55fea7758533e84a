"""The true spacecraft, as CasADi expressions: the `Model`, with friction and failures.

The state carries the total inertial momentum in place of the body rate, so that it changes by
the external torque alone, whatever the step.
"""

from __future__ import annotations

from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base import quaternions, symbolic
from guidance.base.checks import Array
from guidance.base.symbolic import Symbol, clip, constant
from guidance.model.model import Model
from guidance.model.point import Point
from guidance.model.spacecraft import Spacecraft
from guidance.model.state import State
from guidance.world.world import World


class PlantState(NamedTuple):
    """What the plant integrates."""

    q_IB: Symbol
    momentum_I: Symbol  # the total
    spins: Symbol  # each wheel's absolute momentum: h plus its spin inertia times the body's rate


def rods_saturated(craft: Spacecraft, commands: Symbol) -> Symbol:
    """Whether any working rod is asked for all that it has, or more."""
    rods = enumerate(craft.magnetorquers)
    return sum(ca.fabs(commands[i]) >= rod.max_dipole for i, rod in rods if not rod.failed) > 0


class Plant:
    """`craft` in `world`. Its true inertia is `inertia`."""

    def __init__(self, craft: Spacecraft, world: World, inertia: Array) -> None:
        self.craft, self.inertia, self.environment = craft, inertia, world.environment
        self.model = Model.of(craft, world, inertia).in_constants()
        spin = np.array([wheel.spin_inertia for wheel in craft.wheels])
        self._carried = spin[:, None] * craft.wheel_axes.T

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
        momentum_B = symbolic.unrotated(state.q_IB, state.momentum_I)
        w_B = self.model.rate(momentum_B, {"wheel_momentum": state.spins})
        return w_B, state.spins - constant(self._carried) @ w_B

    def motor_torques(
        self, commands: Symbol, h: Symbol, t: Symbol, step: float
    ) -> tuple[Symbol, Symbol]:
        """Each motor's mean torque over the step, and whether any command is cut back."""
        torques, saturated = self.craft._wheels.driven(commands, h, step), ca.SX(0)
        for i in self.craft.working:
            fails_at = self.craft.wheels[i].fails_at
            alive = 1 if fails_at is None else fraction_before(fails_at, t, step)
            saturated = ca.fmax(saturated, alive * (torques[i] != commands[i]))
            torques[i] *= alive
        return torques, saturated

    def _test_torque(self, t: Symbol) -> Symbol:
        stated = self.environment
        if stated is None or stated.test_torque is None:
            return ca.SX(3, 1)
        frequency = constant(2 * np.pi / stated.test_torque_period)
        return constant(stated.test_torque) * ca.sin(frequency * t)

    def advance(
        self,
        state: PlantState,
        delivered: dict[str, Symbol],
        t: Symbol,
        step: float,
        signals: tuple[Symbol, Symbol],
    ) -> PlantState:
        """One classical Runge–Kutta step from `t`, under the commands that are `delivered`.

        `signals` has the model's as the step begins and as it ends.
        """
        model, motors = self.model, delivered["wheel_torque"]
        idle = model.commands.named(ca.SX(model.commands.size, 1))
        wheels = self.craft.wheels
        # Coulomb friction is held over the step, and stops a wheel but never reverses it.
        dry = ca.SX.zeros(len(wheels))
        for i, wheel in enumerate(wheels):
            if wheel.coulomb_friction:
                dry[i] = clip(self.rates(state)[1][i] / step + motors[i], wheel.coulomb_friction)
        viscous = constant(np.array([w.viscous_friction / (w.spin_inertia or 1) for w in wheels]))

        def slopes(at: PlantState, fraction: float) -> PlantState:
            w_B, h = self.rates(at)
            now = {0.0: signals[0], 0.5: sum(signals) / 2, 1.0: signals[1]}[fraction]
            parts = idle | delivered | {"wheel_torque": motors - dry - viscous * h}
            point = Point(at.q_IB, w_B, None, parts, model.felt(at.q_IB, now))
            turning, torque_I, states = model.derivative(point)
            torque_I += point.to_inertial(self._test_torque(t + fraction * step))
            return PlantState(turning, torque_I, states["wheel_momentum"])

        def moved(by: PlantState, time: float) -> PlantState:
            pairs = zip(state, by, strict=True)
            return PlantState(*(value + time * slope for value, slope in pairs))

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
