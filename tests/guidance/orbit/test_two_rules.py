"""Every torque of a case is in its plan, and an actuator more never makes a plan worse."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import guidance
from benchmarks.orbit_cases import random_case
from guidance import Magnetorquer, Pointing, Thruster, Wheel
from tests.guidance.orbit.cases import BOX, NADIR, SUN, planned, text
from tests.support import CUBESAT, IDENTITY, random_craft, rotation, seeds

STAR = "{ point = [0, 0, -1], at = { ra_deg = 79.17, dec_deg = 46.0 } }"
# Two solves of one problem end within this factor of each other.
SOLVER = 1.01


def test_drag_and_sunlight_are_in_the_slew_the_hold_and_the_replay():
    dense = [*BOX, ("7e-13", "3e-12")]
    stated = text(NADIR, SUN, "hold = 3000", edits=dense)
    assert not planned(stated).slew.surroundings.signal("sunlight", np.array([3000.0])).any()
    without = guidance.parse_case(text(NADIR, SUN, "hold = 3000")).plan()
    judged = guidance.replay(replace(without, slew=guidance.parse_case(stated).slew))
    assert "integrated torques" in "; ".join(judged.failures)


def test_a_hold_that_sunlight_would_lose_is_refused():
    far = [
        ("altitude = 500000.0", "radius = 1.5e9"),
        ("residual_dipole = [0.02, -0.03, 0.015]", ""),
    ]
    far += [("momentum = 0.003\n", ""), ("momentum = -0.0015\n", "")]
    still = "{ quaternion_xyzw = [0, 0, 0, 1] }"
    assert guidance.parse_case(text(still, still, "hold = 600", edits=far, rods=False)).plan()
    with pytest.raises(guidance.InfeasibleError, match=r"slew.hold.*no magnetorquers"):
        guidance.parse_case(text(still, still, "hold = 600", edits=far + BOX, rods=False)).plan()


def arrival(craft, *ends, **options):
    try:
        plan = guidance.plan(craft, *ends, **options)
    except guidance.InfeasibleError:
        return math.inf
    assert guidance.verify(plan)
    return plan.arrival


@settings(max_examples=6)
@given(seeds)
def test_rods_of_any_strength_make_no_plan_worse(seed):
    generator = np.random.default_rng(seed)
    slew = guidance.parse_case(random_case(4 * (seed % 3) + seed % 2, fullest=0.1)[1]).slew
    craft, around = slew.spacecraft, slew.surroundings
    goal = Pointing(craft.wheel_plane_normal, generator.normal(size=3))
    options = {
        "orbit": around.orbit,
        "environment": around.environment,
        "hold": 100,
        "prefer": "short-slew",
    }
    rods = [Magnetorquer(axis, 10 ** generator.uniform(-3, 0)) for axis in np.eye(3)]
    without, with_rods = (
        arrival(replace(craft, magnetorquers=some), slew.start, goal, **options)
        for some in ((), rods)
    )
    assert without < math.inf
    assert with_rods <= SOLVER * without


@settings(max_examples=8)
@given(seeds)
def test_a_thruster_of_any_strength_makes_no_plan_worse(seed):
    generator = np.random.default_rng(seed)
    craft, goal = random_craft(generator, 2 + seed % 2), rotation(generator)
    added = Thruster(
        generator.normal(size=3),
        craft.max_torque[0] * 10 ** generator.uniform(-4, 1),
        one_way=seed % 3 == 0,
    )
    assert arrival(replace(craft, thrusters=[added]), IDENTITY, goal) <= arrival(
        craft, IDENTITY, goal
    )


@given(seeds)
def test_a_weak_third_wheel_makes_no_plan_worse(seed):
    generator = np.random.default_rng(seed)
    goal, shares = rotation(generator), 10 ** generator.uniform(-3, -0.7, 2)
    craft = replace(CUBESAT, wheels=[*CUBESAT.wheels, Wheel([0, 0, 1], *shares * (1e-3, 1e-2))])
    duration = guidance.plan(craft, IDENTITY, goal).duration
    assert duration <= guidance.plan(CUBESAT, IDENTITY, goal).duration
    assert guidance.slew_times(craft, IDENTITY, goal).item() == pytest.approx(duration, rel=0.01)


def test_a_plan_that_leaves_a_wheel_off_reloads_to_the_bit():
    wheels = [
        replace(CUBESAT.wheels[0], momentum=1e-3),
        CUBESAT.wheels[1],
        Wheel([0, 0, 1], 1e-7, 1e-6),
    ]
    plan = guidance.plan(
        replace(CUBESAT, wheels=wheels), IDENTITY, Pointing([0, 0, 1], [1, 0, 1]), hold=20
    )
    assert plan.details["without"] == "wheel 3"
    guidance.save(plan, "plan.json")
    again = guidance.load_plan("plan.json")
    np.testing.assert_array_equal(again.wheel_torque(plan.times()), plan.wheel_torque(plan.times()))
    assert guidance.verify(again).peak_torque[2] == 0


def test_far_from_the_earth_the_rods_are_left_off():
    high = [("altitude = 500000.0", "altitude = 35786e3")]
    with_rods, without = (
        guidance.parse_case(text(NADIR, STAR, "hold = 300", edits=high, rods=rods)).plan()
        for rods in (True, False)
    )
    assert with_rods.arrival == without.arrival
    assert not with_rods.uses_rods
    assert guidance.verify(with_rods).peak_dipole.tolist() == [0, 0, 0]


def test_a_steady_hold_that_costs_a_much_longer_slew_is_offered_and_can_be_chosen(slew):
    weak = [("max_dipole = 0.4", "max_dipole = 0.1"), ("momentum = 0.003", "momentum = 0.012")]
    Path("case.toml").write_text(stated := text(NADIR, STAR, "hold = 100", edits=weak))
    summary = slew("plan", "case.toml").out
    offered = float(re.search(r"a slew of (?:about )?([\d.]+) s.*steady-hold", summary)[1])
    short = float(re.search(r"duration +([\d.]+) s", summary)[1])
    steady = guidance.parse_case(stated).plan(prefer="steady-hold")
    assert steady.arrival > 4 * short
    assert steady.arrival == pytest.approx(offered, rel=0.5)
    assert (
        steady.attitude(steady.arrival).inv() * steady.attitude(steady.duration)
    ).magnitude() < 1e-4
