"""Detumbling and Sun acquisition with rods alone, and no gyro (Debois and Viaud)."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import casadi as ca
import numpy as np

from guidance.base.errors import InputError
from guidance.base.symbolic import Symbol, constant
from guidance.base.tables import NonNegative, Positive, Table
from guidance.result.trajectory import round_step
from tracking.fsw.laws.interface import Aim, Command, Law, LawContext, Sensed, Setpoint, unit
from tracking.fsw.laws.rods import Rods

# By default, k_p is this many times the torque of the weakest rod in a typical field, in tesla.
_STIFFNESS, _FIELD = 17.0, 3e-5


class Estimate(NamedTuple):
    """The rate estimator's memory: the last two directions, and the rate across each."""

    field: Symbol
    sun: Symbol
    by_field: Symbol
    by_sun: Symbol

    def updated(self, field: Symbol, sun: Symbol, period: float, weight: float) -> Estimate:
        """After new unit readings (eq. 22), low-passed with `weight` on each new sample."""

        def across(new: Symbol, old: Symbol, rate: Symbol) -> Symbol:
            return rate + weight * (ca.cross(new, old) / period - rate)

        by_field = across(field, self.field, self.by_field)
        return Estimate(field, sun, by_field, across(sun, self.sun, self.by_sun))

    def rate(self, *, trust_sun: bool) -> Symbol:
        """The better partial estimate, completed by the other (eq. 23, 24)."""
        if trust_sun:
            return self.by_sun + ca.dot(self.by_field, self.sun) * self.sun
        return self.by_field + ca.dot(self.by_sun, self.field) * self.field


class BdotMemory(NamedTuple):
    """What B-dot keeps from one period to the next."""

    field: Symbol  # its direction


class AcquisitionMemory(NamedTuple):
    """What a Sun law keeps from one period to the next."""

    estimate: Estimate
    calm: Symbol  # s for which the rate has been below the handover rate
    handed_over: Symbol  # 1 once detumbling has ended


class _BdotGains(Table):
    k_b: Positive | None = None  # N m s


class Bdot(Law):
    """m = −k_b ḃ/|B|."""

    Gains: ClassVar[type[Table]] = _BdotGains
    aim, name = Aim.REST, "bdot"
    memory_layout: Any = BdotMemory(field=3)

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        self.rods = Rods(known, 2, self.name)
        orbit, settings = self.rods.orbit, known.settings
        self.moments = np.linalg.eigvalsh(known.craft.inertia)
        tumble = 0.0 if settings.initial_rate is None else np.linalg.norm(settings.initial_rate)
        # A difference of readings more than a radian apart would point the wrong way.
        self.period = settings.period or round_step(0.5 / max(tumble, 0.5))
        self.flight_time = 4 * orbit.period
        k_b = self.rods.unloading_gain * self.moments[0]
        self.gains = {"k_b": k_b / settings.duty_cycle} | given

    def detumbling(self, field_B: Symbol, before: Symbol) -> Symbol:
        """The dipoles, given the field's direction a period ago, which is zero at first."""
        change = (unit(field_B) - before) * (ca.sumsqr(before) > 0) / self.period
        return self.rods.for_dipole(-self.gains["k_b"] * change / ca.norm_2(field_B))

    def command(self, sensed: Sensed, target: Setpoint, memory: Any, scheduled: Symbol) -> Command:
        dipoles = self.detumbling(sensed.field_B, memory.field)
        return Command(None, dipoles, BdotMemory(unit(sensed.field_B)))


class _AcquisitionGains(_BdotGains):
    handover_rate: Positive | None = None  # rad/s: detumbling ends once the rate stays below this
    handover_time: NonNegative | None = None  # s: for this long
    filter_weight: Positive | None = None  # of each new sample in the rate estimate; 1 is no filter


