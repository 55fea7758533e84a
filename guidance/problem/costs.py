"""Costs: each is a function of a `Point`, whose mean over the slew is minimised."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from guidance.base.symbolic import Symbol, ca
from guidance.model.point import Point


class Cost(NamedTuple):
    """`terms` gives a column, each entry of which gets a price of its own.

    Their mean counts times the duration to this `power`.
    """

    terms: Callable[[Point], Symbol]
    power: int = 0


# For a steady rate, this is the square of the angle that is turned.
TURNING = Cost(lambda at: ca.sumsqr(at.rate), power=2)
WHEEL_TORQUE = Cost(lambda at: at.wheel_torque**2)
WHEEL_MOMENTUM = Cost(lambda at: at.wheel_momentum**2)
# Of the actuators that change the total momentum.
COMMANDS = Cost(lambda at: at.commands**2)
FUEL = Cost(lambda at: at.burn)
