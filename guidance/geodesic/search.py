"""The searches that users call: one goal, a batch of goals, or every extremal to a goal."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks, compiled
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, InputError, choice
from guidance.geodesic.extremal import Extremal, costates, length_of
from guidance.geodesic.path import K_MAX, K_MIN, Geodesic, kernel_goal, verified_k
from guidance.geodesic.scan import scan
from guidance.geodesic.shortest import fill_lengths, shortest_fields
from guidance.geodesic.stochastic import stochastic_geodesic

# Goals for one task of a batch: some milliseconds of work, against microseconds to hand it over.
_CHUNK = 4096
_MOST_EXTREMALS = 100


def shortest_geodesic(rotation: Rotation, k: float, *, search: str = "cone") -> Geodesic:
    """The shortest path from the identity to `rotation` under ∫ ω₁² + k ω₂² ds, with ω₃ = 0.

    `k` lies between 1e-4 and 1e4. `search="stochastic"` selects the method of Biggs, Bai and
    Henninger as a baseline: it finds an extremal, which need not be the shortest.
    """
    # The checks that explain a fault take longer than the search, so they run only after one.
    if not (isinstance(k, float) or type(k) is int) or not K_MIN <= k <= K_MAX:
        k = verified_k(k)
    if search != "cone" and choice(search, ("cone", "stochastic"), "search") != "cone":
        return stochastic_geodesic(checks.attitude(rotation, "rotation"), float(k))
    if isinstance(rotation, Rotation) and rotation.single:
        x, y, z, w = rotation.as_quat().tolist()
        fields = shortest_fields(x, y, z, w, k := float(k))
        if math.isfinite(sum(fields) + x + y + z + w):
            return Geodesic(k, tuple.__new__(Extremal, fields))  # quicker than `_make`
    checks.attitude(rotation, "rotation")
    raise _no_convergence()


def geodesic_lengths(rotations: Rotation, k: float, *, threads: int | None = None) -> Array:
    """The shortest length to each of a stack of `rotations`.

    Large batches use `threads` threads: by default every core, or NUMBA_NUM_THREADS.
    """
    k = verified_k(k)
    stack = checks.attitudes(rotations, "rotations").as_quat()
    quaternions = np.ascontiguousarray(stack.reshape(-1, 4))
    lengths = np.empty(len(quaternions))

    def fill(rows: slice) -> None:
        fill_lengths(quaternions[rows], k, lengths[rows])

    compiled.in_parts(fill, len(lengths), _CHUNK, threads, "finding shortest paths")
    if not np.isfinite(lengths).all():
        raise _no_convergence()
    return lengths.reshape(stack.shape[:-1] or (1,))


def extremals(rotation: Rotation, k: float, count: int = 5) -> list[Geodesic]:
    """The `count` shortest extremals from the identity to `rotation`, shortest first.

    Mirror images of equal length are listed apart. Where extremals form a continuum (pure yaw at
    k = 1), some members stand for it. The identity has only its path of zero length.
    """
    if checks.count(count, "count") > _MOST_EXTREMALS:
        raise InputError(f"is above {_MOST_EXTREMALS}", "Ask for fewer extremals.", "count")
    return distinct(rotation, k, count, rough=False)


def distinct(rotation: Rotation, k: float, count: int, *, rough: bool) -> list[Geodesic]:
    """`extremals`. A `rough` search is several times as fast, and serves for first guesses."""
    shortest = shortest_geodesic(rotation, k)
    found, near = [shortest], length_of(shortest._extremal) if rough else math.inf
    if shortest.length > 0:
        for extremal in scan(*kernel_goal(rotation, shortest.k), count, near):
            candidate = Geodesic(shortest.k, extremal)
            if not any(_same_path(candidate, other) for other in found):
                found.append(candidate)
    return found[:count]


def _same_path(one: Geodesic, other: Geodesic) -> bool:
    here, there = (costates(path._extremal, np.array([0.0, 0.5])) for path in (one, other))
    return bool(np.abs(here - there).max() <= 1e-7 * np.abs(here).max())


def _no_convergence() -> InfeasibleError:
    return InfeasibleError(
        "the geodesic search did not converge", "Please report this goal and k as a bug."
    )
