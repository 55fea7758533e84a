"""A time-varying LQR for two wheels that knows the total momentum, and the hold that follows it.

In the frame P the state is the error rotation vector θ, the two in-plane rate errors, and the
error δH of the inertial momentum, which is constant in the model and measured at each period:

    θ̇ = δω − ω_d × θ,    δω₃ = g · (R_dᵀ δH + H_d × θ),    g = J⁻¹ p₃,    δω̇₁,₂ = a.

Yaw is controllable only while the reference moves. Afterwards the same regulator, now constant,
holds the other two axes and leaves yaw where it is, since yaw can be changed only by moving away
and back. If yaw is too far off for that, the hold cones round the goal until it is gone.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy.linalg import solve_discrete_are
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.tables import NonNegative, Positive, Table
from guidance.model import dynamics
from guidance.model.dynamics import Symbol
from tracking.laws.interface import Command, Knowledge, Law, Sensed, Target
from tracking.laws.wheels import Wheels
from tracking.plant import clip, constant

# The Riccati equation is solved at about this many times along the reference; more if it is slow.
_KNOTS, _MOST_KNOTS = 600, 4000
# The radius of a correction's cone is this times √|yaw|, up to a limit in radians. Yaw then falls
# by a factor of e for each 2/0.7² radians round the cone.
_CONE, _WIDEST_CONE = 0.7, 0.25
# A correction stops when yaw is down to this fraction of what sets one off.
_CORRECTED = 0.04
# About how far round the cone that takes, in radians.
_CORRECTION = 20.0
# Radians of turning along which the regulator can remove some degrees of yaw.
_ENOUGH_TURNING = 0.9
# Roll, pitch and their rates cost this many times more at the end of the slew than in the hold.
_FINISH = 300.0
# Attitude noise, in degrees, up to which the default final weight does no harm.
_FINE_SENSOR = 0.02
_IN_PLANE = [0, 1, 3, 4]


class Correction(NamedTuple):
    """The correction of yaw that is under way. All is zero if there is none."""

    sense: Symbol  # ±1, round the cone
    direction: Symbol  # of the offset from the goal, in the plane


class Memory(NamedTuple):
    """What the regulator keeps from one period to the next."""

    correction: Correction
    momentum_I: Symbol  # the estimate of H
    started: Symbol  # 1 once there is one


class Lqr(Law):
    """The default law for two wheels."""

    class Gains(Table):
        error_deg: Positive | None = None  # the error that is worth a wheel's full torque
        yaw_weight: Positive | None = None  # of yaw along the way, against roll and pitch
        final_weight: Positive | None = None  # of yaw at the end, against yaw all along the way
        correct_above_deg: Positive | None = None  # the yaw error that the hold goes to remove
        inertia_error: NonNegative | None = None  # the fraction by which the inertia may be wrong

    memory_layout = Memory(Correction(sense=1, direction=2), momentum_I=3, started=1)
    schedule_width = 16

    def __init__(self, known: Knowledge, given: dict[str, Any]) -> None:
        wheels = self.wheels = Wheels(known, 2, "lqr")
        defaults = {"error_deg": 4.0, "yaw_weight": 10.0}
        noise = known.settings.noise.attitude_deg if known.settings.noise else 0.0
        defaults |= {"correct_above_deg": max(0.5, 7 * noise), "inertia_error": 0.35}
        # To chase yaw more finely than it is measured would only amplify the noise.
        defaults["final_weight"] = 30 / (1 + (noise / _FINE_SENSOR) ** 2)
        self.gains = defaults | given
        self.period = wheels.period(40)
        self.momentum_I: Array = np.zeros(3)
        self.times, self.table = self._design(known)
        self.flight_time = wheels.slew_time + 3 * wheels.time + wheels.catching_up
        self.reach = 10 * math.radians(self.gains["error_deg"])
        self.cone_rate = min(1.2 / wheels.time, 0.3 / self.period)

    def _design(self, known: Knowledge) -> tuple[Array, Array]:
        """Times, and the gain matrix at each as a row."""
        wheels, craft, trajectory = self.wheels, known.craft, known.trajectory
        scale = math.radians(self.gains["error_deg"])
        natural = math.sqrt(scale / wheels.acceleration)
        step = max(
            self.period, min(wheels.slew_time / _KNOTS, natural / 4), wheels.slew_time / _MOST_KNOTS
        )
        # The rate that takes all the momentum to spare is as bad as the error above.
        on_rate = (scale / wheels.rate) ** 2 * 4
        demand = wheels.torque_map / craft.max_torque[:, None]
        price = demand.T @ demand

        times = step * np.arange(math.ceil(wheels.slew_time / step) + 1)
        model = np.zeros((len(times), 10, 10))  # the last two are the inputs
        model[:, [0, 1, 3, 4], [3, 4, 8, 9]] = 1
        turned = 0.0
        if trajectory:
            self.momentum_I = trajectory.slew.total_momentum
            state = trajectory.sample(times + step / 2)
            to_inertial = Rotation.from_quat(state.quaternion_xyzw).as_matrix()
            response = wheels.inverse_inertia @ wheels.frame[:, 2]
            model[:, :3, :3] = np.cross((state.rate @ wheels.frame)[:, None], np.eye(3))
            model[:, 2, :3] += np.cross(response, self.momentum_I @ to_inertial) @ wheels.frame
            model[:, 2, 5:8] = to_inertial @ response
            turned = step * float(np.linalg.norm(state.rate, axis=1).sum())
        # Along a short path, removing yaw would take errors too large for the linear model.
        on_yaw = self.gains["yaw_weight"] * min(1.0, turned / _ENOUGH_TURNING) ** 6
        weights = np.diag([1, 1, on_yaw, on_rate, on_rate, 0, 0, 0]) / scale**2
        jump = model * step
        jump = np.eye(10) + jump + jump @ jump / 2 + jump @ jump @ jump / 6
        carry, push = jump[:, :8, :8], jump[:, :8, 8:]

        plane = np.ix_(_IN_PLANE, _IN_PLANE)
        cost, gains = np.zeros((8, 8)), np.zeros((len(times), 2, 8))
        still = np.eye(4) + step * np.eye(4, k=2)
        nudge = np.vstack([np.eye(2) * step**2 / 2, np.eye(2) * step])
        hold = cost[plane] = solve_discrete_are(still, nudge, weights[plane], price)
        gains[-1][:, _IN_PLANE] = np.linalg.solve(
            price + nudge.T @ hold @ nudge, nudge.T @ hold @ still
        )
        cost *= _FINISH
        cost[2, 2] = self.gains["final_weight"] * weights[2, 2] * len(times)
        for i in range(len(times) - 2, -1, -1):
            shared = push[i].T @ cost
            gains[i] = np.linalg.solve(price + shared @ push[i], shared @ carry[i])
            closed = carry[i] - push[i] @ gains[i]
            cost = weights + closed.T @ cost @ closed + gains[i].T @ price @ gains[i]
        return times, gains.transpose(0, 2, 1).reshape(len(times), -1)

    def schedule(self, t: Array) -> Array:
        return np.column_stack([np.interp(t, self.times, column) for column in self.table.T])

    def _cone(
        self, sensed: Sensed, error: Symbol, drift: Symbol, before: Correction
    ) -> tuple[Symbol, Symbol, Correction]:
        """The offset and rate that a correction of yaw asks for, and how it then stands."""
        yaw, trigger = 2 * error[2], math.radians(self.gains["correct_above_deg"])
        going_on = before.sense * yaw < -_CORRECTED * trigger
        due = (ca.fabs(yaw) > trigger) * (sensed.t >= self.wheels.slew_time)
        # Nothing is gained if momentum would bring the error back as soon as it was gone.
        due *= ca.fabs(drift) * _CORRECTION / self.cone_rate < trigger
        sense = -ca.sign(yaw) * ca.fmax(going_on, due)
        radius = ca.fmin(_CONE * ca.sqrt(ca.fabs(yaw)), _WIDEST_CONE) * ca.fabs(sense)
        # The direction of the offset is turned a little at each period; at first it is zero.
        x, y = ca.vertsplit(before.direction)
        x += ca.sumsqr(before.direction) == 0
        cosine, sine = (
            math.cos(self.cone_rate * self.period),
            math.sin(self.cone_rate * self.period),
        )
        turned = ca.vertcat(cosine * x - sense * sine * y, cosine * y + sense * sine * x)
        offset, rate = (
            radius * ca.vertcat(x, y),
            radius * sense * self.cone_rate * ca.vertcat(-y, x),
        )
        return offset, rate, Correction(ca.fabs(sense) * sense, ca.fabs(sense) * turned)

    def _estimate(self, sensed: Sensed, memory: Memory) -> Symbol:
        """H, moved no further than a mistaken inertia fails to explain.

        The measurement is wrong by ΔJ ω. Taken at its word, it would predict a drift in yaw that
        never comes. At rest it is exact, and so is this.
        """
        before = memory.momentum_I
        change = dynamics.rotated(sensed.q_IB, self.wheels.momentum_B(sensed)) - before
        body = constant(self.wheels.craft.inertia) @ sensed.w_B
        doubt = self.gains["inertia_error"] * ca.norm_2(body) * memory.started
        return before + change * ca.fmax(1 - doubt / (ca.norm_2(change) + 1e-100), 0)

    def overtime(self, memory: Memory) -> float:
        return 30 * self.wheels.time if memory.correction.sense.any() else 0.0

    def command(self, sensed: Sensed, target: Target, memory: Memory, scheduled: Symbol) -> Command:
        wheels, gain = self.wheels, scheduled.reshape((2, 8))
        error, slip = wheels.error(sensed, target), wheels.in_frame(sensed.w_B - target.w_D)
        offset, rate, correction = self._cone(sensed, error, slip[2], memory.correction)
        momentum_I = self._estimate(sensed, memory)
        # Far from the reference the linear law is wrong, so its terms are limited. Those that lead
        # away from the reference, for the sake of yaw, are limited more than those that lead back.
        back = gain[:, :2] @ clip(2 * error[:2] - offset, self.reach)
        away = gain[:, 2] * 2 * error[2] + gain[:, 5:] @ (momentum_I - self.momentum_I)
        away = clip(away, 0.75 * self.reach * ca.sum2(ca.fabs(gain[:, :2])))
        ahead = wheels.in_frame(target.acceleration_D)[:2] - self.cone_rate**2 * offset
        acceleration = ahead - back - away - gain[:, 3:5] @ (slip[:2] - rate)
        return Command(
            wheels.torques(sensed, acceleration), None, Memory(correction, momentum_I, started=1)
        )
