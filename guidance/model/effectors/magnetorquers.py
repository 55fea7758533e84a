"""Magnetorquers, or rods: they give torque across the Earth's field, and none along it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from guidance.base import checks, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.base.symbolic import Symbol, ca, clip
from guidance.model.effectors.effector import Actuators, Words
from guidance.model.hardware import Hardware, declared
from guidance.model.point import Point
from guidance.world.world import World


@dataclass(frozen=True, eq=False)
class Magnetorquer(Hardware):
    """A magnetorquer: a coil whose dipole m gives the torque m × B in the Earth's field.

    Parameters
    ----------
    axis : array_like, shape (3,)
        The direction of the dipole, in the body frame.
    max_dipole : float
        The maximum dipole, A m².
    resolution : float, optional
        The dipole takes multiples of this step, A m². With the default, 0, it takes any value.
    failed : bool, optional
        A failed magnetorquer gives no dipole.

    Attributes
    ----------
    axis : ndarray, shape (3,)
        The axis, as a unit vector. The other parameters are attributes too.

    Raises
    ------
    InputError
        If a value is malformed, or `resolution` exceeds `max_dipole`.

    Examples
    --------
    >>> import guidance
    >>> guidance.Magnetorquer([0, 0, 2], max_dipole=0.4).axis.tolist()
    [0.0, 0.0, 1.0]
    """

    axis: Any = declared(checks.unit_vector)
    max_dipole: float = declared(checks.positive, "dipole")
    _: KW_ONLY
    resolution: float = declared(checks.non_negative, "dipole", 0.0)
    failed: bool = declared(checks.flag, default=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.resolution > self.max_dipole:
            raise InputError("is beyond max_dipole", "Give the smallest step.", "resolution")


@dataclass(frozen=True, eq=False)
class Magnetorquers(Actuators):
    """The command is each rod's dipole."""

    key, hardware, command, signals = "magnetorquers", Magnetorquer, "dipoles", ("field",)
    words = Words("magnetorquer", "MTQ", "dipole", "dipole", "A m²", "m{}_Am2")

    @staticmethod
    def ranges(devices: Sequence[Magnetorquer]) -> Sequence[Sequence[float]]:
        return [-rod.max_dipole for rod in devices], [rod.max_dipole for rod in devices]

    def torque(self, at: Point) -> Symbol:
        return ca.cross(self.axes @ at.dipoles, at.signals["field"])

    def mean_push(self, toward: Array, world: World, t: Array) -> Array:
        field = world.signal("field", t)
        # In a random direction, each rod gives half its limit.
        strength = self.highest[list(self.working)].sum() / 2
        return vectors.cross(strength * vectors.unit(vectors.cross(field, toward) + 1e-30), field)

    def delivered(self, commands: Symbol) -> Symbol:
        """Limited, and then quantised."""
        dipoles = ca.SX.zeros(len(self.devices))
        for i in self.working:
            rod = self.devices[i]
            dipoles[i] = clip(commands[i], rod.max_dipole)
            if rod.resolution:
                most = math.floor(rod.max_dipole / rod.resolution + 1e-9)
                levels = ca.fmin(ca.floor(ca.fabs(commands[i]) / rod.resolution + 0.5), most)
                dipoles[i] = ca.sign(commands[i]) * levels * rod.resolution
        return dipoles
