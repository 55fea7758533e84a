"""Quaternion feedback with feed-forward, for wheels that give torque about every axis."""

from __future__ import annotations

import math
from typing import Any

import casadi as ca
import numpy as np

from guidance.base.tables import Positive, Table
from guidance.model import dynamics
from guidance.model.dynamics import Symbol
from tracking.laws.interface import Command, Knowledge, Law, Sensed, Target
from tracking.laws.wheels import Wheels
from tracking.plant import constant


class QuaternionFeedback(Law):
    """Small errors decay as a second-order system; large ones, at a rate that can be stopped."""

    class Gains(Table):
        bandwidth: Positive | None = None  # rad/s
        damping: Positive | None = None

    def __init__(self, known: Knowledge, given: dict[str, Any]) -> None:
        wheels = self.wheels = Wheels(known, 3, "quaternion")
        self.period = wheels.period(40)
        bandwidth = min(4 * math.sqrt(wheels.acceleration), 0.3 / self.period)
        self.gains = {"bandwidth": bandwidth, "damping": 0.9} | given
        self.flight_time = wheels.slew_time + 4 * wheels.time + wheels.catching_up

    def command(self, sensed: Sensed, target: Target, memory: Any, scheduled: Symbol) -> Command:
        wheels, bandwidth, damping = self.wheels, self.gains["bandwidth"], self.gains["damping"]
        error = wheels.error(sensed, target)
        to_body = dynamics.rotation_matrix(error).T
        seen = to_body @ target.w_D
        size = 2 * ca.norm_2(error[:3]) + 1e-100
        stoppable = ca.fmin(ca.sqrt(wheels.acceleration * size), 0.8 * wheels.rate)
        closing = -2 * error[:3] * ca.fmin(bandwidth / (2 * damping), stoppable / size)
        acceleration = to_body @ target.acceleration_D - ca.cross(sensed.w_B, seen)
        acceleration += 2 * damping * bandwidth * (seen + closing - sensed.w_B)
        # With four or more wheels, the plan's way of sharing the torque is kept.
        craft = wheels.craft
        idle = constant(
            np.diag([float(not w.failed) for w in craft.wheels])
            - craft.allocation @ craft.wheel_axes
        )
        spare = idle @ target.wheel_torque if len(craft.working) > 3 else 0
        return Command(wheels.torques(sensed, acceleration) + spare)
