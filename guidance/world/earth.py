"""The Earth's constants, its rotation, its atmosphere and its shadow."""

from __future__ import annotations

from datetime import datetime, timedelta

import erfa
import numpy as np

from guidance.base import vectors
from guidance.base.checks import Array
from guidance.world import axes

MU = 3.986004418e14  # m³/s²
RADIUS = 6_378_137.0  # m, at the equator
SPIN = 7.292115e-5  # rad/s

_DAY = 86_400.0
# Mean density in kg/m³ by altitude in km, from the exponential atmosphere of Wertz and Vallado.
_DENSITY = {
    80: 1.905e-5,
    90: 3.396e-6,
    100: 5.297e-7,
    110: 9.661e-8,
    120: 2.438e-8,
    130: 8.484e-9,
    140: 3.845e-9,
    150: 2.070e-9,
    180: 5.464e-10,
    200: 2.789e-10,
    250: 7.248e-11,
    300: 2.418e-11,
    350: 9.518e-12,
    400: 3.725e-12,
    450: 1.585e-12,
    500: 6.967e-13,
    600: 1.454e-13,
    700: 3.614e-14,
    800: 1.170e-14,
    900: 5.245e-15,
    1000: 3.019e-15,
}
_SCALE_HEIGHT_ABOVE = 268.0  # km


def julian(epoch: str, t: Array) -> tuple[float, Array]:
    """The two-part Julian date at `t` seconds after a UTC `epoch`.

    It serves for UT1 too, which misplaces the field and a site by at most 0.004° of longitude.
    """
    day, _, clock = epoch.partition("T")
    hours, minutes, seconds = (float(part) for part in clock.split(":"))
    midnight = float(sum(erfa.cal2jd(*(int(part) for part in day.split("-")))))
    return midnight, (hours * 3600 + minutes * 60 + seconds + t) / _DAY


def moment(epoch: str, t: float) -> datetime:
    """The date `t` seconds after `epoch`, without a time zone."""
    midnight, days = julian(epoch, np.array(t))
    return datetime(2000, 1, 1, 12) + timedelta(days=midnight - erfa.DJ00 + float(days))


def from_teme(epoch: str) -> Array:
    """The matrix from the TEME frame at `epoch` to the inertial one, GCRF."""
    return axes.teme(*julian(epoch, np.zeros(()))).T


def from_fixed(epoch: str, t: Array) -> Array:
    """The matrix from Earth-fixed axes to the inertial frame, at each time."""
    return from_teme(epoch) @ erfa.rz(-erfa.gmst82(*julian(epoch, t)), np.eye(3))


def limb(position: Array) -> Array:
    """The angle from nadir to the limb of a sphere with the equator's radius."""
    return np.arcsin(np.minimum(RADIUS / np.linalg.norm(position, axis=1), 1))


def daylight(position: Array, sun: Array) -> Array:
    """The angle of the Sun above the Earth's limb: negative in its cylindrical shadow."""
    return vectors.separation(-position, sun) - limb(position)


def tidal_zenith(position: Array) -> Array:
    """The unit vector to the zenith times √(3μ/r³): z × J z is then the gravity gradient."""
    return position * np.sqrt(3 * MU / np.linalg.norm(position, axis=1, keepdims=True) ** 5)


def air_density(position: Array) -> Array:
    """The mean density of the air, kg/m³. The Sun's cycle changes it tenfold either way."""
    altitude = (np.linalg.norm(position, axis=1) - RADIUS) / 1000
    within = np.interp(altitude, list(_DENSITY), np.log(list(_DENSITY.values())))
    return np.exp(within - np.maximum(altitude - max(_DENSITY), 0) / _SCALE_HEIGHT_ABOVE)
