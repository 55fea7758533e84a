"""Slews and holds on one wheel, on rods alone and on thrusters."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from statistics import median

import numpy as np

import guidance
from benchmarks.measuring import installed, table
from benchmarks.orbit import planned
from benchmarks.orbit_cases import hold_case, random_case
from benchmarks.thruster_cases import BETTS, LEAST_TIMES, burn_coast_burn, case

_SLEWS, _AGAINST_IPOPT, _WITHIN = 100, 20, 1.15
_KINDS = {"one wheel": 1, "rods alone": 0}
# The spacecraft, the goal, and the index of the wheel that works.
_HOLDS = (
    ("3U", "nadir", 1),
    ("microsatellite", "nadir", 1),
    ("6U", "star", 2),
    ("6U", "sun", 0),
    ("3U", "nadir", None),
    ("6U", "nadir", None),
    ("microsatellite", "star", None),
    ("6U", "sun", None),
)


def thrusters() -> None:
    def rows() -> Iterator[list[object]]:
        for name, (text, least) in LEAST_TIMES.items():
            plan, took = planned(text)
            assert plan is not None
            guidance.verify(plan)
            yield [name, least, plan.duration, f"{plan.duration / least - 1:+.3%}", took]

    table(["slew", "least, s", "ours, s", "longer by", "planning, s"], rows())

    def fuels() -> Iterator[list[object]]:
        for duration in (28, 40, 100, 1000):
            more = f'objective = "fuel"\nduration = {duration}'
            plan = guidance.parse_case(case(BETTS, np.eye(3), 50, [1, 0, 0], 90, more)).plan()
            least, fuel = (
                burn_coast_burn(BETTS[0], 50, math.pi / 2, duration),
                guidance.verify(plan).fuel,
            )
            yield [duration, least, fuel, f"{fuel / least - 1:+.3%}"]

    table(["a roll of 90° in, s", "burn, coast, burn, N m s", "ours", "more by"], fuels())


def holds() -> None:
    from benchmarks.orbit_checks import failures

    def rows() -> Iterator[list[object]]:
        for name, goal, wheel in _HOLDS:
            text = hold_case(name, goal, wheel, hold=5677)
            plan, took = planned(text)
            assert plan is not None
            error = math.degrees(guidance.verify(plan).hold_error)
            wheels = "none" if wheel is None else "xyz"[wheel]
            yield [name, goal, wheels, error, took, "; ".join(failures(text, plan)) or "passes"]

    table(
        ["spacecraft", "goal", "wheel", "peak error, °", "planning, s", "independent check"], rows()
    )


def random_slews() -> None:
    from benchmarks.orbit_checks import failures

    def rows() -> Iterator[list[object]]:
        for kind, working in _KINDS.items():
            times, found, faulty = [], 0, 0
            for number in range(_SLEWS):
                text = random_case(number, working=working)[1]
                plan, took = planned(text)
                faults = failures(text, plan) + list(guidance.replay(plan).failures) if plan else []
                if faults or plan is None:
                    print(f"{kind}, case {number}: {'; '.join(faults) or 'not planned'}")
                times.append(took)
                found, faulty = found + (plan is not None), faulty + bool(faults)
            yield [kind, _SLEWS, found, faulty, median(times), max(times)]

    table(["actuators", "slews", "planned", "failed a check", "median time, s", "worst, s"], rows())


def against_ipopt() -> None:
    """The first of the same slews. IPOPT has five starts on 80 intervals, and no price on turning.

    Every duration that it converges to counts, even one whose mesh is too coarse for the check.
    """
    from benchmarks.orbit_reference import crude
    from benchmarks.orbit_reference.world import World

    def rows() -> Iterator[list[object]]:
        for kind, working in _KINDS.items():
            ours, theirs, ratios = [], [], []
            for number in range(_AGAINST_IPOPT):
                text = random_case(number, working=working)[1]
                plan, took = planned(text)
                peer = crude.solve(World(text), seconds_each=30, intervals=80)
                ours.append(took)
                theirs.append(peer.solve_seconds)
                if plan and (found := [a.rows.arrival for a in peer.attempts if a.converged]):
                    ratios.append(plan.duration / min(found))
            within = f"{sum(ratio <= _WITHIN for ratio in ratios)} of {len(ratios)}"
            longer = f"{median(ratios) - 1:+.1%}", f"{max(ratios) - 1:+.1%}"
            yield [
                kind,
                median(ours),
                median(theirs),
                median(theirs) / median(ours),
                *longer,
                within,
            ]

    header = ["actuators", "ours, s", "IPOPT, s", "ratio of medians", "duration over IPOPT's"]
    table([*header, "worst", "within 15%"], rows())


def run() -> None:
    logging.getLogger("slewkit").setLevel(logging.ERROR)
    thrusters()
    if installed("skyfield_data"):
        holds()
        random_slews()
        against_ipopt()
