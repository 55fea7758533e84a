"""One integration step of the closed loop: sensors, law, actuators, plant and tallies."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.checks import Array
from guidance.base.packing import fill, layout_of, length, packed, symbols, unpacked
from guidance.base.symbolic import Symbol, constant
from guidance.model.state import State
from tracking.fsw.flight_software import FlightSoftware, FswState
from tracking.fsw.laws.boresight import swing
from tracking.fsw.laws.interface import Actuation, Aim, Sensed, Setpoint, attitude_error, unit
from tracking.simulation.scenario import Scenario
from tracking.simulation.signals import signal_layout
from tracking.simulation.tallies import Instant, Tallies
from tracking.truth import plant
from tracking.truth.plant import Plant, PlantState


class LoopState(NamedTuple):
    """All that one step hands to the next."""

    plant: PlantState
    fsw_state: FswState
    held: Symbol  # the packed `Actuation` of this period; empty if a period is one step
    tallies: dict[str, Symbol]


def _sensed(exact: Sensed, levels: dict[str, float], draws: dict[str, Symbol]) -> Sensed:
    """`exact` as the sensors read it, given three standard normal `draws` for each noisy one."""
    noise = {name: level * draws[name] for name, level in levels.items()}
    q_IB, sun_B = exact.q_IB, exact.sun_B
    if "attitude" in noise:
        q_IB = symbolic.quaternion_product(q_IB, unit(ca.vertcat(noise["attitude"] / 2, 1)))
    if "sun" in noise:
        sun_B = unit(sun_B + ca.cross(noise["sun"], sun_B))
    w_B, field_B = exact.w_B + noise.get("rate", 0), exact.field_B + noise.get("magnetometer", 0)
    return Sensed(exact.t, q_IB, w_B, exact.h, field_B, sun_B)


class Loop:
    """`step` takes a `LoopState` and the `Signals`, and gives the next `LoopState` and a sample.

    All are packed: `carried` and `columns` are the layouts of the two outputs.
    """

    def __init__(self, scenario: Scenario, fsw: FlightSoftware) -> None:
        craft, law, settings, step = scenario.craft, fsw.law, scenario.settings, scenario.step
        wheels, rods = len(craft.wheels), len(craft.magnetorquers)
        body = self.plant = Plant(craft, scenario.world, scenario.inertia)
        actuators = Actuation(wheels, rods)
        state = symbols(PlantState(q_IB=4, momentum_I=3, spins=wheels))
        fsw_state = symbols(fsw.state_layout)
        held = symbols(length(actuators) if scenario.substeps > 1 else 0)
        signals = symbols(signal_layout(scenario, fsw))

        t, into_period = signals.clock.t, signals.clock.into_period if scenario.substeps > 1 else 0
        target, here, there = fsw.aimed(signals.guidance.target), signals.here, signals.there
        around = {"field": ca.SX.zeros(3), "sun": ca.SX.zeros(3), "daylight": ca.SX(0)} | here
        to_body, sunlit = symbolic.rotation_matrix(state.q_IB).T, around["daylight"] > 0
        w_B, h = body.rates(state)
        sun_B = to_body @ around["sun"]
        exact = Sensed(t, state.q_IB, w_B, h, to_body @ around["field"], sunlit * sun_B)
        sensed = _sensed(exact, scenario.noise, signals.draws)

        wanted, remembered = map(packed, fsw.command(sensed, signals.guidance, fsw_state))
        if scenario.substeps > 1:
            wanted = ca.if_else(into_period == 0, wanted, held)
            remembered = ca.if_else(into_period == 0, remembered, packed(fsw_state))
        torques, dipoles = unpacked(wanted, actuators)
        motors, saturated = body.motor_torques(torques, h, t, step)
        rods_full = plant.rods_saturated(craft, dipoles)
        dipoles = craft._rods.delivered(dipoles)
        mean_dipoles = dipoles
        if settings.duty_cycle < 1:  # the rods are off while the magnetometer reads
            reading = (1 - settings.duty_cycle) * law.period
            mean_dipoles = dipoles * (1 - plant.fraction_before(reading, into_period * step, step))
        delivered = {"wheel_torque": motors, "dipoles": mean_dipoles}
        after = body.advance(state, delivered, t, step, (packed(here), packed(there)))

        error_q, panel = attitude_error(state.q_IB, target.q_ID), constant(settings.panel_normal)
        missed = swing(error_q, target.boresight)
        error, facing = 2 * ca.atan2(ca.norm_2(missed[:3]), missed[3]), ca.dot(panel, sun_B)
        if law.aim is Aim.SUN:
            error = ca.atan2(ca.norm_2(ca.cross(panel, sun_B)), facing)
        slip = w_B
        if law.aim in (Aim.ORBIT, Aim.SLEW):
            slip = w_B - symbolic.unrotated(error_q, target.w_D)
        now = Instant(
            t, error, missed, w_B, slip, h, motors, saturated, dipoles, rods_full, sunlit, facing
        )
        self.tallies = Tallies(scenario, now)

        columns = {"q": state.q_IB, "rate": w_B, "h": h, "u": motors, "dipoles": dipoles}
        # The limits would swallow a command that is not a number, which must end the flight.
        columns |= {"commanded": ca.sum1(wanted)}
        columns |= {"error": error, "error_q": error_q, "relative_rate": slip}
        columns |= {"sunlit": sunlit, "field": exact.field_B} if scenario.orbit else {}
        columns |= {"depth": self.tallies.before["depth"]} if settings.battery else {}
        if scenario.law.uses_rods:
            columns["dipole_estimate"] = law.estimates(fsw_state.memory)["dipole_B"]

        before = LoopState(state, fsw_state, held, self.tallies.before)
        holding = wanted if scenario.substeps > 1 else held
        following = LoopState(after, remembered, holding, self.tallies.after)
        self.carried, self.columns = layout_of(before), layout_of(columns)
        inputs = [packed(parts) for parts in (before, *signals)]
        self.step = ca.Function("step", inputs, [packed(following), packed(columns)], {"cse": True})
        self._inputs, self._shown = inputs, (sensed, signals.guidance.target)
        self._layouts = layout_of(sensed), layout_of(signals.guidance.target)

    def starting_from(self, state: State) -> Array:
        """The packed `LoopState` of `state`, with nothing remembered and nothing tallied."""
        carried = np.zeros(length(self.carried))
        fill(unpacked(carried, self.carried).plant, self.plant.from_state(state))
        return carried

    @cached_property
    def _readings(self) -> ca.Function:
        return ca.Function("readings", self._inputs, [packed(part) for part in self._shown])

    def readings(self, carried: Array, signals: Sequence[Array]) -> tuple[Sensed, Setpoint]:
        """What the law is shown, in numbers, from the inputs of `step`."""
        sensed, target = (part.full().ravel() for part in self._readings(carried, *signals))
        return unpacked(sensed, self._layouts[0]), unpacked(target, self._layouts[1])
