import math
import re

import numpy as np
import pytest
from scipy.optimize import OptimizeResult, linprog

import guidance
from benchmarks.orbit_reference.world import World
from tests.guidance.orbit.cases import NADIR, SITE, SUN, cone, planned, text
from tests.support import CUBESAT, IDENTITY, YAW, with_momentum

OBSERVATORY = {"base": "observatory-star-to-star"}
UP = "{ point = [0, 0, 1], at = [0, 0, 1], align = [1, 0, 0], toward = [1, 0, 0] }"
HARD = "{ point = [0, 0, 1], at = [0.5, 0.5, 0.7], align = [1, 0, 0], toward = [1, 0, 0] }"
STAR = "{ point = [0, 0, -1], at = { ra_deg = 79.17, dec_deg = 46.0 } }"


def refusal(case, kind=guidance.InfeasibleError):
    with pytest.raises(kind) as caught:
        guidance.parse_case(case).plan()
    return str(caught.value)


@pytest.mark.parametrize(
    ("start", "goal", "hold"),
    [
        (NADIR, SUN, 6000),
        (SUN, NADIR, 3000),
        (NADIR, STAR, 0.5),
        (NADIR, f"{{ point = [0, 0, 1], at = {SITE} }}", 400),
        (NADIR, f"{{ point = [1, 0, 0], at = {SITE} }}", 400),
    ],
)
def test_the_plan_goes_on_along_the_goal(start, goal, hold):
    plan = planned(text(start, goal, f"hold = {hold}"))
    assert plan.duration == pytest.approx(plan.arrival + hold, rel=1e-12)


def test_the_start_may_be_the_goal():
    plan = planned(text(NADIR, NADIR, "hold = 1000"))
    assert (plan.arrival, plan.duration) == (0, 1000)
    assert 0 < np.abs(plan.dipoles(plan.times())).max() < 0.1
    assert guidance.parse_case(text(NADIR, NADIR)).plan().duration == 0
    assert planned(text(NADIR, NADIR, "duration = 100")).arrival == 100


def test_four_wheels_hold_without_rods():
    plan = planned(
        text(UP, HARD, "hold = 1500", edits=[("failed = true\n", "")], rods=False, **OBSERVATORY)
    )
    assert np.ptp(plan.wheel_momentum([plan.arrival, plan.duration]), axis=0).max() > 0.1


def test_two_wheels_hold_the_dead_axis_with_no_rods_at_all():
    plan = planned(text(NADIR, STAR, "hold = 600", rods=False))
    assert "roll goes free" in plan.details["hold"]
    assert abs(plan.rate(plan.duration)[2]) > 1e-3


def test_a_hold_that_the_rods_cannot_give_says_how_long_how_much_and_which_roll():
    said = refusal(text(UP, HARD, "hold = 6000", **OBSERVATORY))
    seconds = int(re.search(r"slew.hold: .* held for (\d+) s, not 6000 s", said)[1])
    factor = float(re.search(r"at least ([\d.]+) times the magnetorquers' max_dipole", said)[1])
    roll = math.radians(float(re.search(r"A roll of (-?\d+)° about \[0, 0, 1\] would do", said)[1]))
    assert planned(text(UP, HARD, f"hold = {seconds - 1}", **OBSERVATORY))
    stronger = [("max_dipole = 140.0", f"max_dipole = {140 * factor * 1.1}")]
    assert planned(text(UP, HARD, "hold = 6000", edits=stronger, **OBSERVATORY))
    rolled = HARD.replace("align = [1, 0, 0]", f"align = [{math.cos(roll)}, {-math.sin(roll)}, 0]")
    assert planned(text(UP, rolled, "hold = 6000", **OBSERVATORY))


def test_a_free_roll_goes_where_the_rods_can_hold_it():
    assert planned(
        text(UP, "{ point = [0, 0, 1], at = [0.5, 0.5, 0.7] }", "hold = 6000", **OBSERVATORY)
    )


def test_the_slew_brings_the_momentum_that_the_hold_needs():
    # Nadir pointing turns the momentum round the pitch axis, into the unactuated one.
    loaded = [("momentum = 0.003\n", "momentum = 0.02\n")]
    assert guidance.parse_case(text(NADIR, NADIR, edits=loaded)).plan().duration == 0
    plan = planned(text(NADIR, NADIR, "hold = 2000", edits=loaded))
    assert plan.arrival > 0
    assert abs(plan.wheel_momentum(plan.arrival)[0]) < 0.015


