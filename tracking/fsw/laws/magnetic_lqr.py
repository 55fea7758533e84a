"""`lqr` in orbit: one regulator for wheels and rods, through the slew and the hold.

`look_ahead` gives its gains, and `estimator` the dipole, torque and inertia that it was not told.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.checks import Array
from guidance.base.packing import length, unpacked
from guidance.base.symbolic import Symbol, clip, constant
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import round_step
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit
from tracking.fsw.laws import boresight
from tracking.fsw.laws.estimator import Belief, Estimate, Estimator
from tracking.fsw.laws.interface import Command, Law, LawContext, Sensed, Setpoint, attitude_error
from tracking.fsw.laws.look_ahead import LONGEST_STEP, Errors, LookAhead
from tracking.fsw.laws.lqr import Lqr
from tracking.fsw.laws.rods import Rods, typical_field
from tracking.fsw.laws.wheels import Wheels

# The wheels' loop is no faster than this, in rad/s and in radians a period.
_FASTEST, _FASTEST_PER_PERIOD = 0.7, 0.35
# The default `error_deg` is at least this many times the attitude noise, or noise fills the rods.
_OVER_NOISE = 8.0
# The wheels leave the reference by no more than this, in radians, for the third axis's sake.
_FURTHEST_TILT = math.radians(3)
# A boresight off the third axis is put before the roll once the roll is out by this much: the
# first where the roll then settles by itself, and the second where it would run away.
_ROLL_GOES = math.radians(0.05), math.radians(2)
# The friction in each wheel is followed with a lag of this many periods.
_FRICTION_LAG = 4.0
# The plan's dipoles are averaged over each period from this many samples.
_DIPOLE_SAMPLES = 4
# A tumble's momentum is unloaded at full strength until it would last this many seconds.
_UNLOADING = 20.0


class Memory(NamedTuple):
    """What the regulator keeps from one period to the next."""

    belief: Belief
    owed: Symbol  # of each rod's dipole, what its resolution has held back
    friction: Symbol  # the torque that each wheel loses
    expected: Symbol  # each wheel's momentum, if that is right
    started: Symbol


class Scheduled(NamedTuple):
    """What the law is given for each period, beside the reference."""

    gains: Symbol
    wheel_momentum: Symbol  # the reference's
    dipoles: Symbol  # the plan's mean over the period
    zenith_I: Symbol  # times √(3μ/r³)


def suits(craft: Spacecraft, orbit: Orbit, environment: Environment) -> bool:
    """Whether there are rods that can give torque about every axis that the wheels cannot.

    Under a test torque that is beyond them they are of no use, and would mislead the estimator.
    """
    strongest = craft.max_dipole[craft.working_rods].max(initial=0) * typical_field(orbit)
    if environment.test_torque is not None and np.abs(environment.test_torque).max() > strongest:
        return False
    rods = craft.rod_axes[:, craft.working_rods].T
    if craft.actuated_axes == 2:
        levers = np.linalg.norm(np.cross(rods, craft.wheel_plane_normal), axis=1)
        return bool(levers.max(initial=0) > 0.1)
    return craft.actuated_axes == 3 and len(rods) > 0


class MagneticLqr(Law):
    """The default law in orbit, for wheels on two or three axes and any rods."""

    Gains = Lqr.Gains
    plans_again = True
    uses_rods = True
    schedule_varies = True

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        craft, settings = known.craft, known.settings
        wheels = self.wheels = Wheels(known, max(craft.actuated_axes, 2), "lqr")
        rods = self.rods = Rods(known, 1, "lqr")
        nimble = 1 / math.sqrt(wheels.acceleration)
        self.period = settings.period or round_step(min(nimble / 20, 1.0))
        # The rods' acceleration about the axis that only they serve, in an ordinary field.
        self.rod_acceleration = rods.typical_torque / 2 / craft.dead_axis_inertia
        noise = settings.noise_levels
        from_rate = math.degrees((_OVER_NOISE * noise.rate) ** 2 / self.rod_acceleration)
        error_deg = max(0.2, _OVER_NOISE * noise.attitude_deg, from_rate)
        defaults = {"error_deg": error_deg, "momentum_share": 0.5}
        defaults |= {"dipole_error": 0.2, "inertia_error": 0.1}
        self.gains = self.in_force(defaults, given, "With magnetorquers in orbit")
        scale = self.scale = math.radians(self.gains["error_deg"])
        natural = math.sqrt(wheels.acceleration / scale)
        self.bandwidth = min(natural, _FASTEST, _FASTEST_PER_PERIOD / self.period)
        share = self.gains["momentum_share"]
        self.ahead = LookAhead(wheels, rods, self.period, scale, self.bandwidth, share)
        errors = self.gains["dipole_error"], self.gains["inertia_error"]
        self.estimator = Estimator(known, rods, self.period, *errors)
        self.boresight = boresight.Boresight(wheels, self.bandwidth) if wheels.axes == 2 else None

        count, rod_count = len(craft.wheels), len(craft.magnetorquers)
        self.memory_layout = Memory(Estimator.layout, rod_count, count, count, started=1)
        self.layout = Scheduled(math.prod(self.ahead.shape), count, rod_count, 3)
        self.schedule_width = length(self.layout)
        self.patience = 3 * wheels.time + 10 * math.sqrt(scale / self.rod_acceleration)
        self.flight_time = wheels.slew_time + self.patience + wheels.catching_up
        # The rate that the rods stop within half a radian.
        self.calm = math.sqrt(self.rod_acceleration)

    def schedule(self, t: Array) -> Array:
        known, rows = self.wheels.known, np.zeros((len(t), self.schedule_width))
        parts = unpacked(rows, self.layout)
        parts.gains[:] = self._damping() if known.tumbling else self.ahead.gains(t)
        parts.zenith_I[:] = self.ahead.forcing(t)[:, 3:]
        within = self.period * (np.arange(_DIPOLE_SAMPLES) + 0.5) / _DIPOLE_SAMPLES
        for leg, span in known.course.split(t):
            _, rate, planned = leg.reference(t[span])
            parts.wheel_momentum[span] = self.ahead.momentum(leg, t[span], rate, planned)
            if leg.trajectory and known.planned_here(leg) and t[span][0] < leg.ends:
                dipoles = leg.trajectory.dipoles(t[span, None] - leg.launched + within)
                parts.dipoles[span] = dipoles.mean(axis=1) if leg.trajectory.uses_rods else 0.0
        return rows

    def _damping(self) -> Array:
        """Gains that stop a tumble: the wheels take the rate, and the rods the momentum."""
        axes, units = self.wheels.axes, self.ahead.units
        gains = np.zeros(self.ahead.shape)
        parts = unpacked(gains, Errors(*map(len, units)))
        parts.slip_P[:axes] = np.eye(axes)
        # What the wheels can carry matters less than what turns the body.
        normal = self.wheels.craft.wheel_plane_normal
        weights = 0.1 * np.eye(3) + (axes == 2) * np.outer(normal, normal)
        unloadable = _UNLOADING * self.rods.typical_torque
        parts.momentum_B[axes:] = weights * units.momentum_B / unloadable
        return gains.ravel(order="F")

    def estimates(self, memory: Memory) -> dict[str, Symbol]:
        estimate = self.estimator.read(memory.belief.mean)
        return {"momentum_I": estimate.momentum_I, "dipole_B": estimate.dipole_B}

    def inherited(self, memory: Memory) -> Memory:
        # What a failed wheel did not give was taken for friction.
        return memory._replace(friction=0 * memory.friction)

    def overtime(self, memory: Memory) -> float:
        return self.rods.orbit.period / 2 if self.wheels.known.tumbling else 0.0

    def _turn(self, error: Symbol) -> Symbol:
        """The attitude error in P. A large one counts for less, so that it can be stopped."""
        wheels, turn = self.wheels, 2 * self.wheels.in_frame(error[:3])
        lag = max(math.sqrt(2) / self.bandwidth, 1.5 * LONGEST_STEP)
        linear, most = wheels.acceleration * lag**2 / 2, wheels.rate * lag / 2
        served = _softened(turn[: wheels.axes], linear, most)
        if wheels.axes == 3:
            return served
        return ca.vertcat(served, _softened(turn[2], 2 * self.scale, math.pi))

    def _errors(
        self,
        sensed: Sensed,
        target: Setpoint,
        estimate: Estimate,
        friction: Symbol,
        planned: Symbol,
    ) -> Errors:
        wheels, craft = self.wheels, self.wheels.craft
        error = attitude_error(sensed.q_IB, target.q_ID)
        turn_P, slip = self._turn(error), wheels.slip(sensed, target)
        # δH is put together from its parts, so that the rate that it implies is the measured one.
        swept = ca.cross(constant(wheels.frame) @ turn_P, target.w_D)
        wheel_axes = constant(craft.wheel_axes)
        served = constant(craft.wheel_axes @ craft.allocation)
        failed = wheels.failed
        extra = sensed.h - planned
        momentum_B = constant(self.ahead.inertia) @ (slip - swept)
        misjudged = served @ estimate.inertia_error @ sensed.w_B
        momentum_B += wheel_axes @ (extra * (1 - failed)) + misjudged
        # A failed wheel that runs down hands its momentum to the body.
        torque_B = estimate.torque_B + wheel_axes @ (failed * friction)
        torque_B -= ca.cross(target.w_D, wheel_axes @ (failed * extra))
        slip_P = wheels.in_frame(slip)[: wheels.axes]
        return Errors(turn_P, slip_P, momentum_B, estimate.dipole_B, torque_B, 1)

    def _dipoles(
        self, sensed: Sensed, price: Symbol, planned: Symbol, owed: Symbol
    ) -> tuple[Symbol, Symbol]:
        """Each rod's command, and what its resolution holds back.

        The measured field is used, so the torque is of use even where the model's field is wrong.
        """
        craft, rods = self.wheels.craft, self.rods
        working = constant(rods.alive.astype(float))
        used = working * planned / constant(rods.limits) - rods.levers(sensed.field_B).T @ price
        # A saturated dipole is scaled as a whole, which keeps its direction.
        wanted = constant(craft.max_dipole) * used / ca.fmax(ca.mmax(ca.fabs(used)), 1)
        given = craft._rods.delivered(wanted + owed)
        resolution = constant(np.array([rod.resolution for rod in craft.magnetorquers]))
        return given, clip(wanted + owed - given, resolution)

    def _acceleration(
        self, sensed: Sensed, target: Setpoint, gain: Symbol, errors: Errors, torque_B: Symbol
    ) -> Symbol:
        """What the wheels are to give, in P."""
        wheels, axes, scaled = self.wheels, self.wheels.axes, self.ahead.scaled(errors)
        own = [*range(axes), *range(3, 3 + axes)]
        back = gain[:, own] @ scaled[own]
        furthest = _FURTHEST_TILT / self.scale * ca.sum2(ca.fabs(gain[:, :axes]))
        feedback = (back + clip(gain @ scaled - back, furthest)) * (self.scale * self.bandwidth**2)
        regulated = wheels.in_frame(wheels.carried(sensed, target))[:axes] - feedback
        if self.boresight is None or target.boresight is None or wheels.known.tumbling:
            return regulated
        pointing, momentum_B = self.boresight, wheels.momentum_B(sensed)
        along = ca.dot(pointing.third, target.boresight)
        runs_away = pointing.leverage(target, momentum_B) * along > 0.01 * along**2
        bound = ca.if_else(runs_away, _ROLL_GOES[1], _ROLL_GOES[0])
        out = 2 * ca.fabs(wheels.error(sensed, target)[2]) / bound - 1
        share = target.holding * (ca.fabs(along) > boresight.ROLLS) * ca.fmin(ca.fmax(out, 0), 1)
        share = ca.fmax(share, pointing.always(target))
        pointed = pointing.acceleration(sensed, target, momentum_B, torque_B)
        return regulated + share * (pointed - regulated)

    def command(
        self, sensed: Sensed, target: Setpoint, memory: Memory, scheduled: Symbol
    ) -> Command:
        wheels, craft, given = self.wheels, self.wheels.craft, unpacked(scheduled, self.layout)
        if wheels.known.tumbling:  # to follow a moving goal would make the spin precess
            target = target._replace(w_D=ca.SX.zeros(3), acceleration_D=ca.SX.zeros(3))
        measured_B = wheels.momentum_B(sensed)
        belief = self.estimator.corrected(memory.belief, sensed, measured_B, memory.started)
        estimate = self.estimator.read(belief.mean)
        lost = memory.started * (memory.expected - sensed.h) / self.period
        friction = clip(memory.friction + lost / _FRICTION_LAG, constant(craft.max_torque / 4))

        errors = self._errors(sensed, target, estimate, friction, given.wheel_momentum)
        gain = given.gains.reshape(self.ahead.shape)
        price = gain[wheels.axes :, :] @ self.ahead.scaled(errors)
        dipoles, owed = self._dipoles(sensed, price, given.dipoles, memory.owed)

        rods_B = self.rods.duty_cycle * constant(craft.rod_axes) @ dipoles
        zenith_B = symbolic.unrotated(sensed.q_IB, given.zenith_I)
        gradient_B = ca.cross(zenith_B, constant(craft.inertia) @ zenith_B)
        failed = wheels.failed
        torque_B = ca.cross(rods_B + estimate.dipole_B, sensed.field_B) + gradient_B
        torque_B += estimate.torque_B + constant(craft.wheel_axes) @ (failed * friction)
        # The inertia's error acts as one more torque.
        torque_B -= estimate.inertia_error @ wheels.carried(sensed, target)
        torque_B -= ca.cross(sensed.w_B, estimate.inertia_error @ sensed.w_B)
        acceleration = self._acceleration(sensed, target, gain[: wheels.axes, :], errors, torque_B)
        torques = wheels.torques(sensed, acceleration, torque_B) + wheels.spare(target)
        torques += (1 - failed) * friction

        delivered = wheels.delivered(sensed, torques, self.period)
        expected = sensed.h + self.period * (delivered - friction)
        belief = self.estimator.predicted(belief, sensed, rods_B, gradient_B)
        return Command(torques, dipoles, Memory(belief, owed, friction, expected, started=1))


def _softened(error: Symbol, linear: float, most: float) -> Symbol:
    """`error` up to `linear`, and beyond that growing as its square root, up to `most`."""
    size = ca.norm_2(error) + 1e-30
    return error * ca.fmin(ca.fmin(1, ca.sqrt(linear / size)), most / size)
