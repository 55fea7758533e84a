"""Vectors in three dimensions, a row each."""

from __future__ import annotations

import math

import numpy as np

from guidance.base.checks import Array


def unit(rows: Array) -> Array:
    """Each row over its length."""
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def separation(one: Array, other: Array) -> Array:
    """The angle between vectors, row by row, accurate near 0 and π."""
    return np.arctan2(np.linalg.norm(np.cross(one, other), axis=-1), (one * other).sum(axis=-1))


def across(direction: Array) -> Array:
    """Some unit vector at right angles to a unit `direction`."""
    axis = np.eye(3)[np.abs(direction).argmin()]
    axis = axis - (axis @ direction) * direction
    return axis / math.hypot(*axis)
