"""One extremal in closed form: costate and attitude as functions of the path parameter.

Notation follows docs/method.md, in which k ≥ 1 and a = 1/k. The unit costate is
n = (√E C, √(E(1−E)) S, √(1−E) D), where S = sn θ/ν and (C, D) is (cn θ, dn θ) if E < a, and
(dn θ, cn θ) if E > a. This covers both regimes of Biggs, Bai and Henninger's eq. 17.
"""

from __future__ import annotations

from math import atan2, cos, floor, pi, sin, sqrt
from typing import NamedTuple

import numpy as np

from guidance.base.compiled import kernel
from guidance.planners.closed_form.geodesic.elliptic import (
    carlson_rf,
    carlson_rj,
    jacobi,
    jacobi_rows,
    landen_ladder,
)
from guidance.problem.relative import Quaternion

# Stands in for zero where a formula has a removable singularity (the separatrix, a constant
# costate). Its square is a normal double, and no path in the verified range of k can tell.
TINY = 1e-150


class Extremal(NamedTuple):
    """An extremal by its unit costate half way along, which stays well conditioned.

    The initial costate does not: a long slew at large k starts within rounding error of the
    separatrix. For the same reason `gap` is carried, and not worked out by subtraction.
    """

    a: float
    x: float
    y: float
    z: float
    gap: float  # a − E
    tau: float  # the magnitude of the costate


class Orbit(NamedTuple):
    """The elliptic parameters of an extremal, mirrored so that x ≥ 0 and z ≥ 0."""

    root_e: float  # √E
    root_f: float  # √(1 − E)
    nu: float
    mc: float  # 1 − m
    about_z: bool  # the costate circles e₃ (E < a), and not e₁
    middle: float  # θ half way along
    sign_x: float
    sign_z: float


@kernel
def length_of(extremal: Extremal) -> float:
    """The length √E τ."""
    return extremal.tau * sqrt(extremal.x**2 + extremal.a * extremal.y**2)


@kernel
def phase_span(extremal: Extremal) -> float:
    """ν τ: the elliptic phase covered, which measures how much the costate varies."""
    a, x, y, z, _, tau = extremal
    return tau * sqrt(max(a * (z * z + (1 - a) * y * y), (1 - a) * (x * x + a * y * y)))


@kernel
def orbit_of(extremal: Extremal) -> Orbit:
    """The elliptic parameters of `extremal`."""
    a = extremal.a
    sign_x = -1.0 if extremal.x < 0 else 1.0
    sign_z = -1.0 if extremal.z < 0 else 1.0
    x, z = max(abs(extremal.x), TINY), max(abs(extremal.z), TINY)
    y = extremal.y * sign_x * sign_z
    e, f = x * x + a * y * y, z * z + (1 - a) * y * y
    about_z = extremal.gap >= 0
    nu2 = a * f if about_z else (1 - a) * e
    gap = abs(extremal.gap) if extremal.gap != 0 else 1e-20 * a * z * z
    sn = y * sqrt(nu2 / e) / sqrt(f)
    middle = sn * carlson_rf(x * x / e, z * z / f, 1.0)
    mc = min(max(gap / nu2, TINY * TINY), 1.0)
    if a == 1:
        mc = 1.0
    return Orbit(sqrt(e), sqrt(f), sqrt(nu2), mc, about_z, middle, sign_x, sign_z)


@kernel
def _unit_costate(orbit: Orbit, sn: float, cn: float, dn: float) -> tuple[float, float, float]:
    c, d = (cn, dn) if orbit.about_z else (dn, cn)
    return orbit.root_e * c, orbit.root_e * orbit.root_f * sn / orbit.nu, orbit.root_f * d


@kernel
def costates(extremal: Extremal, s: np.ndarray) -> np.ndarray:
    """The costate λ at each path parameter in `s`, a row each."""
    orbit = orbit_of(extremal)
    tau, theta = extremal.tau, np.empty(len(s))
    for i in range(len(s)):
        theta[i] = orbit.middle + orbit.nu * tau * (s[i] - 0.5)
    rows, result = jacobi_rows(theta, landen_ladder(orbit.mc)), np.empty((len(s), 3))
    for i in range(len(s)):
        x, y, z = _unit_costate(orbit, rows[0, i], rows[1, i], rows[2, i])
        result[i, 0] = tau * x * orbit.sign_x
        result[i, 1] = tau * y * orbit.sign_x * orbit.sign_z
        result[i, 2] = tau * z * orbit.sign_z
    return result


@kernel
def _euler_quaternion(
    extremal: Extremal, orbit: Orbit, ladder: np.ndarray, quarter: tuple[float, float], s: float
) -> Quaternion:
    """The z-x-z rotation of eq. 28, continuous in `s`.

    `quarter` holds K, and the integral of c sn²/(1 + c sn²) from 0 to K.
    """
    time = extremal.tau * (s - 0.5)
    theta = orbit.middle + orbit.nu * time
    sn, cn, dn = jacobi(theta, ladder)
    half_periods = floor(theta / (2 * quarter[0]) + 0.5)
    flip = 1.0 - 2.0 * (half_periods % 2)

    # φ₁ = τ − ∫ c sn²/(1 + c sn²) dτ. The integral stays small even where ν → 0.
    c = _characteristic(extremal, orbit)
    partial = c / 3 * (flip * sn) ** 3 * carlson_rj(cn * cn, dn * dn, c * sn * sn)
    precession = time - (2 * half_periods * quarter[1] + partial) / orbit.nu

    nutation_sine = orbit.root_e * sqrt(1 + c * sn * sn)
    nutation = atan2(nutation_sine, _unit_costate(orbit, sn, cn, dn)[2])
    across = orbit.root_f * sn / orbit.nu
    if orbit.about_z:
        spin = pi / 2 - half_periods * pi - atan2(flip * across, flip * cn)
    else:
        spin = pi / 2 - atan2(across, dn)

    total, difference = (precession + spin) / 2, (precession - spin) / 2
    sine, cosine = sin(nutation / 2), cos(nutation / 2)
    return sine * cos(difference), sine * sin(difference), cosine * sin(total), cosine * cos(total)


@kernel
def _characteristic(extremal: Extremal, orbit: Orbit) -> float:
    """c in dφ₁/dτ = 1/(1 + c sn²θ), which is eq. 30."""
    return (1 - extremal.a) * (orbit.root_f / orbit.nu) ** 2


@kernel
def quaternions(extremal: Extremal, s: np.ndarray) -> np.ndarray:
    """The attitude from the identity at each of `s`, as scalar-last rows (eq. 27)."""
    orbit = orbit_of(extremal)
    ladder = landen_ladder(orbit.mc)
    c = _characteristic(extremal, orbit)
    quarter = (carlson_rf(0.0, orbit.mc, 1.0), c / 3 * carlson_rj(0.0, orbit.mc, c))
    x0, y0, z0, w0 = _euler_quaternion(extremal, orbit, ladder, quarter, 0.0)
    result = np.empty((len(s), 4))
    for i in range(len(s)):
        x, y, z, w = _euler_quaternion(extremal, orbit, ladder, quarter, s[i])
        result[i, 0] = (w0 * x - x0 * w - y0 * z + z0 * y) * orbit.sign_x
        result[i, 1] = (w0 * y - y0 * w - z0 * x + x0 * z) * orbit.sign_x * orbit.sign_z
        result[i, 2] = (w0 * z - z0 * w - x0 * y + y0 * x) * orbit.sign_z
        result[i, 3] = w0 * w + x0 * x + y0 * y + z0 * z
    return result
