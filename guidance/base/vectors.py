"""Vectors in three dimensions, a row each."""

from __future__ import annotations

import math

import numpy as np

from guidance.base.checks import Array


def unit(rows: Array) -> Array:
    """Each row over its length."""
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def cross(one: Array, other: Array) -> Array:
    """`np.cross`, without the checks that take most of its time on a few rows."""
    one, other = np.asarray(one), np.asarray(other)
    x, y, z = one[..., 0], one[..., 1], one[..., 2]
    u, v, w = other[..., 0], other[..., 1], other[..., 2]
    first = y * w - z * v
    rows = np.empty((*first.shape, 3))
    rows[..., 0], rows[..., 1], rows[..., 2] = first, z * u - x * w, x * v - y * u
    return rows


def running_sum(steps: Array) -> Array:
    """A row of zeros, and then the sum of the rows of `steps` so far."""
    return np.cumsum(np.insert(steps, 0, 0, axis=0), axis=0)


def separation(one: Array, other: Array) -> Array:
    """The angle between vectors, row by row, accurate near 0 and π."""
    return np.arctan2(np.linalg.norm(cross(one, other), axis=-1), (one * other).sum(axis=-1))


def across(direction: Array) -> Array:
    """Some unit vector at right angles to a unit `direction`."""
    axis = np.eye(3)[np.abs(direction).argmin()]
    axis = axis - (axis @ direction) * direction
    return axis / math.hypot(*axis)


def spread(count: int) -> Array:
    """Unit vectors that share the sphere evenly: a Fibonacci lattice."""
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = math.pi * (3 - math.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - z * z)
    return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), z])


def circle(centre: Array, angle: float) -> Array:
    """Unit vectors once round the cone of this half-angle about a unit `centre`."""
    first, around = across(centre), np.linspace(0, 2 * math.pi, 181)[:, None]
    rim = np.cos(around) * first + np.sin(around) * np.cross(centre, first)
    return math.cos(angle) * centre + math.sin(angle) * rim
