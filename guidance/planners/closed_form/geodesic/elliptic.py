"""Elliptic functions that keep their relative accuracy as the parameter m approaches 1.

Everything takes the complement `mc` = 1 − m, which long slews drive far below rounding error.
The methods are Carlson's duplication, and Bulirsch's form of the descending Landen transformation.
"""

from __future__ import annotations

from math import atan, cos, sin, sqrt

import numpy as np

from guidance.base.compiled import kernel

# Carlson's series below are of seventh order, so this spread leaves an error near 1e-16.
_SPREAD = 0.012
# The arithmetic-geometric mean converges quadratically: this gap leaves its square.
_AGM_GAP = 1e-8
# Steps of that mean from mc = 1e-308, the smallest normal double.
_AGM_STEPS = 14


@kernel
def carlson_rf(x: float, y: float, z: float) -> float:
    """Carlson's R_F(x, y, z), for arguments ≥ 0 of which at most one is zero."""
    mean = (x + y + z) / 3
    while max(abs(mean - x), abs(mean - y), abs(mean - z)) > _SPREAD * mean:
        rx, ry, rz = sqrt(x), sqrt(y), sqrt(z)
        shift = rx * (ry + rz) + ry * rz
        x, y, z = (x + shift) / 4, (y + shift) / 4, (z + shift) / 4
        mean = (x + y + z) / 3
        if shift == 0:
            return np.inf
    dx, dy = 1 - x / mean, 1 - y / mean
    e2, e3 = dx * dy - (dx + dy) ** 2, -dx * dy * (dx + dy)
    even = e2 * (-1 / 10 + e2 * (1 / 24 - 5 / 208 * e2))
    odd = e3 * (1 / 14 + 3 / 104 * e3 + e2 * (-3 / 44 + e2 / 16))
    return (1 + even + odd) / sqrt(mean)


@kernel
def _carlson_rc(e: float) -> float:
    """R_C(1, 1 + e) for e ≥ 0."""
    if e < 2e-3:  # the next term of the series is below 1e-17
        return 1 + e * (-1 / 3 + e * (1 / 5 + e * (-1 / 7 + e * (1 / 9 - e / 11))))
    root = sqrt(e)
    return atan(root) / root


@kernel
def carlson_rj(x: float, y: float, c: float) -> float:
    """Carlson's R_J(x, y, 1, 1 + c), for x and y in [0, 1], not both zero, and c ≥ 0."""
    z, p = 1.0, 1 + c
    delta = (p - x) * (p - y) * c
    spread = (p - min(x, y)) * 0.8  # bounds each argument's distance from the mean
    mean = (x + y + z + 2 * p) / 5
    total, scale = 0.0, 1.0
    while scale * spread > _SPREAD * mean:
        rx, ry, rz, rp = sqrt(x), sqrt(y), sqrt(z), sqrt(p)
        shift = rx * (ry + rz) + ry * rz
        if shift == 0:
            return np.inf
        inverse = 1 / ((rp + rx) * (rp + ry) * (rp + rz))
        total += scale * inverse * _carlson_rc(delta * inverse * inverse)
        x, y, z, p = (x + shift) / 4, (y + shift) / 4, (z + shift) / 4, (p + shift) / 4
        mean = (mean + shift) / 4
        scale /= 4
        delta /= 64
    dx, dy, dz = 1 - x / mean, 1 - y / mean, 1 - z / mean
    dp = -(dx + dy + dz) / 2
    xyz = dx * dy * dz
    e2 = dx * dy + dx * dz + dy * dz - 3 * dp * dp
    e3 = xyz + 2 * e2 * dp + 4 * dp**3
    e4 = (2 * xyz + e2 * dp + 3 * dp**3) * dp
    e5 = xyz * dp * dp
    fifth = 1 - 3 / 14 * e2 + e3 / 6 + 9 / 88 * e2 * e2 - 3 / 22 * e4 - 9 / 52 * e2 * e3
    seventh = 3 / 26 * e5 - e2**3 / 16 + 3 / 40 * e3 * e3 + 3 / 20 * e2 * e4
    seventh += 45 / 272 * e2 * e2 * e3 - 9 / 68 * (e3 * e4 + e2 * e5)
    return scale * (fifth + seventh) / (mean * sqrt(mean)) + 6 * total


@kernel
def landen_ladder(mc: float) -> np.ndarray:
    """The arithmetic and geometric means that take 1 and √mc together, a row a step."""
    ladder = np.empty((_AGM_STEPS, 2))
    high, low = 1.0, sqrt(mc)
    steps = 0
    while steps < _AGM_STEPS:
        ladder[steps, 0], ladder[steps, 1] = high, low
        steps += 1
        if high - low <= _AGM_GAP * high:
            break
        high, low = (high + low) / 2, sqrt(high * low)
    return ladder[:steps]


@kernel
def _rung(
    previous: float, cotangent: float, dn: float, high: float, low: float
) -> tuple[float, float, float]:
    """One step up the ladder. Every sum has terms of one sign, so nothing cancels."""
    product = previous * cotangent
    cotangent *= dn
    return cotangent / high, cotangent, (low + product) / (high + product)


@kernel
def _top(u: float, sine: float, cotangent: float, dn: float) -> tuple[float, float, float]:
    sn = 1 / sqrt(1 + cotangent * cotangent)
    sn = -sn if sine < 0 else sn
    small = abs(u) < 1e-9  # the quadratic terms are below rounding error
    return (u if small else sn), (1.0 if small else cotangent * sn), (1.0 if small else dn)


@kernel
def jacobi(u: float, ladder: np.ndarray) -> tuple[float, float, float]:
    """sn u, cn u and dn u for the parameter whose `landen_ladder` is given, 0 < mc ≤ 1."""
    mean = (ladder[-1, 0] + ladder[-1, 1]) / 2
    sine = sin(mean * u)
    previous = cos(mean * u) / sine
    cotangent, dn = mean * previous, 1.0
    for step in range(len(ladder) - 1, -1, -1):
        previous, cotangent, dn = _rung(previous, cotangent, dn, ladder[step, 0], ladder[step, 1])
    return _top(u, sine, cotangent, dn)


@kernel
def jacobi_rows(u: np.ndarray, ladder: np.ndarray) -> np.ndarray:
    """`jacobi` at each of `u`, as three rows. All climb together, in vector instructions."""
    rows = np.empty((4, len(u)))
    previous, cotangent, dn, sine = rows[0], rows[1], rows[2], rows[3]
    mean = (ladder[-1, 0] + ladder[-1, 1]) / 2
    for i in range(len(u)):
        sine[i], previous[i] = sin(mean * u[i]), cos(mean * u[i])
    for i in range(len(u)):
        previous[i] /= sine[i]
        cotangent[i], dn[i] = mean * previous[i], 1.0
    for step in range(len(ladder) - 1, -1, -1):
        high, low = ladder[step, 0], ladder[step, 1]
        for i in range(len(u)):
            previous[i], cotangent[i], dn[i] = _rung(previous[i], cotangent[i], dn[i], high, low)
    for i in range(len(u)):
        previous[i], cotangent[i], dn[i] = _top(u[i], sine[i], cotangent[i], dn[i])
    return rows[:3]
