from dataclasses import replace
from unittest.mock import Mock

import casadi as ca
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import Magnetorquer, Spacecraft, Wheel
from tests.support import CUBESAT, IDENTITY, PYRAMID, YAW, angle, euler_flight, with_momentum
from tracking import Environment, Orbit, fly
from tracking.fsw.laws import LAWS
from tracking.fsw.settings import Settings
from tracking.simulation import native, stepper
from tracking.simulation.from_case import Request
from tracking.simulation.loop import Loop

LOADED = with_momentum(PYRAMID.healthy(), 5, -3, 2, 1)
RATE = np.array([0.03, -0.05, 0.04])
ORBIT = Orbit(altitude=500e3, inclination_deg=60)


def steady(*torques):
    return lambda seen: np.array(torques)


def total(flight, inertia, craft):
    return flight.attitude.apply(flight.rate @ inertia + flight.wheel_momentum @ craft.wheel_axes.T)


def test_momentum_holds_under_control_and_energy_when_coasting():
    craft = replace(
        LOADED,
        wheels=[
            replace(w, spin_inertia=0.1, coulomb_friction=0.01, viscous_friction=1e-5)
            for w in LOADED.wheels
        ],
    )
    momenta = total(fly(craft, initial_rate=RATE, duration=3000), craft.inertia, craft)
    assert np.abs(momenta - momenta[0]).max() < 1e-10 * np.linalg.norm(momenta[0])
    coasting = fly(
        LOADED,
        steady(0, 0, 0, 0),
        initial_rate=RATE,
        duration=300,
        period=300,
        integration_step=0.05,
        step=1,
    )
    energy = np.einsum("ni,ij,nj->n", coasting.rate, LOADED.inertia, coasting.rate)
    assert np.ptp(energy) < 1e-10 * energy[0]
    assert np.ptp(coasting.rate[:, 0]) > 0.01


def test_fourth_order_against_eulers_equations_with_a_true_inertia_and_a_test_torque():
    true = replace(LOADED, inertia=LOADED.inertia * [[1.1, 1, 1], [1, 0.9, 1], [1, 1, 1]])
    torques, amplitude, periods = (
        np.array([0.1, -0.05, 0.02, 0.08]),
        np.array([0.5, -0.3, 0.2]),
        np.array([30, 50, 70]),
    )
    exact = euler_flight(
        true,
        IDENTITY,
        RATE,
        LOADED.wheel_momentum,
        lambda t: torques,
        np.linspace(0, 64, 9),
        lambda t, _: amplitude * np.sin(2 * np.pi * t / periods),
    )[0]
    shaken = Environment(test_torque=amplitude, test_torque_period=periods)
    options = {
        "initial_rate": RATE,
        "true_inertia": true.inertia,
        "duration": 64,
        "period": 8,
        "environment": shaken,
    }
    errors = np.array(
        [
            angle(
                exact, fly(LOADED, steady(*torques), integration_step=step, **options).attitude[-1]
            )
            for step in (2, 1, 0.5)
        ]
    )
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 4, atol=0.15)


def test_wheels_saturate_in_both_signs_and_can_brake():
    flight = fly(
        CUBESAT,
        lambda seen: np.array([1, -1]) * (1 if seen.t < 15 else -5e-4),
        duration=20,
        period=0.1,
    )
    assert flight.wheel_torque[0].tolist() == [1e-3, -1e-3]
    np.testing.assert_allclose(
        flight.wheel_momentum[[50, 120, 200]], np.outer([0.005, 0.01, 0.0075], [1, -1]), atol=1e-15
    )
    figures = flight.figures
    assert (figures["saturation_time_s"], figures["peak_momentum_Nms"]) == pytest.approx((15, 0.01))
    assert figures["integrated_torque_Nms"] == pytest.approx(0.0125 * np.sqrt(2))


def test_a_wheel_fails_at_its_time_and_friction_stops_it():
    wheel = Wheel([1, 0, 0], 1e-3, 1, fails_at=2.05, coulomb_friction=2e-4)
    flight = fly(Spacecraft([1, 1, 1], [wheel]), steady(1e-3), duration=15, period=0.1)
    driven = 1e-3 * np.minimum(flight.times, 2.05)
    np.testing.assert_allclose(
        flight.wheel_momentum[:, 0], np.maximum(driven - 2e-4 * flight.times, 0), atol=1e-15
    )


def test_viscous_friction_and_spin_inertia_against_the_exponential():
    wheel = Wheel([0, 0, 1], 1, 1, momentum=0.5, spin_inertia=0.2, viscous_friction=0.01)
    flight = fly(Spacecraft([1, 1, 1], [wheel]), steady(0), duration=20, period=0.1)
    np.testing.assert_allclose(
        flight.wheel_momentum[:, 0],
        0.5 * np.exp(-0.01 * (1 / 0.2 + 1 / 0.8) * flight.times),
        rtol=1e-9,
    )


def test_rods_are_limited_quantised_failed_and_time_shared():
    rods = [
        Magnetorquer([1, 0, 0], 1.0, resolution=0.3),
        Magnetorquer([0, 1, 0], 1.0, resolution=0.3),
        Magnetorquer([0, 0, 1], 0.5),
        Magnetorquer([0, 0, 1], 9, failed=True),
    ]
    craft = Spacecraft([1e4] * 3, [], rods)
    options = {
        "orbit": ORBIT,
        "duration": 1,
        "period": 1,
        "integration_step": 0.1,
        "step": 0.1,
        "duty_cycle": 0.75,
        "environment": Environment(gravity_gradient=False),
    }
    flight = fly(craft, lambda seen: (np.zeros(0), np.array([5, -0.5, -2, 1])), **options)
    assert flight.figures["peak_dipole_Am2"] == pytest.approx(0.9)
    assert flight.figures["rod_saturation_time_s"] == pytest.approx(1)
    assert flight.dipoles[0] == pytest.approx([0.9, -0.6, -0.5, 0])
    field = np.array([flight.columns[f"b{axis}_T"][6] for axis in "xyz"])
    assert not flight.rate[:3].any()
    assert 1e4 * flight.rate[-1] == pytest.approx(
        0.75 * np.cross([0.9, -0.6, -0.5], field), rel=1e-3
    )


