import csv
import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from distributed.protocol import pickle as dask_pickle

import guidance
from benchmarks.measuring import SLEW
from tests.support import case_file, case_of
from tracking import campaign
from tracking.campaigns import processes, running, workers
from tracking.campaigns.design import design_of
from tracking.flight import flown

SHORT = (("duration = 58637", "duration = 300"), ("steady_from = 29318", "steady_from = 100"))
EVERYTHING = """
[campaign.disperse]
attitude_deg = 2
rate = 1e-4
goal_deg = 10
inertia = 0.02
inertia_axes_deg = 1
residual_dipole = 1e-3
orbit_phase = true
"""


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_rows_do_not_depend_on_jobs_and_a_run_can_be_flown_alone(slew):
    case = case_file("cubesat-flight", more=EVERYTHING)
    for jobs in (1, 2):
        slew("campaign", case, "--runs", 5, "--seed", 7, "--jobs", jobs, "--out", f"{jobs}.csv")
    assert Path("1.csv").read_bytes() == Path("2.csv").read_bytes()
    rows = rows_of("1.csv")
    assert len({row["final_error_deg"] for row in rows}) == 5
    alone = json.loads(slew("fly", case, "--run", 4, "--seed", 7, "--json").out)
    assert alone["final_error_deg"] == float(rows[3]["final_error_deg"])
    other = json.loads(
        slew("campaign", case, "--runs", 1, "--seed", 8, "--json", "--plot", "c.png").out
    )
    assert other["percentiles"]["final_error_deg"]["p50"] != float(rows[0]["final_error_deg"])


def test_every_dispersion_reaches_the_flight_with_its_spread():
    design = design_of(guidance.parse_case(guidance.example("cubesat-flight") + EVERYTHING), 0)
    nominal, requests = design.nominal, [design.request(run) for run in range(1, 301)]
    spreads = {
        np.radians(2): [
            (nominal.settings.initial_error.inv() * r.settings.initial_error).as_rotvec()
            for r in requests
        ],
        1e-4: [r.settings.initial_rate for r in requests],
        np.radians(10): [(r.slew.goal * nominal.slew.goal.inv()).as_rotvec() for r in requests],
        0.02: [
            np.diag(r.settings.true_inertia) / np.diag(nominal.settings.true_inertia)
            for r in requests
        ],
        np.radians(1): [r.settings.inertia_offset.as_rotvec() for r in requests],
        1e-3: [r.settings.true_residual_dipole for r in requests],
        360 / np.sqrt(12): [r.orbit.phase_deg for r in requests],
    }
    for spread, values in spreads.items():
        np.testing.assert_allclose(np.std(values, axis=0), spread, rtol=0.15)
    assert len({r.settings.seed for r in requests}) == 300


def test_a_sweep_covers_its_grid_and_ranks_its_runs(slew):
    grid = ("count = 10", "count = 2"), ("count = 10", "count = 3")
    result = campaign(case_of("thesis-gain-study", *grid), jobs=1, out="rows.json")
    assert [(row["k_phi"], row["k_omega"]) for row in result.rows] == [
        (p, w) for p in (0.02, 0.2) for w in (0.05, 0.275, 0.5)
    ]
    times = [row["settling_time_s"] for row in result.rows]
    assert (
        times[0] == max(times) == result.percentiles["settling_time_s"]["max"]
    )  # as appendix B finds
    assert result.worst[0]["run"] == 1
    assert result.flight(6).figures["settling_time_s"] == times[5]
    assert json.loads(Path("rows.json").read_text())["rows"] == result.rows
    assert len(result.plot("map.png").axes) == 6


