"""Where the axes of the Earth's inertial frames lie, by pyerfa.

The frames of date follow the IAU 1976 precession and 1980 nutation, which define TEME. Newer
theories differ from them by about 0.1 arcseconds.
"""

from __future__ import annotations

from collections.abc import Callable

import erfa
import numpy as np

from guidance.base.checks import Array

_BIAS = erfa.bp00(erfa.DJ00, 0.0)[0]  # from GCRF to EME2000


def teme(day: float, fraction: Array) -> Array:
    """The matrix from EME2000 to TEME at each two-part Julian date."""
    return erfa.rz(erfa.eqeq94(day, fraction), erfa.pnm80(day, fraction))


def _true_ecliptic(day: float, fraction: Array) -> Array:
    obliquity = erfa.obl80(day, fraction) + erfa.nut80(day, fraction)[1]
    return erfa.rx(obliquity, erfa.pnm80(day, fraction))


_FROM_EME2000: dict[str, Callable[[float, Array], Array]] = {
    "EME2000": lambda *_: np.eye(3),
    "ICRF": lambda *_: _BIAS.T,
    "B1950": lambda *_: erfa.pmat76(*erfa.epb2jd(1950.0)),
    "J2000_ECLIPTIC": lambda *_: erfa.rx(erfa.obl80(erfa.DJ00, 0.0), np.eye(3)),
    "MOD": erfa.pmat76,
    "TOD": erfa.pnm80,
    "TEME": teme,
    "CIRS": lambda *date: erfa.c2i06a(*date) @ _BIAS.T,
    "TRUE_ECLIPTIC": _true_ecliptic,
}


def from_eme2000(family: str, tt_seconds: Array) -> Array:
    """The matrix that takes vectors of EME2000 into a frame, at each time since J2000."""
    matrices = _FROM_EME2000[family](erfa.DJ00, tt_seconds / erfa.DAYSEC)
    return np.broadcast_to(matrices, (len(tt_seconds), 3, 3))
