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

_LONG_FLIGHT = """import guidance, tracking
tracking.fly(guidance.parse_case(guidance.example("cubesat-flight")), period=1e-4, duration=1000)"""


def _three_degrees(count: int) -> Rotation:
    axes = np.random.default_rng(5).normal(size=(count, 3))
    return Rotation.from_rotvec(math.radians(3) * axes / np.linalg.norm(axes, axis=1)[:, None])


def _trackers() -> Iterator[list[object]]:
    knowns = known_slews()
    plans = [guidance.plan(k.craft, k.start, k.goal, duration=2 * k.duration) for k in knowns]
    for i, (start, goal) in enumerate(
        zip(random_rotations(100, 6), random_rotations(100, 7), strict=True)
    ):
        craft = knowns[i % 3].craft
        plans.append(
            guidance.plan(
                craft, start, goal, duration=2 * guidance.plan(craft, start, goal).duration
            )
        )
    for law in ("lqr", "biggs"):
        flights = [
            tracking.fly(p, law, initial_error=e)
            for p, e in zip(plans, _three_degrees(103), strict=True)
        ]
        finals = np.array([flight.figures["final_error_deg"] for flight in flights])
        on_time = np.degrees(
            [np.interp(p.duration, f.times, f.error) for p, f in zip(plans, flights, strict=True)]
        )
        known = ", ".join(f"{error:.1g}°" for error in finals[:3])
        yield [
            law,
            known,
            f"{(on_time[3:] < 0.1).sum()}",
            f"{(finals[3:] < 0.1).sum()}",
            f"{finals[3:].max():.1g}°",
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

    known, steps = known_slews()[0], 4_000_000
    craft = _with_spin_inertia(known.craft, 2e-5)
    plan = guidance.plan(craft, known.start, known.goal, duration=steps * 0.01)
    error = _three_degrees(1)[0]
    fly = partial(tracking.fly, plan, period=0.01, duration=plan.duration, initial_error=error)

    def ours_afresh(jit: bool | None) -> None:
        stepper._program.cache_clear()  # so that compiling is part of the time
        fly(jit=jit)

    for name, jit in [("compiled", None), ("interpreted, as short flights are", False)]:
        # Taken in turns, so that a busy moment on the machine slows both.
        pairs = [
            (
                basilisk_peer.closed_loop_step_time(craft, 0.01, 100_000),
                seconds(partial(ours_afresh, jit)) / steps,
            )
            for _ in range(3)
        ]
        theirs, ours = np.median(pairs, axis=0)
        yield [name, float(ours * 1e6), float(theirs * 1e6), f"{theirs / ours:.1f}"]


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
    print("\nFrom a 3° error with default gains, in twice the shortest duration.")
    header = [
        "law",
        "final error, three known slews",
        "of 100 random: within 0.1° as the slew ends",
        "as the flight ends",
        "worst",
    ]
    table(header, _trackers())
    if installed("Basilisk"):
        table(["the plant against Basilisk", "largest difference"], _agreement())
        table(["closed loop", "our LQR, µs a step", "Basilisk's MRP feedback", "ratio"], _speeds())
    table(["measure", "result"], _scaling())
