"""The geodesic search against direct solves and the paper's search; batches; start-up."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.direct_solve import DirectSolve
from benchmarks.measuring import (
    SLEW,
    command_seconds,
    known_slews,
    peak_megabytes,
    random_rotations,
    seconds,
    table,
)
from guidance.planners.closed_form.geodesic.extremal import length_of
from guidance.planners.closed_form.geodesic.path import kernel_goal
from guidance.planners.closed_form.geodesic.scan import scan

_KS = (1.0, 4.0, 21.4, 100.0)
# A direct solve at 40 intervals has found the shortest path if it is this close to it.
_MESH_ERROR = 0.01
_NODES = np.linspace(0, 1, 41)
_BATCH = """import guidance, scipy.spatial.transform as t
guidance.geodesic_lengths(t.Rotation.random(10**6), 21.4)"""


def _peer(
    solve: Callable[[Rotation], Callable[[], float]], goals: Rotation, k: float
) -> tuple[float, str]:
    """The median time of a peer, and how often it finds the shortest path."""
    times, found = [], 0
    for goal, shortest in zip(goals, guidance.geodesic_lengths(goals, k), strict=True):
        ready = solve(goal)
        began = time.perf_counter()
        length = ready()
        times.append(time.perf_counter() - began)
        found += length < shortest * (1 + _MESH_ERROR)
    return median(times), f"{found}/{len(goals)}"


def _speeds() -> Iterator[list[object]]:
    goals, solvers = (
        random_rotations(20_000, 0),
        [DirectSolve(name) for name in ("fatrop", "ipopt")],
    )
    guidance.geodesic_lengths(goals[:2], 2.0)
    for k in _KS:

        def direct(solver: DirectSolve, goal: Rotation, k: float = k) -> Callable[[], float]:
            return partial(solver.length, goal, k, solver.straight_line(goal))

        def paper(goal: Rotation, k: float = k) -> Callable[[], float]:
            return lambda: guidance.shortest_geodesic(goal, k, search="stochastic").length

        few = list(goals[:400])
        ours = [
            seconds(partial(_each, few, k, sampled=True), 5) / len(few),
            seconds(partial(_each, few, k, sampled=False), 5) / len(few),
            seconds(partial(guidance.geodesic_lengths, goals, k, threads=1), 5) / len(goals),
        ]
        fatrop, *others = [_peer(partial(direct, s), goals[:40], k) for s in solvers]
        others.append(_peer(paper, goals[:5], k))
        yield [
            k,
            *(f"{taken * 1e6:.3g} µs, {fatrop[0] / taken:,.0f}×" for taken in ours),
            *(f"{taken * 1e3:.3g} ms, {found}" for taken, found in (fatrop, *others)),
        ]


def _each(goals: list[Rotation], k: float, *, sampled: bool) -> None:
    """One call for each goal, and if `sampled` all that a direct solve gives at its nodes."""
    for goal in goals:
        path = guidance.shortest_geodesic(goal, k)
        if sampled:
            path.attitude(_NODES)
            path.rate(_NODES)


def _agreement() -> Iterator[list[object]]:
    generator = np.random.default_rng(1)
    for k in (1e-4, 0.01, 1.0, 1.01, 4.0, 21.4, 100.0, 1e4):
        sizes = 10.0 ** -generator.choice([0, 0, 0, 1, 3, 6], (200, 3))
        goals = Rotation.from_rotvec(random_rotations(200, 2).as_rotvec() * sizes)
        paths = [guidance.shortest_geodesic(goal, k) for goal in goals]
        misses = [
            (goal.inv() * path.attitude(1.0)).magnitude()
            for goal, path in zip(goals, paths, strict=True)
        ]
        scanned = [
            length_of(scan(*kernel_goal(goal, k), 1)[0]) * min(k, 1) ** 0.5 for goal in goals
        ]
        yield [
            k,
            f"{max(misses):.0e}",
            f"{np.abs(np.array(scanned) / [p.length for p in paths] - 1).max():.0e}",
        ]


def _others() -> Iterator[list[object]]:
    goals = random_rotations(1_000_000, 3)
    alone, together = (
        seconds(partial(guidance.geodesic_lengths, goals, 21.4, threads=n)) for n in (1, None)
    )
    yield ["a million goals, one thread; all cores", f"{alone:.2f} s; {together:.2f} s"]
    yield ["a million goals, peak memory of the process", f"{peak_megabytes(_BATCH):.0f} MB"]
    requests = {
        "fastest": lambda known: guidance.plan(known.craft, known.start, known.goal),
        "in twice the least time": lambda known: guidance.plan(
            known.craft, known.start, known.goal, duration=2 * known.duration
        ),
        "pointing": lambda known: guidance.plan(
            known.craft, known.start, guidance.Pointing([0, 0, 1], [1, 0, 0])
        ),
    }
    for name, request in requests.items():
        slowest = max(seconds(partial(request, known), 200) for known in known_slews())
        yield [
            f"warm `guidance.plan`, {name}; slowest of three spacecraft",
            f"{slowest * 1e3:.2f} ms",
        ]
    yield ["`slew --help`", f"{command_seconds([*SLEW, '--help'], 5):.2f} s"]
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case.toml"
        case.write_text(guidance.example("cubesat"))
        first, then = (
            command_seconds([*SLEW, "plan", str(case)], NUMBA_CACHE_DIR=folder) for _ in range(2)
        )
    yield ["`slew plan`, the first time; afterwards", f"{first:.1f} s; {then:.1f} s"]


def run() -> None:
    print("\nOurs: the time, and Fatrop's over it. Peers: how often they found the shortest path.")
    ours = ["the path at 41 nodes", "one call", "a length in a batch"]
    table(["k", *ours, "Fatrop", "IPOPT", "the paper's search"], _speeds())
    table(["k", "worst miss, rad", "worst length against the full scan"], _agreement())
    table(["measure", "result"], _others())
