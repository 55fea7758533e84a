"""The vehicle: its inertia and its actuators, in body axes and SI units."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from guidance.base import checks
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.base.frozen import frozen_property
from guidance.model.effectors import ACTUATORS
from guidance.model.effectors.effector import Actuators
from guidance.model.effectors.magnetorquers import Magnetorquer, Magnetorquers
from guidance.model.effectors.thrusters import Thruster, Thrusters
from guidance.model.effectors.wheels import Wheel, Wheels

# Unit axes within about this angle, in radians, of a line or a plane lie in it. That takes in
# axes typed to three digits.
_COPLANAR = 2e-3
# Wheels are lopsided if they give under this share as much about one axis as about another.
_LOPSIDED = 0.25
# Stored momentum below this fraction of the smallest wheel's capacity is rounding error.
_NO_MOMENTUM = 1e-9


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
    """A rigid spacecraft with any reaction wheels, magnetorquers and thrusters.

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
    thrusters : sequence of Thruster, optional
        Every couple, failed ones included.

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
    thrusters: tuple[Thruster, ...]

    def __init__(
        self,
        inertia: ArrayLike,
        wheels: Sequence[Wheel] = (),
        magnetorquers: Sequence[Magnetorquer] = (),
        *,
        max_rate: float | None = None,
        thrusters: Sequence[Thruster] = (),
    ) -> None:
        checks.settle(
            self,
            inertia=inertia_tensor(inertia),
            wheels=checks.all_of(Wheel, wheels, "wheels"),
            magnetorquers=checks.all_of(Magnetorquer, magnetorquers, "magnetorquers"),
            max_rate=None if max_rate is None else checks.positive(max_rate, "max_rate"),
            thrusters=checks.all_of(Thruster, thrusters, "thrusters"),
        )
        if np.linalg.eigvalsh(free_inertia(self, self.inertia))[0] <= 0:
            raise InputError(
                "their spin_inertia exceeds the spacecraft's inertia, which includes it",
                "Check the unit of spin_inertia.",
                "wheels",
            )

    @cached_property
    def _actuators(self) -> tuple[Actuators, ...]:
        """Each kind of actuator as an effector, the wheels first."""
        return tuple(kind.of(getattr(self, kind.key)) for kind in ACTUATORS)

    @cached_property
    def _wheels(self) -> Wheels:
        return Wheels.of(self.wheels)

    @cached_property
    def _rods(self) -> Magnetorquers:
        return Magnetorquers.of(self.magnetorquers)

    @cached_property
    def _thrusters(self) -> Thrusters:
        return Thrusters.of(self.thrusters)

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
    def unactuated(self) -> Array:
        """The matrix N of the body axes that no wheel serves: none to three orthonormal columns."""
        if self.actuated_axes == 2:
            return self.wheel_plane_normal[:, None]
        axes = np.pad(self.wheel_axes[:, self.working], ((0, 0), (0, 1)))
        return np.linalg.svd(axes)[0][:, self.actuated_axes :]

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

        With three axes it is `allocation`. Otherwise what is left over turns the body about the
        `unactuated` axes themselves. With one such axis, that does not change how much lies along
        it, so a motion that is described from h = K RᵀH has no nutation for a mesh to follow.
        """
        return self.allocation @ (np.eye(3) - self.inertia @ free_response(self))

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


def free_response(craft: Spacecraft) -> Array:
    """N (NᵀJN)⁻¹ Nᵀ: the body rate for each unit of the momentum that the wheels cannot carry."""
    axes = craft.unactuated
    return axes @ np.linalg.solve(axes.T @ craft.inertia @ axes, axes.T)


def with_failed(craft: Spacecraft, lost: Collection[tuple[str, int]]) -> Spacecraft:
    """`craft`, on which these actuators have failed too. Each is its list's name and its index."""
    lists: dict[str, Any] = {
        kind.key: [
            replace(d, failed=d.failed or (kind.key, i) in lost) for i, d in enumerate(kind.devices)
        ]
        for kind in craft._actuators
    }
    return replace(craft, **lists)


@lru_cache(maxsize=8)
def weak_wheel(craft: Spacecraft) -> int | None:
    """Where the wheels are lopsided, the index of the one that would be missed least."""
    if craft.actuated_axes < 2:
        return None

    def strengths(wheels: list[int]) -> Array:
        """About their principal axes: a row for the torque, and one for the momentum."""
        limits = np.array([craft.max_torque, craft.max_momentum])[:, None, wheels]
        return np.linalg.svd(craft.wheel_axes[:, wheels] * limits, compute_uv=False)

    last, own = craft.actuated_axes - 1, strengths(craft.working)
    if (own[:, last] >= _LOPSIDED * own[:, 0]).all():
        return None
    return max(
        craft.working,
        key=lambda i: strengths([j for j in craft.working if j != i])[:, last - 1].prod(),
    )
