"""What every law is given, and what it returns.

A law is written once, in CasADi expressions, and is compiled into the closed loop.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import Any, ClassVar, NamedTuple

import casadi as ca
import numpy as np

from guidance.base.checks import Array
from guidance.base.tables import Table
from guidance.model import dynamics
from guidance.model.dynamics import Symbol
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import Trajectory
from guidance.space.orbit import Orbit
from tracking.settings import Settings


class Aim(Enum):
    """What a law steers toward, and so what its error is measured from."""

    SLEW = "a trajectory"
    INERTIAL = "a fixed attitude"
    ORBIT = "an attitude in the orbit frame"
    SUN = "the Sun"
    REST = "rest"


class Sensed(NamedTuple):
    """The sensors' readings, in body axes."""

    t: Symbol
    q_IB: Symbol
    w_B: Symbol
    h: Symbol  # of each wheel
    field_B: Symbol  # zero in free space
    sun_B: Symbol  # zero in eclipse and in free space


class Target(NamedTuple):
    """The reference, in its own axes. The last two are means over the coming period."""

    q_ID: Symbol
    w_D: Symbol
    acceleration_D: Symbol
    wheel_torque: Symbol


class Command(NamedTuple):
    """A law's output, held for one period. None leaves those actuators off."""

    wheel_torque: Symbol = None  # ḣ of each wheel
    dipoles: Symbol = None  # of each rod
    memory: Any = None  # handed back at the next period; zeros at the first


class Actuation(NamedTuple):
    """What every actuator is asked for."""

    wheel_torque: Symbol
    dipoles: Symbol


@dataclass(frozen=True, eq=False)
class Knowledge:
    """What a law may know before the flight."""

    craft: Spacecraft
    trajectory: Trajectory | None
    orbit: Orbit | None
    settings: Settings


class Law(ABC):
    """A control law. Its constructor refuses a spacecraft that it does not suit, and sets
    `period`, `flight_time` and `gains`.
    """

    Gains: ClassVar[type[Table]] = Table
    aim: ClassVar[Aim] = Aim.SLEW
    memory_layout: Any = ()  # the named tuple that it remembers, holding each part's length

    period: float  # s between commands
    flight_time: float  # s, the default length of a flight
    gains: dict[str, Any]  # in force, the defaults included
    schedule_width = 0
    wheel_biases: Array | None = None  # the momenta that it keeps wheels at, where not zero

    @abstractmethod
    def __init__(self, known: Knowledge, given: dict[str, Any]) -> None: ...

    @abstractmethod
    def command(self, sensed: Sensed, target: Target, memory: Any, scheduled: Symbol) -> Command:
        """The command for one period. `scheduled` is the row of `schedule` for its time."""

    def overtime(self, memory: Any) -> float:
        """Seconds to add to a flight of the default length that ends with this `memory`."""
        return 0.0

    def schedule(self, t: Array) -> Array:
        """Gains that vary with time, a row for each of `t`."""
        return np.zeros((len(t), 0))


def attitude_error(q_IB: Symbol, q_ID: Symbol) -> Symbol:
    """The quaternion of R_dᵀ R, with its scalar part not negative."""
    error = dynamics.quaternion_product(dynamics.quaternion_inverse(q_ID), q_IB)
    return error * ca.copysign(1, error[3])


def euler_213(error: Symbol) -> Symbol:
    """Roll, pitch and yaw of a quaternion, for turns about y, then x, then z."""
    m = dynamics.rotation_matrix(error)
    roll = ca.atan2(-m[1, 2], ca.sqrt(m[1, 0] ** 2 + m[1, 1] ** 2))
    return ca.vertcat(roll, ca.atan2(m[0, 2], m[2, 2]), ca.atan2(m[1, 0], m[1, 1]))


def unit(vector: Symbol) -> Symbol:
    """`vector` normalised; zero stays zero."""
    return vector / ca.sqrt(ca.sumsqr(vector) + 1e-200)
