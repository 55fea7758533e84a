"""A better order where rolls are free.

A slew's time then depends on the roll at which the one before it ended, which no table of pairs can
say. So each stretch of the solver's order is searched again, slew by slew, with the rolls that the
plans will have. It is a beam search, guided by Held and Karp's exact cost to go on the table.
Without it, a schedule with free rolls takes from 1% to over 30% longer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from guidance.base import progress, quaternions, vectors
from guidance.base.checks import Array, Indices
from guidance.model.spacecraft import Spacecraft
from guidance.planners.closed_form import tables
from guidance.planners.closed_form.tables import Ends
from guidance.planners.scheduling.ordering import Problem

# Observations in a stretch, and how many of them are settled before the stretch moves on.
_STRETCH, _SETTLED = 10, 4
# Slews that are timed at each step: if one stretch is the whole list, and otherwise.
_WIDE, _NARROW = 1500, 80
# The nearest observation is sought among this many that are nearest by the table.
_NEAR = 30


class _Beam(NamedTuple):
    """Partial orders, a row each."""

    paths: Indices
    attitudes: Array
    times: Array  # at which the last hold ends


def _costs_to_go(between: Array, onward: Array) -> Array:
    """For each set that is done, as bits, and the last of them: the least time through the rest."""
    count = len(between)
    costs, bits = np.empty((1 << count, count)), 1 << np.arange(count)
    costs[-1] = onward
    for done in range(len(costs) - 2, -1, -1):
        left = np.flatnonzero(done & bits == 0)
        costs[done] = (between[:, left] + costs[done | bits[left], left]).min(axis=1)
    return costs


class _Search:
    def __init__(self, problem: Problem, craft: Spacecraft, goals: Ends) -> None:
        self.problem, self.craft, self.goals = problem, craft, goals
        self.opens, self.closes = np.array([s[0] if s else (0, 0) for s in problem.spans]).T

    def extended(self, beam: _Beam, rows: Indices, nexts: Indices) -> _Beam:
        """These rows of `beam`, each with one more observation. One that is late never ends."""
        times, turns = tables.paired(self.craft, beam.attitudes[rows], self.goals.at(nexts))
        begins = np.maximum(beam.times[rows] + times, self.opens[nexts])
        return _Beam(
            np.column_stack([beam.paths[rows], nexts]),
            vectors.unit(quaternions.product(beam.attitudes[rows], turns)),
            np.where(begins <= self.closes[nexts], begins + self.problem.holds[nexts], np.inf),
        )

    def along(self, beam: _Beam, order: list[int]) -> _Beam:
        for i in order:
            beam = self.extended(beam, np.zeros(1, dtype=int), np.array([i]))
        return beam

    def searched(self, beam: _Beam, stretch: Indices, onward: Array, width: int) -> list[int]:
        """The best order of `stretch`, from the one row of `beam`."""
        between, holds = self.problem.between[np.ix_(stretch, stretch)], self.problem.holds[stretch]
        to_go, bits = _costs_to_go(between, onward), 1 << np.arange(len(stretch))
        done = np.zeros(1, dtype=int)
        ahead: Array = np.zeros((1, len(stretch)))
        for _ in stretch:
            left = done[:, None] & bits == 0
            # A row is dead if it has already missed a window.
            alive = ~(left & (beam.times[:, None] > self.closes[stretch])).any(axis=1)
            rows, nexts = np.nonzero(left & (alive & np.isfinite(beam.times))[:, None])
            if not len(rows):
                return stretch.tolist()
            begins = np.maximum(beam.times[rows] + ahead[rows, nexts], self.opens[stretch[nexts]])
            ends = begins + (left @ holds)[rows] + to_go[done[rows] | bits[nexts], nexts]
            kept = np.argsort(ends, kind="stable")[:width]
            rows, nexts = rows[kept], nexts[kept]
            beam = self.extended(beam, rows, stretch[nexts])
            done, ahead, last = done[rows] | bits[nexts], between[nexts], nexts
        return beam.paths[(beam.times + onward[last]).argmin(), -len(stretch) :].tolist()

    def slid(self, beam: _Beam, order: list[int]) -> _Beam:
        """`order`, searched a stretch at a time."""
        left, width = list(order), _WIDE if len(order) <= _STRETCH else _NARROW
        while left:
            progress.report(f"ordering by roll: {len(order) - len(left):,} of {len(order):,}")
            stretch, rest = np.array(left[:_STRETCH]), left[_STRETCH:]
            onward = self.problem.between[stretch, rest[0]] if rest else np.zeros(len(stretch))
            best = self.searched(beam, stretch, onward, width)
            settled = _SETTLED if rest else len(best)
            beam, left = self.along(beam, best[:settled]), best[settled:] + rest
        return beam

    def nearest_first(self, beam: _Beam, order: list[int]) -> _Beam:
        left, ahead = np.array(order, dtype=int), self.problem.first
        while len(left):
            near = left[np.argsort(ahead[left])[:_NEAR]]
            tried = self.extended(beam, np.zeros(len(near), dtype=int), near)
            best = (tried.times - self.problem.holds[near]).argmin()
            beam = _Beam._make(part[[best]] for part in tried)
            left, ahead = left[left != near[best]], self.problem.between[near[best]]
        return beam


def improved(
    order: list[int], problem: Problem, craft: Spacecraft, attitude: Array, goals: Ends
) -> list[int]:
    """`order`, or a faster one from `attitude`. Each observation must have one span only."""
    search = _Search(problem, craft, goals)
    start = _Beam(np.zeros((1, 0), dtype=int), attitude[None], np.zeros(1))
    found = [search.along(start, order), search.slid(start, order)]
    # Where the roll matters more than the table does, taking the nearest is the better start.
    nearest = search.nearest_first(start, order)
    if nearest.times < min(beam.times for beam in found):
        found += [nearest, search.slid(start, nearest.paths[0].tolist())]
    return min(found, key=lambda beam: beam.times[0]).paths[0].tolist()