class _Acquisition(Bdot):
    """B-dot until the estimated rate is low; from then on a Sun law, which is off in eclipse."""

    aim = Aim.SUN
    memory_layout = AcquisitionMemory(Estimate(3, 3, 3, 3), calm=1, handed_over=1)

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        super().__init__(known, {})
        settings, self.inertia = known.settings, known.craft.inertia
        self.panel = settings.panel_normal
        self.about_panel = float(self.panel @ self.inertia @ self.panel)
        noisy = settings.noise_levels.magnetometer or settings.noise_levels.sun_deg
        weight = 0.2 if noisy else 1.0
        shared = {"handover_rate": 0.02, "handover_time": 30.0, "filter_weight": weight}
        self.gains |= shared | self.defaults() | given
        if self.gains["filter_weight"] > 1:
            raise InputError("is above 1", "Give a fraction.", "flight.gains.filter_weight")

    @abstractmethod
    def defaults(self) -> dict[str, float]:
        """The gains that suit this spacecraft."""

    @abstractmethod
    def acquiring(self, sensed: Sensed, rate: Symbol, detumbling: Symbol) -> Symbol:
        """The dipoles in sunlight, given the estimated rate and B-dot's dipoles."""

    def command(
        self, sensed: Sensed, target: Setpoint, memory: AcquisitionMemory, scheduled: Symbol
    ) -> Command:
        gains, before, field = self.gains, memory.estimate, unit(sensed.field_B)
        now = before.updated(field, sensed.sun_B, self.period, gains["filter_weight"])
        slow = ca.norm_2(now.rate(trust_sun=False)) < gains["handover_rate"]
        calm = slow * (memory.calm + self.period) * (ca.sumsqr(before.field) > 0)
        handed_over = ca.fmax(memory.handed_over, calm > gains["handover_time"])
        detumbling = self.detumbling(sensed.field_B, before.field)
        sunlit = ca.sumsqr(now.sun) * ca.sumsqr(before.sun) > 0
        acquiring = sunlit * self.acquiring(sensed, now.rate(trust_sun=True), detumbling)
        dipoles = ca.if_else(handed_over, acquiring, detumbling)
        return Command(None, dipoles, AcquisitionMemory(now, calm, handed_over))


class _PointingGains(_AcquisitionGains):
    k_p: Positive | None = None  # N m
    k_d: Positive | None = None  # N m s


class SunThreeAxis(_Acquisition):
    """Law 1: proportional and derivative on the Sun's direction, and damping about the panel's."""

    class Gains(_PointingGains):
        k_s: NonNegative | None = None  # N m s

    name = "sun-three-axis"

    def defaults(self) -> dict[str, float]:
        across = (self.moments.sum() - self.about_panel) / 2
        # Heavily damped, as the paper advises, and slower than the rate estimate, which lags.
        strength = min(rod.max_dipole for rod in self.rods.craft.magnetorquers if not rod.failed)
        frequency = min(math.sqrt(_STIFFNESS * strength * _FIELD / across), 0.08 / self.period)
        k_d = 3.4 * frequency * across
        return {"k_p": frequency**2 * across, "k_d": k_d, "k_s": 0.14 * k_d}

    def acquiring(self, sensed: Sensed, rate: Symbol, detumbling: Symbol) -> Symbol:
        gains, panel = self.gains, constant(self.panel)
        spin = ca.dot(rate, panel) * panel
        torque = gains["k_p"] * ca.cross(panel, sensed.sun_B) - gains["k_d"] * (rate - spin)
        return self.rods.for_torque(torque - gains.get("k_s", 0) * spin, sensed.field_B)


class SunTwoAxis(SunThreeAxis):
    """Law 2: the spin about the panel's normal is left free, and B-dot blends in as it grows."""

    class Gains(_PointingGains):  # type: ignore[override]
        blend_rate: Positive | None = None  # rad/s, where B-dot begins to take over
        blend_width: Positive | None = None  # rad/s further, where it has

    name = "sun-two-axis"

    def defaults(self) -> dict[str, float]:
        pointing = {name: value for name, value in super().defaults().items() if name != "k_s"}
        return pointing | {"blend_rate": 0.025, "blend_width": 0.025}

    def acquiring(self, sensed: Sensed, rate: Symbol, detumbling: Symbol) -> Symbol:
        excess = (ca.norm_2(rate) - self.gains["blend_rate"]) / self.gains["blend_width"]
        share = ca.fmin(ca.fmax(excess, 0), 1)  # eq. 46 and 47
        return share * detumbling + (1 - share) * super().acquiring(sensed, rate, detumbling)


class SunSpin(_Acquisition):
    """Law 3: spin about the panel's normal (eq. 53), and turn that momentum to the Sun (eq. 52)."""

    class Gains(_AcquisitionGains):
        k_a: Positive | None = None  # 1/(kg m²)
        k_s: Positive | None = None  # 1/s
        spin_rate: Positive | None = None  # rad/s

    name = "sun-spin"

    def defaults(self) -> dict[str, float]:
        return {"k_a": 0.4 / self.about_panel, "k_s": 0.002, "spin_rate": 0.03}

    def acquiring(self, sensed: Sensed, rate: Symbol, detumbling: Symbol) -> Symbol:
        gains, momentum = self.gains, constant(self.inertia) @ rate
        wanted = constant(self.about_panel * gains["spin_rate"] * self.panel)
        free = ca.cross(unit(sensed.field_B), unit(momentum))
        turning = gains["k_a"] * ca.sumsqr(momentum) * ca.dot(free, sensed.sun_B) * free
        return self.rods.for_torque(gains["k_s"] * (wanted - momentum) + turning, sensed.field_B)
