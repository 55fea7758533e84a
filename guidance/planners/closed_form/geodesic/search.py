"""The searches that users call: one goal, a batch of goals, or every extremal to a goal."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks, compiled
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, InputError, choice
from guidance.planners.closed_form.geodesic.extremal import Extremal, costates, length_of
from guidance.planners.closed_form.geodesic.path import (
    K_MAX,
    K_MIN,
    Geodesic,
    kernel_goal,
    verified_k,
)
from guidance.planners.closed_form.geodesic.scan import scan
from guidance.planners.closed_form.geodesic.shortest import fill_lengths, shortest_fields
from guidance.planners.closed_form.geodesic.stochastic import stochastic_geodesic

# Goals for one task of a batch: some milliseconds of work, against microseconds to hand it over.
_CHUNK = 4096
_MOST_EXTREMALS = 100


def shortest_geodesic(rotation: Rotation, k: float, *, search: str = "cone") -> Geodesic:
    """Find the shortest path from the identity to an attitude, with no rate about z.

    The path minimises ∫ ω₁² + k ω₂² ds subject to ω₃ = 0. It has no timing and knows no wheel
    limits: `plan` adds those.

    Parameters
    ----------
    rotation : Rotation
        The final attitude, relative to the initial body axes. The unactuated axis is z.
    k : float
        The cost of turning about y relative to x, from 1e-4 to 1e4.
    search : {"cone", "stochastic"}, optional
        "cone" finds the shortest path. "stochastic" is the method of Biggs, Bai and Henninger, kept
        as a baseline: it finds an extremal, which need not be the shortest.

    Returns
    -------
    Geodesic
        The path, as a function of a parameter from 0 to 1.

    Raises
    ------
    InputError
        If an argument is malformed or out of range.
    SlewError
        If the search does not converge.

    Examples
    --------
    >>> import guidance
    >>> from scipy.spatial.transform import Rotation
    >>> yaw = Rotation.from_euler("z", 90, degrees=True)
    >>> round(guidance.shortest_geodesic(yaw, k=1.0).length, 3)
    4.156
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
    """Find the length of the shortest path to each of many attitudes.

    This is much faster than calling `shortest_geodesic` in a loop, but gives no paths.

    Parameters
    ----------
    rotations : Rotation
        A stack of final attitudes, relative to the initial body axes. The unactuated axis is z.
    k : float
        The weight in the cost ∫ ω₁² + k ω₂² ds, from 1e-4 to 1e4.
    threads : int, optional
        The number of threads for a large batch. By default every core, or NUMBA_NUM_THREADS.

    Returns
    -------
    ndarray
        The `Geodesic.length` for each rotation, rad. A single rotation gives shape (1,).

    Raises
    ------
    InputError
        If an argument is malformed or out of range.

    Examples
    --------
    A turn of one radian is longest about the unactuated axis.

    >>> import guidance
    >>> from scipy.spatial.transform import Rotation
    >>> turns = Rotation.from_rotvec([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
    >>> guidance.geodesic_lengths(turns, k=4.0).round(2).tolist()
    [1.0, 2.0, 4.56]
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
    """Find the shortest few extremal paths from the identity to an attitude.

    An extremal is a path along which the cost of `shortest_geodesic` is stationary. Mirror images
    of equal length are listed separately. Where extremals form a continuum, as for a pure yaw at k
    = 1, a few members represent it. The identity has only its path of zero length.

    Parameters
    ----------
    rotation : Rotation
        The final attitude, relative to the initial body axes. The unactuated axis is z.
    k : float
        The weight in the cost ∫ ω₁² + k ω₂² ds, from 1e-4 to 1e4.
    count : int, optional
        The number of extremals wanted.

    Returns
    -------
    list of Geodesic
        Shortest first.

    Raises
    ------
    InputError
        If an argument is malformed or out of range.

    Examples
    --------
    >>> import guidance
    >>> from scipy.spatial.transform import Rotation
    >>> paths = guidance.extremals(Rotation.from_rotvec([0.3, -1.0, 1.2]), k=2.0, count=3)
    >>> [round(path.length, 2) for path in paths]
    [3.48, 5.67, 5.81]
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
