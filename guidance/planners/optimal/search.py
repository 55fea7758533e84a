"""The search among local optima: several seeds on a coarse mesh, and then the best refined."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from guidance.base import progress
from guidance.planners.optimal import desaturation_guess, refinement, seeds
from guidance.planners.optimal.problem import Nodes, Problem
from guidance.planners.optimal.refinement import Solution
from guidance.planners.optimal.terminal_guesses import STIFF, TerminalGuess

Seed = tuple[Problem, Nodes]

# Detours in a batch, and the batches of them that are tried when all else has failed.
_DETOURS, _RETRIES = 4, 3
# A coarse solution is refined too if its cost is within this fraction of the best refined one.
_COARSE_ERROR = 0.003
# Where the wheels carry momentum: seeds for one aim; the radians of nutation from which a path of
# rest is worth a try, and from which it is the better seed; and those that one interval can take.
_SEEDS, _SOME_NUTATION, _MUCH_NUTATION, _PER_INTERVAL = 3, 2.0, 15.0, 6.0


def _seed(aim: TerminalGuess, path: seeds.Path, slower: float = 1.0) -> Seed:
    slew, problem, push = aim.problem.slew, aim.problem, aim.unloading
    duration = path.times[-1]
    if slew.duration or problem.shape.moves or not duration:
        duration = slew.duration or slower * max(duration, aim.duration)
    if slower != 1 and problem.goal.boresight is None:
        push = desaturation_guess.in_time(slew, problem.goal, duration, problem.cuts)
    if not problem.carried and seeds.nutation(slew, duration) > STIFF:
        problem = replace(problem, carried=True)
    return problem, seeds.loaded(slew, path, push, duration)


def _paths(aim: TerminalGuess) -> list[seeds.Path]:
    """The paths to one aim, the likeliest first."""
    slew = aim.problem.slew
    direct, nutation = list(seeds.direct(slew, aim.end)), seeds.nutation(slew, aim.duration)
    if slew.spacecraft.actuated_axes == 3 or nutation < (_SOME_NUTATION if slew.in_orbit else 1e-3):
        return direct
    resting = seeds.along_rest(slew, aim.end, aim.unloading)
    if nutation > _MUCH_NUTATION:
        return resting[:2] + direct[:1] * (nutation < 2 * STIFF) + resting[2:]
    return [direct[0], resting[0], *direct[1:]]


def _batches(aims: list[TerminalGuess]) -> Iterator[list[Seed]]:
    """Lists of guesses. Each is for when none of those before it has led to a slew."""
    slew, craft = aims[0].problem.slew, aims[0].problem.slew.spacecraft
    each = [(aim, _paths(aim)) for aim in aims]
    if aims[0].problem.goal.boresight is not None and not aims[0].problem.shape.stored:
        # The closed forms find the best roll themselves.
        each = [(aims[0], list(seeds.direct(slew, None)))] if not slew.ends_move else each
    ends = np.array([aim.end for aim in aims])
    others = (_seed(aims[i], path) for i, path in seeds.detours(slew, ends, aims[0].duration))

    most = _SEEDS + 1 - len(aims) + bool(slew.cones) if aims[0].problem.carried else None
    first = [_seed(aim, path) for aim, paths in each for path in paths[:most]]
    plain = craft.actuated_axes == 2 and slew.collocation.seeds == "closed-form"
    # Where the geodesic does not apply, the direct guesses say less about the best basin.
    if slew.in_orbit:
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
    intervals = refinement.COARSE * int(
        np.clip(math.ceil(nutation / _PER_INTERVAL / refinement.COARSE), 1, 3)
    )
    nodes = refinement.coarse(problem, guess, intervals)
    return nodes and (problem, nodes)


def best(aims: list[TerminalGuess], extra: list[Seed]) -> Solution | None:
    """The best slew that is found to any of `aims`, from their own seeds and from `extra` ones."""
    tried = 0
    for batch in _batches(aims):
        solved: list[Seed] = []
        for seed in extra + batch:
            tried += 1
            progress.report(f"solving from initial guess {tried}")
            solved += filter(None, [_coarse(*seed)])
        extra, found, least, last = [], None, math.inf, 0.0
        for problem, nodes in sorted(solved, key=lambda pair: pair[1].cost):
            if nodes.cost > least * (1 + _COARSE_ERROR) or (found and problem.carried):
                break
            if nodes.cost > last * (1 + 1e-4):  # else two seeds have led to one solution
                last = nodes.cost
                refined = refinement.refined(problem, nodes)
                if refined and refined.nodes.cost < least:
                    found, least = refined, refined.nodes.cost
        if found:
            return found
    return None
