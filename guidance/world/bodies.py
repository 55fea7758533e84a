"""Where the Sun, the Moon and a place on the ground are: geocentric, in GCRF, in metres."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import erfa
import numpy as np
from scipy.interpolate import CubicSpline

from guidance.base.checks import Array
from guidance.world import earth, epochs

_HOUR = 3600.0
_WGS84 = 1


def _sun(*date: Array | float) -> Array:
    # The bare function does not warn after 2100, where it is merely less exact.
    return -erfa.ufunc.epv00(*date)[0]["p"]


def _moon(*date: Array | float) -> Array:
    return erfa.moon98(*date)["p"]


@lru_cache(maxsize=16)
def _day(theory: Callable[..., Array], epoch: str, day: int) -> CubicSpline:
    """One day of a body's orbit. A spline through its hours is good to some metres."""
    knots = _HOUR * np.arange(24 * day - 3, 24 * day + 28)
    # The theories take TT. Given UTC, the Moon would be 0.01° behind.
    since = (epochs.converted(epochs.parse(epoch, "UTC"), "UTC", "TT") - epochs.J2000) / 1e9
    return CubicSpline(knots, erfa.DAU * theory(erfa.DJ00, (since + knots) / erfa.DAYSEC))


def _position(theory: Callable[..., Array], epoch: str, t: Array) -> Array:
    days, positions = t // erfa.DAYSEC, np.empty((len(t), 3))
    for day in np.unique(days):
        positions[days == day] = _day(theory, epoch, int(day))(t[days == day])
    return positions


def sun(epoch: str, t: Array) -> Array:
    """The Sun, `t` seconds after a UTC `epoch`."""
    return _position(_sun, epoch, t)


def moon(epoch: str, t: Array) -> Array:
    """The Moon, by Meeus's series, which is good to 15″."""
    return _position(_moon, epoch, t)


def ground(
    epoch: str, t: Array, latitude_deg: float, longitude_deg: float, altitude: float
) -> tuple[Array, Array]:
    """A place on WGS 84 at each time, and the unit vector that is up there."""
    north, east = math.radians(latitude_deg), math.radians(longitude_deg)
    to_inertial = earth.from_fixed(epoch, t)
    place = erfa.gd2gc(_WGS84, east, north, altitude)
    return to_inertial @ place, to_inertial @ erfa.s2c(east, north)
