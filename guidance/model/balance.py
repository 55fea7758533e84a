"""The momentum balance RᵀH = J ω + A h on rows of numbers, solved for each of its terms."""

from __future__ import annotations

import numpy as np

from guidance.base.checks import Array
from guidance.model.spacecraft import Spacecraft


def total_B(craft: Spacecraft, rate: Array, wheel_momentum: Array) -> Array:
    """RᵀH."""
    return rate @ craft.inertia + wheel_momentum @ craft.wheel_axes.T


def rate(craft: Spacecraft, momentum_B: Array, wheel_momentum: Array) -> Array:
    """ω."""
    return (momentum_B - wheel_momentum @ craft.wheel_axes.T) @ np.linalg.inv(craft.inertia)


def spoken_for(craft: Spacecraft, rate: Array) -> Array:
    """The part of RᵀH that is the turning body's, or the failed wheels'."""
    failed = np.array([wheel.failed for wheel in craft.wheels], dtype=bool)
    return total_B(craft, rate, failed * craft.wheel_momentum)


def stray(craft: Spacecraft, momentum_B: Array, rate: Array | None = None) -> Array:
    """The momentum along each `unactuated` axis that keeps the body from `rate`, or from rest."""
    taken = craft.stored_momentum if rate is None else spoken_for(craft, rate)
    return (momentum_B - taken) @ craft.unactuated


def idle_basis(craft: Spacecraft) -> Array:
    """Columns that span the working wheels' momenta that give the body none."""
    return np.linalg.svd(craft.wheel_axes[:, craft.working])[2][craft.actuated_axes :].T
