"""Slews and holds in orbit, against known least times, a checker, IPOPT and skyfield."""

from __future__ import annotations

import logging
import math
import re
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

import guidance
from benchmarks import example_times, free_space_cases
from benchmarks.measuring import SLEW, command_seconds, installed, seconds, table
from benchmarks.orbit_cases import CRAFT, random_case
from benchmarks.released import ROOT, checkout, printed_by
from guidance.problem import directions

_SLEWS, _AGAINST_IPOPT, _WITHIN = 200, 24, 1.1
_KNOWN = sorted((ROOT / "tests/data/orbit_slews").glob("*.toml"))


def planned(text: str) -> tuple[guidance.Trajectory | None, float]:
    """The plan, if there is one, and the seconds that it took."""
    began = time.perf_counter()
    try:
        plan = guidance.parse_case(text).plan()
    except guidance.InfeasibleError:
        plan = None
    return plan, time.perf_counter() - began


def known() -> None:
    rows = []
    for path in _KNOWN:
        least = float(re.findall(r"is ([\d.]+) s", path.read_text())[0])
        plan = guidance.load_case(path).plan()
        turning = math.degrees(guidance.verify(plan).path_length)
        rows.append([path.stem, least, plan.duration, f"{plan.duration / least - 1:+.1%}", turning])
    table(["slew", "least known, s", "ours, s", "longer by", "turning, °"], rows)


def random_slews() -> None:
    from benchmarks.orbit_checks import failures

    results: dict[str, list[tuple[float, bool, bool]]] = {name: [] for name in CRAFT}
    for number in range(_SLEWS):
        name, text = random_case(number)
        plan, took = planned(text)
        faults = failures(text, plan) + list(guidance.replay(plan).failures) if plan else []
        results[name].append((took, plan is not None, bool(faults)))
        if faults or plan is None:
            print(f"case {number}: {'; '.join(faults) or 'not planned'}")
    results["all"] = [row for rows in results.values() for row in rows]
    table(
        ["spacecraft", "slews", "planned", "failed a check", "median time, s", "worst, s"],
        (
            [name, len(rows), sum(found), sum(faulty), median(times), max(times)]
            for name, rows in results.items()
            for times, found, faulty in [zip(*rows, strict=True)]
        ),
    )


def against_ipopt() -> None:
    """The first of the same random slews. Both solvers are warm, and IPOPT's fits are not timed."""
    from benchmarks.orbit_reference import crude
    from benchmarks.orbit_reference.world import World

    ours, theirs, ratios = [], [], []
    for number in range(_AGAINST_IPOPT):
        text = random_case(number)[1]
        (plan, took), peer = planned(text), crude.solve(World(text), seconds_each=30)
        ours.append(took)
        theirs.append(peer.solve_seconds)
        if plan and peer.duration:
            ratios.append(plan.duration / peer.duration)
    table(
        [
            "slews",
            "ours, s",
            "IPOPT, s",
            "ratio of medians",
            "duration over IPOPT's",
            "worst",
            "within 10%",
        ],
        [
            [
                _AGAINST_IPOPT,
                median(ours),
                median(theirs),
                median(theirs) / median(ours),
                f"{median(ratios) - 1:+.1%}",
                f"{max(ratios) - 1:+.1%}",
                f"{sum(ratio <= _WITHIN for ratio in ratios)} of {len(ratios)}",
            ]
        ],
    )


def long_holds() -> None:
    """A hold alone, from a start on the goal, so that the slew's fixed cost flatters no ratio."""
    head = (ROOT / "tests/data/orbit_slews/6u-nadir-to-sun.toml").read_text().partition("[slew]")[0]
    sun = '{ point = [0, 0, -1], at = "sun", align = [0, 1, 0], toward = "orbit-normal" }'
    rows = []
    for orbits in (1, 1, 10):
        text = f"{head}[slew]\nstart = {sun}\ngoal = {sun}\nhold = {5677 * orbits}"

        def work(text: str = text) -> None:
            guidance.verify(guidance.parse_case(text).plan())

        took = seconds(work, 3)
        tracemalloc.start()
        work()
        rows.append([orbits, took, tracemalloc.get_traced_memory()[1] / 2**20])
        tracemalloc.stop()
    _, one, ten = rows
    table(
        ["orbits", "plan and replay, s", "peak allocated, MB"],
        [one, ten, ["ratio", ten[1] / one[1], ten[2] / one[2]]],
    )


def against_skyfield() -> None:
    from benchmarks.orbit_reference.world import World

    def rows() -> Iterator[list[object]]:
        t, site = np.linspace(0, 86_400, 4000), {"latitude_deg": 48.1, "longitude_deg": 11.3}
        cases = [
            (World(text), guidance.parse_case(text)) for _, text in map(random_case, range(12))
        ]
        for stated in ("sun", "moon", "nadir", site):
            name = guidance.Site(**stated) if isinstance(stated, dict) else stated
            errors = (
                directions.direction(name, case.required_slew().surroundings, "").at(t)  # type: ignore[arg-type]
                - world.direction(stated, t)
                for world, case in cases
            )
            yield [name, max(np.degrees(np.linalg.norm(e, axis=1)).max() for e in errors)]

    table(["direction", "worst over a day in 12 orbits, °"], rows())


def against_the_release() -> None:
    """Requests in free space, by this checkout and by the released commit, in turn."""
    with checkout() as folder:
        if folder is None:
            return
        case, results = Path(folder, "case.toml"), []
        case.write_text(guidance.example("cubesat"))
        for root in (folder, str(ROOT)):
            calls = printed_by(free_space_cases.__file__, root)
            command = [SLEW[0], "-P", *SLEW[1:], "plan", str(case)]
            whole = {"durations": [1.0], "seconds": command_seconds(command, 7, PYTHONPATH=root)}
            results.append(calls | {"slew plan, the whole command": whole})
    table(
        ["request", "released, ms", "now, ms", "ratio", "longest slew over the released one"],
        (
            [
                name,
                1e3 * old["seconds"],
                1e3 * new["seconds"],
                new["seconds"] / old["seconds"],
                max(
                    (b or math.inf) / a
                    for a, b in zip(old["durations"], new["durations"], strict=True)
                    if a
                ),
            ]
            for (name, old), new in zip(results[0].items(), results[1].values(), strict=True)
        ),
    )


def examples() -> None:
    """The examples, by this checkout and by a554a14: the best of two turns each."""
    with checkout("a554a14") as folder:
        if folder is None:
            return
        runs = [printed_by(example_times.__file__, root) for root in (folder, ROOT) * 2]
    rows = []
    for name in runs[0]:
        old, new = (min(run[name] for run in runs[side::2]) for side in (0, 1))
        rows.append(
            [name, f"{new[0] / old[0] - 1:+.3%}", 1e3 * old[1], 1e3 * new[1], new[1] / old[1]]
        )
    table(["example", "slew longer by", "a554a14, ms", "now, ms", "ratio"], rows)


def run() -> None:
    logging.getLogger("slewkit").setLevel(logging.ERROR)
    known()
    long_holds()
    examples()
    against_the_release()
    if installed("skyfield_data"):
        against_skyfield()
        random_slews()
        against_ipopt()
