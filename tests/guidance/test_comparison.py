import csv
import json
from pathlib import Path

import numpy as np
import pytest

import guidance
from tests.support import CUBESAT, IDENTITY, YAW, case_file, case_of


def by_name(result):
    return {row["planner"]: row for row in result.summary}


def test_the_table_has_every_planner_and_the_healthy_spacecraft(slew):
    printed = slew("compare", case_file("pyramid"), "--out", "rows.csv", "--plot", "c.png").out
    assert "eigenaxis  does not apply: the 2 working wheels lie in one plane" in printed
    rows = {
        row["planner"]: row for row in csv.DictReader(Path("rows.csv").read_text().splitlines())
    }
    ratios = [
        float(rows[name]["ratio_to_best"])
        for name in ("healthy", "collocation", "geodesic", "two-rotation")
    ]
    assert ratios == sorted(ratios)
    assert ratios[1] == 1
    assert rows["eigenaxis"]["duration_s"] == ""
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


def test_random_slews_follow_the_seed(slew):
    def durations(seed):
        printed = slew(
            "compare",
            case_file("cubesat"),
            "--random",
            2,
            "--seed",
            seed,
            "--json",
            "--plot",
            "c.svg",
        )
        return [row["duration_s"] for row in json.loads(printed.out)["planners"]]

    assert durations(1) == durations(1) != durations(2)


def test_random_slews_with_stored_momentum_can_rest():
    rows = by_name(guidance.compare(case_of("stored-momentum"), random=2))
    assert rows["collocation"]["failures"] == 0
    assert not rows["geodesic"]["applies"]


def test_planners_of_the_users_own_are_held_to_the_same_replay():
    def slow(spacecraft, start, goal):
        return guidance.plan(spacecraft, start, goal, duration=100)

    def elsewhere(spacecraft, start, goal):
        return guidance.trajectory_from_torques(
            spacecraft, start, [0, 1, 2], np.outer([1, -1], [1e-4, 0])
        )

    extra = {
        "=slow": slow,
        "elsewhere": elsewhere,
        "broken": lambda *_: 1 / 0,
        "empty": lambda *_: None,
    }
    result = guidance.compare(CUBESAT, IDENTITY, YAW, extra=extra)
    rows = by_name(result)
    assert rows["=slow"]["ratio_to_best"] == pytest.approx(100 / rows["collocation"]["duration_s"])
    for name, words in {
        "elsewhere": "misses the goal",
        "broken": "ZeroDivisionError",
        "empty": "not a Trajectory",
    }.items():
        assert rows[name]["failures"] == 1
        assert words in rows[name]["note"]
    result.save("rows.csv")
    assert ",'=slow," in Path("rows.csv").read_text()


def test_a_slew_that_no_planner_can_make_is_infeasible(slew):
    assert (
        "too short"
        in slew("compare", case_file("cubesat", ("# duration = 60", "duration = 1")), status=3).err
    )


def test_a_users_planner_must_keep_the_duration():
    case = case_of("cubesat", ("# duration = 60", "duration = 60"))
    rows = by_name(guidance.compare(case, extra={"outside": guidance.plan}))
    assert "misses the duration of 60 s" in rows["outside"]["note"]
    assert rows["geodesic"]["ratio_to_best"] == pytest.approx(1)
