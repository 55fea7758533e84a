"""[flight] and its tables: how a flight starts, what is true, and what is measured."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.errors import InputError
from guidance.base.tables import Direction, Duration, NonNegative, Positive, Table, array, scalar
from guidance.case.attitudes import Attitude
from guidance.case.schema import Inertia

Seed = Annotated[int, BeforeValidator(lambda value: checks.count(value, "", least=0))]


class Noise(Table):
    """The standard deviation of each sensor's white noise, on each axis, at each reading."""

    attitude_deg: NonNegative = 0.0
    rate: Annotated[float, scalar("rate", checks.non_negative)] = 0.0  # rad/s
    magnetometer: Annotated[float, scalar("field", checks.non_negative)] = 0.0  # T
    sun_deg: NonNegative = 0.0


class Battery(Table):
    """A battery, full at the start, charged by one flat panel. Defaults: Debois and Viaud's."""

    capacity: Annotated[float, scalar("energy", checks.positive)] = 47.6 * 3600  # J
    panel_power: Annotated[float, scalar("power", checks.non_negative)] = 24.0  # W, facing the Sun
    load: Annotated[float, scalar("power", checks.non_negative)] = 12.0  # W
    eclipse_load: Annotated[float, scalar("power", checks.non_negative)] = 4.0  # W


class Settings(Table):
    """[flight]. docs/flight.md describes each key."""

    law: Any = None
    gains: dict[str, Any] = {}
    duration: Duration | None = None
    period: Duration | None = None
    integration_step: Duration | None = None
    torque_margin: NonNegative = 0.25
    momentum_margin: NonNegative = 0.15
    dipole_margin: NonNegative = 0.15
    cone_margin_deg: NonNegative | None = None
    replan: bool | None = None
    replan_above_deg: Positive = 10.0
    target: Attitude = None
    initial_error: Attitude = None
    initial_rate: Annotated[Any, array("rate")] = None
    true_inertia: Inertia = None
    inertia_offset: Attitude = None
    true_residual_dipole: Annotated[Any, array("dipole")] = None
    duty_cycle: Positive = 1.0
    panel_normal: Direction = checks.vector([0, 0, -1], "panel_normal")
    noise: Noise | None = None
    seed: Seed = 0
    battery: Battery | None = None
    settle_deg: Positive = 1.0
    settle_rate: Annotated[float, scalar("rate", checks.positive)] = 0.01
    steady_from: Annotated[float | None, scalar("time", checks.non_negative)] = None
    jit: bool | None = None

    @property
    def held(self) -> Rotation:
        """The attitude to hold where there is no trajectory."""
        return Rotation.identity() if self.target is None else self.target

    @property
    def noise_levels(self) -> Noise:
        """`noise`, which is all zeros if it is left out."""
        return self.noise or Noise()

    def replans(self, unasked: bool) -> bool:
        """Whether the flight may plan again, under a law that does or does not do so `unasked`."""
        return unasked if self.replan is None else self.replan

    @model_validator(mode="after")
    def _fractions(self) -> Self:
        for name in ("torque_margin", "momentum_margin", "dipole_margin"):
            if getattr(self, name) >= 1:
                raise InputError("is not below 1", "Give a fraction: 0.25 keeps 25% back.", name)
        if self.duty_cycle > 1:
            raise InputError(
                "is above 1", "Give the fraction of a period that is on.", "duty_cycle"
            )
        if self.replan_above_deg >= 180:
            raise InputError("is not below 180", "Set replan = false instead.", "replan_above_deg")
        return self
