"""What the last digit of a file's numbers is worth. A steady motion, rounded, looks like a tone."""

from __future__ import annotations

import math

import numpy as np

from guidance.base import vectors
from guidance.base.checks import Array

# This many different rows are looked at.
_ROWS = 200
# Normalising moves some quaternions by over half a digit, so only this share need round back.
_MOST = 0.6
# A number is a rounded one if it is this close to that, as a fraction.
_SAME = 1e-10
# Rounding puts a quaternion's angle, or a rate, within this many last digits of the truth, in the
# sense of `noise.band`.
_ANGLE_DIGITS, _RATE_DIGITS = 3.0, 1.0


def _some(values: Array) -> Array:
    """Rows from all over `values`, without the repeats of a hold, which show no digits."""
    changed = np.flatnonzero(np.diff(values, axis=0).any(axis=1))
    return values[changed[:: len(changed) // _ROWS + 1] + 1]


def _significant(values: Array, digits: int) -> Array:
    scale = 10 ** np.ceil(np.log10(np.maximum(np.abs(values), 1e-100)))
    return np.round(values / scale, digits) * scale


def of_attitudes(quaternion_xyzw: Array) -> float:
    """How far rounding may have moved these unit quaternions, rad. Zero for over six digits."""
    rows = _some(quaternion_xyzw)
    for digits in range(2, 7) if len(rows) else ():
        for rounded in (np.round(rows, digits), _significant(rows, digits)):
            off = vectors.unit(rounded) - rows
            if (np.abs(off).max(axis=1) < _SAME).mean() > _MOST:
                return _ANGLE_DIGITS * 10.0**-digits
    return 0.0


def of_rates(rate: Array) -> float:
    """How far rounding, in rad/s or in deg/s, may have moved these rates, rad/s."""
    rows = _some(rate)
    for digits in range(1, 7) if rows.any() else ():
        for unit in (1.0, math.pi / 180):
            scale = 10 ** math.ceil(math.log10(np.abs(rows).max() / unit)) * unit
            if np.abs(_significant(rows / scale, digits) - rows / scale).max() < _SAME:
                return _RATE_DIGITS * scale * 10.0**-digits
    return 0.0
