"""The trackers on random slews; the plant and its speed against Basilisk; memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
import tracking
from benchmarks.measuring import (
    installed,
    known_slews,
    peak_megabytes,
    random_rotations,
    seconds,
    table,
)
from tracking.simulation import stepper

_SLEWS = 100
_LONG_FLIGHT = """import guidance, tracking
tracking.fly(guidance.parse_case(guidance.example("cubesat-flight")), period=1e-4, duration=1000)"""


def _three_degrees(count: int) -> Rotation:
    axes = np.random.default_rng(5).normal(size=(count, 3))
    return Rotation.from_rotvec(math.radians(3) * axes / np.linalg.norm(axes, axis=1)[:, None])


def _slews(angle_deg: float | None, slower: float) -> Iterator[guidance.Trajectory]:
    """Between random attitudes, or through an angle about random axes, on three spacecraft."""
    knowns = known_slews()
    pairs = zip(random_rotations(_SLEWS, 6), random_rotations(_SLEWS, 7), strict=True)
    for i, (start, goal) in enumerate(pairs):
        if angle_deg:
            axis = goal.as_rotvec() / goal.magnitude()
            goal = start * Rotation.from_rotvec(angle_deg * axis, degrees=True)
        fastest = guidance.plan(knowns[i % 3].craft, start, goal)
        duration = None if slower == 1 else slower * fastest.duration
        yield guidance.plan(fastest.spacecraft, start, goal, duration=duration)


def _trackers() -> Iterator[list[object]]:
    kinds = {
        "random, in twice the shortest time": (None, 2.0),
        "10°, in twice the shortest time": (10.0, 2.0),
        "random, with no margin": (None, 1.0),
    }
    laws = {
        "`lqr`": ("lqr", None),
        "`lqr`, `replan = false`": ("lqr", False),
        "`biggs`": ("biggs", None),
    }
    for kind, shape in kinds.items():
        plans = list(_slews(*shape))
        for name, (law, replan) in laws.items():
            flights = [
                tracking.fly(plan, law, initial_error=error, replan=replan)
                for plan, error in zip(plans, _three_degrees(_SLEWS), strict=True)
            ]
            finals = np.array([flight.figures["final_error_deg"] for flight in flights])
            at_the_end = [
                np.interp(p.duration, f.times, f.error) for p, f in zip(plans, flights, strict=True)
            ]
            replanned = np.array([bool(flight.replans) for flight in flights])
            on_time = (np.degrees(at_the_end) < 0.1) & ~replanned
            warned = sum(
                bool(f.warnings) for f, error in zip(flights, finals, strict=True) if error >= 0.1
            )
            yield [
                kind,
                name,
                on_time.sum(),
                (finals < 0.1).sum(),
                f"{finals.max():.2g}°",
                replanned.sum(),
                warned,
            ]


def _with_spin_inertia(craft: guidance.Spacecraft, spin: float) -> guidance.Spacecraft:
    return replace(
        craft, wheels=tuple(replace(w, spin_inertia=spin, failed=False) for w in craft.wheels)
    )


def _agreement() -> Iterator[list[object]]:
    from benchmarks import basilisk_peer

    # Four skewed wheels, products of inertia, a tumble and stored momentum.
    craft = _with_spin_inertia(known_slews()[2].craft, 0.05)
    craft = replace(
        craft, wheels=tuple(replace(w, momentum=1.0 + i) for i, w in enumerate(craft.wheels))
    )
    rate, torques = (
        np.array([0.01, -0.02, 0.015]),
        np.random.default_rng(8).uniform(-0.1, 0.1, (300, 4)),
    )
    theirs = basilisk_peer.open_loop(craft, rate, torques, hold=1.0, step=0.05)

    def history(seen: tracking.Observation) -> np.ndarray:
        return torques[min(round(seen.t), len(torques) - 1)]

    ours = tracking.fly(
        craft, history, period=1, integration_step=0.05, duration=300, initial_rate=rate, step=1
    )
    worst = (theirs.inv() * ours.attitude[1:]).magnitude().max()
    yield ["300 s of random torques on four wheels", f"{worst:.1e} rad"]


def _speeds() -> Iterator[list[object]]:
    from benchmarks import basilisk_peer

    known, step = known_slews()[0], 0.01
    craft, error = _with_spin_inertia(known.craft, 2e-5), _three_degrees(1)[0]

    def ours(steps: int) -> None:
        stepper._program.cache_clear()  # so that setting up, and any compiling, is part of the time
        plan = guidance.plan(craft, known.start, known.goal, duration=steps * step)
        tracking.fly(plan, period=step, duration=plan.duration, initial_error=error)

    for steps in (5_000, 100_000, 4_000_000):
        # Taken in turns, so that a busy moment on the machine slows both.
        theirs = partial(basilisk_peer.closed_loop_step_time, craft, step, min(steps, 100_000))
        pairs = [(theirs(), seconds(partial(ours, steps)) / steps) for _ in range(3)]
        slow, quick = np.median(pairs, axis=0)
        yield [f"{steps:,}", float(quick * 1e6), float(slow * 1e6), f"{slow / quick:.1f}"]


def _scaling() -> Iterator[list[object]]:
    fly = partial(
        tracking.fly, guidance.parse_case(guidance.example("cubesat-flight")), period=1e-4
    )
    fly(duration=100)
    one, ten = (seconds(partial(fly, duration=duration)) for duration in (100, 1000))
    yield ["one million; ten million steps in orbit, with noise", f"{one:.2f} s; {ten:.1f} s"]
    yield [
        "ten million steps, peak memory of the process",
        f"{peak_megabytes(_LONG_FLIGHT):.0f} MB",
    ]


def run() -> None:
    print(f"\n{_SLEWS} slews, each from a 3° error, with default gains.")
    header = [
        "slews",
        "law",
        "within 0.1° on time",
        "in the end",
        "worst",
        "planned again",
        "misses that warn",
    ]
    table(header, _trackers())
    if installed("Basilisk"):
        table(["the plant against Basilisk", "largest difference"], _agreement())
        table(["steps", "our LQR, µs a step", "Basilisk's MRP feedback", "ratio"], _speeds())
    table(["measure", "result"], _scaling())
