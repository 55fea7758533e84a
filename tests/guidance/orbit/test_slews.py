import math
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.orbit_cases import random_case
from benchmarks.orbit_reference.world import World
from guidance.planners.optimal import scaling, solver
from tests.guidance.orbit.cases import NADIR, SITE, cone, planned, text
from tests.support import DATA

STAR = "{ point = [0, 0, -1], at = { ra_deg = 79.17, dec_deg = 46.0 } }"
STILL, TURNED = "{ quaternion_xyzw = [0, 0, 0, 1] }", "{ quaternion_xyzw = [0.5, 0.5, 0.5, 0.5] }"
HEALTHY = [("failed = true", "momentum = 0.009")]
EMPTY = [("momentum = 0.003\n", ""), ("momentum = -0.0015\n", "")]


@pytest.mark.parametrize("path", sorted((DATA / "orbit_slews").iterdir()), ids=lambda p: p.stem)
def test_within_a_few_per_cent_of_the_least_time_known(path):
    case = path.read_text()
    least = float(re.search(r"is ([\d.]+) s", case)[1])
    plan = planned(case)
    # On one wheel or none the fastest slew tumbles through some 500°, and calm costs more.
    assert plan.duration < (1.15 if plan.slew.few_wheels else 1.04) * least


@pytest.mark.parametrize("number", range(8))
def test_random_slews_pass_the_independent_checker(number):
    assert planned(random_case(number)[1]).uses_rods


def test_the_default_gives_up_a_little_time_rather_than_tumble(monkeypatch):
    calm = guidance.replay(plan := planned(text()))
    monkeypatch.setattr(scaling, "CALM", 0.0)
    monkeypatch.setattr(scaling, "_ON_CONTROLS", 1e-5)
    wild = guidance.replay(fastest := planned(text()))
    assert fastest.duration < plan.duration < 1.05 * fastest.duration
    assert calm.path_length < 0.85 * wild.path_length


@pytest.mark.parametrize(
    "goal",
    [
        STAR,
        '{ point = [1, 0, 0], at = "moon" }',
        '{ point = [0, 1, 0], at = "orbit-normal" }',
        '{ point = [1, 0, 1], at = "velocity", align = [0, 1, 0], toward = "zenith" }',
        f"{{ point = [0, 0, 1], at = {SITE} }}",
    ],
)
def test_every_kind_of_goal_is_reached_at_its_rate(goal):
    assert planned(text(goal=goal)).arrival < 400


def test_a_start_with_its_roll_free_takes_the_roll_nearest_the_goal():
    plan = planned(text(start='{ point = [0, 0, 1], at = "nadir" }'))
    first, goal = plan.attitude(0), World(text()).attitude(World(text()).goal, np.zeros(1))[0]
    others = first * Rotation.from_rotvec(np.outer([-0.1, 0.1, 2], [0, 0, 1]))
    assert (goal.inv() * first).magnitude() < (goal.inv() * others).magnitude().min()


def test_nearly_full_wheels_are_unloaded_on_the_way():
    full = [
        ("momentum = 0.003\n", "momentum = 0.027\n"),
        ("momentum = -0.0015", "momentum = -0.028"),
    ]
    plan = planned(text(edits=full))
    first, last = np.linalg.norm(plan.total_momentum([0, plan.duration]), axis=1)
    assert last < first


@pytest.mark.parametrize("edits", [(), HEALTHY], ids=["two wheels", "three"])
def test_a_long_duration_is_met(edits):
    plan = planned(text(more="duration = 1200", edits=edits))
    assert plan.arrival == 1200
    assert math.degrees(guidance.replay(plan).path_length) < 300


def test_a_short_duration_is_refused_with_the_shortest():
    with pytest.raises(
        guidance.InfeasibleError, match=r"slew.duration: 30 s is too short.* 60\.\d+ s"
    ):
        guidance.parse_case(text(more="duration = 30")).plan()


def test_the_least_effort_in_orbit_is_less():
    calm, least = (
        guidance.verify(planned(text(more=f'duration = 150\nobjective = "{o}"')))
        for o in ("time", "effort")
    )
    assert least.torque_effort < calm.torque_effort


def test_the_least_effort_is_found_where_the_rods_could_do_all_the_work():
    plan = planned(text(more='duration = 600\nobjective = "effort"'))
    assert plan.arrival == pytest.approx(600)


