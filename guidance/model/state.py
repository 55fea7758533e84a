"""`State`: where the spacecraft is in its motion at one instant."""

from __future__ import annotations

from dataclasses import dataclass

from guidance.base import checks, quaternions
from guidance.base.checks import Array
from guidance.model import balance
from guidance.model.spacecraft import Spacecraft


@dataclass(frozen=True, eq=False)
class State:
    """All that is needed to go on from `time`."""

    time: float  # s
    quaternion_xyzw: Array  # body to inertial
    rate: Array  # rad/s, body axes
    wheel_momentum: Array  # N m s, of every wheel

    def __post_init__(self) -> None:
        checks.settle(self, **vars(self))

    def total_momentum(self, craft: Spacecraft) -> Array:
        """H = R (J ω + A h), in inertial axes."""
        momentum_B = balance.total_B(craft, self.rate, self.wheel_momentum)
        return quaternions.rotate(self.quaternion_xyzw, momentum_B)
