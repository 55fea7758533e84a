"""How wheels on three axes share one turn among them, so that it is fastest. Compiled."""

from __future__ import annotations

from functools import lru_cache
from math import sqrt
from typing import NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.base.compiled import kernel
from guidance.model.spacecraft import Spacecraft
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form.timing.fastest import ROOM_DOWN, ROOM_UP, TORQUE

# Steps from the share that suits the torque limits to the one that suits the momentum limits.
_BLENDS = 20
# Where three axes lie in one plane, tilting each by this much settles on which side the third is.
_TILT = 1e-7
# Two axes whose cross product is shorter than this are parallel.
_PARALLEL = 1e-6
# Shares whose fills differ by less than this fraction are as good as each other.
_TIE = 1e-9


class Cluster(NamedTuple):
    """The working wheels. Each share is of the momentum −J e, for a turn about the axis e."""

    inertia: Array
    limits: Array
    least_squares: Array  # from e to the share of least size
    # For each face of the envelope, which two wheels span while the others are at their limits:
    pairs: Array  # those two
    sides: Array  # to which side of it each wheel points; zero for the two
    duals: Array  # from a vector to its parts along the two, and along the face's normal
    axes: Array  # a row for each wheel


@lru_cache(maxsize=8)
def cluster_of(craft: Spacecraft) -> Cluster:
    """The working wheels of `craft`, which must span three axes."""
    axes = craft.wheel_axes[:, craft.working].T
    tilted = axes + _TILT * np.random.default_rng(0).normal(size=axes.shape)
    pairs = np.transpose(np.triu_indices(len(axes), 1))
    normals = np.cross(axes[pairs[:, 0]], axes[pairs[:, 1]])
    spanning = (np.linalg.norm(normals, axis=1) > _PARALLEL) & (len(axes) > 3)
    pairs, normals = pairs[spanning], normals[spanning]
    sides = np.sign(np.cross(tilted[pairs[:, 0]], tilted[pairs[:, 1]]) @ tilted.T)
    np.put_along_axis(sides, pairs, 0.0, axis=1)
    # Such a face is covered both ways, so that the mean of the two shares favours no wheel.
    flat = np.abs(normals @ axes.T) < _TILT
    if (flat & (sides != 0)).any():
        sides = np.vstack([sides, np.where(flat, -sides, sides)])
        pairs, normals = np.tile(pairs, (2, 1)), np.tile(normals, (2, 1))
    duals = np.linalg.inv(np.stack([axes[pairs[:, 0]], axes[pairs[:, 1]], normals], axis=2))
    limits = closed_form.wheel_limits(craft, craft.working)
    least_squares = -np.linalg.pinv(axes.T) @ craft.inertia
    parts = craft.inertia, limits, least_squares, pairs, sides, duals, axes
    return Cluster(*(np.array(part, order="C") for part in parts))


@kernel
def _dot(u: np.ndarray, v: np.ndarray) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@kernel
def _evenest(wheels: Cluster, total: np.ndarray, down: np.ndarray, up: np.ndarray) -> np.ndarray:
    """The share of `total` that fills the least fraction of the range from −`down` to `up`.

    It lies on a face of the wheels' envelope, so each face is tried.
    """
    count = len(wheels.axes)
    best, share, least, ties = np.zeros(count), np.empty(count), np.inf, 0
    for face in range(len(wheels.pairs)):
        duals, reach = wheels.duals[face], 0.0
        height = _dot(duals[2], total)
        for k in range(count):
            side = wheels.sides[face, k] * height
            share[k] = up[k] if side > 0 else -down[k] if side < 0 else 0.0
            reach += share[k] * _dot(duals[2], wheels.axes[k])
        first, second = _dot(duals[0], total), _dot(duals[1], total)
        for k in range(count):
            share[k] *= height / reach if height else 0.0
            first -= share[k] * _dot(duals[0], wheels.axes[k])
            second -= share[k] * _dot(duals[1], wheels.axes[k])
        share[wheels.pairs[face, 0]], share[wheels.pairs[face, 1]] = first, second
        fill = 0.0
        for k in range(count):
            fill = max(fill, share[k] / up[k], -share[k] / down[k])
        if fill < least * (1 - _TIE):
            least, ties = fill, 0
        if fill <= least * (1 + _TIE):
            ties += 1
            for k in range(count):
                best[k] += (share[k] - best[k]) / ties
    return best


@kernel
def _turn_time(share: np.ndarray, angle: float, limits: np.ndarray) -> float:
    """`profiles.turn_time`, for one share of a turn."""
    per_torque = 0.0
    per_momentum = angle / limits[ROOM_UP, -1] if limits.shape[1] > len(share) else 0.0
    for k in range(len(share)):
        size = angle * abs(share[k])
        per_torque = max(per_torque, size / limits[TORQUE, k])
        per_momentum = max(per_momentum, size / limits[ROOM_UP if share[k] > 0 else ROOM_DOWN, k])
    if per_momentum**2 > per_torque:
        return per_momentum + per_torque / per_momentum
    return 2 * sqrt(per_torque)


@kernel
def fastest_share(wheels: Cluster, axis: np.ndarray, angle: float) -> tuple[np.ndarray, float]:
    """Each wheel's momentum for a unit rate about `axis`, and the time of a turn by `angle`."""
    count, limits = len(wheels.axes), wheels.limits
    best, total = np.empty(count), np.empty(3)
    for k in range(count):
        best[k] = _dot(wheels.least_squares[k], axis)
    least = _turn_time(best, angle, limits)
    if count == 3:
        return best, least
    for k in range(3):
        total[k] = -_dot(wheels.inertia[k], axis)
    by_torque = _evenest(wheels, total, limits[TORQUE], limits[TORQUE])
    by_momentum = _evenest(wheels, total, limits[ROOM_DOWN], limits[ROOM_UP])
    share = np.empty(count)
    for blend in range(_BLENDS + 1):
        for k in range(count):
            share[k] = by_torque[k] + (by_momentum[k] - by_torque[k]) * blend / _BLENDS
        duration = _turn_time(share, angle, limits)
        if duration < least:
            least, best, share = duration, share, best
    return best, least
