"""MAPTOR on the two-wheel yaw. It imports nothing of ours, so that a cold run is all its own."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import casadi
import maptor
import numpy as np

DEGREE, INTERVALS = 4, 8


@contextmanager
def solver_clock() -> Iterator[list[float]]:
    """Collects the seconds that each solve spends inside IPOPT, with its problem already built."""
    spent, solve = [], casadi.Opti.solve

    def timed(opti: Any) -> Any:
        solution = solve(opti)
        spent.append(opti.stats()["t_wall_total"])
        return solution

    with patch.object(casadi.Opti, "solve", timed):
        yield spent


def least_time(tolerance: float, guess: str) -> float:
    """From the zero-momentum equations, and the states, controls and duration in file `guess`."""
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
    phase.mesh([DEGREE] * INTERVALS, np.linspace(-1, 1, INTERVALS + 1))
    with np.load(guess) as seed:
        states, controls = list(seed["states"]), list(seed["controls"])
        phase.guess(states=states, controls=controls, terminal_time=float(seed["duration"]))
    quiet = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": 0, "record_time": True}
    solution = maptor.solve_adaptive(
        problem, error_tolerance=tolerance, nlp_options=quiet, show_summary=False
    )
    return solution.status["objective"] if solution.status["success"] else math.nan


if __name__ == "__main__":
    least_time(float(sys.argv[1]), sys.argv[2])
