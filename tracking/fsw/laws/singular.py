"""The published two-wheel laws: each wants an in-plane rate, which an inner loop delivers.

The stabilisers among them are written for a fixed goal. Here they act on the error from the
reference and add its rate, which is the printed law whenever the reference is at rest.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.symbolic import Symbol, clip, constant
from guidance.base.tables import NonNegative, Number, Positive, Table
from tracking.fsw.laws.interface import Command, Law, LawContext, Sensed, Setpoint
from tracking.fsw.laws.rods import Rods
from tracking.fsw.laws.wheels import Wheels

# With (q₁, q₂) below this fraction of q₃, the error is pure yaw and has no direction of its own.
_PURE_YAW = 1e-6


class _InnerGains(Table):
    rate_gain: Positive | None = None  # 1/s: T = J K (ω* − ω)
    torque_gain: Positive | None = None  # N m s: T = K (ω* − ω), in place of the above
    feed_forward: bool | None = None  # add J dω*/dt


class Memory(NamedTuple):
    """What the backward difference keeps from one period to the next."""

    beyond: Symbol  # the wanted in-plane rate, less the reference's
    started: Symbol  # 1 once there is one


class _RateLoop(Law):
    """T = K (ω* − ω) + J dω*/dt, where dω*/dt is a backward difference."""

    name: ClassVar[str]
    inner_pace = 20.0  # the default rate gain, times the time to turn a radian
    memory_layout = Memory(beyond=2, started=1)

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        wheels = self.wheels = Wheels(known, 2, self.name)
        self.period = wheels.period(400)
        self.flight_time = wheels.slew_time + 60 * wheels.time
        rate_gain = min(self.inner_pace / wheels.time, 0.5 / self.period)
        inner = {} if "torque_gain" in given else {"rate_gain": rate_gain}
        # Differencing a noisy attitude at this period would keep the wheels saturated.
        exact = not known.settings.noise_levels.attitude_deg
        self.gains = inner | {"feed_forward": exact} | self.defaults(1 / wheels.time) | given

    @abstractmethod
    def defaults(self, pace: float) -> dict[str, Any]:
        """The default gains for a spacecraft that turns a radian in 1/`pace` seconds."""

    @abstractmethod
    def correction(self, error: Symbol, reference_rate: Symbol) -> Symbol:
        """The in-plane rate to add to the reference's, all in P and in the body's own axes."""

    def command(
        self, sensed: Sensed, target: Setpoint, memory: Memory, scheduled: Symbol
    ) -> Command:
        wheels, plane = self.wheels, self.wheels.frame[:, :2]
        error, planned = wheels.error(sensed, target), wheels.in_frame(target.w_D)
        seen = symbolic.rotation_matrix(error).T @ planned
        wanted = seen[:2] + self.correction(error, seen)
        if "torque_gain" in self.gains:
            gain = self.gains["torque_gain"] * plane.T @ wheels.inverse_inertia @ plane
        else:
            gain = self.gains["rate_gain"] * np.eye(2)
        acceleration = constant(gain) @ (wanted - wheels.in_frame(sensed.w_B)[:2])
        acceleration += wheels.in_frame(target.acceleration_D)[:2]
        beyond = wanted - planned[:2]
        if self.gains["feed_forward"]:
            acceleration += memory.started * (beyond - memory.beyond) / self.period
        return Command(wheels.torques(sensed, acceleration), None, Memory(beyond, started=1))


class Biggs(_RateLoop):
    """The singular tracker of Biggs, Bai and Henninger: eq. 46, corrected, and eq. 47 and 53."""

    class Gains(_InnerGains):
        k1: Positive | None = None  # 1/s
        k2: Positive | None = None  # 1/s
        epsilon: Positive | None = None  # 1/x is taken as x/(x² + ε²)
        rate_limit: Positive | None = None  # rad/s, on each singular term
        rod_gain: NonNegative | None = None  # N m s: k_x, which damps the unactuated axis

    name = "biggs"

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        super().__init__(known, given)
        self.rods = Rods(known, 1, "biggs", " for rod_gain") if self.gains["rod_gain"] else None

    def defaults(self, pace: float) -> dict[str, Any]:
        return {
            "k1": pace,
            "k2": 4 * pace,
            "epsilon": 0.01,
            "rate_limit": 0.3 * pace,
            "rod_gain": 0.0,
        }

    def correction(self, error: Symbol, reference_rate: Symbol) -> Symbol:
        k1, k2, epsilon = (self.gains[name] for name in ("k1", "k2", "epsilon"))
        e, lag = symbolic.rotation_matrix(error), -reference_rate[2]
        singular = ca.vertcat(
            (e[0, 0] * lag - k2 * e[0, 1]) * e[0, 2] / (e[0, 2] ** 2 + epsilon**2),
            (e[1, 1] * lag + k2 * e[1, 0]) * e[1, 2] / (e[1, 2] ** 2 + epsilon**2),
        )
        regular = ca.vertcat(e[2, 1] - e[1, 2], e[0, 2] - e[2, 0])
        return clip(singular, self.gains["rate_limit"]) - k1 * regular

    def command(
        self, sensed: Sensed, target: Setpoint, memory: Memory, scheduled: Symbol
    ) -> Command:
        command = super().command(sensed, target, memory, scheduled)
        if self.rods is None:
            return command
        # The least dipoles that give this torque about the unactuated axis. One rod on x: eq. 53.
        normal = constant(self.wheels.craft.wheel_plane_normal)
        alive = constant(self.rods.alive.astype(float))
        leverage = alive * self.rods.for_dipole(ca.cross(sensed.field_B, normal))
        spin = self.wheels.in_frame(sensed.w_B - target.w_D)[2]
        dipoles = -self.gains["rod_gain"] * spin * leverage / (ca.sumsqr(leverage) + 1e-30)
        return command._replace(dipoles=dipoles)


def _off_axis(error: Symbol) -> Symbol:
    """(q₁, q₂), kicked off zero: these laws would stall on a pure yaw error."""
    least = _PURE_YAW * ca.fabs(error[2]) + 1e-100
    return ca.if_else(ca.norm_2(error[:2]) > least, error[:2], ca.vertcat(least, 0))


class Switching(_RateLoop):
    """Serrano Castillo's law: turn the error's axis into the wheel plane, then turn about it."""

    class Gains(_InnerGains):
        k_omega: Positive | None = None  # rad/s
        k_phi: Positive | None = None  # rad/s
        threshold: Positive | None = None  # of the error axis's part along the unactuated one

    name = "switching"
    # Its demand does not shrink with the error, so the inner loop's lag sets a limit cycle's size.
    inner_pace = 80.0

    def defaults(self, pace: float) -> dict[str, Any]:
        return {
            "k_omega": 0.7 * pace,
            "k_phi": 0.8 * pace,
            "threshold": 0.05,
            "feed_forward": False,
        }

    def correction(self, error: Symbol, reference_rate: Symbol) -> Symbol:
        plane = _off_axis(error)
        tilt = error[2] / ca.norm_2(ca.vertcat(plane, error[2]))
        across = self.gains["k_omega"] * tilt * ca.vertcat(plane[1], -plane[0]) / ca.norm_2(plane)
        along = -self.gains["k_phi"] * error[:2]
        return ca.if_else(ca.fabs(tilt) >= self.gains["threshold"], across, along)


class _SnlcGains(_InnerGains):
    k: Positive | None = None  # rad/s
    g: Positive | None = None  # rad/s; above 2k, or the singular terms grow
    saturation: Positive | None = None  # of each singular fraction


class Snlc(_RateLoop):
    """Horri and Palmer's singular nonlinear controller."""

    Gains: ClassVar[type[Table]] = _SnlcGains
    name = "snlc"

    def defaults(self, pace: float) -> dict[str, Any]:
        return {"k": pace, "g": 3 * pace, "saturation": 0.15}

    def correction(self, error: Symbol, reference_rate: Symbol) -> Symbol:
        plane = _off_axis(error)
        fractions = clip(plane * error[2] / ca.sumsqr(plane), self.gains["saturation"])
        across = ca.vertcat(fractions[1], -fractions[0])
        singular = across + self.gains.get("k_d", 0) / 2 * fractions
        return self.gains["g"] * singular - self.gains["k"] * error[:2]


class Qbnc(Snlc):
    """SNLC with the term in the derivative of the unactuated component."""

    class Gains(_SnlcGains):
        k_d: Number | None = None

    name = "qbnc"

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        super().__init__(known, given)
        # The term helps only when its sign opposes that of the first yaw error.
        first = known.settings.initial_error
        yaw = 1.0 if first is None else first.as_quat(canonical=True)[:3] @ self.wheels.frame[:, 2]
        self.gains.setdefault("k_d", 0.5 if yaw < 0 else -0.5)