def test_a_failed_rod_is_not_driven():
    plan = planned(
        text(
            edits=[
                (
                    "axis = [0.0, 0.0, 1.0]\nmax_dipole",
                    "failed = true\naxis = [0.0, 0.0, 1.0]\nmax_dipole",
                )
            ]
        )
    )
    assert np.abs(plan.dipoles(plan.times())).max(axis=0) == pytest.approx([0.4, 0.4, 0], abs=0.01)


def test_three_wheels_need_no_rods():
    assert not planned(text(edits=HEALTHY, rods=False)).uses_rods


def test_two_wheels_without_rods_choose_a_roll_that_does_not_drift():
    plan = planned(text(goal='{ point = [1, 0, 0], at = "sun" }', rods=False))
    assert guidance.replay(plan).drift < 1e-6
    with pytest.raises(guidance.InfeasibleError, match=r"cannot rest there.*magnetorquers"):
        guidance.parse_case(text(rods=False)).plan()


def test_a_closed_form_stays_the_default_only_where_the_torques_hardly_move_it():
    slight = guidance.parse_case(guidance.example("cubesat-flight"))
    plan = slight.plan()
    assert plan.planner == "geodesic"
    assert plan.duration == slight.plan(orbit=None).duration
    assert 0.01 < math.degrees(guidance.verify(plan).unplanned_miss) < 0.1
    magnetic = ("residual_dipole = [0.02, -0.03, 0.015]", "residual_dipole = [0.1, -0.15, 0.075]")
    case = text(STILL, TURNED, edits=[*EMPTY, magnetic])
    named = guidance.parse_case(case).plan(planner="geodesic")
    assert 0.1 < math.degrees(guidance.verify(named).unplanned_miss) < 2
    assert guidance.verify(planned(case)).unplanned_miss is None


@pytest.mark.parametrize("planner", ["geodesic", "two-rotation"])
def test_a_closed_form_refuses_what_moves(planner):
    with pytest.raises(guidance.NotApplicableError, match="the goal moves"):
        guidance.parse_case(text(STILL, NADIR, edits=EMPTY)).plan(planner=planner)


def test_an_epoch_is_enough_for_the_sun():
    head = guidance.example("cubesat").partition("[slew]")[0]
    case = (
        head
        + '[orbit]\nepoch = 2027-06-21T12:00:00\n[slew]\ngoal = { point = [0, 0, 1], at = "sun" }'
    )
    plan = guidance.parse_case(case).plan()
    assert guidance.verify(plan).passed
    # At the solstice, less the 0.38° by which the equinox has moved since 2000.
    assert plan.attitude(plan.duration).apply([0, 0, 1]) == pytest.approx(
        guidance.star(89.5, 23.436), abs=2e-3
    )


def test_python_asks_for_the_same_as_a_case_file():
    case = guidance.parse_case(text())
    plan = guidance.plan(
        case.spacecraft,
        guidance.Pointing([0, 0, 1], "nadir", align=[1, 0, 0], toward="velocity"),
        guidance.Pointing([0, 0, -1], "Sun", align=[0, 1, 0], toward="orbit normal"),
        orbit=guidance.Orbit(
            altitude=500e3,
            inclination_deg=97.4,
            raan_deg=40,
            phase_deg=10,
            epoch="2027-03-01T06:00:00",
        ),
        environment=guidance.Environment(residual_dipole=[0.02, -0.03, 0.015]),
    )
    assert plan.duration == case.plan().duration


def test_moving_cones_and_the_rate_limit_hold_and_bind():
    limit = [("[spacecraft]\n", "[spacecraft]\nmax_rate = 0.05\n")]
    free = planned(text(goal=STAR, edits=limit))
    t, world = free.times(), World(text())
    to_sun = np.degrees(
        np.arccos((free.attitude(t).apply([0, 0, -1]) * world.direction("sun", t)).sum(axis=1))
    )
    assert to_sun.min() < 55
    cones = cone("keep_out", [0, 0, -1], '"sun"', 55) + cone(
        "keep_out", [0, 0, -1], '"earth-limb"', 20
    )
    replay = guidance.verify(planned(text(goal=STAR, more=cones, edits=limit)))
    assert -1e-5 < replay.clearances[0] < 0.02
    assert 0.049 < replay.peak_rate < 0.05002


def test_one_of_several_axes_stays_inside_a_cone():
    axes = [[0, 0, -1], [1, 0, 0], [-1, 0, 0], [0, 1, 0]]
    plan = planned(text(more=cone("keep_in", axes, '"sun"', 61)))
    t = plan.times()
    seen = plan.attitude(t).inv().apply(World(text()).direction("sun", t)) @ np.transpose(axes)
    assert len(set(seen.argmax(axis=1))) > 1
    assert np.degrees(np.arccos(seen.max(axis=1).min())) < 61.001


