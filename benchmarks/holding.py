"""The default law in orbit: random holds, wheel failures, two peers, and long flights."""

from __future__ import annotations

import logging
import re
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

import guidance
import tracking
from benchmarks.measuring import installed, peak_megabytes, seconds, table
from benchmarks.orbit_cases import CRAFT, random_case

_CASES, _FAILURES, _ORBIT, _SETTLED = 100, 18, 5700.0, 2000.0
_HELD = 0.1  # degrees
# Each spacecraft as a box, in metres. The centre of pressure is off by 5% of each side.
_BOXES = {"3U": [0.34, 0.1, 0.1], "6U": [0.1, 0.2, 0.34], "microsatellite": [0.5, 0.45, 0.7]}
_LONG = """import guidance, tracking
tracking.fly(guidance.parse_case(guidance.example("orbit")), duration={})"""


def hold_case(number: int, *, harsh: bool = False) -> tuple[str, str, dict[str, Any]]:
    """The spacecraft's name, the case and the settings of [flight] for one random hold."""
    name, text = random_case(number // 3 * len(CRAFT) + number % 3)
    craft, generator = CRAFT[name], np.random.default_rng([1, number])
    text = re.sub(r"residual_dipole = .*\n", "", text)
    if number % 2:  # every other goal leaves the roll free
        text = re.sub(r"(goal = .*), align.*", r"\1 }", text)
    moments, axes = np.linalg.eigh(craft.inertia)
    noise = {"attitude_deg": 0.005, "rate": np.radians(0.0002)}
    settings = {
        "true_residual_dipole": generator.uniform(-0.1, 0.1, 3) * craft.max_dipole,
        "true_inertia": axes * moments * generator.choice([0.97, 1.03], 3) @ axes.T,
        "noise": {key: level * (10 if harsh else 1) for key, level in noise.items()},
        "seed": number,
    }
    if harsh:
        offset = 0.05 * generator.choice([-1, 1], 3) * _BOXES[name]
        box = f"dimensions = {_BOXES[name]}\ncentre_of_pressure = {offset.tolist()}\n"
        text, settings["duty_cycle"] = text.replace("[slew]", box + "[slew]"), 0.5
    return name, text, settings


def held(number: int, *, harsh: bool) -> tuple[str, float, float, int]:
    """The spacecraft, the 95th percentile and the worst error in degrees, and the new plans."""
    name, text, settings = hold_case(number, harsh=harsh)
    flight = tracking.fly(
        guidance.parse_case(text),
        duration=2 * _ORBIT + 600,
        step=1,
        steady_from=_SETTLED,
        **settings,
    )
    errors = np.degrees(flight.error[flight.times >= _SETTLED])
    plans = [(0.0, flight.trajectory), *((r.time, r.trajectory) for r in flight.replans)]
    if max(time + plan.arrival for time, plan in plans if plan) > _SETTLED:
        print(f"case {number}: still slewing at {_SETTLED:g} s")
    worst = flight.figures["steady_error_deg"] or 0.0
    return name, float(np.percentile(errors, 95)), worst, len(flight.replans)


def random_holds(*, harsh: bool) -> None:
    results = [held(number, harsh=harsh) for number in range(_CASES)]
    table(
        [
            "spacecraft",
            "cases",
            "95th percentile: median, °",
            "worst, °",
            "worst error, °",
            "new plans",
        ],
        (
            [name, len(typical), float(np.median(typical)), max(typical), max(worst), sum(replans)]
            for name in [*_BOXES, "all"]
            for _, typical, worst, replans in [
                zip(*(r for r in results if name in (r[0], "all")), strict=True)
            ]
        ),
    )


def failure_case(number: int, friction: float = 0.0) -> tuple[guidance.Case, dict[str, Any], str]:
    """A random hold with three wheels, of which one fails half-way through the slew or later."""
    name, text, settings = hold_case(number)
    drag = friction * CRAFT[name].max_torque
    text = text.replace("max_momentum", f"coulomb_friction = {drag}\nmax_momentum")
    healthy = guidance.parse_case(text.replace("failed = true", ""))
    plan = tracking.Controller(healthy).trajectory
    assert plan is not None
    phase = ("slew", "hold")[number // 9 % 2]
    when = plan.arrival / 2 if phase == "slew" else plan.arrival + 300
    return guidance.parse_case(text.replace("failed = true", f"fails_at = {when}")), settings, phase


def failures() -> Iterator[list[object]]:
    """With friction a failed wheel runs down. Without it, it keeps its momentum for ever."""
    for friction in (0.01, 0.0):
        rows: dict[str, list[tuple[float, float, bool]]] = {"slew": [], "hold": []}
        for number in range(_FAILURES):
            case, settings, phase = failure_case(number, friction)
            flight = tracking.fly(case, duration=2 * _ORBIT, steady_from=_ORBIT, **settings)
            failed = max(wheel.fails_at or 0 for wheel in case.spacecraft.wheels)
            back = [r.time + r.trajectory.arrival - failed for r in flight.replans if r.trajectory]
            given_up = any(replan.concern for replan in flight.replans)
            error = flight.figures["steady_error_deg"] or 0.0
            rows[phase].append((max(back, default=np.inf), error, given_up))
        for phase, results in rows.items():
            times, errors, gave_up = map(np.array, zip(*results, strict=True))
            held = f"{((errors < _HELD) & ~gave_up).sum()} of {len(errors)}"
            yield [phase, f"{friction:.0%}", held, float(np.median(times)), errors.max()]


def long_flights() -> Iterator[list[object]]:
    case, rows = guidance.parse_case(guidance.example("orbit")), []
    tracking.fly(case, duration=10 * _ORBIT)  # so that neither pays for compiling
    for orbits in (10, 100):
        took = seconds(lambda: tracking.fly(case, duration=orbits * _ORBIT))  # noqa: B023
        rows.append((took, peak_megabytes(_LONG.format(orbits * _ORBIT))))
        yield [orbits, *rows[-1]]
    yield ["ratio", rows[1][0] / rows[0][0], rows[1][1] / rows[0][1]]


def inside_basilisk() -> Iterator[list[object]]:
    from examples import inside_basilisk

    began = time.perf_counter()
    times, errors, arrival = inside_basilisk.fly(_ORBIT + 100)
    holding = errors[times > arrival]
    yield [float(np.percentile(holding, 95)), holding.max(), time.perf_counter() - began]


def run() -> None:
    logging.getLogger("slewkit").setLevel(logging.ERROR)
    print("\nA slew and two orbits, with a dipole and an inertia that the law is not told.")
    random_holds(harsh=False)
    print("\nThe same with drag, sunlight, a 50% duty cycle and ten times the noise.")
    random_holds(harsh=True)
    header = ["a wheel fails in the", "friction", "held", "back after, s", "worst in orbit 2, °"]
    table(header, failures())
    table(["orbits", "time, s", "peak memory, MB"], long_flights())
    if installed("Basilisk"):
        table(["inside Basilisk: 95th percentile, °", "worst, °", "time, s"], inside_basilisk())
    if installed("ADCS") and installed("skyfield_data"):
        from benchmarks import adcs_peer

        adcs_peer.compare()