def test_runs_that_raise_or_diverge_are_rows():
    case = case_of("slew-campaign", ("inertia = 0.03", "inertia = 0.8\nrate = 0.05"))
    result = campaign(case, runs=10, jobs=1)
    notes = {row["status"]: row["note"] for row in result.rows}
    assert "not positive definite" in notes["error"]
    assert "diverged" in notes["diverged"]
    assert result.worst[0]["status"] != "ok"


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_an_interrupted_campaign_resumes_and_loses_nothing(slew, stop):
    arguments = [
        "campaign",
        str(case_file("bias-momentum-campaign", *SHORT)),
        "--runs",
        "24",
        "--json",
        "--out",
    ]
    with subprocess.Popen(
        [*SLEW, *arguments, "rows.csv", "--jobs", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while process.poll() is None and not (
            Path("rows.csv").exists() and len(rows_of("rows.csv")) >= 3
        ):
            time.sleep(0.01)
        process.send_signal(stop)
        # This returns only once the workers, which hold the pipes, have gone too.
        assert "Traceback" not in process.communicate(timeout=60)[1]
    kept = len(rows_of("rows.csv"))
    assert 3 <= kept < 24
    with Path("rows.csv").open("a") as file:
        file.write("17,ok,0.1")
    assert json.loads(slew(*arguments, "rows.csv", "--jobs", 1).out)["resumed"] == kept
    slew(*arguments, "whole.csv", "--jobs", 1)
    assert Path("rows.csv").read_bytes() == Path("whole.csv").read_bytes()


def test_a_ctrl_c_that_a_run_swallows_still_stops_the_campaign():
    def deaf(run):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return run

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            next(processes.results(deaf, [1, 2], 1))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_campaign_without_a_file_resumes_too():
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    case = case_of("bias-momentum-campaign", *SHORT)
    with pytest.raises(KeyboardInterrupt):
        campaign(case, runs=3, jobs=1, progress=interrupt)
    resumed, fresh = (campaign(case, runs=3, jobs=1) for _ in range(2))
    assert (resumed.resumed, fresh.resumed) == (2, 0)
    assert resumed.rows == fresh.rows


def test_a_changed_case_or_a_foreign_file_is_not_mixed_in(slew):
    options = ["--runs", 2, "--jobs", 1, "--out", "rows.csv"]
    slew("campaign", case_file("bias-momentum-campaign", *SHORT), *options)
    before = Path("rows.csv").read_text()
    assert (
        "2 resumed"
        in slew(
            "campaign", case_file("bias-momentum-campaign", *SHORT, more="# a comment"), *options
        ).out
    )
    changed = case_file("bias-momentum-campaign", *SHORT, ("k_w = 0.0178", "k_w = 0.02"))
    assert "has changed" in slew("campaign", changed, *options, status=2).err
    assert Path("rows.csv").read_text() == before
    slew("campaign", changed, *options, "--restart")
    assert Path("rows.csv").read_text() != before
    Path("rows.csv").write_text("precious")
    assert "--restart" in slew("campaign", changed, *options, status=2).err
    assert Path("rows.csv").read_text() == "precious"


def test_a_spacecraft_swapped_in_python_is_not_mixed_in():
    case = case_of("bias-momentum-campaign", *SHORT)
    campaign(case, runs=1, jobs=1, out="rows.csv")
    heavy = replace(case.spacecraft, inertia=1.1 * case.spacecraft.inertia)
    with pytest.raises(guidance.InputError, match="has changed"):
        campaign(replace(case, spacecraft=heavy), runs=1, jobs=1, out="rows.csv")


def test_a_run_that_is_short_of_memory_is_flown_again(monkeypatch):
    def starve(done, total):
        monkeypatch.setattr(running, "flown", lambda _: bytearray(2**60))

    case = case_of("bias-momentum-campaign", *SHORT)
    with pytest.raises(guidance.SlewError, match="from run 2, ran out of memory"):
        campaign(case, runs=2, jobs=1, out="rows.csv", progress=starve)
    monkeypatch.setattr(running, "flown", flown)
    again = campaign(case, runs=2, jobs=1, out="rows.csv")
    assert (again.resumed, again.summary["ok"]) == (1, 2)


def test_the_journal_stays_locked_when_it_is_read():
    def intrude(done, total):
        assert len(rows_of("rows.csv")) == 1
        with pytest.raises(guidance.InputError, match="another campaign"):
            campaign(case, runs=1, jobs=1, out="rows.csv")

    case = case_of("bias-momentum-campaign", *SHORT)
    campaign(case, runs=1, jobs=1, out="rows.csv", progress=intrude)


# The first run is this process's own, and lasts until a worker has taken the second.
WORK = """
import os, pathlib, threading, time
LOCK = threading.Lock()
def work(run):
    if run == 2:
        with LOCK:
            pathlib.Path("taken").touch()
        if "LOSE" in os.environ:
            os._exit(9)
    deadline = time.monotonic() + 60
    while not os.path.exists("taken") and time.monotonic() < deadline:
        time.sleep(0.01)
    return os.getpid()
"""


def test_workers_inherit_no_locks_and_are_missed_if_lost(monkeypatch):
    Path("waiting.py").write_text(WORK)
    monkeypatch.syspath_prepend(Path.cwd())
    import waiting

    with waiting.LOCK:
        assert len(set(processes.results(waiting.work, [1, 2], 2)) - {os.getpid()}) == 1
    Path("taken").unlink()
    monkeypatch.setenv("LOSE", "1")
    with pytest.raises(guidance.SlewError, match=r"lost \(exit status 9"):
        list(processes.results(waiting.work, [1, 2], 2))


def test_a_scheduler_can_unpickle_a_task_without_slewkit():
    task = dask_pickle.dumps(workers._task(guidance.example))
    script = "import pickle, sys; pickle.load(sys.stdin.buffer); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", script], input=task, capture_output=True, check=True
    )
    assert not {b"guidance", b"tracking"} & set(loaded.stdout.split())


