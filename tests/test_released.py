"""What a release made public stays so. tests/data/released/ has each release's surface."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from tests.support import DATA
from tests.surface import surface

RELEASES = [json.loads(path.read_text()) for path in sorted((DATA / "released").glob("*.json"))]


@pytest.fixture(scope="module")
def today():
    return surface()


def assert_still_callable(before, now):
    before = [a for a in before if not a["name"].startswith("_")]
    now = [a for a in now if not a["name"].startswith("_")]
    # An argument that was required may gain a default: every old call still gives it.
    required = {a["name"] for a in before if a["default"] is None}
    now = [a | {"default": None} if a["name"] in required else a for a in now]
    positional = [a for a in before if a["kind"] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(positional)] == positional
    assert all(argument in now for argument in before)
    added = [a for a in now if a not in before and not a["kind"].startswith("VAR")]
    assert all(argument["default"] is not None for argument in added)


@pytest.mark.parametrize(
    ("name", "before"),
    [pytest.param(*item, id=item[0]) for release in RELEASES for item in release["names"].items()],
)
def test_names_keep_their_members_and_arguments(name, before, today):
    now = today["names"][name]
    assert_still_callable(before.get("call", []), now.get("call", []))
    for part in ("bases", "members"):
        assert set(before.get(part, [])) <= set(now.get(part, []))
    for method, arguments in before.get("methods", {}).items():
        assert_still_callable(arguments, now["methods"][method])


@pytest.mark.parametrize("release", RELEASES)
def test_commands_keep_their_arguments_and_flags(release, today):
    for name, before in release["commands"].items():
        assert today["commands"][name]["arguments"] == before["arguments"]
        assert set(before["flags"]) <= set(today["commands"][name]["flags"])


def test_the_values_that_a_case_and_a_plan_hand_out_keep_their_types():
    case = guidance.parse_case(guidance.example("sun-keep-out"))
    plan = case.plan(planner="two-rotation", first_axis="path", c=2.0, keep_out=())
    for slew in (case.slew, plan.slew):
        assert isinstance(slew.start, Rotation)
        assert isinstance(slew.goal, Rotation)
        assert slew.miss(slew.goal.as_quat()) < 1e-15
        assert (slew.objective, slew.timing, slew.duration) == ("time", "rest-to-rest", None)
        assert (slew.effort, slew.search, slew.seeds) == ("torque", "cone", "closed-form")
    assert (plan.slew.c, plan.slew.first_axis) == (2.0, "path")
    cone = case.slew.keep_out[0]
    expected = np.arccos(cone.direction @ cone.body_axis) - cone.half_angle
    assert cone.clearance(np.array([0, 0, 0, 1.0])) == pytest.approx(expected)
    assert guidance.Pointing([0, 0, 2], [3, 0, 0]).at.tolist() == [1, 0, 0]
    _, _, _, momentum, torque = plan.sample([0.0, 1.0])
    assert momentum.shape == torque.shape == (2, 2)
