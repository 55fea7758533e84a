"""What the wheel laws share: the spacecraft's agility, and torque from a wanted acceleration."""

from __future__ import annotations

import math

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.errors import NotApplicableError
from guidance.base.symbolic import Symbol, constant
from guidance.model.model import Model
from guidance.model.point import Point
from guidance.model.spacecraft import Spacecraft, free_inertia
from guidance.result.trajectory import round_step
from guidance.world.world import FREE_SPACE
from tracking.fsw.laws.interface import LawContext, Sensed, Setpoint, attitude_error


class Wheels:
    """The working wheels, in a body-fixed frame P whose first `axes` columns they can turn about.

    With two wheels the third column is normal to the plane of −J⁻¹A, so that any two wheels and
    any inertia look like wheels on x and y of a principal frame.
    """

    def __init__(self, known: LawContext, axes: int, law: str) -> None:
        craft = self.craft = known.craft
        if craft.actuated_axes != axes:
            other = {2: "lqr", 3: "quaternion"}.get(craft.actuated_axes)
            raise NotApplicableError(
                f"the working wheels give torque about {craft.actuated_axes} axes, and the {law} "
                f"law is for {axes}",
                f"Choose the {other} law." if other else "Describe the wheels.",
                "spacecraft.wheels",
            )
        self.axes, self.known = axes, known
        self.failed = constant(np.array([float(wheel.failed) for wheel in craft.wheels]))
        model = Model.of(craft, FREE_SPACE, craft.inertia)
        self.inverse_inertia = model.inverse_inertia
        # The body and its wheels alone. A law adds the torques that it knows of.
        self.model = model.unforced().in_constants()
        response = -self.inverse_inertia @ craft.wheel_axes[:, craft.working]
        self.frame = np.eye(3) if axes == 3 else _plane_frame(craft, response[:, 0])
        # From an acceleration in P to the torque of every wheel.
        self.torque_map = np.zeros((len(craft.wheels), axes))
        self.torque_map[craft.working] = np.linalg.pinv(self.frame[:, :axes].T @ response)

        effort = np.linalg.norm(self.torque_map, axis=1)
        # What the wheels can give about every one of the axes: rad/s², and rad/s.
        self.acceleration = 1 / (effort / craft.max_torque).max()
        unused = craft.max_momentum - np.abs(craft.wheel_momentum)
        room = np.maximum(unused, 0.1 * craft.max_momentum)
        self.rate = 1 / (effort / room).max()
        # About the time to turn one radian. Default gains are multiples of its inverse.
        self.time = max(1 / math.sqrt(self.acceleration), 1 / self.rate)

    @property
    def slew_time(self) -> float:
        """When the plans end."""
        return self.known.course.ends

    @property
    def catching_up(self) -> float:
        """Seconds to allow for turning through the initial error."""
        error = self.known.settings.initial_error
        return 0.0 if error is None else 4 * float(error.magnitude()) * self.time

    def period(self, per_turn: float) -> float:
        """The case's period, or by default a round one with `per_turn` or more in `time`."""
        shortest = min(1 / math.sqrt(self.acceleration), self.slew_time / 2 or math.inf)
        return self.known.settings.period or round_step(max(shortest, self.time / 20) / per_turn)

    def in_frame(self, vector_B: Symbol) -> Symbol:
        """A body vector in P."""
        return constant(self.frame.T) @ vector_B

    def error(self, sensed: Sensed, target: Setpoint) -> Symbol:
        """The quaternion of Pᵀ R_dᵀ R P."""
        error = attitude_error(sensed.q_IB, target.q_ID)
        return ca.vertcat(self.in_frame(error[:3]), error[3])

    def momentum_B(self, sensed: Sensed) -> Symbol:
        """The total momentum, J ω + A h."""
        craft = self.craft
        return constant(craft.inertia) @ sensed.w_B + constant(craft.wheel_axes) @ sensed.h

    def slip(self, sensed: Sensed, target: Setpoint) -> Symbol:
        """The rate from the reference's, in body axes."""
        return sensed.w_B - symbolic.unrotated(attitude_error(sensed.q_IB, target.q_ID), target.w_D)

    def carried(self, sensed: Sensed, target: Setpoint) -> Symbol:
        """The acceleration that keeps `slip` as it is."""
        error = attitude_error(sensed.q_IB, target.q_ID)
        seen = symbolic.unrotated(error, target.w_D)
        return symbolic.unrotated(error, target.acceleration_D) - ca.cross(sensed.w_B, seen)

    def closing(
        self, sensed: Sensed, target: Setpoint, turn_B: Symbol, bandwidth: float, damping: float
    ) -> Symbol:
        """The acceleration that removes the error `turn_B`.

        A small one decays as a second-order system, and a large one at a rate that can be stopped.
        """
        size = ca.sqrt(ca.sumsqr(turn_B) + 1e-30)
        stoppable = ca.fmin(ca.sqrt(self.acceleration * size), 0.8 * self.rate)
        wanted = -turn_B * ca.fmin(bandwidth / (2 * damping), stoppable / size)
        feedback = 2 * damping * bandwidth * (wanted - self.slip(sensed, target))
        return self.carried(sensed, target) + feedback

    def coasting(self, sensed: Sensed, torque_B: Symbol = 0) -> Symbol:
        """The acceleration with the motors off, under the external `torque_B`."""
        at = Point(sensed.q_IB, sensed.w_B, self.momentum_B(sensed))
        return self.model.inverse_inertia @ (torque_B + self.model.momentum_rate(at))

    def torques(self, sensed: Sensed, acceleration_P: Symbol, torque_B: Symbol = 0) -> Symbol:
        """The wheel torques that give `acceleration_P`, against the gyroscopic torque."""
        coasting = self.in_frame(self.coasting(sensed, torque_B))[: self.axes]
        return constant(self.torque_map) @ (acceleration_P - coasting)

    def spare(self, target: Setpoint) -> Symbol:
        """The part of the plan's torques that moves nothing: how spare wheels share the work."""
        craft = self.craft
        if len(craft.working) <= self.axes:
            return 0
        working = np.diag([float(not wheel.failed) for wheel in craft.wheels])
        idle = (working - craft.allocation @ craft.wheel_axes) @ working
        return constant(idle) @ target.wheel_torque

    def delivered(self, sensed: Sensed, torques: Symbol, period: float) -> Symbol:
        """What sound motors make of `torques` over a `period`."""
        return self.craft._wheels.driven(torques, sensed.h, period)


def _plane_frame(craft: Spacecraft, first: np.ndarray) -> np.ndarray:
    normal = free_inertia(craft, craft.inertia) @ craft.wheel_plane_normal
    normal /= np.linalg.norm(normal)
    first = -(first - (first @ normal) * normal)
    first /= np.linalg.norm(first)
    return np.column_stack([first, np.cross(normal, first), normal])
