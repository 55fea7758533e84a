"""Thrusters: couples that give a pure torque about a body axis, and burn fuel to do so."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from guidance.base import checks, vectors
from guidance.base.checks import Array
from guidance.base.symbolic import Symbol
from guidance.model.effectors.effector import Actuators, Words
from guidance.model.hardware import Hardware, declared
from guidance.model.point import Point
from guidance.world.world import World


@dataclass(frozen=True, eq=False)
class Thruster(Hardware):
    """A thruster couple. Its torque may have any value in its range: the mean of its pulses.

    Parameters
    ----------
    axis : array_like, shape (3,)
        The direction of the torque on the body, in the body frame.
    max_torque : float
        The maximum torque, N m.
    one_way : bool, optional
        Whether the torque goes from 0 to `max_torque` only. By default it acts both ways.
    failed : bool, optional
        A failed thruster gives no torque.

    Attributes
    ----------
    axis : ndarray, shape (3,)
        The axis, as a unit vector. The other parameters are attributes too.

    Raises
    ------
    InputError
        If a value is malformed.

    Examples
    --------
    >>> import guidance
    >>> guidance.Thruster([0, 0, 2], max_torque=0.5, one_way=True).axis.tolist()
    [0.0, 0.0, 1.0]
    """

    axis: Any = declared(checks.unit_vector)
    max_torque: float = declared(checks.positive, "torque")
    _: KW_ONLY
    one_way: bool = declared(checks.flag, default=False)
    failed: bool = declared(checks.flag, default=False)


@dataclass(frozen=True, eq=False)
class Thrusters(Actuators):
    """The command is each couple's torque on the body."""

    key, hardware, command, burns = "thrusters", Thruster, "thruster_torque", True
    words = Words("thruster", "thruster", "torque", "thruster torque", "N m", "thruster{}_Nm")

    @staticmethod
    def ranges(devices: Sequence[Thruster]) -> Sequence[Sequence[float]]:
        lowest = [0.0 if each.one_way else -each.max_torque for each in devices]
        return lowest, [each.max_torque for each in devices]

    def torque(self, at: Point) -> Symbol:
        return self.axes @ at.thruster_torque

    def mean_push(self, toward: Array, world: World, t: Array) -> Array:
        # Half of a couple's torque lies along a random direction, for each way that it acts.
        strength = (self.highest - self.lowest)[list(self.working)].sum() / 4
        return np.tile(strength * vectors.unit(toward), (len(t), 1))
