"""The one-parameter family of costates that can reach a goal, given the conserved quantities.

Conservation of energy puts the costate on a cone. In terms of the costate half way along, that
cone has a rational parameter ρ, and every quantity of the search is algebraic in it except two
Carlson integrals. docs/method.md has the derivation and the notation.
"""

from __future__ import annotations

from math import atan2, sqrt
from typing import NamedTuple

from guidance.base.compiled import kernel
from guidance.planners.closed_form.geodesic.elliptic import carlson_rf, carlson_rj
from guidance.planners.closed_form.geodesic.extremal import Extremal, Quaternion

# A goal is moved this far, relative to its size, off the planes q₂ = 0 and q₃ = 0. That is below
# rounding error, and makes turns about an axis, pure yaw and half-turns ordinary cases.
_OFF_PLANE = 1e-17
# Goals nearer to the identity than this are the identity; their sixth powers would underflow.
IDENTITY = 1e-30


class Goal(NamedTuple):
    """A goal quaternion mirrored into the positive orthant, with the mirror's signs."""

    a: float
    q1: float
    q2: float
    q3: float
    q4: float
    signs: tuple[float, float, float]


class ConePoint(NamedTuple):
    """The half-path quantities at one value of ρ, up to their signs."""

    p: float  # E S²
    q: float  # (1 − E) S²
    c2: float  # C²
    d2: float  # D²
    gap: float  # (a − E) S²
    costate: tuple[float, float, float]  # n S, half way along
    required: float  # the turn about the costate that the goal asks for, in [0, π]


@kernel
def mirrored(quaternion: Quaternion, a: float) -> Goal:
    """The goal in the positive orthant. Mirroring a goal mirrors the mid-path costate alike."""
    x, y, z, w = quaternion
    if w < 0:
        x, y, z, w = -x, -y, -z, -w
    size = sqrt(x * x + y * y + z * z)
    signs = (-1.0 if x < 0 else 1.0, -1.0 if y < 0 else 1.0, -1.0 if z < 0 else 1.0)
    q2, q3 = max(abs(y), _OFF_PLANE * size), max(abs(z), _OFF_PLANE * size * size)
    return Goal(a, abs(x), q2, q3, w, signs)


@kernel
def rim(goal: Goal) -> float:
    """ρ₀. The cone is |ρ| > ρ₀, and meets the separatrix at both ends."""
    return sqrt(goal.a * (1 - goal.a)) * goal.q2


@kernel
def cone_point(
    goal: Goal, rho: float, inside: float, rho_x: float, rho_z: float, separation: float
) -> ConePoint:
    """The cone at ρ. The caller supplies the factors that it can form without cancellation:

    `inside` = ρ² − ρ₀², `rho_x` = ρ + (1−a) q₄, `rho_z` = ρ − a q₄, and
    `separation` = a (q₃ rho_x)² − (1−a) (q₁ rho_z)².
    """
    a = goal.a
    delta = inside / (rho * rho)
    y = goal.q2 / rho
    over_x2 = 1 / (rho_x * rho_x + (1 - a) * goal.q1**2)
    over_z2 = 1 / (rho_z * rho_z + a * goal.q3**2)
    p = (goal.q1**2 + a * (y * rho_x) ** 2) * over_x2
    q = (goal.q3**2 + (1 - a) * (y * rho_z) ** 2) * over_z2
    costate = (goal.q1 * sqrt(delta * over_x2), y, goal.q3 * sqrt(delta * over_z2))
    required = atan2(abs(rho_x) * sqrt((p + q) * over_x2 / over_z2), goal.q4 + p * rho)
    c2, d2 = delta * (rho_z * rho_z * over_z2), delta * (rho_x * rho_x * over_x2)
    return ConePoint(p, q, c2, d2, delta * (separation * over_x2 * over_z2), costate, required)


@kernel
def partial_turn(a: float, point: ConePoint) -> float:
    """φ over the half-path, reduced to the first quarter period."""
    return a * point.p * sqrt(point.p + point.q) / 3 * carlson_rj(point.c2, point.d2, a * point.p)


@kernel
def partial_time(point: ConePoint) -> float:
    """τ over the half-path, reduced to the first quarter period."""
    return sqrt(point.p + point.q) * carlson_rf(point.c2, point.d2, 1.0)


@kernel
def quarter_period(a: float, point: ConePoint) -> ConePoint:
    """The point of the same orbit at which the half-path is a quarter period long."""
    scale = 1 / max(a * point.q, (1 - a) * point.p)
    mc = min(abs(point.gap) * scale, 1.0)
    return ConePoint(point.p * scale, point.q * scale, 0.0, mc, 0.0, point.costate, 0.0)


@kernel
def extremal_at(
    goal: Goal, point: ConePoint, signs: tuple[float, float, float], half_time: float
) -> Extremal:
    """The extremal through `point`, its costate given `signs` and mirrored back."""
    s2 = point.p + point.q
    scale = 1 / sqrt(s2)
    x, y, z = point.costate
    return Extremal(
        goal.a,
        x * scale * signs[0] * goal.signs[0],
        y * scale * signs[1] * goal.signs[1],
        z * scale * signs[2] * goal.signs[2],
        point.gap / s2,
        2 * half_time,
    )
