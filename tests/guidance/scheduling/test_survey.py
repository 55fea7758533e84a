"""The survey of wheel failures."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import Magnetorquer, Spacecraft, Wheel
from guidance.studies import few_wheels, survey
from tests.guidance.orbit.cases import text
from tests.support import case_file, case_of


@pytest.fixture(autouse=True)
def _small_samples(monkeypatch):
    for name, count in (("_SLEWS", 200), ("_MOVES", 10), ("_FINE", 40), ("_COARSE", 6)):
        monkeypatch.setattr(survey, name, count)
    monkeypatch.setattr(few_wheels, "GOALS", 1)


def test_a_sphere_with_three_wheels():
    craft = Spacecraft([1, 1, 1], [Wheel(axis, 1, 1e6) for axis in np.eye(3)])
    result = guidance.survey(craft)
    assert result.healthy["worst_s"] == pytest.approx(2 * np.sqrt(np.pi), rel=0.01)
    assert [row["dead_axis"] for row in result.rows] == np.eye(3).tolist()
    two = replace(craft, wheels=craft.wheels[:2])
    yaw = guidance.plan(two, Rotation.identity(), Rotation.from_rotvec([0, 0, np.pi])).duration
    for row in result.rows:
        assert row["worst_s"] == pytest.approx(yaw, rel=0.02)
        assert row["worst_ratio"] == pytest.approx(row["worst_s"] / result.healthy["worst_s"])
        assert row["holdable_share"] is None


def test_parallel_and_coplanar_survivors_are_noted():
    wheels = [Wheel(axis, 1, 1) for axis in [*np.eye(3), [0, 0, 1]]]
    rows = {tuple(r["failed"]): r for r in guidance.survey(Spacecraft([1, 1, 1], wheels)).rows}
    assert len(rows) == 10
    assert rows[1, 2]["median_s"] is None
    assert "parallel" in rows[1, 2]["note"]
    assert rows[1,]["median_s"] == rows[1, 4]["median_s"]
    assert rows[4,]["dead_axis"] is None


def test_weak_rods_hold_less_of_the_sky_than_strong_ones():
    slew = guidance.parse_case(text(base="observatory-star-to-star")).slew
    wheels = [Wheel(axis, 0.15, 20) for axis in np.eye(3)]

    def share(dipole):
        rods = [Magnetorquer(axis, dipole) for axis in np.eye(3)]
        craft = Spacecraft(slew.spacecraft.inertia, wheels, rods)
        return guidance.survey(craft, orbit=slew.surroundings.orbit, hold=900).rows[0][
            "holdable_share"
        ]

    assert (share(0.1), share(2000)) == (0, 1)


def test_with_rods_in_orbit_it_goes_on_to_the_last_wheel():
    slew = guidance.parse_case(text()).slew
    result = guidance.survey(slew.spacecraft, orbit=slew.surroundings.orbit, hold=1500)
    rows = {tuple(row["failed"]): row for row in result.rows}
    assert [len(failed) for failed in rows] == [1, 1, 1, 2, 2, 2, 3]
    assert rows[1,]["worst_s"] < rows[1, 2]["median_s"] < rows[1, 2, 3]["median_s"]
    assert rows[1, 2]["hold_error_deg"] < rows[1, 2, 3]["hold_error_deg"]
    result.plot("survey.png")


def test_the_command(slew):
    printed = slew("survey", case_file("pyramid"), "--json", "--out", "s.csv", "--plot", "s.png")
    rows = json.loads(printed.out)["rows"]
    axes = case_of("pyramid").spacecraft.wheel_axes
    for row in rows[4:]:
        working = np.delete(axes, np.array(row["failed"]) - 1, axis=1)
        assert row["dead_axis"] @ working == pytest.approx([0, 0], abs=1e-9)
    with Path("s.csv").open() as file:
        assert [row["failed"] for row in csv.DictReader(file)][3:5] == ["4", "1 2"]
    assert "from 3 to 8" in slew("survey", case_file("biggs-guidance"), status=2).err
