"""Attempts to get a wrong "yes", or a "no" that is only noise, from `check_reference`."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import guidance
from guidance import InputError, check_reference, load_reference
from tests.guidance.formats.samples import CRAFT, minimum_jerk, table, written
from tests.support import IDENTITY, YAW, random_craft, rotation, seeds

TWO_WHEELS = guidance.parse_case(CRAFT).spacecraft
quick = settings(max_examples=settings().max_examples // 2)
noises = st.sampled_from([0, 0.001, 0.005, 0.02])  # degrees


def about(axis, angles):
    return Rotation.from_rotvec(np.outer(angles, axis))


def noisy(attitudes, degrees, generator):
    errors = generator.normal(0, degrees, (len(attitudes), 3))
    return attitudes * Rotation.from_rotvec(errors, degrees=True)


def verdict(*records, craft=TWO_WHEELS):
    return check_reference(load_reference(table(*records), craft))


def passes(*records):
    try:
        return verdict(*records).flyable
    except InputError as error:
        assert "rates do not match" in error.cause
        return False


def test_a_yaw_that_the_rates_leave_out():
    t = np.arange(0, 601, 15.0)
    roll = np.radians(90) * minimum_jerk(t)
    attitudes, rates = about([1, 0, 2 / 9], roll), np.outer(np.gradient(roll, t), [1, 0, 0])
    for check in (verdict(t, attitudes, rates), verdict(t, attitudes)):
        assert check.problems == (
            "it turns at up to 0.0624°/s, 20° in all, about the unactuated axis [0, 0, 1]",
        )


@quick
@given(seeds, st.integers(12, 2000), st.floats(1, 30), noises, st.integers(0, 3), st.booleans())
def test_no_yaw_is_hidden_by_rates_noise_or_going_back(seed, rows, degrees, noise, swings, rated):
    generator, t = np.random.default_rng(seed), np.linspace(0, 3000, rows)
    yaw = np.radians(degrees) * np.sin(np.pi * (swings or 0.5) * minimum_jerk(t))
    roll = generator.uniform(0, 2) * minimum_jerk(t)
    rates = np.outer(np.gradient(roll, t), [1, 0, 0]) if rated else None
    attitudes = rotation(generator) * about([1, 0, 0], roll) * about([0, 0, 1], yaw)
    assert not passes(t, noisy(attitudes, noise, generator), rates)


@quick
@given(seeds, st.floats(1.5, 5), st.floats(10, 600), noises, st.sampled_from([None, 0, 1]))
def test_no_brief_jolt_is_hidden_in_a_long_file(seed, excess, hold, noise, rate_factor):
    generator, t = np.random.default_rng(seed), np.arange(0, hold + 3, 0.25)
    # A second of torque each way about x, whose wheel gives 0.05 rad/s².
    ramps = np.maximum(t[:, None] - generator.uniform(0, hold) - [0, 1, 2], 0)
    roll, rate = (0.05 * excess * (ramps**power @ [1, -2, 1]) / power for power in (2, 1))
    rates = None if rate_factor is None else np.outer(rate, [rate_factor, 0, 0])
    assert not passes(t, noisy(about([1, 0, 0], roll), noise / 2, generator), rates)


def vibration(kind, t, generator):
    """Angles of about 1 and their rates, at 2 to 4.5 Hz."""
    count = 4 if kind == "tones" else 1
    speeds = 2 * np.pi * generator.uniform(2, 4.5, count)
    sweep = (2 * np.pi * 6.5 - 2 * speeds) / t[-1] * (kind == "chirp")
    phases = np.outer(t, speeds) + np.outer(t**2 / 2, sweep) + generator.uniform(0, 7, count)
    on = (np.abs(t - t.mean()) < 3 if kind == "burst" else 1) / math.sqrt(count)
    rates = np.cos(phases) * (speeds + np.outer(t, sweep))
    return on * np.sin(phases).sum(axis=1), on * rates.sum(axis=1)


@settings(max_examples=settings().max_examples // 5)
@given(
    seeds,
    st.sampled_from(["tone", "chirp", "tones", "burst"]),
    st.integers(120, 400),
    st.sampled_from([0, 2]),
    st.sampled_from([0, 0.003]),
    st.sampled_from([0, 0.2]),
    st.booleans(),
)
def test_no_vibration_is_taken_for_noise(seed, kind, rows, axis, noise, jitter, rated):
    generator = np.random.default_rng(seed)
    t = 0.1 * (np.arange(rows) + generator.uniform(0, jitter, rows))
    angles, rates = np.radians(0.1) * np.array(vibration(kind, t, generator))
    attitudes = rotation(generator) * about(np.eye(3)[axis], angles)
    rates = np.outer(rates, np.eye(3)[axis]) if rated else None
    assert not passes(t, noisy(attitudes, noise, generator), rates)


@pytest.mark.parametrize("axis", [0, 2])
@pytest.mark.parametrize(("rows", "noise"), [(14, 0), (600, 0), (600, 0.02)])
def test_a_tone_is_found_in_few_rows_and_in_the_noise_of_many(axis, rows, noise):
    t = 0.1 * np.arange(rows)
    attitudes = about(np.eye(3)[axis], np.radians(0.1) * np.sin(6 * np.pi * t))
    check = verdict(t, noisy(attitudes, noise, np.random.default_rng(0)))
    assert ["torque of wheel 1", "", "unactuated axis"][axis] in check.problems[0]
    assert check.torque_use < np.radians(0.1) * (6 * np.pi) ** 2 / 0.05


def test_rates_confirm_what_looks_like_noise_unless_they_are_its_differences():
    generator, t = np.random.default_rng(0), 0.1 * np.arange(400)
    speeds = generator.uniform(0, 30, 200)
    phases = np.outer(t, speeds) + generator.uniform(0, 7, 200)
    roll, rate = 3e-5 * np.sin(phases).sum(axis=1), 3e-5 * np.cos(phases) @ speeds
    assert not verdict(t, about([1, 0, 0], roll), np.outer(rate, [1, 0, 0])).flyable
    errors = generator.normal(0, 3e-4, (400, 3))
    assert verdict(t, Rotation.from_rotvec(errors), np.gradient(errors, t, axis=0)).flyable


@pytest.mark.parametrize("form", ["%.3f", "%.4f", "%.3g"])
def test_the_last_digit_of_a_steady_turn_is_no_vibration(form):
    t = 0.1 * np.arange(400)
    attitudes = Rotation.from_rotvec([0.2, 0.3, 0.4]) * about([1, 0, 0], 0.005 * t + 1e-4 * t**2)
    records = np.hstack([attitudes.as_quat(), np.outer(0.005 + 2e-4 * t, [1, 0, 0])])
    header = "t,qx,qy,qz,qw,wx,wy,wz"
    np.savetxt("in.csv", np.c_[t, records], ["%.1f", *[form] * 7], ",", header=header, comments="")
    assert check_reference(load_reference("in.csv", TWO_WHEELS)).problems == ()


@quick
@given(seeds, st.integers(30, 3000), st.sampled_from([0.1, 1, 10]), noises, st.integers(0, 2))
def test_a_noisy_hold_is_flyable(seed, rows, step, noise, gyro):
    generator = np.random.default_rng(seed)
    t = step * (np.arange(rows) + generator.uniform(0, 0.3, rows))
    rates = [None, np.zeros((rows, 3)), generator.normal(0, 1e-5, (rows, 3))][gyro]
    attitudes = noisy(rotation(generator) * Rotation.identity(rows), noise, generator)
    assert verdict(t, attitudes, rates).problems == ()


@settings(max_examples=settings().max_examples // 4)
@given(seeds, st.integers(40, 1000), st.sampled_from([0, 0.005]), st.booleans())
def test_a_fastest_slew_is_flyable_and_not_by_weaker_wheels(seed, rows, noise, rated):
    generator = np.random.default_rng(seed)
    craft = random_craft(generator)
    plan = guidance.plan(craft, rotation(generator), rotation(generator))
    t = np.linspace(0, plan.duration, rows)
    records = t, noisy(plan.attitude(t), noise, generator), plan.rate(t) if rated else None
    assert verdict(*records, craft=craft).problems == ()
    weak = [
        replace(w, max_torque=w.max_torque / 2, max_momentum=w.max_momentum / 2)
        for w in craft.wheels
    ]
    assert not verdict(*records, craft=replace(craft, wheels=weak)).flyable


@pytest.mark.parametrize("name", ["plan.json", "plan.csv"])
def test_a_saved_plan_is_judged_by_this_spacecrafts_limits(name):
    guidance.save(guidance.plan(TWO_WHEELS, IDENTITY, YAW), name)
    wheels = [replace(wheel, max_torque=1e-4, max_momentum=1e-3) for wheel in TWO_WHEELS.wheels]
    check = check_reference(load_reference(name, replace(TWO_WHEELS, wheels=wheels)))
    assert [problem.split()[2] for problem in check.problems] == ["1000%", "1000%", "497%", "908%"]
    slow = replace(TWO_WHEELS, max_rate=math.radians(2))
    assert "max_rate" in check_reference(load_reference(name, slow)).problems[0]


def test_a_reference_is_held_to_the_cones_of_the_case(slew):
    cone = "keep_out = [{ body_axis = [0, 0, 1], direction = [0, -1, 5.671], half_angle_deg = 3 }]"
    case = written("case.toml", f"{CRAFT}[slew]\ngoal = {{ mrp = [0.1, 0, 0] }}\n{cone}")
    t = np.arange(0, 41, 4.0)
    path = table(t, about([1, 0, 0], np.radians(20) * minimum_jerk(t)))
    assert "into keep_out[1]" in slew("fly", case, "--reference", path).out


@pytest.mark.parametrize(
    ("steps", "gap_from"),
    [
        ([1] * 10 + [30, 30] + [1] * 10, 10),
        ([1] * 10 + [20, 9, 40, 20] + [1] * 10, 10),
        ([1] * 20 + [30, 30], 20),
        ([1] * 50 + [10] * 6, None),
        ([1] * 20 + [2, 4, 8, 16, 32, 16, 8, 4, 2] + [1] * 20, None),
    ],
)
def test_gaps_and_changes_of_pace(steps, gap_from):
    t = np.cumsum([0.0, *steps])
    records = t, about([1, 0, 0], minimum_jerk(t) / 3)
    if gap_from is None:
        assert verdict(*records).flyable
    else:
        with pytest.raises(InputError, match=f"gap .* from t = {gap_from} s"):
            verdict(*records)
