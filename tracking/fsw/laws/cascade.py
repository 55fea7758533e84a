"""Wheels hold an attitude in the orbit frame while rods dump momentum (Serrano Castillo, ch. 4)."""

from __future__ import annotations

import math
from typing import Any

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.symbolic import Symbol, constant
from guidance.base.tables import Positive, Table
from guidance.result.trajectory import round_step
from tracking.fsw.laws.interface import Aim, Command, Law, LawContext, Sensed, Setpoint
from tracking.fsw.laws.rods import Rods
from tracking.fsw.laws.wheels import Wheels


class Cascade(Law):
    """Eq. 4.8, with its sign corrected, and eq. 4.10."""

    class Gains(Table):
        k_zeta: Positive | None = None  # 1/s
        k_omega: Positive | None = None  # N m s
        k_q: Positive | None = None  # N m

    aim = Aim.ORBIT

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        self.wheels, self.rods = Wheels(known, 3, "cascade"), Rods(known, 2, "cascade")
        craft, orbit = known.craft, self.rods.orbit
        least, _, most = np.linalg.eigvalsh(craft.inertia)
        # A half-turn uses most of the torque, unless the wheels' momentum is the tighter limit.
        k_q = 0.8 * min(craft.max_torque[craft.working].min(), most * self.wheels.rate**2 * 2)
        self.gains = {
            "k_zeta": self.rods.unloading_gain,
            "k_omega": 1.4 * math.sqrt(k_q / 2 * most),
            "k_q": float(k_q),
        } | given
        longest = min(0.2 * least / self.gains["k_omega"], 1)
        self.period = known.settings.period or round_step(longest)
        self.flight_time = 2 * orbit.period

    def command(self, sensed: Sensed, target: Setpoint, memory: Any, scheduled: Symbol) -> Command:
        craft, error = self.wheels.craft, self.wheels.error(sensed, target)
        orbit_rate_B = symbolic.rotation_matrix(error).T @ target.w_D
        size = ca.norm_2(constant(craft.inertia) @ target.w_D) / ca.norm_2(target.w_D)
        zeta = size * orbit_rate_B - self.wheels.momentum_B(sensed)
        slip = sensed.w_B - orbit_rate_B
        spin_up = self.gains["k_omega"] * slip + self.gains["k_q"] * error[:3]
        dipoles = self.rods.for_torque(self.gains["k_zeta"] * zeta, sensed.field_B)
        return Command(constant(craft.allocation) @ spin_up, dipoles)
