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
    """A reaction wheel.

    Its momentum is relative to the body, and positive along `axis`. The last four parameters
    describe the wheel to the closed-loop simulation, and the planners ignore them.

    Parameters
    ----------
    axis : array_like, shape (3,)
        The spin axis, in the body frame.
    max_torque : float
        The maximum torque, N m.
    max_momentum : float
        The maximum momentum, N m s.
    momentum : float, optional
        The momentum at the start, N m s.
    failed : bool, optional
        A failed wheel gives no torque. The planners assume that it keeps its `momentum`.
    spin_inertia : float, optional
        The rotor's moment of inertia about its axis, kg m².
    coulomb_friction : float, optional
        The friction torque that does not depend on speed, N m.
    viscous_friction : float, optional
        The friction torque per unit of speed, N m per rad/s. It needs `spin_inertia`.
    fails_at : float, optional
        Seconds into a flight at which the wheel fails. The control law is not told.

    Attributes
    ----------
    axis : ndarray, shape (3,)
        The axis, as a unit vector. The other parameters are attributes too.

    Raises
    ------
    InputError
        If a value is malformed, or `momentum` exceeds `max_momentum`.

    Examples
    --------
    >>> import guidance
    >>> wheel = guidance.Wheel([3, 4, 0], max_torque=0.001, max_momentum=0.01)
    >>> wheel.axis.round(3).tolist(), wheel.failed
    ([0.6, 0.8, 0.0], False)
    """

    axis: Array
    max_torque: float
    max_momentum: float
    momentum: float
    failed: bool
    spin_inertia: float
    coulomb_friction: float
    viscous_friction: float
    fails_at: float | None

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
                "depends on the wheel's speed", "Give spin_inertia as well.", "viscous_friction"
            )


@dataclass(frozen=True, eq=False, init=False)
class Magnetorquer:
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

    axis: Array
    max_dipole: float
    resolution: float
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
        raise InputError("is not symmetric", "Make the off-diagonal entries equal in pairs.", key)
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
    """A rigid spacecraft with reaction wheels and, optionally, magnetorquers.

    It is immutable: `dataclasses.replace` makes a changed copy.

    Parameters
    ----------
    inertia : array_like, shape (3,) or (3, 3)
        The principal moments, or the tensor in body axes, kg m². It is that of the whole vehicle
        with its wheels locked.
    wheels : sequence of Wheel, optional
        Every wheel, failed ones included. Arrays with an entry for each wheel keep this order.
    magnetorquers : sequence of Magnetorquer, optional
        They act only in an orbit. Attribute names call them rods, for short.
    max_rate : float, optional
        The maximum norm of the body rate in a plan, rad/s, such as a star tracker needs.

    Attributes
    ----------
    inertia : ndarray, shape (3, 3)
        The inertia tensor in body axes, kg m². The other parameters are attributes too.

    Raises
    ------
    InputError
        If a value is malformed, or the inertia is not symmetric and positive definite.

    Examples
    --------
    >>> import guidance
    >>> x, y = (guidance.Wheel(axis, 0.001, 0.01) for axis in ([1, 0, 0], [0, 1, 0]))
    >>> z = guidance.Wheel([0, 0, 1], 0.001, 0.01, failed=True)
    >>> craft = guidance.Spacecraft([0.0109, 0.0504, 0.055], [x, y, z])
    >>> craft.working, craft.actuated_axes, craft.healthy().actuated_axes
    ([0, 1], 2, 3)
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
        """The matrix A of spin axes in the body frame: a column for each wheel, failed or not."""
        return self._each_wheel("axis").reshape(-1, 3).T

    @frozen_property
    def max_torque(self) -> Array:
        """Each wheel's torque limit, N m."""
        return self._each_wheel("max_torque")

    @frozen_property
    def max_momentum(self) -> Array:
        """Each wheel's momentum limit, N m s."""
        return self._each_wheel("max_momentum")

    @frozen_property
    def wheel_momentum(self) -> Array:
        """Each wheel's momentum at the start, N m s."""
        return self._each_wheel("momentum")

    @property
    def working(self) -> list[int]:
        """The indices of the working wheels, counted from 0."""
        return [i for i, wheel in enumerate(self.wheels) if not wheel.failed]

    @cached_property
    def actuated_axes(self) -> int:
        """The number of independent directions in which the working wheels give torque."""
        return span(self.wheel_axes[:, self.working])

    @frozen_property
    def wheel_plane_normal(self) -> Array:
        """The body direction in which the working wheels are weakest: with two, unactuated."""
        normal = np.linalg.svd(self.wheel_axes[:, self.working])[0][:, 2]
        return checks.vector(normal * np.sign(normal[np.abs(normal).argmax()]), "wheels")

    @cached_property
    def dead_axis_inertia(self) -> float:
        """The moment of inertia about the unactuated axis, `wheel_plane_normal`, kg m²."""
        return float(self.wheel_plane_normal @ self.inertia @ self.wheel_plane_normal)

    def nutation_rate(self, momentum: float | np.floating[Any]) -> float:
        """Estimate the frequency at which the body nutates.

        Parameters
        ----------
        momentum : float
            The magnitude of the total angular momentum, N m s.

        Returns
        -------
        float
            The approximate nutation frequency, rad/s.
        """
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
        """The magnetorquers' axes in the body frame: a column for each, failed or not."""
        return np.array([rod.axis for rod in self.magnetorquers]).reshape(-1, 3).T

    @frozen_property
    def max_dipole(self) -> Array:
        """Each magnetorquer's dipole limit, A m²."""
        return np.array([rod.max_dipole for rod in self.magnetorquers], dtype=float)

    @property
    def working_rods(self) -> list[int]:
        """The indices of the working magnetorquers, counted from 0."""
        return [i for i, rod in enumerate(self.magnetorquers) if not rod.failed]

    @frozen_property
    def stored_momentum(self) -> Array:
        """The wheels' total momentum at the start, A h, in body axes, N m s."""
        return checks.vector(self.wheel_axes @ self.wheel_momentum, "wheels")

    @cached_property
    def has_momentum(self) -> bool:
        """Whether the total momentum differs from zero."""
        floor = _NO_MOMENTUM * self.max_momentum.min(initial=np.inf)
        return bool(np.linalg.norm(self.stored_momentum) > floor)

    def same_model(self, other: Spacecraft, *, rods: bool = False) -> bool:
        """Say whether the same commands would move two spacecraft alike. Limits may differ.

        Parameters
        ----------
        other : Spacecraft
            The spacecraft to compare with.
        rods : bool, optional
            Whether to compare the magnetorquers too.

        Returns
        -------
        bool
            True if the inertia, the actuators' axes and failures, and the wheel momenta are equal.
        """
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
