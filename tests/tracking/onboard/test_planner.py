"""The C planner against the Python one, and against Euler's equations."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.onboard_goals import degenerate_goals
from guidance.planners.closed_form.routes import wheel_plane
from tests.support import IDENTITY, YAW, angle, rotations, seeds
from tests.tracking.onboard.builds import CRAFTS, built, needs_compiler
from tracking.onboard.planner_source import max_intervals
from tracking.onboard.precision import DOUBLE

pytestmark = needs_compiler

BUILDS = [("cubesat", "double"), ("skewed", "double"), ("cubesat", "single")]
MISS = {"double": 1e-6, "single": np.radians(0.01)}
few = settings(max_examples=settings().max_examples // 3)


def end_of(code):
    return Rotation.from_quat(code.sample(np.array([code.duration]))[0][0])


@pytest.mark.parametrize("craft", CRAFTS)
@few
@given(start=rotations, goal=rotations)
def test_it_is_the_python_plan(craft, start, goal):
    code, plan = built(craft, "double"), guidance.plan(CRAFTS[craft], start, goal)
    assume(len(plan.breaks) <= max_intervals(CRAFTS[craft], None, DOUBLE))  # else it is coarser
    code.plan(start.as_quat(), goal.as_quat())
    assert code.duration == pytest.approx(plan.duration, rel=1e-9)
    t = plan.duration * np.linspace(-0.1, 1.1, 25)
    q, rate, _, momentum, _ = plan.sample(t)
    for got, wanted in zip(code.sample(t), (q, rate, momentum), strict=True):
        assert np.abs(got - wanted).max() <= 1e-8 * np.abs(wanted).max()


@pytest.mark.parametrize(("craft", "precision"), BUILDS)
@given(seed=seeds)
def test_degenerate_goals_are_reached_as_fast_as_in_python(craft, precision, seed):
    code, spacecraft = built(craft, precision), CRAFTS[craft]
    frame = wheel_plane(spacecraft).frame
    goal = degenerate_goals(frame, 1, seed)[0]
    code.plan(IDENTITY.as_quat(), goal.as_quat())
    assert angle(end_of(code), goal) < MISS[precision]
    # A half-turn in yaw has a continuum of shortest paths, among which rounding chooses.
    tied = abs(goal.as_quat()[:3] @ frame[:, 2]) > 1 - 1e-12
    if not tied and goal.magnitude() > 1e-5:  # single precision takes a smaller turn for rounding
        wanted = guidance.plan(spacecraft, IDENTITY, goal).duration
        assert code.duration == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize(("craft", "precision"), BUILDS)
@few
@given(start=rotations, turn=rotations, axis=st.sampled_from([0, 1, 2]))
def test_pointing_goals(craft, precision, start, turn, axis):
    code, point = built(craft, precision), np.eye(3)[axis]
    at = turn.apply([0.6, 0, 0.8])
    code.plan(start.as_quat(), point, at)
    assert np.linalg.norm(end_of(code).apply(point) - at) < MISS[precision]
    wanted = guidance.plan(CRAFTS[craft], start, guidance.Pointing(point, at)).duration
    assert code.duration == pytest.approx(wanted, rel=0.02)


@pytest.mark.parametrize(("craft", "precision"), BUILDS)
@pytest.mark.parametrize("point", [[1, 0, 0], [0, 0, 1], [0.36, 0.48, 0.8]])
def test_pointing_the_same_way_and_the_opposite_way(craft, precision, point):
    code, at = built(craft, precision), YAW.apply(point)
    code.plan(YAW.as_quat(), point, at)
    assert code.duration == 0
    code.plan(YAW.as_quat(), point, -at)
    assert np.linalg.norm(end_of(code).apply(point) + at) < MISS[precision]


@pytest.mark.parametrize(("craft", "precision"), BUILDS)
def test_the_wheels_momenta_fly_the_plan_within_the_margins(craft, precision):
    code, spacecraft = built(craft, precision), CRAFTS[craft]
    start, goal = Rotation.from_rotvec([[0.3, -1, 0.5], [-1.2, 0.4, 1.9]])
    code.plan(start.as_quat(), goal.as_quat(), margins=(0.25, 0.15, 0.1))
    t = np.linspace(0, code.duration, 2**15 + 1)
    _, rate, momentum = code.sample(t)
    implied = -np.linalg.solve(spacecraft.inertia, spacecraft.wheel_axes @ momentum.T)
    assert np.abs(implied.T - rate).max() < 1e-6 * np.abs(rate).max()

    # Small turns, multiplied in pairs. An adaptive solver misjudges its error where torques jump.
    turns = Rotation.from_rotvec(t[1] * (implied[:, 1:] + implied[:, :-1]).T / 2)
    while len(turns) > 1:
        turns = turns[::2] * turns[1::2]
    assert angle(start * turns[0], goal) < MISS[precision]

    torque = np.diff(momentum[::160], axis=0) / t[160]
    assert 0.74 < np.abs(torque / spacecraft.max_torque).max() < 0.7501
    assert np.abs(momentum / spacecraft.max_momentum).max() < 0.8501
    assert np.linalg.norm(rate, axis=1).max() < 0.9001 * (spacecraft.max_rate or np.inf)


UNIT = [0, 0, 0.6, 0.8]


@pytest.mark.parametrize("precision", MISS)
@pytest.mark.parametrize(
    ("ends", "margins", "status"),
    [
        (([np.nan, 0, 0, 1], UNIT), (0, 0, 0), "NOT_FINITE"),
        ((UNIT, [0, np.inf, 0, 1]), (0, 0, 0), "NOT_FINITE"),
        ((UNIT, [0, 0, 0, 0]), (0, 0, 0), "NOT_UNIT"),
        ((UNIT, [1e30, 0, 0, 0]), (0, 0, 0), "NOT_UNIT"),
        (([0, 0, 0, 1.001], UNIT), (0, 0, 0), "NOT_UNIT"),
        ((UNIT, [0, 0, 2], [1, 0, 0]), (0, 0, 0), "NOT_UNIT"),
        ((UNIT, [0, 0, 1], [np.nan, 0, 0]), (0, 0, 0), "NOT_FINITE"),
        ((UNIT, [1, 0, 0, 0]), (1, 0, 0), "BAD_MARGIN"),
        ((UNIT, [1, 0, 0, 0]), (0, -0.1, 0), "BAD_MARGIN"),
        ((UNIT, [1, 0, 0, 0]), (np.nan, 0, 0), "NOT_FINITE"),
    ],
)
def test_a_fault_is_named_and_leaves_no_plan(precision, ends, margins, status):
    code = built("cubesat", precision)
    code.plan(IDENTITY.as_quat(), UNIT)
    with pytest.raises(guidance.InfeasibleError, match=f"SLEWKIT_{status}"):
        code.plan(*ends, margins=margins)
    q, rate, _ = code.sample(np.array([0.0, 1.0, np.nan]))
    assert code.duration == 0
    assert not rate.any()
    assert np.allclose(q, UNIT if ends[0] is UNIT else IDENTITY.as_quat())


def test_a_margin_that_leaves_a_loaded_wheel_no_room_is_refused():
    with pytest.raises(guidance.InfeasibleError, match="SLEWKIT_BAD_MARGIN"):
        built("skewed", "double").plan(UNIT, [1, 0, 0, 0], margins=(0, 0.8, 0))
