"""Collocation against known least times, and against MAPTOR."""

from __future__ import annotations

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.measuring import Known, command_seconds, installed, known_slews, seconds, table

_TWO_WHEEL_YAW = 4.70572  # s
_COLD = """import guidance
from scipy.spatial.transform import Rotation
craft = guidance.Spacecraft([1, 1, 1], [guidance.Wheel(a, 1, 1e6) for a in ([1, 0, 0], [0, 1, 0])])
yaw = Rotation.from_euler("z", 90, degrees=True)
guidance.plan(craft, Rotation.identity(), yaw, planner="collocation")"""


def _unit_yaw(wheels: int, degrees: float, duration: float) -> Known:
    craft = guidance.Spacecraft(
        [1, 1, 1], [guidance.Wheel(axis, 1, 1e6) for axis in np.eye(3)[:wheels]]
    )
    goal = Rotation.from_euler("z", degrees, degrees=True)
    return Known(
        f"J = 1, {wheels} wheels, {degrees}° yaw", craft, Rotation.identity(), goal, duration
    )


def _plan(known: Known, seeds: str = "closed-form") -> guidance.Trajectory:
    return guidance.plan(known.craft, known.start, known.goal, planner="collocation", seeds=seeds)


def _against_known() -> Iterator[list[object]]:
    classics = [
        _unit_yaw(3, 180, 3.2432),
        _unit_yaw(3, 90, 2.4212),
        _unit_yaw(2, 90, _TWO_WHEEL_YAW),
    ]
    for known in known_slews() + classics:
        excesses = [
            _plan(known, seeds).duration / known.duration - 1
            for seeds in ("closed-form", "independent")
        ]
        closed_form = (
            guidance.plan(known.craft, known.start, known.goal).duration / known.duration - 1
        )
        yield [
            known.name,
            str(known.duration),
            *(f"{x:+.3%}" for x in excesses),
            f"{closed_form:+.1%}",
        ]


def _save_guess(known: Known, path: str) -> None:
    """Two-rotation's slew, on MAPTOR's first mesh."""
    from benchmarks.maptor_peer import DEGREE, INTERVALS

    seed = guidance.plan(known.craft, known.start, known.goal, planner="two-rotation")
    edges = np.linspace(0, seed.duration, INTERVALS + 1)
    pieces = [seed.sample(np.linspace(*span, DEGREE + 1)) for span in pairwise(edges)]
    states = [np.vstack([piece.quaternion_xyzw.T, piece.rate.T[:2]]) for piece in pieces]
    controls = [piece.wheel_torque[:-1].T for piece in pieces]
    np.savez(path, states=states, controls=controls, duration=seed.duration)


def _against_maptor() -> Iterator[list[object]]:
    from benchmarks import maptor_peer

    known = _unit_yaw(2, 90, _TWO_WHEEL_YAW)
    error, warm = abs(_plan(known).duration / known.duration - 1), seconds(partial(_plan, known), 7)
    with tempfile.TemporaryDirectory() as folder:
        _save_guess(known, guess := f"{folder}/guess.npz")
        # The tolerance is tightened until MAPTOR is as accurate, and that run is compared.
        for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
            if abs(maptor_peer.least_time(tolerance, guess) / known.duration - 1) <= error:
                break
        with maptor_peer.solver_clock() as spent:
            again = seconds(partial(maptor_peer.least_time, tolerance, guess))
        theirs = command_seconds(
            [sys.executable, "-m", "benchmarks.maptor_peer", str(tolerance), guess]
        )
        first, cold = (
            command_seconds([sys.executable, "-c", _COLD], NUMBA_CACHE_DIR=folder) for _ in range(2)
        )
    rows = {
        "a new process, the first on the machine": (first, theirs),
        "a new process": (cold, theirs),
        "warm, against its time inside IPOPT alone": (warm, sum(spent)),
        "warm, against a second call, which builds its problem again": (warm, again),
    }
    for name, (ours, peer) in rows.items():
        yield [name, ours, peer, peer / ours]


def run() -> None:
    table(
        ["slew", "least known, s", "collocation", "from independent seeds", "closed form"],
        _against_known(),
    )
    if installed("maptor"):
        table(
            ["two-wheel 90° yaw", "ours, s", "MAPTOR, s", "ratio"],
            _against_maptor(),
        )
