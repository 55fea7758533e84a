"""Makes the reference lengths and least times in tests/data again, by methods that no planner uses.

Each is the best of many solves from random guesses, by multiple shooting with RK4. It is solved
again on finer grids, and extrapolated to a step of zero. With `--write FOLDER`, the two files are
made in full, which takes about an hour. As a benchmark, a sample is compared with those in use.
"""

from __future__ import annotations

import argparse
import csv
import json
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.direct_solve import DirectSolve
from benchmarks.measuring import Known, known_slews, table
from guidance.base.checks import Array

DATA = Path(__file__).parents[1] / "tests/data"
_STARTS = 24
_QUIET = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 400}}


@cache
def _direct(intervals: int) -> DirectSolve:
    return DirectSolve("ipopt", intervals, tolerance=1e-11)


def least_length(goal: Rotation, k: float, starts: int = _STARTS) -> float:
    """The length of the shortest path to `goal` under ∫ ω₁² + k ω₂² ds."""
    generator, middles = np.random.default_rng(0), (np.arange(40) + 0.5) / 40
    waves = np.cos(np.pi * np.outer(middles, np.arange(4)))
    size = math.sqrt(goal.magnitude()) * np.array([k**0.25, k**-0.25])
    guesses = (2 * size * (waves @ generator.normal(size=(4, 2))) for _ in range(starts))
    found = (_direct(40).solved(goal, k, _direct(40).flown(rates)) for rates in guesses)
    length, rates = min(found, key=lambda result: result[0])
    lengths = [length]
    for intervals in (80, 160):
        solver = _direct(intervals)
        length, rates = solver.solved(goal, k, solver.flown(np.repeat(rates, 2, axis=0)))
        lengths.append(length)
    # The error has terms in the square and in the fourth power of the step.
    return (64 * lengths[2] - 20 * lengths[1] + lengths[0]) / 45


class _LeastTime:
    """Euler's equations in full, on the attitude, the body rate and the wheels' momenta."""

    def __init__(self, known: Known, intervals: int) -> None:
        craft, self.intervals = known.craft, intervals
        axes, inertia = craft.wheel_axes[:, craft.working], craft.inertia
        torque, room = craft.max_torque[craft.working], craft.max_momentum[craft.working]
        self.wheels, self.unit = len(torque), math.sqrt(np.trace(inertia) / torque.mean())
        x, u, step = ca.SX.sym("x", 7 + self.wheels), ca.SX.sym("u", self.wheels), ca.SX.sym("step")

        def slope(x: ca.SX) -> ca.SX:  # time is in `unit`, and momentum in its limit
            q, w, h = x[:4], x[4:7] / self.unit, x[7:] * room
            turning = ca.vertcat(q[3] * w + ca.cross(q[:3], w), -ca.dot(q[:3], w)) / 2
            moment = -ca.cross(w, inertia @ w + axes @ h) - axes @ (u * torque)
            spin_up = self.unit * (np.linalg.inv(inertia) @ moment)
            return self.unit * ca.vertcat(turning, spin_up, u * torque / room)

        first = slope(x)
        second = slope(x + step / 2 * first)
        third = slope(x + step / 2 * second)
        after = x + step / 6 * (first + 2 * (second + third) + slope(x + step * third))
        self.step = ca.Function("step", [x, u, step], [after])

        states, controls = (
            ca.SX.sym("X", x.numel(), intervals),
            ca.SX.sym("U", self.wheels, intervals),
        )
        period, self.start = ca.SX.sym("T"), np.eye(x.numel())[3]
        before = ca.horzcat(self.start, states[:, :-1])
        gaps = states - self.step.map(intervals)(before, controls, period / intervals)
        goal, q = (known.start.inv() * known.goal).as_quat(), states[:4, -1]
        miss = goal[3] * q[:3] - q[3] * goal[:3] - ca.cross(goal[:3], q[:3])
        unknowns = ca.veccat(period, controls, states)
        rows = ca.veccat(gaps, miss, states[7:, -1])
        self.solver = ca.nlpsol("time", "ipopt", {"x": unknowns, "f": period, "g": rows}, _QUIET)
        bounds = np.append(np.full(7, np.inf), np.ones(self.wheels))
        self.high = np.concatenate([[50], np.ones(controls.numel()), np.tile(bounds, intervals)])

    def solved(self, duration: float, controls: Array) -> tuple[float, Array]:
        """The time and the torques of the optimum near these, as fractions of their limits."""
        period = duration / self.unit
        states = self.step.mapaccum(self.intervals)(self.start, controls.T, period / self.intervals)
        guess = np.concatenate([[period], controls.ravel(), states.full().T.ravel()])
        low = np.append(0.01, -self.high[1:])
        x = self.solver(x0=guess, lbx=low, ubx=self.high, lbg=0, ubg=0)["x"].full().ravel()
        found = x[0] * self.unit if self.solver.stats()["success"] else math.inf
        return found, x[1 : 1 + controls.size].reshape(controls.shape)


def least_time(known: Known, starts: int = _STARTS) -> float:
    """The least time of a slew from rest to rest, for two wheels and no momentum."""
    coarse, generator = _LeastTime(known, 40), np.random.default_rng(0)
    waves = np.cos(np.pi * np.outer((np.arange(40) + 0.5) / 40, np.arange(1, 5)))
    guesses = (0.3 * waves @ generator.normal(size=(4, coarse.wheels)) for _ in range(starts))
    found = (coarse.solved(3 * coarse.unit, np.clip(guess, -1, 1)) for guess in guesses)
    duration, controls = min(found, key=lambda result: result[0])
    return _LeastTime(known, 320).solved(duration, np.repeat(controls, 8, axis=0))[0]


def _lengths(every: int) -> Iterator[tuple[dict[str, str], float]]:
    with (DATA / "geodesic_lengths.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows[::every]:
        goal = Rotation.from_quat([float(row[name]) for name in ("qx", "qy", "qz", "qw")])
        yield row, least_length(goal, float(row["k"]))


def write(folder: Path) -> None:
    """Write both files with the same cases, and with the values that are found here."""
    cases = json.loads((DATA / "minimum_time.json").read_text())
    for case, known in zip(cases, known_slews(), strict=True):
        case["best_duration"] = round(least_time(known), 4)
    (folder / "minimum_time.json").write_text("[\n" + ",\n".join(map(json.dumps, cases)) + "\n]\n")
    rows = [row | {"length": f"{length:.9g}"} for row, length in _lengths(1)]
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    (folder / "geodesic_lengths.csv").write_text("".join(",".join(line) + "\n" for line in lines))


def run() -> None:
    times = ((known, least_time(known)) for known in known_slews())
    table(
        ["slew", "least time in use, s", "found again", "difference"],
        ([k.name, str(k.duration), f"{t:.4f}", f"{t / k.duration - 1:.1e}"] for k, t in times),
    )
    table(
        ["goal", "k", "length in use", "found again", "difference"],
        (
            [
                row["kind"],
                row["k"],
                row["length"],
                f"{x:.9g}",
                f"{x / float(row['length']) - 1:.1e}",
            ]
            for row, x in _lengths(29)
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", metavar="FOLDER", type=Path, required=True)
    write(parser.parse_args().write)
