import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import check_reference, load_reference
from tests.guidance.formats import samples
from tests.guidance.formats.samples import kvn, saved
from tests.support import CUBESAT, IDENTITY, MICROSAT, YAW, angle, case_file
from tracking import fly

T = np.arange(0, 101, 1.0)


def rows():
    return samples.slew().sample(T).quaternion_xyzw


def test_interpolation_across_sign_flips_and_segments_is_of_third_order():
    slew, t, errors = samples.slew(), np.linspace(0, 100, 777), []
    for half in (25, 50):
        times = np.linspace(0, 100, 2 * half + 1)
        flipped = (
            slew.sample(times).quaternion_xyzw * np.where(np.arange(len(times)) % 3, 1, -1)[:, None]
        )
        parts = [({}, times[part], flipped[part]) for part in (slice(half + 1), slice(half, None))]
        reference = load_reference(kvn(*parts), MICROSAT)
        assert check_reference(reference).flyable
        rate_error = np.abs(reference.rate(t) - slew.rate(t)).max()
        errors.append([angle(reference.attitude(t), slew.attitude(t)).max(), rate_error])
    assert np.log2(np.divide(*errors)) == pytest.approx([3, 2], abs=0.2)


def test_rate_and_acceleration_are_derivatives_even_over_long_steps():
    generator = np.random.default_rng(0)
    attitudes = Rotation.from_rotvec(np.cumsum(generator.uniform(0, 0.8, (6, 3)), axis=0))
    reference = load_reference(kvn(({}, T[:6], attitudes.as_quat())), CUBESAT)
    t, dt = np.arange(0.05, 5, 0.1), 1e-5
    turned = (reference.attitude(t - dt).inv() * reference.attitude(t + dt)).as_rotvec()
    np.testing.assert_allclose(turned / (2 * dt), reference.rate(t), atol=1e-8)
    np.testing.assert_allclose(
        (reference.rate(t + dt) - reference.rate(t - dt)) / (2 * dt),
        reference.acceleration(t),
        atol=1e-8,
    )
    np.testing.assert_allclose(reference.rate(T[1:5] - 1e-12), reference.rate(T[1:5]), atol=1e-10)


@pytest.mark.parametrize("digits", [16, 6])
def test_a_fastest_slew_without_rates_is_found_flyable(digits):
    slew = guidance.plan(CUBESAT, IDENTITY, YAW)
    t = slew.times(0.05)[:-1]
    check = check_reference(
        load_reference(kvn(({}, t, slew.sample(t).quaternion_xyzw.round(digits))), CUBESAT)
    )
    assert check.flyable
    assert check.torque_use == pytest.approx(1, abs=0.02)
    assert check.momentum_use == pytest.approx(guidance.verify(slew).momentum_use.max(), abs=0.01)


def test_what_the_wheels_cannot_fly_is_named():
    check = check_reference(
        load_reference(
            kvn(({}, T, Rotation.from_rotvec(np.outer(T, [0, 0, 0.01])).as_quat())), CUBESAT
        )
    )
    assert (check.unactuated_rate, check.unactuated_angle) == pytest.approx((0.01, 1))
    assert "unactuated axis [0, 0, 1]" in check.problems[0]
    hurried = check_reference(load_reference(kvn(({}, T / 8, rows())), MICROSAT))
    assert all(
        any(word in problem for problem in hurried.problems) for word in ("torque", "momentum")
    )


def refusals():
    q, kept = rows(), (T < 30) | (T > 60)
    return {
        "the frame ITRF2014 is not inertial": [({"REF_FRAME_A": "ITRF2014"}, T, q)],
        "the frame LVLH is not inertial": [({"REF_FRAME_A": "LVLH"}, T, q)],
        "STARTRACKER_1, not of the spacecraft's body": [({"REF_FRAME_B": "STARTRACKER_1"}, T, q)],
        "ATTITUDE_TYPE = SPIN is not supported": [({"ATTITUDE_TYPE": "SPIN"}, T, q)],
        "a gap of 3 s before segment 2": [({}, T[:50], q[:50]), ({}, T[52:], q[52:])],
        "a gap of 32 s in the records": [({}, T[kept], q[kept])],
        "segment 2: overlaps": [({}, T[:50], q[:50]), ({}, T[40:], q[40:])],
        "rates do not match": [
            (
                {"ATTITUDE_TYPE": "QUATERNION/ANGVEL", "ANGVEL_FRAME": "SC_BODY_1"},
                T,
                np.hstack([q, samples.slew().rate(T)]),
            )
        ],
        "too few to track": [({}, T[:1], q[:1])],
    }


def test_what_cannot_be_a_reference_is_refused_by_name(slew):
    for words, segments in refusals().items():
        assert (
            words in slew("fly", case_file("cubesat"), "--reference", kvn(*segments), status=2).err
        )


@pytest.mark.parametrize("extension", ["csv", "aem", "xml", "a", "json"])
def test_fly_tracks_a_file_and_reports_on_it_first(slew, extension):
    case = case_file(
        "cubesat", more="[flight]\ninitial_error = { axis = [1, 1, 1], angle_deg = 3 }"
    )
    slew("plan", case, "--duration", 45, "--step", 0.25, "--out", f"plan.{extension}")
    assert slew("fly", case, "--reference", f"plan.{extension}").out.startswith(
        "reference  the working wheels can fly it"
    )
    assert (
        json.loads(slew("fly", case, "--reference", f"plan.{extension}", "--json").out)[
            "final_error_deg"
        ]
        < 0.01
    )


def test_a_flight_ends_with_a_reference_that_ends_in_motion():
    scan = load_reference(
        kvn(({}, T, Rotation.from_rotvec(np.outer(T, [0.02, 0, 0])).as_quat())), CUBESAT
    )
    flight = fly(scan)
    assert (flight.times[-1], flight.warnings) == (100, ())
    assert flight.figures["peak_error_deg"] < 0.001
    assert "stops instantly" in fly(scan, duration=120).warnings[0]
    assert "short of the goal" in fly(scan, duration=50).warnings[0]


def test_a_plan_for_another_spacecraft_is_reported_unflyable(slew):
    printed = slew("fly", case_file("cubesat"), "--reference", saved("plan.json"), "--json")
    assert "cannot fly it" in printed.err
    assert not json.loads(printed.out)["reference"]["flyable"]
