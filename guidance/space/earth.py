"""The Earth's constants, its rotation, its atmosphere, and the Sun as seen from it."""

from __future__ import annotations

import warnings
from datetime import datetime, timedelta

import erfa
import numpy as np

from guidance.base.checks import Array

MU = 3.986004418e14  # m³/s²
RADIUS = 6_378_137.0  # m, at the equator
SPIN = 7.292115e-5  # rad/s
SOLAR_PRESSURE = 4.56e-6  # N/m², at 1 au

_DAY = 86_400.0
# Mean density in kg/m³ by altitude in km, from the usual exponential atmosphere.
_DENSITY = {
    100: 5.297e-7,
    150: 2.070e-9,
    200: 2.789e-10,
    300: 2.418e-11,
    400: 3.725e-12,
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

    It serves for UT1 and TT alike, which misplaces the field by 0.004° and the Sun by 0.001°.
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
    date = julian(epoch, np.zeros(()))
    return erfa.rz(erfa.eqeq94(*date), erfa.pnm80(*date)).T


def from_fixed(epoch: str, t: Array) -> Array:
    """The matrix from Earth-fixed axes to the inertial frame, at each time."""
    return from_teme(epoch) @ erfa.rz(-erfa.gmst82(*julian(epoch, t)), np.eye(3))


def sun_direction(epoch: str, t: Array) -> Array:
    """The unit vector to the Sun at each time."""
    # It moves a degree a day, so straight lines between hours are exact enough.
    hours = 3600.0 * np.arange(t.min() // 3600, t.max() // 3600 + 2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)  # after 2100 it is merely less exact
        earth = erfa.epv00(*julian(epoch, hours))[0]["p"]
    toward = np.column_stack([np.interp(t, hours, -column) for column in earth.T])
    return toward / np.linalg.norm(toward, axis=1, keepdims=True)


def daylight(position: Array, sun: Array) -> Array:
    """The angle of the Sun above the Earth's limb: negative in its cylindrical shadow."""
    distance = np.linalg.norm(position, axis=1)
    from_nadir = np.arccos(np.clip(-(position * sun).sum(axis=1) / distance, -1, 1))
    return from_nadir - np.arcsin(np.minimum(RADIUS / distance, 1))


def air_density(position: Array) -> Array:
    """The mean density of the air, kg/m³. The Sun's cycle changes it tenfold either way."""
    altitude = (np.linalg.norm(position, axis=1) - RADIUS) / 1000
    within = np.interp(altitude, list(_DENSITY), np.log(list(_DENSITY.values())))
    return np.exp(within - np.maximum(altitude - max(_DENSITY), 0) / _SCALE_HEIGHT_ABOVE)
