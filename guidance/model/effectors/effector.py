"""`Effector`: one thing that acts on the body. `Actuators` are those that are commanded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from guidance.base.checks import Array
from guidance.base.symbolic import Symbol, ca
from guidance.model.hardware import Hardware
from guidance.model.point import Point
from guidance.world.world import World


@dataclass(frozen=True, eq=False)
class Effector:
    """Its arrays are its parameters. Its equations are used with CasADi values in their place.

    Those are constants in the plant, and symbols in a solver, which then serves every spacecraft
    of one form.
    """

    signals: ClassVar[tuple[str, ...]] = ()  # those of the `World` that it feels
    state: ClassVar[str] = ""  # the name of its state in a `Point`, if it has one

    def torque(self, at: Point) -> Symbol:
        """Its external torque, in body axes."""
        return ca.SX(3, 1)

    def momentum(self, state: Symbol) -> Symbol:
        """The momentum that it stores in this state, in body axes."""
        return ca.SX(3, 1)

    def derivative(self, at: Point) -> Symbol:
        """The rate of change of its state."""
        return ca.SX(0, 1)

    def limits(self, at: Point) -> dict[str, Symbol]:
        """By their names in a `Point`, the quantities that it limits, as shares of their limits."""
        return {}


class Words(NamedTuple):
    """How messages, figures and files speak of a kind of actuator and its command."""

    noun: str
    short: str  # in a legend
    quantity: str
    label: str  # of its axis in a figure
    unit: str
    column: str  # in a table, with {} for the actuator's number


@dataclass(frozen=True, eq=False)
class Actuators(Effector):
    """All the actuators of one kind, failed ones included. Each has one command."""

    key: ClassVar[str]  # of their list, in a case and in a `Spacecraft`
    hardware: ClassVar[type[Hardware]]
    command: ClassVar[str]  # the name of their commands in a `Point`
    words: ClassVar[Words]
    burns: ClassVar[bool] = False  # whether the integral of a command's size is fuel

    axes: Any  # a column for each
    lowest: Any  # of each command
    highest: Any
    working: tuple[int, ...]
    devices: tuple[Any, ...] = field(default=(), compare=False, kw_only=True)

    @classmethod
    def of(cls, devices: Sequence[Any]) -> Self:
        """The effector that these pieces of hardware make."""
        axes = np.reshape([device.axis for device in devices], (-1, 3)).T
        working = tuple(i for i, device in enumerate(devices) if not device.failed)
        lowest, highest, *more = np.array(cls.ranges(devices), dtype=float)
        return cls(axes, lowest, highest, working, *more, devices=tuple(devices))

    @staticmethod
    def ranges(devices: Sequence[Any]) -> Sequence[Sequence[float]]:
        """The lowest commands and the highest, and then any further fields of the effector."""
        raise NotImplementedError

    def act_in(self, world: World) -> bool:
        """Whether any of them works there."""
        return bool(self.working and (world.orbit or not self.signals))

    def mean_push(self, toward: Array, world: World, t: Array) -> Array:
        """The inertial torque that they can give `toward` a direction, in a random attitude."""
        raise NotImplementedError

    def limits(self, at: Point) -> dict[str, Symbol]:
        return {self.command: (at.parts[self.command] / self.highest)[list(self.working), :]}
