"""What users stored with a release opens, whole, in this one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import guidance
import tracking
from tests.support import DATA

PLANS = sorted(DATA.glob("format-*/*.json"))
# What the release that wrote each plan read from it, at sevenths of its duration.
AS_RELEASED = json.loads((DATA / "as_released.json").read_text())


def name_of(path):
    return f"{path.parent.name}/{path.name}"


def read_from(plan):
    t = np.linspace(0, plan.duration, 8)
    return np.hstack([t[:, None], *plan.sample(t), plan.dipoles(t)])


@pytest.mark.parametrize("path", PLANS, ids=name_of)
def test_a_saved_plan_opens_as_it_did_and_is_saved_again_whole(path):
    plan, stored = guidance.load_plan(path), json.loads(path.read_text())
    np.testing.assert_allclose(read_from(plan), AS_RELEASED[name_of(path)], rtol=1e-9, atol=1e-12)
    assert (plan.planner, dict(plan.details)) == (stored["planner"], stored["details"])
    guidance.save(plan, "again.json")
    again = guidance.load_plan("again.json")
    np.testing.assert_array_equal(read_from(again), read_from(plan))
    if plan.planner == "reference":
        assert guidance.check_reference(again) == guidance.check_reference(plan)
        assert guidance.check_reference(plan).flyable
        return
    assert guidance.verify(plan).miss < 1e-6
    case = guidance.parse_case(stored["case"])
    if "legs" in stored:
        assert [visit._asdict() for visit in again.observations] == stored["observations"]
        assert [skip._asdict() for skip in again.skipped] == stored["skipped"]
        assert len(case.observations) == len(plan.observations) + len(plan.skipped)
    else:
        assert case.spacecraft.same_model(plan.spacecraft)
        assert case.slew.miss(plan.sample(plan.duration).quaternion_xyzw) < 1e-6


def test_saved_attitudes_open():
    path = DATA / "format-2" / "tables" / "attitudes.json"
    (segment,), (stored,) = guidance.read_attitudes(path), json.loads(path.read_text())["segments"]
    assert segment.quaternion_xyzw.tolist() == stored["quaternion_xyzw"]
    assert {name: column.tolist() for name, column in segment.columns.items()} == stored["columns"]


@pytest.mark.parametrize("case", sorted(DATA.glob("format-*/campaigns/*.toml")), ids=name_of)
def test_a_campaign_resumes_from_its_stored_rows(case):
    stored = case.with_suffix(".csv")
    shutil.copy(stored, "rows.csv")
    result = tracking.campaign(guidance.load_case(case), runs=3, jobs=1, out="rows.csv")
    assert [row["status"] for row in result.rows] == ["ok"] * 3
    assert Path("rows.csv").read_text().startswith(stored.read_text())
