"""Tables of slew times, schedules, and the speed of single calls against the release."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator
from itertools import permutations
from statistics import median
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from benchmarks import single_calls
from benchmarks.measuring import known_slews, peak_megabytes, random_rotations, table
from benchmarks.released import ROOT, checkout, printed_by
from guidance.base import quaternions, vectors
from guidance.planners.closed_form import tables
from guidance.planners.closed_form.tables import Ends

CRAFT = known_slews()[1].craft
# The microsatellite's wheels are on x and z.
_KINDS = {"whole": None, "pointing": [1, 0, 0], "pointing the dead axis": [0, 1, 0]}
_ROUNDS = 3


def _goals(kind: str, count: int, seed: int) -> list[Any]:
    axis = _KINDS[kind]
    goals = list(random_rotations(count, seed))
    return goals if axis is None else [guidance.Pointing(axis, goal.apply(axis)) for goal in goals]


def _table_times(kind: str) -> tuple[float, float]:
    """Seconds for a pair: of CPU on one thread, and by the clock on every core."""
    starts, goals = random_rotations(40, 1), _goals(kind, 100, 0)
    guidance.slew_times(CRAFT, starts[0], goals[0])
    began = time.process_time()
    guidance.slew_times(CRAFT, starts, goals, threads=1)
    alone, began = time.process_time() - began, time.perf_counter()
    guidance.slew_times(CRAFT, starts, goals)
    return alone / 4000, (time.perf_counter() - began) / 4000


def against_the_release() -> None:
    """Medians over rounds, in each of which the release and this checkout take turns."""
    rounds = []
    with checkout() as folder:
        if folder is None:
            return
        for _ in range(_ROUNDS):
            old, new = (printed_by(single_calls.__file__, root) for root in (folder, ROOT))
            rounds.append((old, new, {kind: _table_times(kind) for kind in ("whole", "pointing")}))
    rows = {
        name: [(old[name], new[name]) for old, new, _ in rounds] for name in old if name != "excess"
    }
    for kind in ("whole", "pointing"):
        rows[f"plan, {kind}"] = rows.pop(kind)
        for i, how in enumerate(("one thread", f"{os.cpu_count()} cores")):
            rows[f"slew_times, {kind}, {how}"] = [
                (old[kind], ours[kind][i]) for old, _, ours in rounds
            ]
    table(
        ["call", "released, ms", "now, ms", "times as fast"],
        (
            [
                name,
                *(1e3 * median(part) for part in zip(*pairs, strict=True)),
                median(a / b for a, b in pairs),
            ]
            for name, pairs in rows.items()
        ),
    )
    print(f"\nCollocation is at most {new['excess']:.4%} above the known least times.")


def against_plan() -> Iterator[list[object]]:
    starts = list(random_rotations(6, 2))
    for known in known_slews():
        for craft in [known.craft] + [known.craft.healthy()] * (len(known.craft.wheels) > 2):
            goals = [goal for kind in _KINDS for goal in _goals(kind, 20, 3)]
            planned = [[guidance.plan(craft, a, b).duration for b in goals] for a in starts]
            error = np.abs(guidance.slew_times(craft, starts, goals) / planned - 1).max()
            yield [known.name, len(craft.working), f"{error:.4%}"]


def large_table() -> None:
    code = (
        "import guidance; from benchmarks.measuring import known_slews, random_rotations as some\n"
        "guidance.slew_times(known_slews()[1].craft, some(1000, 0), some(1000, 1))"
    )
    print(f"\n1,000 × 1,000 slew times: {peak_megabytes(code):.0f} MB, for the whole process.")


def _scheduled(goals: list[Any]) -> tuple[float, float]:
    """The duration of the best order, and the CPU time that planning it takes."""
    wanted = [guidance.Observation(str(i), goal) for i, goal in enumerate(goals)]
    began = time.process_time()
    day = guidance.schedule(CRAFT, Rotation.identity(), wanted, order="best")
    return day.duration, time.process_time() - began


def _least_of_all(goals: list[Any], bound: float) -> float:
    """The least time over all permutations. With free rolls, those sure to pass `bound` are cut."""
    count = len(goals)
    if not isinstance(goals[0], guidance.Pointing):
        times = guidance.slew_times(CRAFT, [*goals, Rotation.identity()], goals)
        orders = np.array(list(permutations(range(count))), dtype=np.int8)
        return float(
            (times[count, orders[:, 0]] + times[orders[:, :-1], orders[:, 1:]].sum(1)).min()
        )
    ends = tables._ends(goals, "goals")
    rolls = quaternions.turn(ends.boresight[0], np.linspace(0, 2 * np.pi, 48, endpoint=False))
    starts = quaternions.product(ends.quaternion_xyzw[:, None], rolls).reshape(-1, 4)
    # From the best of these rolls, less 2% for those in between.
    least = 0.98 * tables.table(CRAFT, Ends.whole(starts), ends).reshape(count, -1, count).min(1)
    to_go, bits = np.zeros((1 << count, count)), 1 << np.arange(count)
    for made in range(len(to_go) - 2, 0, -1):
        left = np.flatnonzero(made & bits == 0)
        to_go[made] = (least[:, left] + to_go[made | bits[left], left]).min(axis=1)
    done, spent, attitudes = np.zeros(1, dtype=int), np.zeros(1), quaternions.IDENTITY[None]
    ahead = np.zeros((1, count))
    for _ in goals:
        hopeful = spent[:, None] + ahead + to_go[done[:, None] | bits, np.arange(count)] <= bound
        rows, nexts = np.nonzero((done[:, None] & bits == 0) & hopeful)
        times, turns = tables.paired(CRAFT, attitudes[rows], ends.at(nexts))
        attitudes = vectors.unit(quaternions.product(attitudes[rows], turns))
        done, spent, ahead = done[rows] | bits[nexts], spent[rows] + times, least[nexts]
    return float(spent.min())


def nine_targets(lists: int = 2) -> Iterator[list[object]]:
    for kind in _KINDS:
        excess = []
        for goals in (_goals(kind, 9, seed) for seed in range(lists)):
            ours = _scheduled(goals)[0]
            excess.append(ours / _least_of_all(goals, 1.001 * ours) - 1)
        yield [kind, lists, f"{max(excess):.3%}"]


def _nearest_first(goals: list[Any]) -> float:
    start, left, total = Rotation.identity(), tables._ends(goals, "goals"), 0.0
    waiting = list(range(len(goals)))
    while waiting:
        times = tables.table(CRAFT, Ends.whole(start.as_quat()), left.at(waiting))[0]
        plan = guidance.plan(CRAFT, start, goals[waiting.pop(times.argmin())])
        start, total = plan.attitude(plan.duration), total + plan.duration
    return total


def many_targets() -> Iterator[list[object]]:
    for kind in _KINDS:
        goals = _goals(kind, 200, 0)
        _, few = min(_scheduled(goals[:20]) for _ in range(2))
        duration, many = _scheduled(goals)
        yield [kind, duration / _nearest_first(goals), few, many, many / few]


def example_day() -> None:
    import tracking

    case, began = guidance.parse_case(guidance.example("day")), time.process_time()
    day = case.schedule()
    guidance.verify(day)
    print(f"\nThe example day: {day}, planned and replayed in {time.process_time() - began:.0f} s.")
    flight = tracking.fly(case, step=1.0)
    worst, flown = 0.0, flight.trajectory
    assert isinstance(flown, guidance.Schedule)
    goals = {item.name: item.goal for item in case.observations}
    for name, arrival, end in flown.observations:
        goal, held = goals[name], (flight.times >= arrival) & (flight.times <= end)
        assert isinstance(goal, guidance.Pointing)
        seen = flight.attitude[held].apply(goal.point)
        worst = max(worst, vectors.separation(seen, np.asarray(goal.at)).max())
    print(f"Flown: {len(flown.observations)} holds, all within {np.degrees(worst):.4f}°.")


def run() -> None:
    against_the_release()
    table(["spacecraft", "working wheels", "slew_times from plan, at worst"], against_plan())
    large_table()
    table(["nine goals", "lists", "over the best permutation, at worst"], nine_targets())
    table(
        ["goals", "200 over nearest first", "CPU for 20, s", "for 200, s", "ratio"], many_targets()
    )
    example_day()
