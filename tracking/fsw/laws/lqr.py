"""A time-varying LQR for two wheels that knows the total momentum, and the hold that follows it.

In the frame P the state is the error rotation vector θ, the two in-plane rate errors, and the
error δH of the inertial momentum, which is constant in the model and measured at each period:

    θ̇ = δω − ω_d × θ,    δω₃ = g · (R_dᵀ δH + H_d × θ),    g = J⁻¹ p₃,    δω̇₁,₂ = a.

Yaw is controllable only while the reference moves. Afterwards the same regulator, now constant,
holds the other two axes and leaves yaw where it is, since yaw can be changed only by moving away
and back. If yaw is too far off for that, the hold cones round the goal until it is gone. Where the
roll is free, `boresight` takes over.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy.linalg import solve_discrete_are

from guidance.base import symbolic
from guidance.base.checks import Array
from guidance.base.packing import length, packed, symbols, unpacked
from guidance.base.symbolic import Symbol, clip, constant
from guidance.base.tables import NonNegative, Positive, Table
from guidance.model.model import Deviation
from guidance.model.point import Point
from tracking.fsw.course import CourseLeg
from tracking.fsw.laws import boresight, riccati
from tracking.fsw.laws.interface import Command, Law, LawContext, Sensed, Setpoint
from tracking.fsw.laws.wheels import Wheels

# The Riccati equation is solved at about this many times along the reference; more if it is slow.
KNOTS, MOST_KNOTS = 600, 4000
# Radians of turning along which the regulator can remove some degrees of yaw.
ENOUGH_TURNING = 0.9
# The radius of a correction's cone is this times √|yaw|, up to a limit in radians. Yaw then falls
# by a factor of e for each 2/0.7² radians round the cone.
_CONE, _WIDEST_CONE = 0.7, 0.25
# A correction stops when yaw is down to this fraction of what sets one off.
_CORRECTED = 0.04
# A slew that ends with more yaw than this, in degrees, is finished with a correction.
_ARRIVED = 0.09
# About how far round the cone that takes, in radians.
_CORRECTION = 20.0
# Roll, pitch and their rates cost this many times more at the end of the slew than in the hold.
_FINISH = 300.0
# Attitude noise, in degrees, up to which the default final weight does no harm.
_FINE_SENSOR = 0.02
_IN_PLANE = [0, 1, 3, 4]


class Correction(NamedTuple):
    """The correction of yaw that is under way. Its sense is zero if there is none."""

    sense: Symbol  # ±1, round the cone
    direction: Symbol  # of the offset from the goal, in the plane
    finishing: Symbol  # s for which the slew's own finer bound on yaw still applies


class Memory(NamedTuple):
    """What the regulator keeps from one period to the next."""

    correction: Correction
    momentum_I: Symbol  # the estimate of H
    started: Symbol  # 1 once there is one


class Knot(NamedTuple):
    """One interval of a slew, with the reference at its middle."""

    step: Symbol  # s
    q_ID: Symbol
    w_D: Symbol
    momentum_I: Symbol
    on_yaw: Symbol  # its weight, against the other two axes


class Scheduled(NamedTuple):
    """What the law is given for each period, beside the reference."""

    gains: Symbol
    momentum_I: Symbol  # the plan's


class Lqr(Law):
    """The default law for two wheels and no rods."""

    class Gains(Table):
        error_deg: Positive | None = None  # the error that is worth an actuator's limit
        yaw_weight: Positive | None = None  # of yaw along the way, against roll and pitch
        final_weight: Positive | None = None  # of yaw at the end, against yaw all along the way
        correct_above_deg: Positive | None = None  # the yaw error that the hold goes to remove
        inertia_error: NonNegative | None = None  # the fraction by which the inertia may be wrong
        momentum_share: Positive | None = None  # of a wheel's limit, that is worth `error_deg`
        dipole_error: NonNegative | None = None  # the residual's uncertainty, over a rod's limit

    plans_again = True
    memory_layout = Memory(Correction(sense=1, direction=2, finishing=1), momentum_I=3, started=1)
    layout = Scheduled(gains=16, momentum_I=3)
    schedule_width = length(layout)

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        wheels = self.wheels = Wheels(known, 2, "lqr")
        defaults = {"error_deg": 4.0, "yaw_weight": 10.0}
        noise = known.settings.noise_levels.attitude_deg
        defaults |= {"correct_above_deg": max(0.5, 7 * noise), "inertia_error": 0.35}
        # To chase yaw more finely than it is measured would only amplify the noise.
        defaults["final_weight"] = 30 / (1 + (noise / _FINE_SENSOR) ** 2)
        self.gains = self.in_force(defaults, given, "Without magnetorquers in orbit")
        self._finish_within = math.radians(given.get("correct_above_deg", max(_ARRIVED, 7 * noise)))
        self.period = wheels.period(40)
        self.flight_time = wheels.slew_time + 3 * wheels.time + wheels.catching_up
        self.patience = 10 * wheels.time
        self.scale = math.radians(self.gains["error_deg"])
        self.cone_rate = min(1.2 / wheels.time, 0.3 / self.period)
        self.natural = math.sqrt(self.scale / wheels.acceleration)  # s
        self.boresight = boresight.Boresight(wheels, min(1 / self.natural, 0.3 / self.period))
        # The rate that takes all the momentum to spare is as bad as the error above.
        self._on_rate = (self.scale / wheels.rate) ** 2 * 4
        demand = wheels.torque_map / known.craft.max_torque[:, None]
        self._price = demand.T @ demand * self.scale**2
        self._table = lru_cache(4)(self._gains_along)

    @cached_property
    def hold(self) -> tuple[Array, Array]:
        """The gains of the hold, and its cost to go in units of a period."""
        step, weights = self.period, np.diag([1, 1, self._on_rate, self._on_rate])
        still = np.eye(4) + step * np.eye(4, k=2)
        nudge = np.vstack([np.eye(2) * step**2 / 2, np.eye(2) * step])
        cost, gains = np.zeros((8, 8)), np.zeros((2, 8))
        held = solve_discrete_are(still, nudge, weights, self._price)
        cost[np.ix_(_IN_PLANE, _IN_PLANE)] = held
        price = self._price + nudge.T @ held @ nudge
        gains[:, _IN_PLANE] = np.linalg.solve(price, nudge.T @ held @ still)
        return gains.ravel(order="F"), cost

    @cached_property
    def step(self) -> ca.Function:
        """From the cost to go and a packed `Knot`, the cost a knot earlier and its row of gains."""
        wheels, knot = self.wheels, symbols(Knot(1, 4, 3, 3, 1))
        frame, response = constant(wheels.frame), self.boresight.response
        momentum_D = symbolic.unrotated(knot.q_ID, knot.momentum_I)
        state = ca.SX.sym("state", 8)
        turn, off_I = frame @ state[:3], state[5:]
        off_D = symbolic.unrotated(knot.q_ID, off_I) + ca.cross(momentum_D, turn)
        rate = frame @ ca.vertcat(state[3:5], ca.dot(response, off_D))
        reference = Point(knot.q_ID, knot.w_D, momentum_D)
        turning, _ = wheels.model.linearised(reference, Deviation(turn, rate, off_D))
        slopes = ca.vertcat(frame.T @ turning, ca.SX(5, 1))
        carry, held = riccati.discretised(ca.jacobian(slopes, state), knot.step)
        weights = ca.diag(ca.vertcat(1, 1, knot.on_yaw, self._on_rate, self._on_rate, 0, 0, 0))
        stage = riccati.Stage(carry, held[:, 3:5], ca.SX(8, 0), weights, constant(self._price))
        later = ca.SX.sym("cost", 8, 8)
        best = riccati.solved(stage, later)
        outputs = [ca.densify(ca.vec(part)) for part in (best.cost, best.gain)]
        return ca.Function("along_slew", [ca.vec(later), packed(knot)], outputs, {"cse": True})

    def _gains_along(self, leg: CourseLeg) -> tuple[Array, Array]:
        """Times from the leg's start to its arrival, and the gain matrix at each as a row."""
        span, (held, cost) = leg.arrives - leg.begins, self.hold
        longest = max(self.period, min(span / KNOTS, self.natural / 4), span / MOST_KNOTS)
        count = math.ceil(span / longest - 1e-9) or int(span > 0)  # rounding must not add a knot
        times = np.linspace(leg.begins, leg.arrives, count + 1)
        if not count:
            return times, held[None]
        step = span / count
        q, rate, _ = leg.reference(times[:-1] + step / 2)
        turned = step * float(np.linalg.norm(rate, axis=1).sum())
        # Along a short path, removing yaw would take errors too large for the linear model.
        on_yaw = self.gains["yaw_weight"] * min(1.0, turned / ENOUGH_TURNING) ** 6
        knots = np.empty((count, self.step.numel_in(1)))
        knots[:, 0], knots[:, -1] = step, on_yaw
        knots[:, 1:-1] = np.hstack([q, rate, np.tile(leg.slew.total_momentum, (count, 1))])
        cost = cost * self.finish / step
        cost[2, 2] = self.gains["final_weight"] * on_yaw * (count + 1)
        return times, np.vstack([riccati.backward(self.step, cost, knots), held])

    @property
    def finish(self) -> float:
        """The hold's cost to go, times this and over the step, ends a slew."""
        return _FINISH * self.period

    def schedule(self, t: Array) -> Array:
        rows = np.empty((len(t), self.schedule_width))
        parts = unpacked(rows, self.layout)
        for leg, span in self.wheels.known.course.split(t):
            parts.gains[span] = riccati.interpolated(t[span], *self._table(leg))
            parts.momentum_I[span] = leg.slew.total_momentum * (leg.trajectory is not None)
        return rows

    def _cone(
        self, target: Setpoint, error: Symbol, drift: Symbol, before: Correction
    ) -> tuple[Symbol, Symbol, Correction]:
        """The offset and rate that a correction of yaw asks for, and how it then stands."""
        yaw, trigger = 2 * error[2], math.radians(self.gains["correct_above_deg"])
        going_on = before.sense * yaw < -_CORRECTED * trigger
        left = ca.fmax(before.finishing - self.period, 0)
        finishing = ca.if_else(target.holding, left, 2 * self.wheels.time)
        trigger = ca.if_else(finishing > 0, self._finish_within, trigger)
        # Nothing is gained if momentum would bring the error back as soon as it was gone.
        due = (ca.fabs(yaw) > trigger) * (ca.fabs(drift) * _CORRECTION / self.cone_rate < trigger)
        sense = -ca.sign(yaw) * ca.fmax(going_on, due) * target.holding
        radius = ca.fmin(_CONE * ca.sqrt(ca.fabs(yaw)), _WIDEST_CONE) * ca.fabs(sense)
        # The direction of the offset is turned a little at each period; at first it is zero.
        x, y = ca.vertsplit(before.direction)
        x += ca.sumsqr(before.direction) == 0
        angle = self.cone_rate * self.period
        cosine, sine = math.cos(angle), math.sin(angle)
        turned = ca.vertcat(cosine * x - sense * sine * y, cosine * y + sense * sine * x)
        offset = radius * ca.vertcat(x, y)
        rate = radius * sense * self.cone_rate * ca.vertcat(-y, x)
        return offset, rate, Correction(ca.fabs(sense) * sense, ca.fabs(sense) * turned, finishing)

    def _estimate(self, sensed: Sensed, memory: Memory) -> Symbol:
        """H, moved no further than a mistaken inertia fails to explain.

        The measurement is wrong by ΔJ ω. Taken at its word, it would predict a drift in yaw that
        never comes. At rest it is exact, and so is this.
        """
        before = memory.momentum_I
        change = symbolic.rotated(sensed.q_IB, self.wheels.momentum_B(sensed)) - before
        body = constant(self.wheels.craft.inertia) @ sensed.w_B
        doubt = self.gains["inertia_error"] * ca.norm_2(body) * memory.started
        return before + change * ca.fmax(1 - doubt / (ca.norm_2(change) + 1e-100), 0)

    def estimates(self, memory: Memory) -> dict[str, Symbol]:
        return {"momentum_I": memory.momentum_I}

    def overtime(self, memory: Memory) -> float:
        return 30 * self.wheels.time if memory.correction.sense.any() else 0.0

    def _points(self, target: Setpoint, momentum_B: Symbol) -> Symbol:
        """Whether the boresight is steered alone."""
        pointing = self.boresight
        steers = pointing.reach(target, momentum_B) > pointing.steers
        able = ca.fmax(pointing.rolls(target, momentum_B), steers)
        return ca.fmax(pointing.always(target), target.holding * able)

    def command(
        self, sensed: Sensed, target: Setpoint, memory: Memory, scheduled: Symbol
    ) -> Command:
        wheels, given = self.wheels, unpacked(scheduled, self.layout)
        gain, reach = given.gains.reshape((2, 8)), 10 * self.scale
        error, slip = wheels.error(sensed, target), wheels.in_frame(sensed.w_B - target.w_D)
        offset, rate, correction = self._cone(target, error, slip[2], memory.correction)
        momentum_I = self._estimate(sensed, memory)
        # Far from the reference the linear law is wrong, so its terms are limited. Those that lead
        # away from the reference, for the sake of yaw, are limited more than those that lead back.
        back = gain[:, :2] @ clip(2 * error[:2] - offset, reach)
        away = gain[:, 2] * 2 * error[2] + gain[:, 5:] @ (momentum_I - given.momentum_I)
        away = clip(away, 0.75 * reach * ca.sum2(ca.fabs(gain[:, :2])))
        ahead = wheels.in_frame(target.acceleration_D)[:2] - self.cone_rate**2 * offset
        acceleration = ahead - back - away - gain[:, 3:5] @ (slip[:2] - rate)
        if target.boresight is not None:
            momentum_B = symbolic.unrotated(sensed.q_IB, momentum_I)
            points = self._points(target, momentum_B)
            pointed = self.boresight.acceleration(sensed, target, momentum_B)
            acceleration = ca.if_else(points, pointed, acceleration)
            correction = Correction(*((1 - points) * part for part in correction))
        torques = wheels.torques(sensed, acceleration)
        return Command(torques, None, Memory(correction, momentum_I, started=1))
