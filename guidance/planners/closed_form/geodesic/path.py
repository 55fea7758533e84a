"""`Geodesic`: an extremal of ∫ ω₁² + k ω₂² ds from the identity, in the paper's axes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.planners.closed_form.geodesic import extremal as closed_form
from guidance.planners.closed_form.geodesic.extremal import Extremal, Quaternion

# The range over which the tests compare the search with independent methods.
K_MIN, K_MAX = 1e-4, 1e4

# The kernels take k ≥ 1. A quarter turn about e₃ swaps the cheap axis with the dear one.
_SWAP = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])


def verified_k(k: float) -> float:
    """`k`, if it lies in the verified range."""
    k = checks.positive(k, "k")
    if not K_MIN <= k <= K_MAX:
        raise InputError(
            f"{k:g} is outside the verified range, {K_MIN:g} to {K_MAX:g}",
            "Choose a k in that range; guidance.plan keeps its default weights inside it.",
            "k",
        )
    return k


def kernel_goal(rotation: Rotation, k: float) -> tuple[Quaternion, float]:
    """The goal quaternion and a = 1/k ≤ 1, in the axes of the kernels."""
    x, y, z, w = checks.attitude(rotation, "rotation").as_quat().tolist()
    return ((x, y, z, w), 1 / k) if k >= 1 else ((y, -x, z, w), k)


@dataclass(frozen=True)
class Geodesic:
    """An attitude path R(s), 0 ≤ s ≤ 1, that starts at the identity and has no rate about z.

    The path is an extremal: the cost ∫ ω₁² + k ω₂² ds is stationary along it, subject to ω₃ = 0. It
    is geometry alone, with no timing. Derivatives are with respect to `s`, and equation numbers are
    those of Biggs, Bai and Henninger (2018). `shortest_geodesic` and `extremals` return these.

    Attributes
    ----------
    k : float
        The cost of turning about y, relative to that of turning about x.

    Examples
    --------
    >>> import guidance
    >>> from scipy.spatial.transform import Rotation
    >>> yaw = Rotation.from_euler("z", 90, degrees=True)
    >>> path = guidance.shortest_geodesic(yaw, k=1.0)
    >>> bool(path.attitude(1.0).approx_equal(yaw)), abs(float(path.rate(0.5)[2]))
    (True, 0.0)
    """

    k: float
    _extremal: Extremal

    @classmethod
    def from_costate(cls, costate: ArrayLike, k: float) -> Geodesic:
        """Build the extremal that leaves the identity with a given costate.

        Parameters
        ----------
        costate : array_like, shape (3,)
            (λ₁, λ₂, λ₃) at s = 0, in body axes.
        k : float
            The weight in the cost, from 1e-4 to 1e4.

        Returns
        -------
        Geodesic
            The path, which need not be the shortest to where it ends.
        """
        k = verified_k(k)
        start = checks.vector(costate, "costate")
        a, (x, y, z) = (1 / k, start) if k >= 1 else (k, start @ _SWAP / k)
        tau = math.hypot(x, y, z)
        if tau == 0:
            return cls(k, Extremal(a, 0.0, 0.0, 1.0, a, 0.0))
        x, y, z = x / tau, y / tau, z / tau
        gap = a * z * z - (1 - a) * x * x
        # An extremal centred on the start ends where ours is half way.
        middle = closed_form.costates(Extremal(a, x, y, z, gap, tau), np.ones(1))[0] / tau
        return cls(k, Extremal(a, middle[0], middle[1], middle[2], gap, tau))

    @property
    def length(self) -> float:
        """The weighted length √(∫₀¹ ω₁² + k ω₂² ds), rad."""
        a, x, y, _, _, tau = self._extremal
        return tau * math.sqrt((x * x + a * y * y) * min(self.k, 1.0))

    @property
    def costate(self) -> Array:
        """λ at s = 0. Near the separatrix it is too ill-conditioned to rebuild the path from."""
        return self.costate_at(0.0)

    def costate_at(self, s: ArrayLike) -> Array:
        """Return the costate λ(s), which solves λ′ = λ × ω (eq. 17).

        Parameters
        ----------
        s : float or array_like
            The path parameter, from 0 to 1.

        Returns
        -------
        ndarray, shape (..., 3)
            In body axes.
        """
        flat, shape = _parameters(s)
        costates = closed_form.costates(self._extremal, flat)
        return (costates if self.k >= 1 else self.k * costates @ _SWAP.T).reshape(*shape, 3)

    def rate(self, s: ArrayLike) -> Array:
        """Return the body rate ω = (λ₁, λ₂/k, 0).

        Parameters
        ----------
        s : float or array_like
            The path parameter, from 0 to 1.

        Returns
        -------
        ndarray, shape (..., 3)
            In body axes, radians per unit of `s`.
        """
        return self.costate_at(s) * (1.0, 1 / self.k, 0.0)

    def acceleration(self, s: ArrayLike) -> Array:
        """Return dω/ds, to which the wheel torques of eq. 18 are proportional.

        Parameters
        ----------
        s : float or array_like
            The path parameter, from 0 to 1.

        Returns
        -------
        ndarray, shape (..., 3)
            In body axes, radians per unit of `s` squared.
        """
        costate = self.costate_at(s)
        return costate[..., (1, 0, 2)] * costate[..., 2:] * (-1 / self.k, 1 / self.k, 0)

    def attitude(self, s: ArrayLike) -> Rotation:
        """Return the attitude R(s). Its quaternions are continuous in `s`.

        Parameters
        ----------
        s : float or array_like
            The path parameter, from 0 to 1.

        Returns
        -------
        Rotation
            Takes body vectors to the frame of the body at s = 0.
        """
        flat, shape = _parameters(s)
        quaternions = closed_form.quaternions(self._extremal, flat)
        if self.k < 1:
            quaternions[:, :3] = quaternions[:, :3] @ _SWAP.T
        return Rotation.from_quat(quaternions.reshape(*shape, 4))


def _parameters(s: ArrayLike) -> tuple[Array, tuple[int, ...]]:
    array = checks.finite_array(s, "s")
    # Rounding, or a finite difference at an end, may step just outside.
    if array.size and np.abs(array - 0.5).max() > 0.501:
        raise InputError("lies outside [0, 1]", "Divide times by the duration first.", "s")
    return array.ravel(), array.shape
