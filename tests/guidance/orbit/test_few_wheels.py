"""Slews and holds on one wheel, and on rods alone."""

import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.orbit_cases import hold_case, random_case
from benchmarks.orbit_reference.world import World
from guidance.planners.hold import nearest
from guidance.planners.optimal import solver
from tests.guidance.orbit.cases import BOX, NADIR, NO_WHEEL, ONE_WHEEL, SUN, cone, planned, text
from tests.support import CUBESAT, IDENTITY, case_file

STAR = "{ point = [0, 0, -1], at = { ra_deg = 79.17, dec_deg = 46.0 } }"
FEW = pytest.mark.parametrize("edits", [ONE_WHEEL, NO_WHEEL], ids=["one wheel", "rods alone"])


@pytest.mark.parametrize(("number", "working"), [(2, 1), (7, 1), (3, 0), (5, 0)])
def test_random_slews_pass_the_independent_checker(number, working):
    plan = planned(random_case(number, working=working)[1])
    assert len(plan.spacecraft.working) == working
    assert guidance.replay(plan).dipole_use.max() > 0.99


@FEW
def test_cones_and_the_rate_limit_hold_and_bind(edits):
    start, goal = "{ quaternion_xyzw = [0, 0, 0, 1] }", "{ point = [0, 0, 1], at = [1, 0, -0.2] }"
    limited = [*edits, ("[spacecraft]\n", "[spacecraft]\nmax_rate = 0.008\n")]
    plan = planned(text(start, goal, cone("keep_out", [0, 0, 1], [1, 0, 0.8], 30), edits=limited))
    flown = guidance.replay(plan)
    assert flown.clearances[0] < math.radians(0.5)
    assert flown.peak_rate > 0.99 * 0.008


def test_a_full_wheel_is_emptied_before_the_turn():
    edits = [*ONE_WHEEL, ("momentum = -0.0015", "momentum = -0.012")]
    plan = planned(text(edits=edits))
    assert plan.spacecraft.nutation_rate(0.012) * plan.duration > 50


def test_a_duration_is_met_or_refused_with_the_shortest():
    assert planned(text(more="duration = 700", edits=NO_WHEEL)).duration == 700
    with pytest.raises(guidance.InfeasibleError, match=r"too short.* is 3\d\d"):
        guidance.parse_case(text(more="duration = 50", edits=NO_WHEEL)).plan()


# The bounds are the errors of a regulator that was flown on such spacecraft, in degrees.
@pytest.mark.parametrize(
    ("name", "goal", "wheel", "bound"),
    [("3U", "nadir", 1, 0.005), ("6U", "star", 2, 0.022), ("6U", "sun", None, 4.4)],
)
def test_a_hold_of_an_orbit_stays_near_and_states_its_true_error(name, goal, wheel, bound):
    case = hold_case(name, goal, wheel, 5677)
    plan, world, t = planned(case), World(case), np.linspace(0, 5677, 20_000)
    true = (plan.attitude(t).inv() * world.attitude(world.goal, t)).magnitude().max()
    assert math.degrees(true) < bound
    assert math.degrees(guidance.replay(plan).hold_error - true) == pytest.approx(0, abs=2e-3)
    assert np.linalg.norm(plan.rate(5677) - world.rate(world.goal, 5677)) < 0.01 * max(true, 1e-3)


def test_a_hold_is_refused_only_above_its_tolerance_and_with_the_least_error():
    case = guidance.parse_case(hold_case("microsatellite", "star", None, 3000))
    with pytest.raises(guidance.InfeasibleError, match="least error") as refusal:
        case.plan(tolerance_deg=0.1)
    least = float(re.search(r"is ([\d.]+)°", refusal.value.cause)[1])
    plan = case.plan(tolerance_deg=least)
    assert math.degrees(guidance.verify(plan).hold_error) == pytest.approx(least, rel=0.01)
    stricter = replace(plan, slew=plan.slew.changed(tolerance_deg=0.9 * least))
    assert "beyond tolerance_deg" in guidance.replay(stricter).failures[0]


def test_a_long_hold_is_joined_from_windows(monkeypatch):
    monkeypatch.setattr(nearest, "_WINDOW", 900.0)
    assert planned(text(NADIR, NADIR, "hold = 2000", edits=ONE_WHEEL + BOX)).duration == 2000


def test_drag_moves_a_hold_on_rods_alone():
    errors = [
        guidance.replay(planned(text(NADIR, NADIR, "hold = 1200", edits=NO_WHEEL + box))).hold_error
        for box in ([], BOX)
    ]
    assert errors[1] > 2 * errors[0]


def test_two_wheels_may_stray_where_a_tolerance_lets_them():
    weak = [("max_dipole = 0.4", "max_dipole = 0.02"), ("momentum = 0.003\n", "")]
    with pytest.raises(guidance.InfeasibleError, match="let it stray with tolerance_deg"):
        guidance.parse_case(text(SUN, SUN, "hold = 900", edits=weak)).plan()
    plan = planned(text(SUN, SUN, "hold = 900\ntolerance_deg = 20", edits=weak))
    assert math.degrees(guidance.replay(plan).hold_error) > 0.01


def test_one_wheel_in_free_space_turns_about_its_own_axis():
    craft = replace(CUBESAT, wheels=CUBESAT.wheels[:1])
    plan = guidance.plan(craft, IDENTITY, Rotation.from_rotvec([1, 0, 0]), hold=30)
    guidance.verify(plan)
    least = 2 * math.sqrt(craft.inertia[0, 0] / craft.max_torque[0])
    assert plan.arrival == pytest.approx(least, rel=1e-3)


def test_a_request_with_no_solution_ends_when_its_work_is_spent(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_WORK", 2000)
    ring = "".join(
        cone("keep_out", [0, 0, 1], a, 50) for a in ([1, 0, 0], [0, 1, 0], [-1, 0, 0], [0, -1, 0])
    )
    with pytest.raises(guidance.InfeasibleError, match="no slew"):
        guidance.parse_case(
            text("{ mrp = [0, 0, 0] }", "{ mrp = [1, 0, 0] }", ring, edits=NO_WHEEL)
        ).plan()


@pytest.mark.parametrize("name", ["one-wheel", "rods-only"])
def test_the_examples_plan_save_and_plot(name, slew):
    case = case_file(name, ('"30 min"', "300") if name == "one-wheel" else ('"95 min"', "900"))
    printed = slew("plan", case, "--json", "--out", "p.json", "--out", "p.csv", "--plot", "p.png")
    summary, again = json.loads(printed.out), guidance.load_plan("p.json")
    assert math.degrees(guidance.verify(again).hold_error) == summary["hold_error_deg"]
    assert 0 < summary["hold_error_deg"] < again.slew.tolerance_deg
    assert "m3_Am2" in Path("p.csv").read_text()


def test_a_schedule_on_rods_alone(slew):
    head = text(edits=NO_WHEEL).partition("goal =")[0]
    listed = "".join(
        f"[[observations]]\nname = '{name}'\nhold = 120\ngoal = {goal}\n"
        for name, goal in (("star", STAR), ("Sun", SUN))
    )
    Path("case.toml").write_text(head + listed)
    assert "2 of 2" in slew("schedule", "case.toml", "--out", "day.json", "--plot", "day.png").out
    assert guidance.verify(guidance.load_plan("day.json")).hold_error > 0
