"""The generated C: its plans and flights against Python's, and its cost on a Cortex-M."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from benchmarks import onboard_cases as cases
from benchmarks import onboard_cortex as cortex
from benchmarks.measuring import known_slews, random_rotations, table
from benchmarks.onboard_goals import SANITISERS, Plans, Replayer, degenerate_goals
from guidance import Spacecraft
from guidance.base.checks import Array
from guidance.planners.closed_form.routes import wheel_plane
from tracking.flight import flown
from tracking.onboard import scope
from tracking.onboard.flight import onboard_scenario
from tracking.onboard.precision import DOUBLE, PRECISIONS, SINGLE, Precision

_RANDOM, _OTHER = 25_000, 1_000
# Shorter slews than this, in radians, are partly rounding in single precision.
_COMPARED = 1e-2


def _crafts() -> list[Spacecraft]:
    return [*(known.craft for known in known_slews()), cases.skewed_craft()]


def _replayer(craft: Spacecraft, precision: Precision, scratch: Path) -> Replayer:
    place = cases.write_code(cases.free_space_request(craft), precision, scratch / precision.name)
    return Replayer(place, craft, SANITISERS)


def _families(
    craft: Spacecraft, replayers: list[Replayer]
) -> Iterator[tuple[str, Array, list[Plans]]]:
    """For each kind of goal: Python's durations, NaN where not compared, and the plans in C."""
    starts, goals = random_rotations(_RANDOM, 1), random_rotations(_RANDOM, 2)
    durations = [guidance.plan(craft, starts[i], goals[i]).duration for i in range(_RANDOM)]
    yield "random", np.array(durations), [each.attitudes(starts, goals) for each in replayers]

    starts, points, ats = starts[:_OTHER], *(r[-_OTHER:].apply([1, 0, 0]) for r in (starts, goals))
    aims = map(guidance.Pointing, points, ats)
    durations = [guidance.plan(craft, starts[i], aim).duration for i, aim in enumerate(aims)]
    yield "pointing", np.array(durations), [r.pointings(starts, points, ats) for r in replayers]

    starts, goals = Rotation.identity(_OTHER), degenerate_goals(wheel_plane(craft).frame, _OTHER, 3)
    durations = [guidance.plan(craft, starts[i], goals[i]).duration for i in range(_OTHER)]
    compared = np.where(goals.magnitude() > _COMPARED, durations, np.nan)
    yield "degenerate", compared, [each.attitudes(starts, goals) for each in replayers]


def _planner_rows(scratch: Path) -> Iterator[list[object]]:
    found: dict[tuple[str, str], list[Array]] = {}
    for craft in _crafts():
        replayers = [_replayer(craft, precision, scratch) for precision in PRECISIONS.values()]
        for kind, durations, planned in _families(craft, replayers):
            for name, plans in zip(PRECISIONS, planned, strict=True):
                rows = np.column_stack(plans._replace(duration=plans.duration / durations - 1))
                found.setdefault((name, kind), []).append(rows)
    for (name, kind), parts in sorted(found.items()):
        status, longer, miss, use = np.vstack(parts).T
        failures, compared = np.count_nonzero(status), np.isfinite(longer)
        apart = np.abs(longer[compared])
        figures = [miss.max(), use[compared].max(), 100 * apart.max(), int((apart > 0.02).sum())]
        yield [name, kind, len(status), failures, *figures]


def _single_rows(scratch: Path) -> Iterator[list[object]]:
    """Single precision up to the k at which it is refused, on the goals that are hardest for it."""
    starts = Rotation.identity(2 * _OTHER)
    goals = Rotation.concatenate(
        [degenerate_goals(np.eye(3), _OTHER, 4), random_rotations(_OTHER, 5)]
    )
    for k in (1.0, 30.0, 0.999 * SINGLE.k_max):
        plans = _replayer(cases.slender_craft(k), SINGLE, scratch).attitudes(starts, goals)
        yield [k, len(goals), np.count_nonzero(plans.status), np.degrees(plans.miss.max())]


