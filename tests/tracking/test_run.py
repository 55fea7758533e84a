from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from guidance import Spacecraft, Wheel
from guidance.model.state import State
from tests.support import case_of
from tracking.simulation import from_case
from tracking.simulation.run import Run, run
from tracking.simulation.stepper import BLOCK

NOISE = {"attitude_deg": 0.01, "rate": 1e-5, "magnetometer": "100 nT", "sun_deg": 0.5}


def scenario_of(name, **settings):
    return from_case.request(case_of(name), settings).scenario()


def damping(seen):
    return 1e-3 * np.resize(seen.rate, len(seen.wheel_momentum))


def finished(flying):
    flying.advance(flying.scenario.steps + 1)
    return flying.record()


def test_total_momentum_is_in_inertial_axes():
    craft = Spacecraft([1, 2, 3], [Wheel([1, 0, 0], 1, 9), Wheel([0, 0, 1], 1, 9, failed=True)])
    turned = Rotation.from_euler("z", 90, degrees=True).as_quat()
    state = State(0.0, turned, np.array([0.1, 0.2, 0.3]), np.array([1.0, 2.0]))
    assert state.total_momentum(craft) == pytest.approx([-0.4, 1.1, 2.9])


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("cubesat-flight", {"period": 0.05, "integration_step": 0.02, "duration": 60}),
        ("cubesat-flight", {"period": 0.05, "duration": 120, "law": "biggs", "jit": True}),
        (
            "cubesat-flight",
            {"period": 0.1, "integration_step": 0.02, "duration": 45, "law": damping},
        ),
        ("sun-two-axis", {"duration": 3000}),
    ],
)
def test_stopping_and_going_on_gives_the_flight_in_one_piece(name, settings):
    scenario = scenario_of(name, noise=NOISE, **settings)
    spacing = 7 * scenario.step
    whole, flying = run(scenario, spacing, None), Run(scenario, scenario.initial, spacing)
    parts = []
    for stop in (1, 8, 8, 500, BLOCK, 2 * BLOCK + 3, scenario.steps):
        flying.advance(stop)
        assert flying.state.time == stop * scenario.step
        parts.append(flying.record())
    pieced = finished(flying)
    assert (pieced.figures, pieced.divergence) == (whole.figures, whole.divergence)
    np.testing.assert_equal(pieced.memory, whole.memory)
    np.testing.assert_array_equal(pieced.times, whole.times)
    np.testing.assert_equal(pieced.columns, whole.columns)
    every = run(scenario, scenario.step, None)
    for part in parts:
        rows = np.searchsorted(every.times, part.times)
        np.testing.assert_array_equal(part.columns["rate"], every.columns["rate"][rows])


def test_a_law_without_memory_goes_on_from_a_bare_state_with_the_same_orbit_and_noise():
    scenario = scenario_of(
        "cascade", noise=NOISE, period=0.5, integration_step=0.2, duration=500, steady_from=0
    )
    wheels = [replace(wheel, spin_inertia=1e-5) for wheel in scenario.craft.wheels]
    scenario = replace(scenario, craft=replace(scenario.craft, wheels=wheels))
    flying, stop = Run(scenario, scenario.initial, scenario.step), 700 * scenario.substeps
    flying.advance(stop)
    before, rest = flying.record(), finished(Run(scenario, flying.state, scenario.step))
    whole = finished(flying)
    np.testing.assert_array_equal(rest.times, whole.times[stop:])
    for name in ("q", "rate", "h", "u"):
        np.testing.assert_allclose(rest.columns[name], whole.columns[name][stop:], atol=1e-12)
    impulse = [record.figures["integrated_torque_Nms"] for record in (before, rest, whole)]
    assert impulse[0] + impulse[1] == pytest.approx(impulse[2])


def test_a_fresh_regulator_takes_its_first_reading_at_its_word_and_finishes_the_slew():
    scenario = scenario_of("cubesat-flight", noise=None, duration=150)
    flying = Run(scenario, scenario.initial, None)
    flying.advance(
        round(scenario.trajectory.duration / 3 / scenario.law.period) * scenario.substeps
    )
    state = flying.state
    fresh = Run(scenario, state, None)
    fresh.advance(fresh.step + 1)
    assert fresh.record().memory.momentum_I == pytest.approx(state.total_momentum(scenario.craft))
    assert finished(fresh).figures["final_error_deg"] < scenario.settings.settle_deg


@pytest.mark.parametrize("time", [-1.0, 0.5, 11.0])
def test_a_start_must_be_at_a_period_of_the_flight(time):
    scenario = scenario_of("snlc", period=1, integration_step=0.5, duration=10)
    with pytest.raises(ValueError, match="no period"):
        Run(scenario, replace(scenario.initial, time=time), None)
