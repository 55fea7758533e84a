"""Reading and writing a million records, and our waypoints as Basilisk reads them."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.measuring import installed, known_slews, seconds, table
from guidance.formats.history import sampled

_METADATA = guidance.Metadata(epoch="2026-01-01T00:00:00")


def _speeds(plan: guidance.Trajectory, folder: Path) -> Iterator[list[object]]:
    small, large = (sampled(plan, plan.duration / count, _METADATA) for count in (10**5, 10**6))
    for extension in ("csv", "aem", "xml", "a"):
        path = folder / f"records.{extension}"
        guidance.write_attitudes([small], path)
        tenth = seconds(partial(guidance.read_attitudes, path))
        writing = seconds(partial(guidance.write_attitudes, [large], path))
        yield [
            f".{extension}",
            f"{path.stat().st_size / 2**20:.0f}",
            f"{writing:.1f}",
            f"{seconds(partial(guidance.read_attitudes, path)):.1f}",
            f"{tenth:.2f}",
        ]
        path.unlink()


def _basilisk(plan: guidance.Trajectory, folder: Path) -> Iterator[list[object]]:
    from benchmarks import basilisk_peer

    guidance.save(plan, folder / "waypoints.txt", step=0.01)
    times, attitudes, rates = basilisk_peer.read_waypoints(
        folder / "waypoints.txt", 0.01, math.floor(plan.duration)
    )
    ours = plan.attitude(times)
    crossings = int((np.diff(np.sign(ours.as_quat()[:, 3])) != 0).sum())
    angle, rate = (
        (ours.inv() * attitudes).magnitude().max(),
        np.abs(ours.apply(plan.rate(times)) - rates).max(),
    )
    yield [
        f"{len(times):,} waypoints, {crossings} pass through q₄ = 0",
        f"{angle:.0e} rad",
        f"{rate:.0e} rad/s",
    ]


def run() -> None:
    known = known_slews()[0]
    plan = guidance.plan(known.craft, known.goal, known.start)
    with tempfile.TemporaryDirectory() as name:
        table(
            ["a million records", "MiB", "write, s", "read, s", "read a tenth, s"],
            _speeds(plan, Path(name)),
        )
        if installed("Basilisk"):
            ends = Rotation.from_rotvec([[2.4, 0.9, 0.5], [-2.0, -1.3, -0.2]])
            through = guidance.plan(known.craft, ends[0], ends[1])
            table(["read back by Basilisk", "attitude", "rate"], _basilisk(through, Path(name)))
