"""The shortest open tour without windows: Dantzig, Fulkerson and Johnson's integer program.

HiGHS picks two links for each place. Where those close into several loops, the loops are forbidden
and it is solved again. A slew takes about as long either way, so links have no direction.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csgraph

from guidance.base import progress
from guidance.base.checks import Array, Indices

# Each place may be linked to this many of its nearest.
_NEAREST = 10
# Rounds times places. Any loops that are then left are joined where that costs least.
_MOST_WORK = 4000
_OPTIONS = {"mip_rel_gap": 1e-3, "node_limit": 200}


def _links(cost: Array) -> Indices:
    """The pairs that may be linked. A chain through all the places ensures that there is a tour."""
    count = len(cost)
    allowed = np.eye(count, k=1, dtype=bool)
    np.put_along_axis(allowed, np.argsort(cost, axis=1)[:, : _NEAREST + 2], True, axis=1)
    allowed[-1] = True
    return np.argwhere(np.triu(allowed | allowed.T, 1))


def _loops(links: Indices, count: int) -> list[Indices]:
    """The places on each loop, in order. The first loop begins at place 0."""
    graph = sparse.csr_array((np.ones(len(links)), links.T), (count, count))
    firsts = np.unique(csgraph.connected_components(graph, directed=False)[1], return_index=True)[1]
    return [csgraph.depth_first_order(graph, first, False, False) for first in np.sort(firsts)]


def _joined(tour: Indices, loop: Indices, cost: Array) -> Indices:
    """`tour` with `loop` opened and put into it, anywhere but in its last link."""
    before, after, following = tour[:-1, None], tour[1:, None], np.roll(loop, -1)
    joining = cost[before, following] + cost[loop, after]
    added = joining - cost[before, after] - cost[loop, following]
    at, opened = np.unravel_index(added.argmin(), added.shape)
    return np.insert(tour, at + 1, np.roll(loop, -opened - 1))


def shortest_tour(first: Array, between: Array) -> list[int]:
    """The order of least total time, given the time to each place from the start and from each."""
    # Place 0 is the start. The last is the end, which costs nothing to reach, and closes the loop.
    count = len(first) + 2
    cost = np.zeros((count, count))
    cost[0, 1:-1], cost[1:-1, 0], cost[1:-1, 1:-1] = first, first, (between + between.T) / 2
    cost /= cost.mean() or 1.0
    links = _links(cost)
    each = np.repeat(np.arange(len(links)), 2)
    rules = [LinearConstraint(sparse.csr_array((np.ones(len(each)), (links.ravel(), each))), 2, 2)]
    closing, loops = (links == [0, count - 1]).all(axis=1), [np.arange(count)]
    for done in range(max(_MOST_WORK // count, 2)):
        progress.report(f"finding the shortest tour, round {done + 1}")
        found = milp(
            cost[*links.T], constraints=rules, integrality=1, bounds=(closing, 1), options=_OPTIONS
        )
        if found.x is None:
            break
        loops = _loops(links[found.x > 0.5], count)
        if len(loops) == 1:
            break
        inside = sparse.csr_array([np.isin(links, loop).all(axis=1) for loop in loops], dtype=float)
        rules.append(LinearConstraint(inside, ub=[len(loop) - 1 for loop in loops]))
    tour = loops[0] if loops[0][-1] == count - 1 else np.roll(loops[0][::-1], 1)
    for loop in loops[1:]:
        tour = _joined(tour, loop, cost)
    return (tour[1:-1] - 1).tolist()
