"""Schedules in orbit: hidden targets, waits, and what the rods can hold."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import Observation, Pointing
from guidance.base import vectors
from guidance.planners.hold import program
from guidance.planners.hold.grid import HoldGrid
from guidance.planners.hold.screening import Screen
from guidance.planners.scheduling.visibility_windows import VisibilityWindows
from guidance.problem.targets import fixed
from tests.guidance.orbit.cases import text

Z = np.eye(3)[2]
WEAKER = [("max_dipole = 140.0", "max_dipole = 45.0")]
OBSERVATORY = guidance.parse_case(text(base="observatory-star-to-star", edits=WEAKER)).slew


def test_it_waits_elsewhere_for_the_earth_to_clear_a_target():
    case = guidance.parse_case(guidance.example("orbit"))
    orbit = case.slew.surroundings.orbit
    position = orbit.state(np.array([0.0, 3400.0]))[0]
    start = Pointing(Z, position[0], align=[1, 0, 0], toward=np.cross(*position))
    limb = guidance.KeepOut(Z, "earth-limb", np.radians(20))
    wanted = [Observation("hidden", Pointing(Z, position[1]), hold=200)]
    day = guidance.schedule(case.spacecraft, start, wanted, orbit=orbit, keep_out=[limb])
    guidance.verify(day)

    t = day.times(2.0)
    where = orbit.state(t)[0]
    edge = np.arcsin(6378137 / np.linalg.norm(where, axis=1)) + np.radians(20)
    boresight = day.attitude(t).apply(Z)
    assert (vectors.separation(boresight, -where) > edge - 1e-4).all()
    assert (vectors.separation(position[0], -where) < edge).any()  # so it could not stay
    rises = t[vectors.separation(position[1], -where) < edge][-1]
    ((_, arrival, end),) = day.observations
    assert rises < arrival < rises + 30
    assert vectors.separation(boresight[t >= arrival], position[1]).max() < 1e-4
    # The hold has emptied the wheels for whatever comes next.
    assert np.linalg.norm(day.total_momentum(end)) < 0.1 * np.linalg.norm(day.total_momentum(0))


def test_the_earth_hides_a_star_without_any_cone():
    orbit = OBSERVATORY.surroundings.orbit
    behind = Pointing(Z, -orbit.state(np.zeros(1))[0][0])
    openings = VisibilityWindows(OBSERVATORY.changed(goal=behind, hold=60), (0.0, 500.0), 0.0)
    assert openings.spans(0.0) == []
    assert "hidden by the Earth" in openings.reason(100.0)


def test_the_quick_bounds_agree_with_the_linear_program():
    attitudes = vectors.unit(np.random.default_rng(0).normal(size=(25, 4)))
    screen, times = Screen(OBSERVATORY, 0.0, 900.0), np.linspace(0, 900, 91)
    needed = np.array(
        [
            program.least_dipole(OBSERVATORY, HoldGrid.along(OBSERVATORY, fixed(q), times))
            for q in attitudes
        ]
    )
    assert 5 <= (needed <= 1).sum() <= 20
    assert [screen.holds_any(q[None]) for q in attitudes] == list(needed <= 1)


def test_times_at_which_the_rods_cannot_hold_a_target_are_ruled_out():
    attitudes = vectors.unit(np.random.default_rng(0).normal(size=(25, 4)))
    screen = Screen(OBSERVATORY, 0.0, 300.0)
    goal = Rotation.from_quat(next(q for q in attitudes if not screen.holds_any(q[None])))
    openings = VisibilityWindows(OBSERVATORY.changed(goal=goal, hold=300), (0.0, np.inf), 0.0)
    assert not openings.screened(0.0)
    later = openings.next_span(0.0)[0]
    course = HoldGrid.along(OBSERVATORY, fixed(goal.as_quat()), later + np.linspace(0, 300, 31))
    assert later > 0
    assert program.least_dipole(OBSERVATORY, course) <= 1
    assert "the magnetorquers cannot hold it" in openings.reason(0.0)


def test_a_window_that_the_duration_rules_out_does_not_blame_other_slews():
    openings = VisibilityWindows(OBSERVATORY.changed(duration=900, hold=60), (0.0, 500.0), 0.0)
    assert "one slew of the given duration, 900 s" in openings.reason(900.0)


def test_having_nowhere_to_wait_is_said_in_the_users_terms(monkeypatch):
    def unheld(slew, planner):
        raise guidance.InfeasibleError("a hold that the user never asked for", key="slew.hold")

    monkeypatch.setattr("guidance.planners.selection.plan_slew", unheld)
    case = guidance.parse_case(text())
    around, star = case.slew.surroundings, Pointing([1, 0, 0], [0, 0, 1])
    wanted = [Observation("late", star, window=(3000, 9000))]
    options = {"orbit": around.orbit, "environment": around.environment}
    with pytest.raises(guidance.InfeasibleError, match=r"nowhere to wait .* could be held"):
        guidance.schedule(case.spacecraft, Rotation.identity(), wanted, **options)