def test_a_request_with_no_solution_ends_when_its_work_is_spent(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_WORK", 4000)
    ring = "".join(
        cone("keep_out", [0, 0, 1], [math.cos(a), math.sin(a), 0], 50)
        for a in np.arange(4) * math.pi / 2
    )
    case = text(STILL, "{ quaternion_xyzw = [1, 0, 0, 0] }", ring)
    with pytest.raises(guidance.InfeasibleError, match="narrow the keep-out cones"):
        guidance.parse_case(case).plan()


def test_compare_works_in_orbit():
    rows = {
        row["planner"]: row
        for row in guidance.compare(guidance.parse_case(text(more="hold = 60"))).rows
    }
    assert rows["geodesic"]["status"] == "not applicable"
    assert rows["healthy"]["duration_s"] < rows["collocation"]["duration_s"] < 62


BAD = [
    (
        text(goal='{ point = [0, 0, 1], at = "nadir", align = [0, 0, -2], toward = "sun" }'),
        2,
        "slew.goal.align: is parallel to point",
    ),
    (
        text(goal='{ point = [0, 0, 1], at = "nadir", align = [1, 0, 0] }'),
        2,
        "slew.goal.toward: is missing",
    ),
    (text(goal='{ point = [0, 0, 1], at = "nadri" }'), 2, "Did you mean 'nadir'"),
    (text(goal='{ point = [0, 0, 1], at = "earth" }'), 2, 'Write "nadir"'),
    (
        text(goal="{ point = [0, 0, 1], at = { ra_deg = 1, dec_deg = 91 } }"),
        2,
        "slew.goal.at.dec_deg: is 91",
    ),
    (
        text(goal="{ point = [0, 0, 1], at = { latitude_deg = 1 } }"),
        2,
        "slew.goal.at.longitude_deg: is missing",
    ),
    (
        text(start='{ point = [0, 0, 1], at = "nadir", align = [1, 0, 0], toward = "zenith" }'),
        2,
        "slew.start.toward: is parallel to at",
    ),
    (
        re.sub(r"\[orbit\][^[]*", "", text()),
        2,
        "slew.start.at: 'nadir' moves with the orbit, and there is none",
    ),
    (re.sub(r"\[orbit\][^[]*", "", text(STILL)), 2, "slew.goal.at: 'sun' moves"),
    (
        re.sub(
            r"\[orbit\][^[]*",
            "",
            text(STILL, TURNED, cone("keep_out", [1, 0, 0], '"earth-limb"', 5)),
        ),
        2,
        "slew.keep_out[1].direction",
    ),
    (text(more=cone("keep_in", [1, 0, 0], '"earth-limb"', 5)), 2, "Only a keep-out cone"),
    (
        text(more=cone("keep_out", [0, 0, 1], '"earth-limb"', 5)),
        3,
        "slew.start: is 73° inside keep_out[1]",
    ),
    (
        text(more=cone("keep_in", [0, 0, 1], '"zenith"', 30)),
        3,
        "slew.start: is 150° outside keep_in[1]",
    ),
    (
        text(goal="{ point = [0, 0, 1], at = { latitude_deg = -48, longitude_deg = 11 } }"),
        3,
        "slew.goal.at: the site at latitude -48°, longitude 11° is below the horizon",
    ),
    (
        text(edits=[("[spacecraft]\n", "[spacecraft]\nmax_rate = 1e-3\n")]),
        3,
        "slew.start: turns faster than spacecraft.max_rate",
    ),
    (text(edits=[("2027", "2031")]), 2, "outside the field model"),
    (
        text(edits=[("max_dipole = 0.4", "max_dipole = 1e-5")]),
        3,
        "the magnetorquers would need over",
    ),
    (text(more="hold = -1"), 2, "slew.hold: is negative"),
    (text(more='hold = "30 d"'), 2, "slew.hold"),
]


@pytest.mark.parametrize(("case", "status", "words"), BAD, ids=[words for _, _, words in BAD])
def test_a_refusal_names_its_key_and_a_remedy(case, status, words, slew, tmp_path):
    (tmp_path / "case.toml").write_text(case)
    printed = slew("plan", "case.toml", status=status).err
    assert words in printed
    assert len(printed.partition("error:")[2].strip().split("\n")) == 2