def test_sensors_have_their_stated_noise_whatever_the_integration_step():
    def readings(**options):
        seen = []
        noise = {"attitude_deg": 0.5, "rate": 1e-3, "magnetometer": "200 nT", "sun_deg": 2}
        flight = fly(
            Spacecraft([1, 1, 1]),
            lambda o: seen.append(o) or [],
            orbit=Orbit(altitude=500e3, phase_deg=280),
            duration=8,
            period=0.01,
            noise=noise,
            **options,
        )
        field = np.column_stack([flight.columns[f"b{axis}_T"] for axis in "xyz"])
        suns = np.array([o.sun for o in seen])
        return (
            np.array([[*o.attitude.as_rotvec(degrees=True), *o.rate] for o in seen]),
            np.array([o.field for o in seen]) - field,
            suns - suns.mean(axis=0),
        )

    first, field, sun = readings()
    np.testing.assert_allclose(first.std(axis=0), [0.5] * 3 + [1e-3] * 3, rtol=0.1)
    assert field.std() == pytest.approx(200e-9, rel=0.1)
    assert np.sqrt((sun**2).sum(axis=1).mean() / 2) == pytest.approx(np.radians(2), rel=0.1)
    np.testing.assert_array_equal(readings(integration_step=0.004)[0], first)
    assert (readings(seed=1)[0] != first).all()


def test_commands_are_held_and_the_step_does_not_change_the_flight():
    slew, options = (
        guidance.plan(CUBESAT, IDENTITY, YAW, duration=40),
        {"period": 0.5, "initial_error": Rotation.from_rotvec([0.02, 0, 0.03]), "duration": 12},
    )
    coarse, fine = (fly(slew, integration_step=step, step=0.1, **options) for step in (0.1, 0.02))
    assert angle(coarse.attitude, fine.attitude).max() < 1e-6
    periods = coarse.wheel_torque[:-1].reshape(-1, 5, 2)
    assert not np.ptp(periods, axis=1).any()
    assert np.diff(periods[:, 0], axis=0).all()


@pytest.fixture
def _nothing_compiled_yet():
    stepper._program.cache_clear()
    yield
    stepper._program.cache_clear()


@pytest.mark.usefixtures("_nothing_compiled_yet")
@pytest.mark.parametrize(
    "name", ["bias-momentum-campaign", "biggs-disturbed", "sun-two-axis", "cubesat-flight"]
)
def test_compiling_changes_no_number_and_leaves_no_file(tmp_path, name):
    case = guidance.parse_case(guidance.example(name))
    options = {"duration": 3000, "steady_from": 100} if name.startswith("bias") else {}
    plain, compiled = (fly(case, jit=jit, **options) for jit in (False, True))
    assert plain.figures == compiled.figures
    np.testing.assert_array_equal(plain.rate, compiled.rate)
    assert not list(tmp_path.iterdir())


def test_every_law_uses_only_operations_that_compile():
    known = {*native._operations(Mock(), Mock()), ca.OP_CONST, ca.OP_INPUT, ca.OP_OUTPUT}
    wheels = [
        replace(w, fails_at=9, spin_inertia=1e-5, coulomb_friction=1e-6) for w in CUBESAT.wheels
    ]
    rods = [Magnetorquer(axis, 1, resolution=0.1) for axis in np.eye(3)]
    noise = {"attitude_deg": 1, "rate": 1, "magnetometer": 1, "sun_deg": 1}
    environment = Environment(
        residual_dipole=[1, 1, 1],
        dimensions=[1, 2, 3],
        centre_of_pressure=[0.1, 0.1, 0.1],
        test_torque=[1, 1, 1],
        test_torque_period=[1, 2, 3],
    )
    for law in LAWS:
        third = [Wheel([0, 0, 1], 1, 1)] * (law in ("quaternion", "cascade"))
        craft = Spacecraft(
            CUBESAT.inertia, [wheels[0], replace(wheels[1], momentum=-0.005), *third], rods
        )
        settings = Settings(law=law, noise=noise, battery={}, steady_from=0, duty_cycle=0.5)
        built = Request(craft, None, None, ORBIT, environment, settings).scenario()
        step = Loop(built, built.fsw).step
        assert {step.instruction_id(k) for k in range(step.n_instructions())} <= known, law


@pytest.mark.usefixtures("_nothing_compiled_yet")
@pytest.mark.parametrize(("jit", "compilations"), [(None, 1), (False, 0)])
def test_a_long_flight_is_compiled_unless_forbidden(monkeypatch, jit, compilations):
    monkeypatch.setenv("PATH", "")  # no C compiler is needed
    monkeypatch.setattr(stepper, "native_block", compiling := Mock(wraps=native.native_block))
    flight = fly(CUBESAT, "snlc", duration=260, period=1e-3, initial_error=YAW, jit=jit)
    assert flight.figures["final_error_deg"] < 0.1
    assert compiling.call_count == compilations
