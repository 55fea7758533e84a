"""A flight, fully decided: the case's tables and the law's defaults, made into one value."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.errors import InputError, log
from guidance.model.model import Model
from guidance.model.spacecraft import Spacecraft, free_inertia, inertia_tensor
from guidance.model.state import State
from guidance.result.trajectory import Trajectory
from guidance.world import earth, field
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit, orbit_frame
from guidance.world.world import World
from tracking.fsw.flight_software import FlightSoftware
from tracking.fsw.laws.interface import Aim, Law, LawContext
from tracking.fsw.settings import Settings

# The default integration step lets the fastest motion turn through this many radians.
_TURN_PER_STEP = 0.25
# About ten minutes of work even when compiled.
_MOST_STEPS = 2_000_000_000
# After this many days a TLE does not say where in its orbit a satellite is.
_STALE = 30


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that the closed loop is built from."""

    craft: Spacecraft
    settings: Settings
    fsw: FlightSoftware  # as the flight starts

    @property
    def law(self) -> Law:
        """The law with which the flight starts."""
        return self.fsw.law

    @property
    def trajectory(self) -> Trajectory | None:
        """The plan with which the flight starts."""
        return self.fsw.known.course.first

    @property
    def orbit(self) -> Orbit | None:
        """None in free space."""
        return self.fsw.known.orbit

    @cached_property
    def environment(self) -> Environment:
        """The true one."""
        stated, true = self.fsw.known.environment, self.settings.true_residual_dipole
        return stated if true is None else stated.model_copy(update={"residual_dipole": true})

    @cached_property
    def world(self) -> World:
        """The true one."""
        return World(self.orbit, self.environment)

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """Those of the world that the plant feels, and then any others that the sensors read."""
        felt = Model.of(self.craft, self.world).signals
        read = ("field",) * self.magnetic + ("sun", "daylight") * bool(self.orbit)
        return tuple(dict.fromkeys(felt + read))

    @property
    def magnetic(self) -> bool:
        """Whether anything feels or reads the field."""
        felt = self.craft.magnetorquers or self.environment.residual_dipole is not None
        return self.orbit is not None and bool(felt or callable(self.settings.law))

    @property
    def noise(self) -> dict[str, float]:
        """The standard deviation of each noisy sensor, in SI units."""
        return {
            name.removesuffix("_deg"): math.radians(level) if name.endswith("_deg") else level
            for name, level in self.settings.noise_levels
            if level
        }

    @cached_property
    def inertia(self) -> Array:
        """The true inertia."""
        settings = self.settings
        inertia = self.craft.inertia if settings.true_inertia is None else settings.true_inertia
        if settings.inertia_offset is not None:
            turn = settings.inertia_offset.as_matrix()
            inertia = turn @ inertia @ turn.T
        inertia_tensor(free_inertia(self.craft, inertia), "flight.true_inertia")
        # Symmetric to the bit. Equal constants share a node of the compiled step, so rounding would
        # otherwise give the runs of a campaign steps of different shapes.
        return (inertia + inertia.T) / 2

    @cached_property
    def initial(self) -> State:
        """The true state at t = 0."""
        craft, settings = self.craft, self.settings
        error = Rotation.identity() if settings.initial_error is None else settings.initial_error
        rate: Array = np.zeros(3)
        attitude, momenta = settings.held, craft.wheel_momentum
        if (plan := self.trajectory) is not None:
            attitude, from_file = plan.attitude(0.0), self.fsw.known.course.legs[0].from_file
            if plan.slew.initial.rate.any() or (from_file and self.law.uses_rods):
                rate = plan.rate(0.0) @ error.as_matrix()
            elif settings.initial_rate is None:
                # A reference that starts in motion: the wheels have spun the body up from rest.
                share = craft.allocation @ craft.inertia @ plan.rate(0.0)
                momenta = np.clip(momenta - share, -craft.max_momentum, craft.max_momentum)
                body_B = craft.wheel_axes @ (craft.wheel_momentum - momenta)
                rate = np.linalg.solve(self.inertia, body_B)
        elif self.law.aim is Aim.ORBIT and self.orbit:
            (frame,), (turning,) = orbit_frame(*self.orbit.state(np.zeros(1)))
            attitude = Rotation.from_quat(frame) * settings.held
            rate = turning @ (settings.held * error).as_matrix()
        if settings.initial_rate is not None:
            rate = rate + settings.initial_rate
        return State(0.0, (attitude * error).as_quat(), rate, momenta)

    @cached_property
    def substeps(self) -> int:
        """Integration steps in one period of the law."""
        period, longest = self.law.period, self.settings.integration_step
        if longest is None:
            rate, momenta = self.initial.rate, self.initial.wheel_momentum
            total = self.inertia @ rate + self.craft.wheel_axes @ momenta
            moments = np.linalg.eigvalsh(self.inertia)
            # The body's own rate, or its nutation about stored momentum.
            nutation = np.linalg.norm(total) / math.sqrt(moments[0] * moments[1])
            fastest = max(np.linalg.norm(rate), nutation)
            if (plan := self.trajectory) is not None:
                fastest = max(fastest, np.abs(plan.rate(plan.times()[::10])).max())
            if self.environment.test_torque_period is not None:
                fastest = max(fastest, 2 * math.pi / self.environment.test_torque_period.min())
            longest = _TURN_PER_STEP / max(fastest, 0.05 if self.orbit else 0.0, 1e-300)
        return max(math.ceil(period / longest - 1e-9), 1)

    @property
    def ends_in_motion(self) -> bool:
        """Whether the reference is still turning at its end, after which it is not defined."""
        return self.fsw.known.course.ends_in_motion

    @property
    def step(self) -> float:
        """The integration step, s."""
        return self.law.period / self.substeps

    @property
    def steps(self) -> int:
        """Integration steps in the flight. It lasts a whole number of them."""
        if self.settings.duration is None and self.trajectory and self.ends_in_motion:
            return max(math.floor(self.trajectory.duration / self.step + 1e-6), 1)
        if self.settings.duration is None:
            return math.ceil(self.law.flight_time / self.law.period) * self.substeps
        return max(math.ceil(self.settings.duration / self.step - 1e-6), 1)


def build(known: LawContext) -> Scenario:
    """Set up the law, and refuse what cannot be flown."""
    orbit, environment, settings = known.orbit, known.environment, known.settings
    scenario = Scenario(known.craft, settings, FlightSoftware.of(known))
    if scenario.steps > _MOST_STEPS:
        raise InputError(
            f"the flight would take {scenario.steps:.3g} steps of {scenario.step:.3g} s",
            "Shorten its duration, or lengthen its period and integration_step.",
            "flight",
        )
    duration = scenario.steps * scenario.step
    if settings.steady_from is not None and settings.steady_from >= duration:
        raise InputError(
            f"is not before the end, {duration:g} s", "Lower it.", "flight.steady_from"
        )
    if orbit and duration > 1e9:
        raise InputError("is over thirty years in orbit", "Shorten it.", "flight.duration")
    if orbit and orbit.tle and orbit.tle_age > _STALE:
        log.warning("The TLE is %.0f days from the epoch.", orbit.tle_age)
    if orbit and scenario.magnetic and environment.field == "igrf":
        field.require_covered(earth.moment(orbit.start, 0), earth.moment(orbit.start, duration))
    return scenario
