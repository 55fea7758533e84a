"""De Ruiter's laws for a spacecraft with one spinning pitch wheel, and rods for roll and yaw."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.checks import Array
from guidance.base.errors import InputError, NotApplicableError
from guidance.base.symbolic import Symbol
from guidance.base.tables import Number, Positive, Table
from guidance.result.trajectory import round_step
from tracking.fsw.laws.interface import (
    Aim,
    Command,
    Law,
    LawContext,
    Sensed,
    Setpoint,
    attitude_error,
    euler_213,
)
from tracking.fsw.laws.rods import Rods

# An axis within this many radians of body y is along it.
_ALONG = 0.02
# Default gains: the stiffness in orbit rates times the bias, the damping in biases, and the wheel's
# gain in orbit rates. These are the proportions of the paper's example.
_STIFFNESS, _DAMPING, _UNLOADING = 2.0, 0.075, 16.0


class RollYawGains(NamedTuple):
    """T_x = k_g_roll ψ − k_d_roll φ̇ and T_z = −k_g_yaw φ − k_d_yaw ψ̇ (eq. 52)."""

    k_g_roll: float
    k_g_yaw: float
    k_d_roll: float
    k_d_yaw: float


def dual_spin_gains(moments: Array, bias: float, k: float, k_prime: float) -> RollYawGains:
    """Eq. 24, from K̄ and k̄′."""
    return RollYawGains(k, k, k * (moments[0] / bias + k_prime), k * (moments[2] / bias + k_prime))


def bias_momentum_gains(
    moments: Array, bias: float, rate: float, k: float, k_bar: float
) -> RollYawGains:
    """Eq. 53, from K and k̄, in an orbit of mean motion `rate`."""
    ix, iy, iz = moments
    a = (ix + iz - iy) * rate + bias
    b, c = rate * bias - 4 * (iy - iz) * rate**2, rate * bias - (iy - ix) * rate**2
    total = a * a - ix * c - iz * b
    discriminant = total**2 - 4 * b * c * ix * iz
    if min(b * c, total, discriminant) <= 0:
        raise NotApplicableError(
            f"a bias of {bias:.3g} N m s leaves roll and yaw unstable in open loop (eq. 44 and 45 "
            "have no real frequencies), so de Ruiter's theorems do not hold",
            f"Use a bias well beyond {8 * max(moments) * rate:.2g} N m s, best along −y.",
            "flight.gains.bias",
        )
    fast = (total + math.sqrt(discriminant)) / (2 * ix * iz)  # m₂²
    slow = b * c / (ix * iz * fast)  # m₁², without the cancellation of eq. 44
    # The weights 1/g² and k̄/h² of the two modes.
    first, second = rate**2 / ix, k_bar * bias**2 / (ix * iz)
    with_fast, with_slow, scale = b + ix * fast, b + ix * slow, k / (fast - slow) ** 2
    k_g_roll = scale * a * c / (b * ix**2 * iz) * (first * with_fast + second * with_slow)
    return RollYawGains(
        k_g_roll,
        k_g_roll * b / c,
        scale / (b * b * ix) * (first * slow * with_fast**2 + second * fast * with_slow**2),
        scale * a * a / (ix**2 * iz) * (first + second),
    )


class _SharedGains(Table):
    bias: Number | None = None  # N m s along +y; by default the wheel's momentum at the start
    k_pp: Positive | None = None  # N m, on pitch
    k_dp: Positive | None = None  # N m s, on its rate
    k_w: Positive | None = None  # 1/s, on the wheel's error


class _PitchWheel(Law):
    """Eq. 6 on the wheel, and eq. 41 or 61 on the rods."""

    name: ClassVar[str]

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        craft = known.craft
        self.rods = self.checked_rods(known)
        along = [i for i in craft.working if math.hypot(*craft.wheels[i].axis[::2]) < _ALONG]
        if not along:
            raise NotApplicableError(
                f"no working wheel lies along the pitch axis, as the {self.name} law needs",
                "Give a wheel with axis = [0, 1, 0], and its momentum.",
                "spacecraft.wheels",
            )
        self.index, self.wheels = along[0], len(craft.wheels)
        wheel = craft.wheels[self.index]
        moments, rate = np.diag(craft.inertia), self.rods.orbit.rate
        self.sense = math.copysign(1, wheel.axis[1])
        bias = given.get("bias", self.sense * wheel.momentum)
        if not 0 < abs(bias) < wheel.max_momentum:
            raise NotApplicableError(
                f"is {bias:g} N m s, and must be neither zero nor at the wheel's max_momentum",
                "Give it, or the pitch wheel's momentum.",
                "flight.gains.bias",
            )
        self.wheel_biases = self.sense * bias * np.eye(self.wheels)[self.index]
        nutation = abs(bias) / math.sqrt(moments[0] * moments[2])
        self.period = known.settings.period or round_step(min(0.25 / nutation, 1.0))
        self.flight_time = 4 * self.rods.orbit.period
        pitch = min(0.06, math.sqrt(wheel.max_torque / (0.2 * moments[1])), 0.2 / self.period)
        self.gains = {
            "bias": bias,
            "k_pp": moments[1] * pitch**2,
            "k_dp": 1.4 * moments[1] * pitch,
            "k_w": _UNLOADING * rate,
        } | given
        self.roll_yaw = self.design(moments, rate)
        self.gains |= self.roll_yaw._asdict()

    @abstractmethod
    def checked_rods(self, known: LawContext) -> Rods:
        """The rods, if the theorem holds for them."""

    @abstractmethod
    def design(self, moments: Array, rate: float) -> RollYawGains:
        """The roll and yaw gains, if the theorem holds for them."""

    def command(self, sensed: Sensed, target: Setpoint, memory: Any, scheduled: Symbol) -> Command:
        gains, error = self.gains, attitude_error(sensed.q_IB, target.q_ID)
        roll, pitch, yaw = ca.vertsplit(euler_213(error))
        rate = sensed.w_B - symbolic.rotation_matrix(error).T @ target.w_D
        wanted = ca.vertcat(
            self.roll_yaw.k_g_roll * yaw - self.roll_yaw.k_d_roll * rate[0],
            -gains["k_w"] * (self.sense * sensed.h[self.index] - gains["bias"]),
            -self.roll_yaw.k_g_yaw * roll - self.roll_yaw.k_d_yaw * rate[2],
        )
        dipoles = self.rods.for_torque(wanted, sensed.field_B)
        torques = ca.SX.zeros(self.wheels)
        from_rods = self.rods.torque(dipoles, sensed.field_B)[1]
        feedback = gains["k_pp"] * pitch + gains["k_dp"] * rate[1]
        torques[self.index] = self.sense * (feedback + from_rods)
        return Command(torques, dipoles)


class DualSpin(_PitchWheel):
    """An inertial attitude (theorem 3)."""

    class Gains(_SharedGains):
        k: Number | None = None  # N m: K̄, with the sign of the bias
        k_prime: Number | None = None  # s: k̄′, with the sign of the bias

    name, aim = "dual-spin", Aim.INERTIAL

    def checked_rods(self, known: LawContext) -> Rods:
        return Rods(known, 2, self.name, " for de Ruiter's theorem 3 to hold")

    def design(self, moments: Array, rate: float) -> RollYawGains:
        bias = self.gains["bias"]
        self.gains.setdefault("k", _STIFFNESS * rate * bias)
        self.gains.setdefault("k_prime", math.copysign(_DAMPING / (_STIFFNESS * rate), bias))
        for name in ("k", "k_prime"):
            if self.gains[name] * bias <= 0:
                raise InputError(
                    "does not have the sign of the bias, as de Ruiter's theorem 3 needs",
                    "Change its sign.",
                    f"flight.gains.{name}",
                )
        return dual_spin_gains(moments, bias, self.gains["k"], self.gains["k_prime"])


class BiasMomentum(_PitchWheel):
    """An attitude in the orbit frame (theorem 5)."""

    class Gains(_SharedGains):
        k: Positive | None = None  # K
        k_bar: Positive | None = None  # k̄
        k_g: Number | None = None  # N m, in place of both designed stiffnesses
        k_d: Positive | None = None  # N m s, in place of both designed dampings

    name, aim = "bias-momentum", Aim.ORBIT

    def checked_rods(self, known: LawContext) -> Rods:
        rods = Rods(known, 1, self.name)
        if np.hypot(*rods.working[::2]).max() < _ALONG:
            raise NotApplicableError(
                "the only working magnetorquer is along y, so it cannot unload the pitch wheel: "
                "de Ruiter's theorem 5 needs one along x or z",
                "Add a magnetorquer along x or z.",
                "spacecraft.magnetorquers",
            )
        target = known.settings.target
        if target is not None and target.as_matrix()[1, 1] < math.cos(_ALONG):
            cause = "turns the pitch axis off the orbit frame's y, where the bias must lie"
            raise NotApplicableError(cause, "Give a turn about y only.", "flight.target")
        return rods

    def design(self, moments: Array, rate: float) -> RollYawGains:
        gains, bias = self.gains, self.gains["bias"]
        if gains["k_pp"] + 3 * (moments[0] - moments[2]) * rate**2 <= 0:
            cause = "is too weak to hold pitch against the gravity gradient"
            raise InputError(cause, "Raise it above 3 (Iz − Ix) ω².", "flight.gains.k_pp")
        gains.setdefault("k", _STIFFNESS * bias**2 * moments[0] / rate)
        gains.setdefault("k_bar", _DAMPING * abs(bias) * moments[0] / gains["k"])
        designed = bias_momentum_gains(moments, bias, rate, gains["k"], gains["k_bar"])
        if "k_g" in gains and "k_d" in gains:  # nothing of the design is left in force
            del gains["k"], gains["k_bar"]
        # Each designed gain's name begins with that of the gain which replaces it.
        named = zip(designed._fields, designed, strict=True)
        return RollYawGains(*(float(gains.get(name[:3], value)) for name, value in named))
