"""Clocks, memory gauges and tables for the benchmarks, and the spacecraft that they share."""

from __future__ import annotations

import importlib.util
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from guidance import Spacecraft, Wheel

SLEW = [sys.executable, "-c", "import sys, guidance.cli; sys.exit(guidance.cli.main())"]


class Known(NamedTuple):
    """A slew whose least time is known."""

    name: str
    craft: Spacecraft
    start: Rotation
    goal: Rotation
    duration: float


def known_slews() -> list[Known]:
    """A CubeSat, a microsatellite and an observatory, each with two working wheels."""
    cases = json.loads((Path(__file__).parents[1] / "tests/data/minimum_time.json").read_text())
    return [
        Known(
            case["name"],
            Spacecraft(case["inertia"], [Wheel(**wheel) for wheel in case["wheels"]]),
            Rotation.from_quat(case["start"]),
            Rotation.from_quat(case["goal"]),
            case["best_duration"],
        )
        for case in cases
    ]


def random_rotations(count: int, seed: int) -> Rotation:
    """Uniformly random attitudes."""
    return Rotation.from_quat(np.random.default_rng(seed).normal(size=(count, 4)))


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median time of `work`."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return median(times)


def command_seconds(command: Sequence[str], repeats: int = 1, **variables: str) -> float:
    """The median time of a command, with further environment `variables`."""
    environment = os.environ | variables
    return seconds(
        lambda: subprocess.run(command, env=environment, check=True, capture_output=True), repeats
    )


def peak_megabytes(code: str) -> float:
    """The peak resident memory of a new Python process that runs `code`. Linux only."""
    gauge = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    if sys.platform != "linux":
        return float("nan")
    done = subprocess.run([sys.executable, "-c", code + gauge], check=True, capture_output=True)
    return int(done.stdout.split()[-1]) / 1024


def installed(module: str) -> bool:
    """Whether a peer is there. If it is not, this says so."""
    if importlib.util.find_spec(module) is None:
        print(f'\nSkipped: {module} is not installed. pip install ".[benchmark]" brings it.')
        return False
    return True


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, a row at a time."""
    print("\n| " + " | ".join(header) + " |\n|" + "---|" * len(header))
    for row in rows:
        cells = (
            f"{x:,.0f}"
            if isinstance(x, float) and 1e3 <= abs(x) < 1e9
            else f"{x:.4g}"
            if isinstance(x, float)
            else str(x)
            for x in row
        )
        print("| " + " | ".join(cells) + " |", flush=True)
