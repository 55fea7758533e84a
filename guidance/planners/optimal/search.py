"""The search among local optima: several seeds on a coarse mesh, and then the best refined."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from guidance.base import progress
from guidance.planners import reach
from guidance.planners.optimal import desaturation_guess, refinement, seeds
from guidance.planners.optimal.problem import Nodes, Problem
from guidance.planners.optimal.refinement import Solution
from guidance.planners.optimal.terminal_guesses import STIFF, TerminalGuess, agility_time
from guidance.planners.surrogate import wheels_turn_it

Seed = tuple[Problem, Nodes]

# Detours in a batch, and the batches of them that are tried when all else has failed.
_DETOURS, _RETRIES = 4, 3
# Where other actuators than wheels do the turning there is no geodesic to start from, and many
# local optima. So many detours are then in the first batch: in free space, and in orbit.
_BENT, _BENT_IN_ORBIT = 7, 19
# In orbit the search ends sooner, once so many seeds have come within this share of the best.
_AGREEING, _ALIKE = 4, 0.01
# A coarse solution is refined too if its cost is within this fraction of the best refined one.
_COARSE_ERROR = 0.003
# Where the wheels carry momentum: seeds for one aim; the radians of nutation from which a path of
# rest is worth a try, and from which it is the better seed; and those that one interval can take.
_SEEDS, _SOME_NUTATION, _MUCH_NUTATION, _PER_INTERVAL = 3, 2.0, 15.0, 6.0
# Where they do not, an interval has to follow the nutation, and can take this many radians of it.
_FOLLOWED = 1.0
# From this many radians of it, the seeds dump the momentum before they turn.
_PRECESSING = 50.0


def _seed(aim: TerminalGuess, path: seeds.Path, slower: float = 1.0) -> Seed:
    slew, problem, push = aim.problem.slew, aim.problem, aim.unloading
    duration = path.times[-1]
    if slew.duration or problem.shape.moves or not duration:
        duration = slew.duration or slower * max(duration, aim.duration)
    ample = slew.in_orbit and not (slew.duration or wheels_turn_it(slew))
    if ample:  # the solver shortens a slew far more surely than it lengthens one
        # Even the least turn about the field takes a detour, and so about this long.
        least = 1.5 * agility_time(slew)
        turning = slower * max(aim.bare, least)
        duration = turning + slower * max(aim.duration, least)
        if seeds.nutation(slew, duration) > _PRECESSING:
            return problem, seeds.dumping_first(slew, path, 1.5 * turning)
    if (ample or slower != 1) and problem.goal.boresight is None:
        push = desaturation_guess.in_time(slew, problem.goal, duration, problem.cuts)
    if wheels_turn_it(slew) and seeds.nutation(slew, duration) > STIFF:
        problem = replace(problem, carried=True)
    return problem, seeds.loaded(slew, path, push, duration)


def _paths(aim: TerminalGuess) -> list[seeds.Path]:
    """The paths to one aim, the likeliest first."""
    slew = aim.problem.slew
    direct, nutation = list(seeds.direct(slew, aim.end)), seeds.nutation(slew, aim.duration)
    two = slew.spacecraft.actuated_axes == 2 and wheels_turn_it(slew)
    if not two or nutation < (_SOME_NUTATION if slew.in_orbit else 1e-3):
        return direct
    resting = seeds.along_rest(slew, aim.end, aim.unloading)
    if nutation > _MUCH_NUTATION:
        return resting[:2] + direct[:1] * (nutation < 2 * STIFF) + resting[2:]
    return [direct[0], resting[0], *direct[1:]]


def _batches(aims: list[TerminalGuess]) -> Iterator[list[Seed]]:
    """Lists of guesses. Each is for when none of those before it has led to a slew."""
    slew, craft = aims[0].problem.slew, aims[0].problem.slew.spacecraft
    each = [(aim, _paths(aim)) for aim in aims]
    if reach.only_axis(slew) is not None:  # there is no other path
        yield [_seed(aim, paths[0]) for aim, paths in each]
        return
    if aims[0].problem.goal.boresight is not None and not aims[0].problem.shape.stored:
        # The closed forms find the best roll themselves.
        each = [(aims[0], list(seeds.direct(slew, None)))] if not slew.ends_move else each
    ends = np.array([aim.end for aim in aims])
    # Which optimum a seed leads to depends on its pace as well as its path.
    paces = cycle([0.75, 1.0, 1.6] if slew.in_orbit and not wheels_turn_it(slew) else [1.0])
    detours = seeds.detours(slew, ends, aims[0].duration)
    others = (_seed(aims[i], path, next(paces)) for i, path in detours)

    most = _SEEDS + 1 - len(aims) + bool(slew.cones) if aims[0].problem.carried else None
    first = [_seed(aim, path) for aim, paths in each for path in paths[:most]]
    plain = craft.actuated_axes == 2 and slew.collocation.seeds == "closed-form"
    # Where the geodesic does not apply, the direct guesses say less about the best basin.
    if not wheels_turn_it(slew):
        first += islice(others, _BENT_IN_ORBIT if slew.in_orbit else _BENT)
    elif slew.in_orbit:
        first += islice(others, 1 if slew.cones or not plain else 0)
    elif slew.cones or craft.has_momentum or not plain:
        first += islice(others, _DETOURS * (seeds.nutation(slew, aims[0].duration) < STIFF))
    yield first
    if slew.desaturates and not slew.duration:
        # The slow way: with time enough, the rods remove any momentum along any path of rest.
        for slower in (1.5, 3.0):
            yield [_seed(aim, path, slower) for aim, paths in each for path in paths[:3]]
    for _ in range(_RETRIES):
        yield list(islice(others, _DETOURS))


def _coarse(problem: Problem, guess: Nodes) -> Seed | None:
    nutation = seeds.nutation(problem.slew, guess.times[-1])
    needed = nutation / (_PER_INTERVAL if problem.carried else _FOLLOWED) / refinement.COARSE
    intervals = refinement.COARSE * int(np.clip(math.ceil(needed), 1, 3 if problem.carried else 6))
    nodes = refinement.coarse(problem, guess, intervals)
    return nodes and (problem, nodes)


def best(aims: list[TerminalGuess], extra: list[Seed]) -> Solution | None:
    """The best slew that is found to any of `aims`, from their own seeds and from `extra` ones."""
    slew, tried = aims[0].problem.slew, 0
    groping = slew.in_orbit and not wheels_turn_it(slew)
    for batch in _batches(aims):
        solved: list[Seed] = []
        for seed in extra + batch:
            tried += 1
            progress.report(f"solving from initial guess {tried}")
            solved += filter(None, [_coarse(*seed)])
            costs = np.sort([nodes.cost for _, nodes in solved])
            if (
                groping
                and len(costs) >= _AGREEING
                and costs[_AGREEING - 1] < (1 + _ALIKE) * costs[0]
            ):
                break
        extra, found, least, last = [], None, math.inf, 0.0
        for problem, nodes in sorted(solved, key=lambda pair: pair[1].cost):
            if nodes.cost > least * (1 + _COARSE_ERROR) or (
                found and (problem.carried or problem.slew.in_orbit)
            ):
                break
            if nodes.cost > last * (1 + 1e-4):  # else two seeds have led to one solution
                last = nodes.cost
                refined = refinement.refined(problem, nodes)
                if refined and refined.nodes.cost < least:
                    found, least = refined, refined.nodes.cost
        if found:
            return found
    return None


def rough_duration(aims: list[TerminalGuess], guesses: int) -> float:
    """About the least time, from the first so many `guesses` that work; infinite if none does."""
    solved = filter(None, (_coarse(*seed) for seed in next(_batches(aims))))
    return min((float(nodes.times[-1]) for _, nodes in islice(solved, guesses)), default=math.inf)
