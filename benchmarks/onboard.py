"""The generated C: its plans and flights against Python's, and its cost on a Cortex-M."""

from __future__ import annotations

import math
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.measuring import known_slews, random_rotations, table
from benchmarks.onboard_goals import SANITISERS, Plans, Replayer, degenerate_goals
from guidance import Spacecraft, Wheel
from guidance.base.checks import Array
from guidance.planners.closed_form import wheel_plane
from guidance.space.environment import Environment
from tracking.from_case import Request
from tracking.onboard import folder, package
from tracking.onboard.precision import PRECISIONS, Precision
from tracking.settings import Settings

_RANDOM, _OTHER = 25_000, 1_000
# Shorter slews than this, in radians, are partly rounding in single precision.
_COMPARED = 1e-2


def skewed_craft() -> Spacecraft:
    """Skewed wheels that cancel the momentum of two failed ones, and a limit on the rate."""
    axes = np.array([[0.8, 0, 0.6], [0, 0.8, 0.6], [-0.8, 0, 0.6], [0, -0.8, 0.6]])
    wheels = [
        Wheel(axis, 0.02 - 0.003 * i, 0.4, momentum=0.1 * (-1) ** i, failed=i in (0, 3))
        for i, axis in enumerate(axes)
    ]
    inertia = [[9.0, 0.6, -0.4], [0.6, 6.5, 0.8], [-0.4, 0.8, 4.0]]
    return Spacecraft(inertia, wheels, max_rate=math.radians(1.5))


def free_space_request(craft: Spacecraft) -> Request:
    """A spacecraft in free space, with the default law."""
    return Request(craft, None, None, None, Environment(), Settings())


def write_code(craft: Spacecraft, precision: Precision, place: Path) -> Path:
    """Generate the code for `craft` in the folder `place`."""
    folder.write(package.generated(free_space_request(craft), precision).files, place)
    return place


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
    for craft in [*(known.craft for known in known_slews()), skewed_craft()]:
        replayers = [
            Replayer(write_code(craft, precision, scratch / name), craft, SANITISERS)
            for name, precision in PRECISIONS.items()
        ]
        for kind, durations, planned in _families(craft, replayers):
            for name, plans in zip(PRECISIONS, planned, strict=True):
                rows = np.column_stack(plans._replace(duration=plans.duration / durations - 1))
                found.setdefault((name, kind), []).append(rows)
    for (name, kind), parts in sorted(found.items()):
        status, longer, miss, use = np.vstack(parts).T
        failures, apart = np.count_nonzero(status), np.abs(longer[np.isfinite(longer)])
        figures = [miss.max(), use.max(), 100 * apart.max(), int((apart > 0.02).sum())]
        yield [name, kind, len(status), failures, *figures]


def run() -> None:
    if not shutil.which("cc"):
        print("\nSkipped: there is no C compiler.")
        return
    with tempfile.TemporaryDirectory() as scratch:
        header = [
            "precision",
            "goals",
            "count",
            "failures",
            "worst miss, rad",
            "peak use of a limit",
        ]
        header += ["worst duration against Python's, %", "over 2%"]
        table(header, _planner_rows(Path(scratch)))
