"""Quaternion feedback with feed-forward, for wheels that give torque about every axis."""

from __future__ import annotations

import math
from typing import Any

from guidance.base.symbolic import Symbol
from guidance.base.tables import Positive, Table
from tracking.fsw.laws.interface import Command, Law, LawContext, Sensed, Setpoint
from tracking.fsw.laws.wheels import Wheels


class QuaternionFeedback(Law):
    """Small errors decay as a second-order system; large ones, at a rate that can be stopped."""

    class Gains(Table):
        bandwidth: Positive | None = None  # rad/s
        damping: Positive | None = None

    plans_again = True

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        wheels = self.wheels = Wheels(known, 3, "quaternion")
        self.period = wheels.period(40)
        bandwidth = min(4 * math.sqrt(wheels.acceleration), 0.3 / self.period)
        self.gains = {"bandwidth": bandwidth, "damping": 0.9} | given
        self.flight_time = wheels.slew_time + 4 * wheels.time + wheels.catching_up
        self.patience = 10 * wheels.time

    def command(self, sensed: Sensed, target: Setpoint, memory: Any, scheduled: Symbol) -> Command:
        wheels, gains = self.wheels, self.gains
        turn = 2 * wheels.error(sensed, target)[:3]
        acceleration = wheels.closing(sensed, target, turn, gains["bandwidth"], gains["damping"])
        return Command(wheels.torques(sensed, acceleration) + wheels.spare(target))
