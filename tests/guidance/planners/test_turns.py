"""The two-rotation and eigenaxis planners."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepOut, Pointing, Spacecraft, Wheel, plan, verify
from tests.support import (
    CUBESAT,
    IDENTITY,
    PYRAMID,
    YAW,
    angle,
    peak_uses,
    random_craft,
    rotation,
    rotations,
    seeds,
)

CHOICES = ("time", "path", "rotation")


def two_turns(goal, first_axis, craft=CUBESAT, start=IDENTITY):
    return plan(craft, start, goal, planner="two-rotation", first_axis=first_axis)


def angles(slew):
    return [leg.path.angle for leg, _ in slew._motion.legs]


@settings(max_examples=30)
@given(seeds)
def test_two_rotations_are_exact_for_any_spacecraft_and_time_is_fastest(seed):
    generator = np.random.default_rng(seed)
    craft, start, goal = random_craft(generator), rotation(generator), rotation(generator)
    slews = [two_turns(goal, choice, craft, start) for choice in CHOICES]
    for slew in slews:
        assert angle(slew.attitude(slew.duration), goal) < 1e-12
        assert max(peak_uses(slew)) == pytest.approx(1, abs=1e-9)
    assert verify(slews[0]).miss < 1e-10
    assert slews[0].duration <= min(slew.duration for slew in slews) * (1 + 1e-9)


@given(rotations)
def test_first_axis_choices_against_their_formulas(goal):
    x, y, z, w = goal.as_quat(canonical=True)
    equal = 2 * math.asin(math.sqrt((z * z + (1 - w) ** 2) / (2 * (1 - w))))
    assert angles(two_turns(goal, "path")) == pytest.approx([equal, equal])
    thesis = two_turns(goal, "rotation")
    assert angles(thesis)[0] == pytest.approx(2 * math.atan2(abs(z), math.hypot(x, y)))
    assert np.cross(thesis.rate(1e-3), np.cross([0, 0, 1], [x, y, z])) == pytest.approx(
        np.zeros(3), abs=1e-15
    )


def test_the_fastest_pair_against_a_sweep_of_first_axes():
    goal = Rotation.from_rotvec([0.9, -0.4, 1.1])
    p = goal.as_quat()

    def duration(heading):
        g = np.array([math.cos(heading), math.sin(heading), 0])
        first = Rotation.from_rotvec(2 * math.atan(p[2] / np.cross(g, p[:3])[2]) * g)
        return sum(two_turns(turn, "time").duration for turn in (first, first.inv() * goal))

    rough = min(np.linspace(0, math.pi, 200), key=duration)
    least = min(map(duration, rough + np.linspace(-1, 1, 400) * math.pi / 200))
    assert two_turns(goal, "time").duration == pytest.approx(least, rel=1e-4)


@pytest.mark.parametrize("choice", CHOICES)
@pytest.mark.parametrize(
    ("turn", "count"),
    [
        ([0, 0, 0], 0),
        ([1, -2, 0], 1),
        ([math.pi, 0, 0], 1),
        ([0, 0, 1], 2),
        ([0, 0, math.pi], 2),
        ([0, 0, 1e-9], 2),
        ([1, 0, 1e-11], 2),
        ([1e-9, 0, 0], 1),
        ([1e-13, 0, 1e-13], 1),
    ],
)
def test_identity_in_plane_and_pure_yaw(turn, count, choice):
    goal = Rotation.from_rotvec(turn)
    slew = two_turns(goal, choice)
    assert angle(slew.attitude(slew.duration), goal) < 1e-12
    assert np.count_nonzero(angles(slew)) == count
    assert verify(slew).miss < 1e-10


def test_two_turns_cannot_have_a_constant_speed():
    with pytest.raises(guidance.NotApplicableError, match=r"slew\.timing"):
        plan(CUBESAT, IDENTITY, YAW, planner="two-rotation", timing="constant-speed")


def test_eigenaxis_takes_the_textbook_times():
    def duration(momentum):
        craft = Spacecraft([1, 1, 1], [Wheel(axis, 1, momentum) for axis in np.eye(3)])
        return plan(craft, IDENTITY, YAW).duration

    assert duration(100) == pytest.approx(2 * math.sqrt(math.pi / 2))
    assert duration(0.5) == pytest.approx(math.pi / 2 / 0.5 + 0.5)


@settings(max_examples=15)
@given(seeds)
def test_eigenaxis_turns_about_one_axis_on_any_wheels(seed):
    generator = np.random.default_rng(seed)
    craft, goal = random_craft(generator, 3 + seed % 4), rotation(generator)
    slew = plan(craft, IDENTITY, goal)
    assert slew.planner == "eigenaxis"
    flown = verify(slew)
    assert flown.miss < 1e-10
    assert flown.path_length == pytest.approx(goal.magnitude())
    assert max(peak_uses(slew)) == pytest.approx(1, abs=1e-9)


def test_four_wheels_share_a_turn_better_than_least_squares():
    axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1]]
    wheels = [Wheel(axis, torque, 1e3) for axis, torque in zip(axes, [1, 1, 1, 3], strict=True)]
    assert plan(Spacecraft([1, 1, 1], wheels), IDENTITY, YAW).duration == pytest.approx(
        2 * math.sqrt(math.pi / 2 / 4)
    )


def test_eigenaxis_points_by_the_smallest_turn_and_avoids_cones():
    craft = PYRAMID.healthy()
    assert verify(
        plan(craft, IDENTITY, Pointing([1, 0, 0], [0, 1, 0]))
    ).path_length == pytest.approx(math.pi / 2)
    cone = KeepOut([1, 0, 0], [1, 1, 0], 0.3)
    long_way = plan(craft, IDENTITY, YAW, planner="eigenaxis", keep_out=[cone])
    assert verify(long_way).path_length == pytest.approx(1.5 * math.pi)


@pytest.mark.parametrize(
    ("craft", "planner"),
    [(CUBESAT, "eigenaxis"), (PYRAMID.healthy(), "geodesic"), (PYRAMID.healthy(), "two-rotation")],
)
def test_a_planner_refuses_the_wrong_number_of_wheels(craft, planner):
    with pytest.raises(guidance.NotApplicableError, match=r"spacecraft\.wheels"):
        plan(craft, IDENTITY, YAW, planner=planner)
