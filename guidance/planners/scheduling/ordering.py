"""The order of observations: a route with time windows, solved by PyVRP.

Its search starts from the best of a few orders, which it would not find by itself in a long list.
Without the shortest tour, 200 whole attitudes take 2 to 3% longer. Without taking the soonest at
each step, a list of 100 narrow windows may lose one more observation.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from guidance.base import progress
from guidance.base.checks import Array
from guidance.planners.scheduling.tour import shortest_tour
from guidance.problem.agenda import Span

# The solver counts in whole units. A typical slew is this many, unless the whole would be too many.
_TYPICAL, _MOST_UNITS = 2000, 1e8
# The price of a unit of lateness rises to this at most, which keeps every cost within 64 bits.
_MOST_PENALTY = 1e7
# With windows, a second of the schedule costs this many times a second of slewing.
_ON_DURATION = 50
# Its search stops after a count of iterations, not of seconds, so every machine finds one order.
# The count is this over the number of observations, but within this range.
_WORK, _ITERATIONS = 90_000, (300, 3000)
# Each iteration moves up to so many stops, and tries each beside so many others: with windows, and
# without, where the tour that it starts from is already close to the best.
_BROAD, _NARROW = (25, 50), (6, 16)


class Problem(NamedTuple):
    """Observations that are still to be made, in seconds from now."""

    first: Array  # the time to reach each from here
    between: Array  # and from each
    holds: Array
    spans: Sequence[Sequence[Span]]  # in which each can begin
    fixed: float = 0.0  # the duration of every slew, if one is given

    def begins(self, i: int, now: float, row: Array) -> float:
        """When observation `i` can begin, from a place with the slew times `row`; or infinity."""
        soonest = now + max(row[i], self.fixed)
        return next((max(soonest, a) for a, b in self.spans[i] if b >= soonest), math.inf)

    def timeline(self, order: Sequence[int]) -> dict[int, float]:
        """When each observation of `order` begins, without those that it misses."""
        now, row, made = 0.0, self.first, {}
        for i in order:
            if (begins := self.begins(i, now, row)) < math.inf:
                made[i], now, row = begins, begins + self.holds[i], self.between[i]
        return made

    def kept(self, order: Sequence[int]) -> list[int]:
        """`order`, without the observations that it misses."""
        return list(self.timeline(order))

    def walk(self, order: Sequence[int]) -> tuple[int, float]:
        """How many observations `order` leaves out, and when it ends. Less is better."""
        ends = [float(begins + self.holds[i]) for i, begins in self.timeline(order).items()]
        return len(self.holds) - len(ends), max(ends, default=0.0)


class _Route:
    """The problem for one vehicle. An observation is a group of clients, one for each span."""

    def __init__(self, problem: Problem) -> None:
        self.problem, count = problem, len(problem.holds)
        travel = np.zeros((count + 1, count + 1))  # place 0 is here, and coming back is free
        travel[0, 1:], travel[1:, 1:] = problem.first, problem.between
        spent = np.maximum(travel, problem.fixed)
        spent[:, 0] = 0
        opens = max((spans[-1][0] for spans in problem.spans if spans), default=0.0)
        self.horizon = opens + problem.holds.sum() + spent.max(axis=0).sum() + 1
        self.unit = max(float(np.median(travel[:, 1:])) / _TYPICAL, self.horizon / _MOST_UNITS)
        self.travel, self.spent = (
            np.ceil(times / self.unit).astype(np.int64) * (1 - np.eye(count + 1, dtype=np.int64))
            for times in (travel, spent)
        )
        self.timed = any(span != (0, math.inf) for spans in problem.spans for span in spans)

    def solved(self, wanted: list[int], *, start: Sequence[int], prize: float = 0) -> list[int]:
        """The best order of `wanted`; empty if none is found.

        With a `prize` for each, in seconds, some may be left out.
        """
        import pyvrp  # slow to import
        from pyvrp.exceptions import PenaltyBoundWarning
        from pyvrp.search import NeighbourhoodParams, PerturbationParams
        from pyvrp.stop import MaxIterations

        problem, unit, on_duration = self.problem, self.unit, _ON_DURATION * self.timed
        stops = [(i, span) for i in wanted for span in problem.spans[i]]
        grouped = [i for i in wanted if len(problem.spans[i]) > 1]
        clients = [
            pyvrp.Client(
                i + 1,
                service_duration=int(problem.holds[i] / unit),
                tw_early=int(opens / unit),
                tw_late=int(min(closes, 2 * self.horizon) / unit),
                prize=int(prize / unit) * (1 + on_duration),
                required=not prize and i not in grouped,
                group=grouped.index(i) if i in grouped else None,
            )
            for i, (opens, closes) in stops
        ]
        members = [[at for at, stop in enumerate(stops) if stop[0] == i] for i in grouped]
        travel: Any = self.travel
        spent: Any = self.spent  # its stubs do not take NumPy's own types
        data = pyvrp.ProblemData(
            [pyvrp.Location(0, 0)] * len(self.travel),
            clients,
            [pyvrp.Depot(0)],
            [pyvrp.VehicleType(start_late=0, unit_duration_cost=on_duration)],
            [travel],
            [spent],
            [pyvrp.ClientGroup(group, required=not prize) for group in members],
        )
        shaken, neighbours = _BROAD if self.timed else _NARROW
        penalties = pyvrp.PenaltyParams(
            solutions_between_updates=20, penalty_decrease=0.7, max_penalty=_MOST_PENALTY
        )
        params = pyvrp.SolveParams(
            penalty=penalties,
            neighbourhood=NeighbourhoodParams(num_neighbours=neighbours),
            perturbation=PerturbationParams(1, shaken),
        )
        iterations = np.clip(_WORK // max(len(wanted), len(stops) // 8), *_ITERATIONS)
        limit = MaxIterations(int(iterations))
        initial = pyvrp.Solution(data, [self._clients(start, stops)]) if start else None
        with warnings.catch_warnings(category=PenaltyBoundWarning, action="ignore"):
            best = pyvrp.solve(
                data, limit, collect_stats=False, params=params, initial_solution=initial
            ).best
        visited = [stop.idx for route in best.routes() for stop in route if stop.is_client()]
        return [stops[at][0] for at in visited] if best.is_feasible() else []

    def _clients(self, order: Sequence[int], stops: list[tuple[int, Span]]) -> list[int]:
        """The spans that `order` uses. An observation that it misses takes its last."""
        times, chosen = self.problem.timeline(order), []
        for i in order:
            spans = self.problem.spans[i]
            span = next((span for span in spans if span[1] >= times.get(i, math.inf)), spans[-1])
            chosen.append(stops.index((i, span)))
        return chosen


def _soonest_first(problem: Problem, wanted: list[int]) -> list[int]:
    """At each step the observation that can begin first: a start for the solver."""
    order, left, now, row = [], list(wanted), 0.0, problem.first
    while starts := [(t, i) for i in left if (t := problem.begins(i, now, row)) < math.inf]:
        begins, i = min(starts)
        now, row = begins + problem.holds[i], problem.between[i]
        order.append(i)
        left.remove(i)
    return order + left


def best_order(problem: Problem, known: Sequence[int] = ()) -> list[int]:
    """The order that makes the most observations, and of those the one that ends soonest.

    It is no worse than a `known` one.
    """
    wanted = [i for i, spans in enumerate(problem.spans) if spans]
    if len(wanted) < 2:
        return problem.kept(wanted)
    route = _Route(problem)
    tour = shortest_tour(problem.first[wanted], problem.between[np.ix_(wanted, wanted)])
    found = [
        [wanted[i] for i in tour],
        [i for i in known if i in wanted] + [i for i in wanted if i not in known],
    ]
    if route.timed:
        found.append(_soonest_first(problem, wanted))
    progress.report(f"ordering {len(wanted):,} observations")
    start = min(found, key=problem.walk)
    every = route.solved(wanted, start=start)
    found.append(every)
    # A prize above the whole duration makes any one more observation worth its time.
    if not every and (most := route.solved(wanted, prize=route.horizon, start=problem.kept(start))):
        found += [most, route.solved(most, start=most)]
    return problem.kept(min(found, key=problem.walk))
