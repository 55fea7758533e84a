"""A survey's figures for one wheel axis or none. There is no closed form, so a sample is solved."""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import progress, quaternions, vectors
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError
from guidance.model.spacecraft import Spacecraft
from guidance.planners.hold import nearest
from guidance.planners.optimal import search, solver
from guidance.planners.optimal.terminal_guesses import aims
from guidance.problem.slew import Slew
from guidance.world.world import World

# The goals of the sample, and the guesses from which each slew is solved.
GOALS, _GUESSES = 10, 3
# The share of a plan's work that one of those slews may take.
_WORK = 0.1


def _goals(point: Array) -> list[Rotation]:
    """`point` on each direction of `vectors.spread`, at a random roll."""
    rolls = quaternions.turn(point, np.random.default_rng(0).uniform(0, 2 * math.pi, GOALS))
    rows = quaternions.product(quaternions.smallest_turn(point, vectors.spread(GOALS)), rolls)
    return [Rotation.from_quat(row) for row in rows]


def slew_times(craft: Spacecraft, world: World, point: Array) -> Array:
    """From the identity attitude to each goal, on a coarse mesh. Infinite where none is found."""
    times = np.full(GOALS, math.inf)
    for index, goal in enumerate(_goals(point)):
        progress.report(f"slewing to goal {index + 1} of {GOALS}")
        slew = Slew(craft, Rotation.identity(), goal, surroundings=world)
        with CASADI, solver.budget(_WORK), suppress(InfeasibleError):
            times[index] = search.rough_duration(aims(slew, slew.target), _GUESSES)
    return times


def hold_errors(craft: Spacecraft, world: World, point: Array, hold: float) -> Array:
    """The least peak error at each goal, from rest on it, in radians; π where no hold is found."""
    errors = np.empty(GOALS)
    for index, goal in enumerate(_goals(point)):
        progress.report(f"holding goal {index + 1} of {GOALS}")
        with CASADI, solver.budget():
            errors[index] = nearest.rough_error(
                Slew(craft, goal, goal, duration=hold, surroundings=world)
            )
    return errors