def _flight_rows() -> Iterator[list[object]]:
    cubesat = guidance.example("cubesat-flight")
    flights = {
        "CubeSat, lqr": cases.request_of(cubesat),
        "CubeSat, lqr, roll free": cases.request_of(cases.POINTING),
        "6U, lqr with magnetorquers": cases.request_of(cases.WITH_RODS, duration=6000),
    }
    for law in scope.LAWS[1:]:
        flights[f"CubeSat, {law}"] = cases.request_of(cubesat, law=law, duration=60)
    for name, request in flights.items():
        python = flown(request.scenario())
        onboard = [flown(onboard_scenario(request, each)) for each in PRECISIONS.values()]
        apart = [(python.attitude.inv() * each.attitude).magnitude().max() for each in onboard]
        errors = [flight.figures["final_error_deg"] for flight in (python, onboard[1])]
        yield [name, python.times[-1], *apart, *errors]


def _sanitised_self_tests(scratch: Path) -> None:
    for precision in PRECISIONS.values():
        place = cases.write_code(cases.request_of(cases.WITH_RODS), precision, scratch / "rods")
        flags = f"CFLAGS={' '.join(SANITISERS)}"
        subprocess.run(["make", "-s", "-B", "test", flags], cwd=place, check=True)


def _cortex_planner_rows(scratch: Path) -> Iterator[list[object]]:
    builds = [(cortex.M4F, SINGLE, 100), (cortex.M7, DOUBLE, 20), (cortex.M4F, DOUBLE, 4)]
    for core, precision, count in builds:
        figures = []
        for craft in [*_crafts(), cases.slender_craft(0.999 * SINGLE.k_max)]:
            place = cases.write_code(cases.free_space_request(craft), precision, scratch / "arm")
            hard = degenerate_goals(wheel_plane(craft).frame, count, 6)
            goals = Rotation.concatenate([random_rotations(count, 7), hard]).as_quat()
            figures.append(cortex.planner_figures(cortex.Board(place, core), goals, precision))
        yield [core.name, precision.name, 10 * count, *np.max(figures, axis=0)]


def _cortex_tracker_rows(scratch: Path) -> Iterator[list[object]]:
    laws = {"lqr": guidance.example("cubesat-flight"), "lqr with magnetorquers": cases.WITH_RODS}
    for law, text in laws.items():
        for core in (cortex.M4F, cortex.M7):
            for precision in (SINGLE, DOUBLE):
                place = cases.write_code(cases.request_of(text), precision, scratch / "arm")
                board = cortex.Board(place, core)
                verdict = board.run("test/selftest.c").split()[-1]
                yield [law, core.name, precision.name, verdict, *cortex.tracker_figures(board)]


def on_this_machine(scratch: Path) -> None:
    """Plans and flights."""
    header = ["precision", "goals", "count", "failures", "worst miss, rad", "peak use of a limit"]
    table([*header, "worst duration against Python's, %", "over 2%"], _planner_rows(scratch))
    table(["k, in single", "goals", "failures", "worst miss, °"], _single_rows(scratch))
    header = ["flight", "s", "apart in double, rad", "in single", "final error, °", "in single"]
    table(header, _flight_rows())
    _sanitised_self_tests(scratch)


def on_cortex_m(scratch: Path) -> None:
    """The self-test, and the worst costs."""
    header = ["core", "precision", "goals", "plan, instructions", "pointing", "sample"]
    table([*header, "stack, B", "flash, B", "RAM, B"], _cortex_planner_rows(scratch))
    header = ["law", "core", "precision", "self-test", "prepare, instructions", "usual step"]
    table([*header, "worst step", "stack, B", "flash, B", "RAM, B"], _cortex_tracker_rows(scratch))


def run() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if shutil.which("cc") and shutil.which("make"):
            on_this_machine(Path(scratch))
        else:
            print("\nSkipped: there is no C compiler, or no make.")
        if cortex.available():
            on_cortex_m(Path(scratch))
        else:
            print(f"\nSkipped: the Cortex-M figures need Debian's {cortex.PACKAGES}.")
