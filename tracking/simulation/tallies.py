"""Figures that are gathered at every step inside the loop, so that no sample need be kept."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from guidance.base.checks import Array
from guidance.base.symbolic import Symbol, constant
from tracking.fsw.laws.interface import Aim, euler_213
from tracking.simulation.scenario import Scenario

# A flight whose mean error in its last tenth is beyond this many radians, and well beyond its
# first, has diverged. So has one under a safe-mode law that spins up beyond this many rad/s.
_LOST, _WORSE, _SPUN_UP = math.radians(20), math.radians(10), 0.2


class Instant(NamedTuple):
    """The truth at the start of a step, and the commands during it."""

    t: Symbol
    error: Symbol  # rad
    error_q: Symbol
    w_B: Symbol
    relative_rate: Symbol  # from the target's
    h: Symbol
    torques: Symbol
    saturated: Symbol
    dipoles: Symbol
    rods_saturated: Symbol
    sunlit: Symbol
    facing: Symbol  # the cosine from the panel's normal to the Sun


class Tallies:
    """Named running values. Each is declared with the expression for its next value."""

    def __init__(self, scenario: Scenario, now: Instant) -> None:
        self.scenario = scenario
        self.before: dict[str, Symbol] = {}
        self.after: dict[str, Symbol] = {}
        settings, step, resting = scenario.settings, scenario.step, scenario.law.aim is Aim.REST
        safe_mode = scenario.law.aim in (Aim.REST, Aim.SUN)
        speed = ca.norm_2(now.relative_rate)
        # The extra step at the end is there to be sampled, and adds nothing to an integral.
        self.dt = step * (now.t < (scenario.steps - 0.5) * step)

        off = now.error > math.radians(settings.settle_deg)
        unsettled = speed > settings.settle_rate if resting else off
        self.peak("unsettled_until", unsettled * (now.t + step))
        self.peak("error", now.error)
        tenth = scenario.steps * step / 10
        self.total("late", (now.t >= 9 * tenth) * (speed if safe_mode else now.error) / tenth)
        self.peak("torque", _largest(now.torques))
        self.peak("momentum", _largest(now.h))
        self.total("impulse", ca.norm_2(now.torques))
        self.total("saturated", now.saturated)
        if scenario.craft.max_rate:
            self.peak("rate", ca.norm_2(now.w_B))
        if scenario.craft.magnetorquers:
            self.peak("dipole", _largest(now.dipoles))
            self.total("rods_saturated", now.rods_saturated)
        if settings.steady_from is not None:
            self._steady(now, now.t >= settings.steady_from)
        if settings.battery:
            self._battery(now)

    def _declare(self, name: str, size: int = 1) -> Symbol:
        self.before[name] = ca.SX.sym(name, size)
        return self.before[name]

    def peak(self, name: str, value: Symbol) -> None:
        """Keep the greatest `value`."""
        self.after[name] = ca.fmax(self._declare(name), value)

    def total(self, name: str, value: Symbol, keep: Symbol = 1) -> None:
        """Integrate `value`, starting again whenever `keep` is zero."""
        self.after[name] = keep * self._declare(name, ca.SX(value).numel()) + self.dt * value

    def _steady(self, now: Instant, steady: Symbol) -> None:
        self.peak("steady_error", steady * now.error)
        self.peak("steady_euler", steady * _largest(euler_213(now.error_q)))
        values = ca.vertcat(now.error_q[:3], now.relative_rate)
        self.total("steady_moments", steady * ca.vertcat(1, values, values**2))
        if (biases := self.scenario.law.wheel_biases) is not None:
            held = np.flatnonzero(biases).tolist()
            self.peak("steady_bias", steady * _largest(now.h[held] / constant(biases[held]) - 1))

    def _battery(self, now: Instant) -> None:
        battery = self.scenario.settings.battery
        assert battery is not None
        in_sun = battery.load - battery.panel_power * ca.fmax(now.facing, 0)
        drain = ca.if_else(now.sunlit, in_sun, battery.eclipse_load) / battery.capacity
        depth = self._declare("depth")
        self.after["depth"] = ca.fmin(ca.fmax(depth + self.dt * drain, 0), 1)
        self.peak("deepest", depth)
        deeper = depth > self.before["deepest"]
        self.peak("deepest_at", deeper * now.t)
        since = ca.vertcat(1, now.error, now.sunlit, now.sunlit * now.error)
        self.total("since_deepest", since, keep=1 - deeper)

    @staticmethod
    def diverted(values: dict[str, Array], raised: dict[str, Array], arrives: float) -> None:
        """Amend `values` for a change of course, which `arrives` at the goal at that time.

        The error that `raised` the alarm counts, though the new reference starts without one. The
        flight has not settled before it arrives, and it is not lost for what went before.
        """
        for name in {"error", "steady_error", "steady_euler"} & values.keys():
            values[name][:] = raised[name]
        values["unsettled_until"][:] = max(raised["unsettled_until"].item(), arrives)
        values["late"][:] = 0.0

    def ran_away(self, values: dict[str, Array], first_error: float, first_speed: float) -> bool:
        """Whether the flight ends far worse than it began."""
        safe_mode = self.scenario.law.aim in (Aim.REST, Aim.SUN)
        bound = max(_SPUN_UP, 2 * first_speed) if safe_mode else max(_LOST, first_error + _WORSE)
        return bool(values["late"].item() > bound)

    def figures(
        self, values: dict[str, Array], t: float, error: float, speed: float
    ) -> dict[str, float | None]:
        """The figures of a flight that ended at `t` with this error and speed."""
        got: dict[str, Any] = {name: v if len(v) > 1 else v.item() for name, v in values.items()}
        aim = self.scenario.law.aim
        settled = got["unsettled_until"] < t + self.scenario.step / 2
        figures = {
            "final_error_deg": None if aim is Aim.REST else math.degrees(error),
            "peak_error_deg": None if aim is Aim.REST else math.degrees(got["error"]),
            "settling_time_s": got["unsettled_until"] if settled else None,
            "final_rate_deg_s": math.degrees(speed),
            "integrated_torque_Nms": got["impulse"],
            "peak_torque_Nm": got["torque"],
            "peak_momentum_Nms": got["momentum"],
            "saturation_time_s": got["saturated"],
        }
        if "rate" in got:
            figures["peak_rate_deg_s"] = math.degrees(got["rate"])
        if "dipole" in got:
            figures["peak_dipole_Am2"] = got["dipole"]
            figures["rod_saturation_time_s"] = got["rods_saturated"]
        if "steady_moments" in got:
            span, *moments = got["steady_moments"]
            mean, square = np.split(np.array(moments) / (span or 1), 2)
            spread = np.sqrt(np.maximum(square - mean**2, 0))
            figures["steady_error_deg"] = math.degrees(got["steady_error"])
            figures["steady_euler_error_deg"] = math.degrees(got["steady_euler"])
            figures["steady_quaternion_std"] = spread[:3].max()
            figures["steady_rate_std_deg_s"] = math.degrees(spread[3:].max())
        if "steady_bias" in got:
            figures["steady_bias_error_percent"] = 100 * got["steady_bias"]
        if "depth" in got:
            span, summed, lit_span, lit_error = got["since_deepest"]
            figures["depth_of_discharge_percent"] = 100 * got["deepest"]
            figures["peak_discharge_time_s"] = got["deepest_at"]
            if aim is Aim.SUN:
                figures["mean_error_after_deg"] = math.degrees(summed / span) if span else None
                sunlit = math.degrees(lit_error / lit_span) if lit_span else None
                figures["mean_sunlit_error_after_deg"] = sunlit
        return {name: None if value is None else float(value) for name, value in figures.items()}


def _largest(values: Symbol) -> Symbol:
    return ca.mmax(ca.fabs(values)) if values.numel() else ca.SX(0)
