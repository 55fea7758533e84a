import csv
import json
import os
import pickle
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import guidance
from benchmarks.measuring import SLEW
from benchmarks.orbit_checks import failures
from guidance.cli import console
from tests.guidance.orbit.cases import SITE, cone, text
from tests.support import case_file

CASE = text(
    goal=f"{{ point = [1, 0, 0], at = {SITE} }}",
    more="hold = 150\n" + cone("keep_in", [[0, 0, 1], [1, 0, 0]], SITE, 80),
)


@pytest.fixture(scope="module")
def plan():
    return guidance.parse_case(CASE).plan()


def test_the_example_plans_replays_and_plots(slew):
    printed = slew("plan", case_file("orbit"), "--out", "plan.csv", "--plot", "plan.png", "--json")
    summary = json.loads(printed.out)
    assert summary["duration_s"] == pytest.approx(summary["arrival_s"] + 600)
    assert min(cone["clearance_deg"] for cone in summary["keep_out"]) >= 0
    assert summary["peak_rate_deg_s"] < 3.001
    with Path("plan.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert float(rows[-1]["t_s"]) == summary["duration_s"]
    assert max(abs(float(row["m1_Am2"])) for row in rows) == pytest.approx(
        summary["rods"][0]["peak_dipole_Am2"]
    )
    assert Path("plan.png").stat().st_size > 50_000


def test_the_figure_has_dipoles_momentum_and_margins_for_slew_and_hold(plan):
    labels = " ".join(
        axes.get_ylabel() + axes.get_xlabel() for axes in guidance.plot_plan(plan).axes
    )
    assert all(words in labels for words in ("dipole", "total momentum", "cone margin", "the hold"))


def test_a_saved_plan_reloads_to_the_bit(plan):
    guidance.save(plan, "plan.json")
    t = np.linspace(-1, plan.duration + 1, 999)
    for again in (guidance.load_plan("plan.json"), pickle.loads(pickle.dumps(plan))):
        for read in ("sample", "dipoles", "total_momentum"):
            for ours, theirs in zip(getattr(plan, read)(t), getattr(again, read)(t), strict=True):
                np.testing.assert_array_equal(ours, theirs)
        assert again.arrival == plan.arrival
        assert guidance.verify(again).keep_in_clearances == guidance.verify(plan).keep_in_clearances
    guidance.save(guidance.load_plan("plan.json"), "again.json")
    assert Path("again.json").read_bytes() == Path("plan.json").read_bytes()


@pytest.mark.parametrize("extension", [".csv", ".aem", ".xml", ".a", ".bc", ".txt"])
def test_every_format_writes_it_at_the_orbits_date(plan, extension):
    guidance.save(plan, f"plan{extension}")
    assert Path(f"plan{extension}").stat().st_size > 10_000
    if extension not in (".bc", ".txt"):
        (segment,) = guidance.read_attitudes(f"plan{extension}")
        assert segment.metadata.utc_epoch() == "2027-03-01T06:00:00"
        assert (segment.attitude.inv() * plan.attitude(segment.times)).magnitude().max() < 1e-8
        assert ("m3_Am2" in segment.columns) == (extension == ".csv")


@pytest.mark.parametrize("stated", [{"epoch": "2028-01-01T00:00:00"}, {"frame": "TEME"}])
def test_it_cannot_be_given_another_date_or_frame(plan, stated):
    with pytest.raises(guidance.InputError, match=next(iter(stated))):
        guidance.save(plan, "plan.aem", metadata=guidance.Metadata(**stated))


def spoiled(plan, part, **changes):
    motion = getattr(plan, part)
    return replace(
        plan, **{part: replace(motion, **{k: f(getattr(motion, k)) for k, f in changes.items()})}
    )


@pytest.mark.parametrize("part", ["_motion", "_hold"])
@pytest.mark.parametrize(
    "changes",
    [
        {"held": lambda held: {"dipoles": 0.9 * held["dipoles"]}},
        {"total": lambda h: 1.01 * h},
        {"push": lambda a: a + 1e-5},
        {"quaternion_xyzw": lambda q: q + 1e-3 * np.linspace(0, 1, len(q))[:, None]},
        {"held": lambda held: {"dipoles": np.nan * held["dipoles"]}},
    ],
    ids=["dipoles", "momentum", "torque", "attitudes", "nan"],
)
def test_the_replay_and_the_checker_both_fail_a_spoiled_plan(plan, part, changes):
    wrong = spoiled(plan, part, **changes)
    assert not guidance.replay(wrong).passed
    assert failures(CASE, wrong)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max_dipole = 0.4", "max_dipole = 0.3", "of its dipole limit"),
        ("[spacecraft]\n", "[spacecraft]\nmax_rate = 0.01\n", "over max_rate"),
        ("half_angle_deg = 80", "half_angle_deg = 8", "out of keep_in[1]"),
        ("[0.02, -0.03, 0.015]", "[0, 0, 0]", "the integrated torques"),
        ("longitude_deg = 143.5", "longitude_deg = 143.51", "misses the goal"),
    ],
)
def test_the_replay_holds_a_plan_to_the_whole_request(plan, old, new, words):
    other = guidance.parse_case(CASE.replace(old, new)).slew
    assert words in "; ".join(guidance.replay(replace(plan, slew=other)).failures)


def test_a_slow_solve_shows_progress(slew, monkeypatch):
    monkeypatch.setattr(console, "_QUIET", 0.0)
    Path("case.toml").write_text(text())
    printed = slew("plan", "case.toml", "--json")
    assert "solving from initial guess 1" in printed.err
    assert json.loads(printed.out)


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_stops_a_solve():
    ring = "".join(
        cone("keep_out", [0, 0, 1], axis, 50)
        for axis in np.vstack([np.eye(3)[:2], -np.eye(3)[:2]]).tolist()
    )
    Path("case.toml").write_text(text("{ mrp = [0, 0, 0] }", "{ mrp = [1, 0, 0] }", ring))
    with subprocess.Popen(
        [*SLEW, "plan", "case.toml", "--out", "plan.csv"],
        stderr=subprocess.PIPE,
        text=True,
        # A job in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while "initial guess" not in (line := run.stderr.readline()):
            assert line
        time.sleep(0.2)
        run.send_signal(signal.SIGINT)
        rest = run.stderr.read()
    assert run.returncode == 130
    assert "Traceback" not in rest
    assert not Path("plan.csv").exists()


def test_a_closed_form_plan_loads_no_heavy_library():
    code = (
        "import sys, guidance; guidance.parse_case(guidance.example('pyramid')).plan();"
        "print({'casadi', 'ppigrf', 'matplotlib', 'sgp4'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "set()\n"
    )