def test_a_dask_cluster_gives_the_same_rows(monkeypatch, caplog):
    case = case_of("bias-momentum-campaign", *SHORT)
    with LocalCluster(
        n_workers=0,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        # The worker joins only once its absence has been noted.
        def join(record):
            if "no workers" in record.getMessage():
                cluster.scale(1)
            return True

        monkeypatch.setattr(caplog.handler, "filters", [join])
        remote = campaign(case, runs=4, scheduler=cluster.scheduler_address)
        assert "no workers" in caplog.text
        monkeypatch.setattr(workers, "version", lambda _: "99")
        with pytest.raises(guidance.InputError, match="Install 99 on every worker"):
            campaign(case, runs=1, scheduler=cluster.scheduler_address)
    assert remote.rows == campaign(case, runs=4, jobs=1).rows


def test_a_scheduler_that_does_not_answer(slew, monkeypatch):
    monkeypatch.setattr(workers, "_SCHEDULER_TIMEOUT", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        printed = slew(
            "campaign",
            case_file("bias-momentum-campaign", *SHORT),
            "--scheduler",
            address,
            status=2,
        )
    assert f"no Dask scheduler answers at {address}" in printed.err


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("cubesat", "", "", "campaign: is missing"),
        (
            "slew-campaign",
            "inertia_axes_deg",
            "inertia_axis_deg",
            "Did you mean 'inertia_axes_deg'?",
        ),
        ("slew-campaign", "inertia = 0.03", "orbit_phase = true", "needs [orbit]"),
        ("slew-campaign", "inertia = 0.03", "inertia = 3", "0.05 is 5%"),
        ("slew-campaign", "inertia = 0.03", "wheel_momentum = 0.1", "all are at rest"),
        ("thesis-gain-study", "k_phi =", "k_psi =", "campaign.sweep.k_psi: is not a known key"),
        (
            "thesis-gain-study",
            "first = 0.02",
            "first = 0",
            "campaign.sweep.k_phi: must be positive",
        ),
        ("thesis-gain-study", '"peak_torque_Nm"', '"peak_torque"', "campaign.metrics"),
    ],
)
def test_a_bad_campaign_is_refused_before_any_run(slew, name, old, new, message):
    assert (
        message in slew("campaign", case_file(name, (old, new)), "--out", "rows.csv", status=2).err
    )
    assert not Path("rows.csv").exists()
