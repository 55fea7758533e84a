"""The geomagnetic field in Earth-fixed axes, in tesla: IGRF-14, or its tilted dipole."""

from __future__ import annotations

from datetime import datetime

import numpy as np

from guidance.base.checks import Array
from guidance.base.errors import InputError

MODELS = ("igrf", "dipole")

_FIRST, _LAST = datetime(1900, 1, 1), datetime(2030, 1, 1)
_REFERENCE_RADIUS = 6_371_200.0  # m
# g₁¹, h₁¹ and g₁⁰ of IGRF-14 for 2025, in tesla.
_DIPOLE = np.array([-1410.3e-9, 4545.5e-9, -29350.0e-9])
# East is undefined at a pole, so the field is taken this many degrees (10 cm) from it.
_OFF_POLE = 1e-6
# ppigrf takes about 10 kB for each point.
_BATCH = 4096


def require_covered(first: datetime, last: datetime) -> None:
    """Refuse dates outside the years of IGRF-14, where ppigrf would freeze the field."""
    if first < _FIRST or last > _LAST:
        raise InputError(
            f"{first if first < _FIRST else last:%Y-%m-%d} is outside the field model "
            f"IGRF-14, which covers {_FIRST:%Y-%m-%d} to {_LAST:%Y-%m-%d}",
            'Choose an earlier epoch, or environment.field = "dipole".',
            "orbit.epoch",
        )


def dipole(position: Array) -> Array:
    """The field of the tilted dipole at each position."""
    distance = np.linalg.norm(position, axis=1, keepdims=True)
    up = position / distance
    return (_REFERENCE_RADIUS / distance) ** 3 * (3 * (up @ _DIPOLE)[:, None] * up - _DIPOLE)


def igrf(position: Array, date: datetime) -> Array:
    """The field of IGRF-14 on `date` at each position."""
    import ppigrf  # loads pandas, which most flights do without

    x, y, z = position.T
    colatitude = np.clip(np.degrees(np.arctan2(np.hypot(x, y), z)), _OFF_POLE, 180 - _OFF_POLE)
    longitude = np.degrees(np.arctan2(y, x))
    places = np.array([np.linalg.norm(position, axis=1) / 1000, colatitude, longitude])
    day = min(max(date, _FIRST), _LAST)
    batches = (places[:, at : at + _BATCH] for at in range(0, len(x), _BATCH))
    nanotesla = np.hstack([np.vstack(ppigrf.igrf_gc(*batch, day)) for batch in batches])
    up, south, east = nanotesla * 1e-9
    theta, phi = np.radians(places[1:])
    outward = up * np.sin(theta) + south * np.cos(theta)
    return np.column_stack(
        [
            outward * np.cos(phi) - east * np.sin(phi),
            outward * np.sin(phi) + east * np.cos(phi),
            up * np.cos(theta) - south * np.sin(theta),
        ]
    )
