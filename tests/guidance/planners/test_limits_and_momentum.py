"""The rate limit, thin cones, keep-in cones and stored momentum, in free space."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepIn, KeepOut, Pointing, Spacecraft, Wheel, plan, verify
from tests.support import (
    CUBESAT,
    IDENTITY,
    YAW,
    angle,
    case_file,
    euler_flight,
    peak_uses,
    random_craft,
    rotation,
    seeds,
    with_momentum,
)

PITCH = Rotation.from_rotvec([0, math.pi / 2, 0])
HEALTHY = Spacecraft([0.16, 0.13, 0.06], [Wheel(axis, 0.004, 0.03) for axis in np.eye(3)])


def dense(slew):
    return np.linspace(0, slew.duration, 200_001)


@settings(max_examples=25)
@given(seeds)
@pytest.mark.parametrize(
    ("planner", "wheels"), [("geodesic", 2), ("two-rotation", 2), ("eigenaxis", 4)]
)
def test_the_closed_forms_reach_the_rate_limit_and_keep_to_it(planner, wheels, seed):
    generator = np.random.default_rng(seed)
    craft, goal = random_craft(generator, wheels), rotation(generator)
    goal = Pointing([1, 0, 0], goal.apply([1, 0, 0])) if seed % 2 else goal
    free = plan(craft, IDENTITY, goal, planner=planner)
    limit = 0.3 * np.linalg.norm(free.rate(free.times()), axis=1).max()
    fastest = plan(replace(craft, max_rate=limit), IDENTITY, goal, planner=planner)
    smooth = plan(
        fastest.spacecraft, IDENTITY, goal, planner=planner, duration=1.2 * fastest.duration
    )
    peaks = [
        np.linalg.norm(s.rate(dense(s)[::20]), axis=1).max() / limit for s in (fastest, smooth)
    ]
    assert 0.99 < peaks[0] < 1.00001
    assert peaks[1] < 1.00001
    assert max(peak_uses(fastest)) < 1.0001


def test_a_turn_at_the_rate_limit_takes_the_textbook_time():
    slew = plan(replace(HEALTHY, max_rate=0.02), IDENTITY, PITCH)
    assert slew.duration == pytest.approx(math.pi / 2 / 0.02 + 0.02 * 0.13 / 0.004)


def test_under_a_tight_rate_limit_the_geodesic_is_near_collocation():
    craft = replace(CUBESAT, max_rate=0.02)
    closed, least = (plan(craft, IDENTITY, YAW, planner=p) for p in ("geodesic", "collocation"))
    assert verify(least).peak_rate < 0.02001
    assert closed.duration < 1.02 * least.duration


@pytest.mark.parametrize("planner", [None, "collocation", "geodesic", "two-rotation"])
@pytest.mark.parametrize("degrees", [1, 0.03, 0.001])
def test_a_cone_holds_however_thin(planner, degrees):
    centre = Rotation.from_rotvec([0, 0.7, 0]).apply([0, 0, 1])
    cone = KeepOut([0, 0, 1], centre, math.radians(degrees))
    slew = plan(CUBESAT, IDENTITY, PITCH, planner=planner, keep_out=[cone])
    nearest = np.linalg.norm(slew.attitude(dense(slew)).apply([0, 0, 1]) - centre, axis=1).min()
    assert nearest > 0.999 * cone.half_angle
    assert verify(slew).clearances[0] == pytest.approx(
        2 * math.asin(nearest / 2) - cone.half_angle, abs=1e-5
    )

    straight = plan(CUBESAT, IDENTITY, PITCH, planner="two-rotation")
    through = guidance.replay(replace(straight, slew=slew.slew))
    assert not through.passed
    assert through.clearances[0] == pytest.approx(-cone.half_angle, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_where_a_cone_forces_a_detour_the_default_is_as_good_as_collocation(seed):
    goal = rotation(np.random.default_rng(seed))
    free = plan(CUBESAT, IDENTITY, goal)
    cones = [KeepOut([0, 0, 1], free.attitude(free.duration / 2).apply([0, 0, 1]), 0.2)]
    default, steered = (
        plan(CUBESAT, IDENTITY, goal, keep_out=cones, planner=p) for p in (None, "collocation")
    )
    assert default.duration <= steered.duration


def test_a_keep_in_cone_is_respected():
    cone = KeepIn([0, 0, 1], [0, 0, 1], math.radians(25))
    slew = plan(CUBESAT, IDENTITY, Rotation.from_rotvec([0, 0, 0.6]), keep_in=[cone])
    tilt = np.degrees(np.arccos(slew.attitude(dense(slew)).apply([0, 0, 1])[:, 2].min()))
    assert 24.9 < tilt < 25.001


def test_a_trace_of_momentum_is_planned_for_and_its_drift_stated(slew):
    craft = with_momentum(CUBESAT, 1e-6, 0)
    planned = plan(craft, IDENTITY, PITCH)
    attitude, rate, _ = euler_flight(
        craft, IDENTITY, np.zeros(3), craft.wheel_momentum, planned.wheel_torque, planned.breaks
    )
    assert angle(attitude, PITCH) < 1e-5
    assert verify(planned).drift == pytest.approx(np.linalg.norm(rate), rel=1e-3)
    assert np.linalg.norm(rate) == pytest.approx(1e-6 / 0.055, rel=1e-3)
    with pytest.raises(guidance.InfeasibleError, match=r"0\.001°/s.*raise slew.max_drift"):
        plan(craft, IDENTITY, PITCH, max_drift=1e-5)

    edits = (
        ("max_torque = 0.001 ", "momentum = 1e-4\nmax_torque = 0.001 "),
        ("[0, 0, 1], angle", "[0, 1, 0], angle"),
    )
    assert "turn it at 0.1°/s" in slew("plan", case_file("cubesat", *edits), status=3).err
    printed = slew("plan", case_file("cubesat", *edits, more='max_drift = "0.2 deg/s"')).out
    assert "0.1°/s about [0, 0, 1] at the goal" in printed


@settings(max_examples=20)
@given(seeds)
def test_eigenaxis_carries_stored_momentum_within_the_limits(seed):
    generator = np.random.default_rng(seed)
    craft, goal = random_craft(generator, 3 + seed % 2), rotation(generator)
    craft = with_momentum(
        craft, *generator.uniform(-0.15, 0.15, len(craft.wheels)) * craft.max_momentum.min()
    )
    fastest = plan(craft, IDENTITY, goal, planner="eigenaxis")
    assert 0.97 < max(peak_uses(fastest)) < 1.0001
    for factor in (1.01, 1.3, 30):
        slower = plan(craft, IDENTITY, goal, duration=factor * fastest.duration)
        assert slower.planner == "eigenaxis"
        assert max(peak_uses(slower)) < 1.0001
    assert verify(fastest).passed


def test_three_loaded_wheels_take_twenty_minutes_under_scipy():
    craft = with_momentum(HEALTHY, 0.009, -0.009, 0.009)
    slew = plan(craft, IDENTITY, YAW * PITCH, duration=1200)
    attitude, rate, _ = euler_flight(
        craft,
        IDENTITY,
        np.zeros(3),
        craft.wheel_momentum,
        slew.wheel_torque,
        np.linspace(0, 1200, 200),
    )
    assert angle(attitude, YAW * PITCH) < 1e-6
    assert np.abs(rate).max() < 1e-7
    assert verify(slew).passed
    guidance.save(slew, "plan.json")
    np.testing.assert_array_equal(
        guidance.load_plan("plan.json").wheel_torque(600), slew.wheel_torque(600)
    )


def test_a_duration_too_short_for_one_turn_goes_to_collocation():
    craft = with_momentum(HEALTHY, 0.009, -0.009, 0.009)
    turn, least = (
        plan(craft, IDENTITY, YAW * PITCH, planner=p).duration for p in ("eigenaxis", None)
    )
    assert least < turn
    assert plan(craft, IDENTITY, YAW * PITCH, duration=(least + turn) / 2).planner == "collocation"


def test_hundreds_of_radians_of_nutation_are_no_obstacle():
    slew = plan(
        with_momentum(CUBESAT, 4e-3, -3e-3),
        IDENTITY,
        Pointing([1, 0, 0], [0, 0.6, 0.8]),
        duration=3000,
    )
    assert verify(slew).passed
