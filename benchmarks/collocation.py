"""Collocation against known least times, and against MAPTOR."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.measuring import Known, installed, known_slews, seconds, table

_TWO_WHEEL_YAW = 4.70572  # s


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


def _maptor(tolerance: float) -> tuple[float, float]:
    """MAPTOR's least time for the two-wheel yaw, and the seconds that it took.

    It is given the zero-momentum equations, and two-rotation's slew as its guess.
    """
    import maptor

    known = _unit_yaw(2, 90, _TWO_WHEEL_YAW)
    seed = guidance.plan(known.craft, known.start, known.goal, planner="two-rotation")
    began = time.perf_counter()
    problem = maptor.Problem("yaw")
    phase = problem.set_phase(1)
    t = phase.time(initial=0.0)
    x, y = (phase.state(name, initial=0.0, final=0.0) for name in "xy")
    z, w = phase.state("z", initial=0.0, final=math.sqrt(0.5)), phase.state("w", initial=1.0)
    p, q = (phase.state(name, initial=0.0, final=0.0) for name in "pq")
    u, v = (phase.control(name, boundary=(-1.0, 1.0)) for name in "uv")
    turning = {
        x: (w * p - z * q) / 2,
        y: (w * q + z * p) / 2,
        z: (x * q - y * p) / 2,
        w: -(x * p + y * q) / 2,
    }
    phase.dynamics({**turning, p: -u, q: -v})
    problem.minimize(t.final)
    degree, edges = 4, np.linspace(0, 1, 9)
    phase.mesh([degree] * 8, 2 * edges - 1)
    pieces = [
        seed.sample(seed.duration * np.linspace(edges[i], edges[i + 1], degree + 1))
        for i in range(8)
    ]
    phase.guess(
        states=[np.vstack([piece.quaternion_xyzw.T, piece.rate.T[:2]]) for piece in pieces],
        controls=[piece.wheel_torque[:-1].T for piece in pieces],
        terminal_time=seed.duration,
    )
    quiet = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": 0}
    solution = maptor.solve_adaptive(
        problem, error_tolerance=tolerance, nlp_options=quiet, show_summary=False
    )
    return solution.status["objective"] if solution.status[
        "success"
    ] else math.nan, time.perf_counter() - began


def _against_maptor() -> Iterator[list[object]]:
    known = _unit_yaw(2, 90, _TWO_WHEEL_YAW)
    error, ours = abs(_plan(known).duration / known.duration - 1), seconds(partial(_plan, known), 7)
    yield ["collocation, warm", f"{error:.1e}", ours, "1"]
    # The tolerance is tightened until MAPTOR is as accurate, and that run is the one to compare.
    for tolerance in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        duration, taken = _maptor(tolerance)
        theirs = abs(duration / known.duration - 1)
        yield [f"MAPTOR, tolerance {tolerance:g}", f"{theirs:.1e}", taken, f"{taken / ours:.0f}"]
        if theirs <= error:
            break


def run() -> None:
    table(
        ["slew", "least known, s", "collocation", "from independent seeds", "closed form"],
        _against_known(),
    )
    if installed("maptor"):
        table(
            ["two-wheel 90° yaw", "relative error of the duration", "seconds", "over ours"],
            _against_maptor(),
        )
