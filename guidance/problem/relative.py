"""A goal as it is seen from the start, compiled, so that one slew and a table of them agree."""

from __future__ import annotations

from math import atan2, cos, sin, sqrt

import numpy as np

from guidance.base.compiled import kernel

Quaternion = tuple[float, float, float, float]
# A goal at rolls of 0 and π, between which it is linear in the cosine and sine of half the roll.
# For a whole attitude the second is zero.
Goal = tuple[Quaternion, Quaternion]

# A rotation whose quaternion has a smaller vector part than this is rounding error.
NO_ROTATION = 2e-15
# Two directions whose cross product is shorter than this lie on one line.
_IN_LINE = 1e-15


@kernel
def product(p: Quaternion, q: Quaternion) -> Quaternion:
    """p ⊗ q."""
    return (
        p[3] * q[0] + p[0] * q[3] + p[1] * q[2] - p[2] * q[1],
        p[3] * q[1] + p[1] * q[3] + p[2] * q[0] - p[0] * q[2],
        p[3] * q[2] + p[2] * q[3] + p[0] * q[1] - p[1] * q[0],
        p[3] * q[3] - p[0] * q[0] - p[1] * q[1] - p[2] * q[2],
    )


@kernel
def inverse(q: Quaternion) -> Quaternion:
    """The inverse of a unit quaternion."""
    return -q[0], -q[1], -q[2], q[3]


@kernel
def half_sine(q: Quaternion) -> float:
    """The length of the vector part."""
    return sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2])


@kernel
def _across(axis: Quaternion, point: Quaternion) -> Quaternion:
    """The part of the vector `axis` at right angles to the unit vector `point`."""
    along = axis[0] * point[0] + axis[1] * point[1] + axis[2] * point[2]
    return axis[0] - along * point[0], axis[1] - along * point[1], axis[2] - along * point[2], 0.0


@kernel
def seen_from(start: np.ndarray, goal: np.ndarray, boresight: np.ndarray) -> Goal:
    """R₀ᵀ R_d. Unless `boresight` is zero, only where `goal` puts that body axis counts.

    A roll of zero is then the smallest rotation that points it.
    """
    back = inverse((start[0], start[1], start[2], start[3]))
    whole = product(back, (goal[0], goal[1], goal[2], goal[3]))
    point = boresight[0], boresight[1], boresight[2], 0.0
    if half_sine(point) == 0:
        return whole, (0.0, 0.0, 0.0, 0.0)
    both = product(point, product(product(whole, point), inverse(whole)))
    # Opposite directions leave the axis free, and rounding must not tilt it.
    axis = _across(both, point)
    angle = atan2(half_sine(axis), -both[3])
    if half_sine(axis) <= _IN_LINE:
        axis = _across((1.0, 0.0, 0.0, 0.0) if abs(point[0]) < 0.6 else (0.0, 1.0, 0.0, 0.0), point)
        angle = angle if both[3] > 0 else 0.0
    scale = sin(angle / 2) / half_sine(axis)
    smallest = scale * axis[0], scale * axis[1], scale * axis[2], cos(angle / 2)
    return smallest, product(smallest, point)


@kernel
def rolled(goal: Goal, roll: float) -> Quaternion:
    """The goal at one roll."""
    (x, y, z, w), (dx, dy, dz, dw) = goal
    c, s = cos(roll / 2), sin(roll / 2)
    return c * x + s * dx, c * y + s * dy, c * z + s * dz, c * w + s * dw


@kernel
def is_free(goal: Goal) -> bool:
    """Whether the roll is free."""
    return half_sine(goal[1]) + abs(goal[1][3]) > 0
