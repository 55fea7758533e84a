import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
import tracking
from benchmarks.measuring import SLEW
from guidance.examples.catalogue import examples
from tests.support import ROOT, angle, case_file


def test_plan_prints_json_and_writes_the_contracts_csv(slew):
    summary = json.loads(
        slew("plan", case_file("pyramid"), "--json", "--step", 0.5, "--out", "p.csv").out
    )
    assert summary["planner"] == "geodesic"
    assert summary["miss_deg"] < 1e-9
    assert (
        Path("p.csv")
        .read_text()
        .startswith(
            "t_s,qx,qy,qz,qw,wx_rad_s,wy_rad_s,wz_rad_s,h1_Nms,h2_Nms,h3_Nms,h4_Nms,u1_Nm,u2_Nm,u3_Nm,u4_Nm,"
        )
    )
    rows = np.loadtxt("p.csv", delimiter=",", skiprows=1)
    assert (rows[1, 0], rows[-1, 0]) == (0.5, summary["duration_s"])
    goal = Rotation.from_euler("ZYX", [60, -20, 30], degrees=True)
    assert angle(Rotation.from_quat(rows[-1, 1:5]), goal) < 1e-12


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, text in examples().items()
        # The orbit's is in orbit/test_results.py, and the day's in the benchmarks.
        if "[slew]" in text and "[flight]" not in text and name not in ("orbit", "day")
    ],
)
def test_every_planning_example_plans_and_draws(slew, name):
    Path("case.toml").write_text(slew("example", name).out)
    assert "misses the goal by" in slew("plan", "case.toml", "--plot", "plan.png").out
    assert Path("plan.png").stat().st_size > 20_000
    assert name in slew("example").out


def test_a_slew_of_nothing_has_one_row(slew):
    slew(
        "plan",
        case_file("cubesat", ("angle_deg = 90", "angle_deg = 0")),
        "--out",
        "p.csv",
        "--out",
        "p.aem",
        "--plot",
        "p.png",
    )
    assert len(Path("p.csv").read_text().splitlines()) == 2


@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        (["--duration", 5], 3, "the shortest possible"),
        (["--duration", -5], 2, "--duration: must be positive"),
        (["--duration", "nan"], 2, "--duration: is not finite"),
        (["--step", 1e-7], 2, "--step: 1e-07 s over"),
        (["--step", 0], 2, "--step: must be positive"),
        (["--planner", "colocation"], 2, "Did you mean 'collocation'?"),
        (["--planner", "eigenaxis"], 2, "three or more"),
        (["--out", "plan.xlsx"], 2, "is not a known format"),
        (["--out", "missing/plan.csv"], 2, "folder does not exist"),
        (["--plot", "plan.bmp"], 2, "is not a known image format"),
        (["--colour"], 2, "No such option"),
    ],
)
def test_a_refusal_leaves_existing_files_alone(slew, options, status, message):
    Path("plan.csv").write_text("precious")
    assert (
        message
        in slew("plan", case_file("cubesat"), "--out", "plan.csv", *options, status=status).err
    )
    assert Path("plan.csv").read_text() == "precious"
    assert sorted(path.name for path in Path().iterdir()) == ["case.toml", "plan.csv"]


def test_a_late_failure_writes_none_of_the_files(slew):
    case = case_file("pyramid", ('"EME2000"', '"TOD"'))
    assert "SPICE has no" in slew("plan", case, "--out", "p.csv", "--out", "p.bc", status=2).err
    assert [path.name for path in Path().iterdir()] == ["case.toml"]


def test_notes_on_a_coarse_step_an_impossible_inertia_and_rates_in_degrees(slew):
    assert slew("plan", case_file("pyramid"), "--out", "p.aem").err == ""
    assert (
        "interpolates strays"
        in slew("plan", case_file("pyramid"), "--out", "p.aem", "--step", 30).err
    )
    assert "no rigid body" in slew("plan", case_file("cubesat", ("0.055]", "0.55]"))).err
    Path("in.csv").write_text("t,qx,qy,qz,qw,wx,wy,wz\n0,0,0,0,1,1.146,0,0\n1,.01,0,0,1,1.146,0,0")
    assert "rates do not match" in slew("convert", "in.csv", "out.txt").err


def test_an_input_is_never_overwritten(slew):
    case = case_file("cubesat").rename("case.txt")
    assert "is an input" in slew("plan", case, "--out", "./case.txt", status=2).err


def test_a_plan_that_fails_its_replay_is_an_error(slew, monkeypatch):
    monkeypatch.setattr("guidance.result.verification.MISS_LIMIT", 1e-20)
    assert (
        "fails verification" in slew("plan", case_file("cubesat"), "--out", "p.csv", status=3).err
    )
    assert not Path("p.csv").exists()


def test_an_internal_fault_shows_no_traceback(slew, monkeypatch):
    monkeypatch.delenv("SLEW_DEBUG")
    monkeypatch.setattr(guidance, "load_case", lambda path: 1 / 0)
    assert slew("plan", "case.toml", status=1).err.startswith(
        "error: internal fault, ZeroDivisionError"
    )


def test_help_loads_nothing_heavy():
    code = "import sys, guidance.cli; guidance.cli.main(['--help']); print('numpy' in sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout
    assert all(
        f"\n  {name} " in printed
        for name in ("example", "plan", "compare", "fly", "campaign", "convert")
    )
    assert printed.endswith("False\n")


def test_guidance_imports_nothing_from_tracking():
    sources = "".join(path.read_text() for path in (ROOT / "guidance").rglob("*.py"))
    assert "import tracking" not in sources
    assert "from tracking" not in sources


@pytest.mark.parametrize("package", [guidance, tracking])
def test_every_public_name_resolves(package):
    assert dir(package) == sorted(package.__all__)
    assert all(getattr(package, name).__doc__ for name in package.__all__)


def test_the_first_run_says_why_it_waits_and_the_second_does_not(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")}
    # With every wheel working, the plan needs few kernels, so the test is quick.
    Path("case.toml").write_text(examples()["pyramid"].replace("failed = true", ""))
    command = [*SLEW, "plan", "case.toml", "--json"]
    first, second = (
        subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stderr.count("Compiling") == 1
    assert second.stderr == ""
    assert json.loads(first.stdout) == json.loads(second.stdout)
