"""What every law is given, and what it returns.

A law is written once, in CasADi expressions, and is compiled into the closed loop.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import casadi as ca
import numpy as np

from guidance.base import symbolic
from guidance.base.checks import Array
from guidance.base.errors import log
from guidance.base.symbolic import Symbol
from guidance.base.tables import Table
from guidance.model.spacecraft import Spacecraft
from guidance.problem.slew import Slew
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit
from guidance.world.world import World
from tracking.fsw.course import Course, CourseLeg
from tracking.fsw.settings import Settings

# Orbits are the same if they agree to this many metres, and metres a second.
_SAME_ORBIT = 10.0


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


class Setpoint(NamedTuple):
    """The reference, in its own axes."""

    q_ID: Symbol
    w_D: Symbol
    acceleration_D: Symbol  # the mean over the coming period, as is the next
    wheel_torque: Symbol
    # The pointed axis, or zero for a whole attitude; None if that is so throughout.
    boresight: Symbol
    holding: Symbol  # 1 from the arrival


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
class LawContext:
    """What a law may know when it takes over, at the time `begins`."""

    craft: Spacecraft
    request: Slew  # as it was stated, with no margins
    course: Course
    orbit: Orbit | None
    environment: Environment
    settings: Settings
    begins: float = 0.0
    tumbling: bool = False  # whether it is only to damp the rate

    @cached_property
    def surroundings(self) -> World:
        """As a planner takes them."""
        if self.orbit is None:
            return self.request.surroundings
        return World(self.orbit, self.environment)

    @property
    def residual_dipole(self) -> Array:
        """As stated, in body axes."""
        return self.surroundings.residual_dipole

    def planned_here(self, leg: CourseLeg) -> bool:
        """Whether the plan of `leg` allows for the torques of this orbit."""
        if self.orbit is None or leg.trajectory is None or not leg.trajectory.feels_orbit:
            return False
        theirs = leg.slew.surroundings.state(np.zeros(1))
        ours = self.orbit.state(np.array([leg.begins]))
        return np.allclose(np.hstack(theirs), np.hstack(ours), rtol=0, atol=_SAME_ORBIT)


class Law(ABC):
    """A control law. Its constructor refuses a spacecraft that it does not suit, and sets
    `period`, `flight_time` and `gains`.
    """

    Gains: ClassVar[type[Table]] = Table
    aim: ClassVar[Aim] = Aim.SLEW
    plans_again: ClassVar[bool] = False  # unless `flight.replan` says otherwise
    uses_rods: ClassVar[bool] = False  # whether it flies a plan's dipoles
    schedule_varies: ClassVar[bool] = False  # whether its gains change once the reference rests
    memory_layout: Any = ()  # the named tuple that it remembers, holding each part's length

    period: float  # s between commands
    flight_time: float  # s, the default length of a flight
    gains: dict[str, Any]  # in force, the defaults included
    schedule_width = 0
    patience = 60.0  # s in which it should have turned a growing error round
    calm = math.inf  # rad/s; a faster tumble is damped before a plan is made
    wheel_biases: Array | None = None  # the momenta that it keeps wheels at, where not zero

    @abstractmethod
    def __init__(self, known: LawContext, given: dict[str, Any]) -> None: ...

    @abstractmethod
    def command(self, sensed: Sensed, target: Setpoint, memory: Any, scheduled: Symbol) -> Command:
        """The command for one period. `scheduled` is the row of `schedule` for its time."""

    @staticmethod
    def in_force(defaults: dict[str, Any], given: dict[str, Any], when: str) -> dict[str, Any]:
        """`defaults`, overridden by `given`. A gain that has no default has no effect `when`."""
        for name in sorted(given.keys() - defaults.keys()):
            log.warning("%s, flight.gains.%s has no effect.", when, name)
        return {name: given.get(name, value) for name, value in defaults.items()}

    def estimates(self, memory: Any) -> dict[str, Symbol]:
        """What `memory` says of `momentum_I` and of the residual `dipole_B`, if anything."""
        return {}

    def estimated(self, memory: Any) -> dict[str, Array]:
        """`estimates`, for a memory of numbers."""
        return {name: ca.DM(part).full().ravel() for name, part in self.estimates(memory).items()}

    def inherited(self, memory: Any) -> Any:
        """The part of a like law's `memory` that still holds after a change of course."""
        return memory

    def overtime(self, memory: Any) -> float:
        """Seconds to add to a flight of the default length that ends with this `memory`."""
        return 0.0

    def schedule(self, t: Array) -> Array:
        """Gains that vary with time, a row for each of `t`."""
        return np.zeros((len(t), 0))


def attitude_error(q_IB: Symbol, q_ID: Symbol) -> Symbol:
    """The quaternion of R_dᵀ R, with its scalar part not negative."""
    error = symbolic.quaternion_product(symbolic.quaternion_inverse(q_ID), q_IB)
    return error * ca.copysign(1, error[3])


def euler_213(error: Symbol) -> Symbol:
    """Roll, pitch and yaw of a quaternion, for turns about y, then x, then z."""
    m = symbolic.rotation_matrix(error)
    roll = ca.atan2(-m[1, 2], ca.sqrt(m[1, 0] ** 2 + m[1, 1] ** 2))
    return ca.vertcat(roll, ca.atan2(m[0, 2], m[2, 2]), ca.atan2(m[1, 0], m[1, 1]))


def unit(vector: Symbol) -> Symbol:
    """`vector` normalised; zero stays zero."""
    return vector / ca.sqrt(ca.sumsqr(vector) + 1e-200)
