"""The vehicle: its inertia and its actuators, in body axes and SI units."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from guidance.base import checks
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.base.frozen import frozen_property

# Unit axes within about this angle, in radians, of a line or a plane lie in it. That takes in
# axes typed to three digits.
_COPLANAR = 2e-3
# Stored momentum below this fraction of the smallest wheel's capacity is rounding error.
_NO_MOMENTUM = 1e-9


@dataclass(frozen=True, eq=False, init=False)
class Wheel:
    """A reaction wheel. Its momentum is relative to the body, along `axis`.

    The planners take a failed wheel to keep its `momentum`, and ignore the last four fields,
    which describe the wheel to the closed-loop plant.
    """

    axis: Array
    max_torque: float  # N m
    max_momentum: float  # N m s
    momentum: float  # N m s, at the start
    failed: bool
    spin_inertia: float  # kg m²
    coulomb_friction: float  # N m
    viscous_friction: float  # N m per rad/s
    fails_at: float | None  # s

    def __init__(
        self,
        axis: ArrayLike,
        max_torque: float,
        max_momentum: float,
        *,
        momentum: float = 0.0,
        failed: bool = False,
        spin_inertia: float = 0.0,
        coulomb_friction: float = 0.0,
        viscous_friction: float = 0.0,
        fails_at: float | None = None,
    ) -> None:
        checks.settle(
            self,
            axis=checks.unit_vector(axis, "axis"),
            max_torque=checks.positive(max_torque, "max_torque"),
            max_momentum=checks.positive(max_momentum, "max_momentum"),
            momentum=checks.number(momentum, "momentum"),
            failed=checks.flag(failed, "failed"),
            spin_inertia=checks.non_negative(spin_inertia, "spin_inertia"),
            coulomb_friction=checks.non_negative(coulomb_friction, "coulomb_friction"),
            viscous_friction=checks.non_negative(viscous_friction, "viscous_friction"),
            fails_at=None if fails_at is None else checks.non_negative(fails_at, "fails_at"),
        )
        if abs(self.momentum) > self.max_momentum:
            raise InputError(
                f"{self.momentum:g} N m s is beyond max_momentum, {self.max_momentum:g}",
                "Lower it, or raise the limit.",
                "momentum",
            )
        if self.viscous_friction and not self.spin_inertia:
            raise InputError(
                "needs the wheel's speed", "Give spin_inertia as well.", "viscous_friction"
            )


@dataclass(frozen=True, eq=False, init=False)
class Magnetorquer:
    """A torque rod. Its dipole takes multiples of `resolution`, or any value if that is zero."""

    axis: Array
    max_dipole: float  # A m²
    resolution: float  # A m²
    failed: bool

    def __init__(
        self, axis: ArrayLike, max_dipole: float, *, resolution: float = 0.0, failed: bool = False
    ) -> None:
        checks.settle(
            self,
            axis=checks.unit_vector(axis, "axis"),
            max_dipole=checks.positive(max_dipole, "max_dipole"),
            resolution=checks.non_negative(resolution, "resolution"),
            failed=checks.flag(failed, "failed"),
        )
        if self.resolution > self.max_dipole:
            raise InputError("is beyond max_dipole", "Give the smallest step.", "resolution")


def inertia_tensor(inertia: ArrayLike, key: str = "inertia") -> Array:
    """A symmetric positive definite tensor, from one or from three principal moments."""
    tensor = checks.finite_array(inertia, key)
    if tensor.shape == (3,):
        tensor = np.diag(tensor)
    if tensor.shape != (3, 3):
        raise InputError("has the wrong shape", "Give three moments or a 3×3 tensor.", key)
    size = checks.number(np.abs(tensor).max(), key)
    if np.abs(tensor - tensor.T).max() > 1e-6 * size:
        raise InputError("is not symmetric", "Make the two of each product of inertia equal.", key)
    tensor = (tensor + tensor.T) / 2
    moments = np.linalg.eigvalsh(tensor)
    if moments[0] <= max(1e-12 * moments[2], checks.SMALLEST):
        raise InputError(
            "is not positive definite: its principal moments are "
            + ", ".join(f"{moment:.4g}" for moment in moments),
            "Check the signs and sizes of its entries; all three moments must be above zero.",
            key,
        )
    return tensor


def span(axes: Array) -> int:
    """The number of independent directions among the unit columns of `axes`."""
    return int((np.linalg.svd(axes, compute_uv=False) > _COPLANAR).sum()) if axes.size else 0


@dataclass(frozen=True, eq=False, init=False)
class Spacecraft:
    """A rigid body with wheels. `inertia` is the whole vehicle's, wheels locked, in kg m².

    `max_rate` limits the norm of the body rate in plans, in rad/s, as a star tracker needs.
    """

    inertia: Array
    wheels: tuple[Wheel, ...]
    magnetorquers: tuple[Magnetorquer, ...]
    max_rate: float | None

    def __init__(
        self,
        inertia: ArrayLike,
        wheels: Sequence[Wheel] = (),
        magnetorquers: Sequence[Magnetorquer] = (),
        *,
        max_rate: float | None = None,
    ) -> None:
        checks.settle(
            self,
            inertia=inertia_tensor(inertia),
            wheels=checks.all_of(Wheel, wheels, "wheels"),
            magnetorquers=checks.all_of(Magnetorquer, magnetorquers, "magnetorquers"),
            max_rate=None if max_rate is None else checks.positive(max_rate, "max_rate"),
        )
        if np.linalg.eigvalsh(free_inertia(self, self.inertia))[0] <= 0:
            raise InputError(
                "their spin_inertia exceeds the spacecraft's inertia, which includes it",
                "Check the unit of spin_inertia.",
                "wheels",
            )

    def _each_wheel(self, name: str) -> Array:
        return np.array([getattr(wheel, name) for wheel in self.wheels], dtype=float)

    @frozen_property
    def wheel_axes(self) -> Array:
        """The matrix A: a column for each wheel, failed ones included."""
        return self._each_wheel("axis").reshape(-1, 3).T

    @frozen_property
    def max_torque(self) -> Array:
        """Each wheel's torque limit."""
        return self._each_wheel("max_torque")

    @frozen_property
    def max_momentum(self) -> Array:
        """Each wheel's momentum limit."""
        return self._each_wheel("max_momentum")

    @frozen_property
    def wheel_momentum(self) -> Array:
        """Each wheel's momentum at the start."""
        return self._each_wheel("momentum")

    @property
    def working(self) -> list[int]:
        """The indices of the wheels that work."""
        return [i for i, wheel in enumerate(self.wheels) if not wheel.failed]

    @cached_property
    def actuated_axes(self) -> int:
        """The number of independent directions in which the working wheels give torque."""
        return span(self.wheel_axes[:, self.working])

    @frozen_property
    def wheel_plane_normal(self) -> Array:
        """The unit direction in which the working wheels give least torque: with two, none."""
        normal = np.linalg.svd(self.wheel_axes[:, self.working])[0][:, 2]
        return checks.vector(normal * np.sign(normal[np.abs(normal).argmax()]), "wheels")

    @cached_property
    def dead_axis_inertia(self) -> float:
        """The moment of inertia about `wheel_plane_normal`."""
        return float(self.wheel_plane_normal @ self.inertia @ self.wheel_plane_normal)

    def nutation_rate(self, momentum: float | np.floating[Any]) -> float:
        """About how fast the body nutates with a total momentum of this size, rad/s."""
        moments = np.linalg.eigvalsh(self.inertia)
        return float(momentum / np.sqrt(moments[0] * moments[1]))

    @frozen_property
    def allocation(self) -> Array:
        """The matrix that shares a body vector among the working wheels, by least squares."""
        axes = self.wheel_axes[:, self.working]
        matrix = np.zeros((len(self.wheels), 3))
        if self.working:
            matrix[self.working] = np.linalg.pinv(axes, _COPLANAR / np.linalg.norm(axes, 2))
        return matrix

    @frozen_property
    def carrying(self) -> Array:
        """The matrix K that gives the wheels all of a body momentum that they can carry.

        With three axes it is `allocation`. With two, what is left over turns the body about the
        unactuated axis n itself, which does not change how much lies along n. A motion that is
        described from h = K RᵀH therefore has no nutation for a mesh to follow.
        """
        if self.actuated_axes != 2:
            return self.allocation
        normal = self.wheel_plane_normal
        left_over = np.outer(self.inertia @ normal, normal) / self.dead_axis_inertia
        return self.allocation @ (np.eye(3) - left_over)

    @frozen_property
    def rod_axes(self) -> Array:
        """A column for each rod, failed ones included."""
        return np.array([rod.axis for rod in self.magnetorquers]).reshape(-1, 3).T

    @frozen_property
    def max_dipole(self) -> Array:
        """Each rod's limit."""
        return np.array([rod.max_dipole for rod in self.magnetorquers], dtype=float)

    @property
    def working_rods(self) -> list[int]:
        """The indices of the rods that work."""
        return [i for i, rod in enumerate(self.magnetorquers) if not rod.failed]

    @frozen_property
    def stored_momentum(self) -> Array:
        """A h at the start: the total momentum in body axes, when at rest."""
        return checks.vector(self.wheel_axes @ self.wheel_momentum, "wheels")

    @cached_property
    def has_momentum(self) -> bool:
        """Whether the total momentum differs from zero."""
        floor = _NO_MOMENTUM * self.max_momentum.min(initial=np.inf)
        return bool(np.linalg.norm(self.stored_momentum) > floor)

    def same_model(self, other: Spacecraft, *, rods: bool = False) -> bool:
        """Whether the same wheel torques, and with `rods` dipoles, move both spacecraft alike."""
        names = (
            "inertia",
            "wheel_axes",
            "wheel_momentum",
            "working",
            *["rod_axes", "working_rods"] * rods,
        )
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def healthy(self) -> Spacecraft:
        """The same spacecraft with every wheel working."""
        return replace(self, wheels=tuple(replace(wheel, failed=False) for wheel in self.wheels))


def free_inertia(craft: Spacecraft, inertia: Array) -> Array:
    """`inertia` less the wheels' spin inertia: what a motor's torque has to turn."""
    spin = np.array([wheel.spin_inertia for wheel in craft.wheels])
    return inertia - (craft.wheel_axes * spin) @ craft.wheel_axes.T