def test_a_roll_is_chosen_that_keeps_a_cone_clear_through_the_hold():
    tracker = cone("keep_out", [1, 0, 0], '"earth-limb"', 10)
    assert planned(text(NADIR, STAR, "hold = 2000\n" + tracker))


def test_a_goal_that_the_earth_hides_part_way_says_when():
    said = refusal(
        text(NADIR, STAR, "hold = 4000\n" + cone("keep_out", [0, 0, -1], '"earth-limb"', 20))
    )
    first, last = map(
        int,
        re.search(
            r"slew.goal: is hidden by the Earth.* from t = (\d+) s to (\d+) s", said
        ).groups(),
    )
    world, t = World(text()), np.arange(6000.0)
    above = np.arccos(world.direction("nadir", t) @ guidance.star(79.17, 46)) - np.arcsin(
        6378.137 / 6878.137
    )
    hidden = t[above < math.radians(20)]
    assert (first, last) == pytest.approx((hidden[0], hidden[-1]), abs=1.5)


def test_without_a_cone_the_earth_in_the_way_is_a_note(caplog):
    guidance.parse_case(text(NADIR, STAR, "hold = 4000")).plan()
    assert "The Earth hides slew.goal.at from t =" in caplog.text


def test_a_site_that_sets_during_the_hold_is_named():
    said = refusal(text(NADIR, f"{{ point = [0, 0, 1], at = {SITE} }}", "hold = 900"))
    assert re.search(
        r"slew.goal.at: the site .* is below the horizon from t = 6\d\d s.*shorten hold", said
    )


def test_toward_passing_through_at_is_refused():
    ahead = World(text()).direction("nadir", np.array([777.0]))[0].tolist()
    goal = f'{{ point = [0, 0, 1], at = {ahead}, align = [1, 0, 0], toward = "nadir" }}'
    said = refusal(text(NADIR, goal, "hold = 1500"), guidance.InputError)
    assert re.search(
        r"slew.goal.toward: is parallel to at.* from t = 77[56] s.*during the hold", said
    )


@pytest.mark.parametrize("planner", ["geodesic", "two-rotation", "collocation"])
def test_in_free_space_a_hold_is_rest(planner):
    plan = guidance.plan(CUBESAT, IDENTITY, YAW, planner=planner, hold=86_400)
    assert guidance.verify(plan).miss < 1e-5
    assert plan.arrival == guidance.plan(CUBESAT, IDENTITY, YAW, planner=planner).duration
    assert np.abs(plan.rate(plan.arrival + 5000)).max() < 1e-12


def test_in_free_space_momentum_is_held_or_its_drift_ends_the_hold():
    loaded = with_momentum(CUBESAT, 2e-3, -1.5e-3)
    assert guidance.verify(guidance.plan(loaded, IDENTITY, YAW, hold=5000)).passed
    tipped = guidance.Pointing([1, 0, 0], [0, 0, 1], align=[0, 1, 0], toward=[0, 1, 0])
    trace = with_momentum(CUBESAT, 1e-7, 0)
    with pytest.raises(guidance.InfeasibleError, match=r"can be held for \d+ s, not 5000") as said:
        guidance.plan(trace, IDENTITY, tipped, hold=5000)
    seconds = int(re.search(r"held for (\d+) s", said.value.cause)[1])
    assert guidance.verify(guidance.plan(trace, IDENTITY, tipped, hold=seconds)).passed
    with pytest.raises(guidance.InfeasibleError):
        guidance.plan(trace, IDENTITY, tipped, hold=2 * seconds + 2)


def test_a_program_that_rounding_defeats_is_no_proof_that_there_is_no_hold(monkeypatch):
    def fragile(*arguments, options, **more):
        if options["presolve"]:
            return OptimizeResult(x=None, success=False, status=4)
        return linprog(*arguments, options=options, **more)

    monkeypatch.setattr("guidance.planners.hold.program.linprog", fragile)
    assert planned(text(NADIR, NADIR, "hold = 100")).arrival == 0


def test_a_residual_dipole_that_the_rods_cannot_cancel_is_named():
    edits = [("[0.02, -0.03, 0.015]", "[0, 20, 0]")]
    said = refusal(text(UP, UP, "hold = 600", edits=edits))
    assert "cannot be held at all" in said
    assert "residual dipole alone is 50 times their limit" in said
    assert "Shorten" not in said
