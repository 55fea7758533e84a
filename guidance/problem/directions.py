"""Directions: unit vectors that may move. They are geometric, from the spacecraft, in GCRF."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from guidance.base import checks, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError, choice, log
from guidance.world import epochs
from guidance.world.world import World

_ECLIPTIC_POLE = np.array([0.0, -math.sin(0.4090926), math.cos(0.4090926)])


@dataclass(frozen=True)
class Site:
    """A place on the ground, for use as a direction in `Pointing`, `KeepOut` or `KeepIn`.

    A slew that uses one needs an `Orbit`. Each argument becomes an attribute.

    Parameters
    ----------
    latitude_deg : float
        The geodetic latitude on WGS 84, in degrees.
    longitude_deg : float
        The longitude, in degrees east.
    altitude : float, optional
        The height above the ellipsoid, m.

    Raises
    ------
    InputError
        If a value is out of range.

    Examples
    --------
    >>> import guidance
    >>> station = guidance.Site(latitude_deg=78.23, longitude_deg=15.41, altitude=500)
    >>> guidance.Pointing([0, 0, 1], at=station).at.latitude_deg
    78.23
    """

    latitude_deg: float
    longitude_deg: float
    altitude: float = 0.0

    def __post_init__(self) -> None:
        ranges = {"latitude_deg": (-90, 90), "longitude_deg": (-360, 360), "altitude": (-12e3, 1e5)}
        for name, (low, high) in ranges.items():
            checks.settle(self, **{name: checks.within(getattr(self, name), low, high, name)})

    def __str__(self) -> str:
        return f"the site at latitude {self.latitude_deg:g}°, longitude {self.longitude_deg:g}°"


def star(ra_deg: float, dec_deg: float) -> Array:
    """Return the inertial direction of a star.

    Parameters
    ----------
    ra_deg, dec_deg : float
        Its right ascension and declination, in degrees.

    Returns
    -------
    ndarray, shape (3,)
        A unit vector in GCRF, for `Pointing`, `KeepOut` or `KeepIn`.

    Raises
    ------
    InputError
        If an angle is out of range.

    Examples
    --------
    >>> import guidance
    >>> guidance.star(ra_deg=90, dec_deg=30).round(3).tolist()
    [0.0, 0.866, 0.5]
    """
    ra = math.radians(checks.within(ra_deg, -360, 360, "ra_deg"))
    dec = math.radians(checks.within(dec_deg, -90, 90, "dec_deg"))
    return np.array([math.cos(dec) * math.cos(ra), math.cos(dec) * math.sin(ra), math.sin(dec)])


# How a direction is asked for, and what that is once it has been checked.
DirectionLike = ArrayLike | str | Site
Stated = Array | str | Site


class Direction(NamedTuple):
    """Functions that give a unit vector for each time."""

    at: Callable[[Array], Array]
    pole: Callable[[Array], Array]  # never near `at`, so a roll can be measured from it
    moves: bool = True
    elevation: Callable[[Array], Array] | None = None  # of the spacecraft, as a site sees it


# For each name of a direction along the orbit: it, from position and velocity.
_ORBITAL: dict[str, Callable[[Array, Array], Array]] = {
    "nadir": lambda r, v: -r,
    "zenith": lambda r, v: r,
    "velocity": lambda r, v: v,
    "orbit-normal": vectors.cross,
}
NAMES = ("sun", "moon", *_ORBITAL)


def checked(value: Any, key: str, names: tuple[str, ...] = NAMES) -> Stated:
    """`value` as a unit vector, one of `names`, or a `Site`."""
    if isinstance(value, str):
        try:
            return choice("-".join(value.split()), names, key)
        except InputError as error:
            if value.strip().lower() == "earth":
                error.remedy = 'Write "nadir" for the Earth\'s centre.'
            elif value.strip().lower() == "earth-limb":
                error.remedy = 'Only a keep-out cone takes it. The Earth\'s centre is "nadir".'
            raise
    return value if isinstance(value, Site) else checks.unit_vector(value, key)


def _constant(vector: Array) -> Callable[[Array], Array]:
    return lambda t: np.tile(vector, (len(t), 1))


def direction(stated: Stated, around: World, key: str) -> Direction:
    """The direction that `stated` names in these surroundings, which must be enough for it."""
    if isinstance(stated, np.ndarray):
        return Direction(_constant(stated), lambda t: _constant(vectors.across(stated))(t), False)
    if stated in ("sun", "moon"):
        return _body(str(stated), around, key)
    if around.orbit is None:
        raise InputError(
            f"{stated if isinstance(stated, Site) else repr(stated)} moves with the orbit, and "
            "there is none",
            'Add [orbit], with altitude = "500 km", inclination_deg and epoch, or with a TLE.',
            key,
        )

    def normal(t: Array) -> Array:
        return vectors.unit(vectors.cross(*around.state(t)))

    if isinstance(stated, Site):
        return _site(stated, around, normal)
    # Any fixed line in the orbit's plane stays clear of the normal.
    pole = _constant(vectors.unit(around.state(np.zeros(1))[0][0]))
    return Direction(
        lambda t: vectors.unit(_ORBITAL[stated](*around.state(t))),
        pole if stated == "orbit-normal" else normal,
    )


def _epoch(around: World) -> str:
    if around.date is None:
        log.warning(
            "No epoch is given, so Sun, Moon and sites are placed as at %s. Set orbit.epoch.",
            epochs.DEFAULT,
        )
    return around.date or epochs.DEFAULT


def _body(name: str, around: World, key: str) -> Direction:
    from guidance.world import bodies

    if around.orbit is None and around.date is None:
        raise InputError(
            f"{name!r} moves, and there is no orbit or epoch to say where it is",
            'Add [orbit], with an epoch such as "2027-03-01T06:00:00" at least.',
            key,
        )
    position, epoch = getattr(bodies, name), _epoch(around)
    return Direction(
        lambda t: vectors.unit(position(epoch, t) - around.state(t)[0]), _constant(_ECLIPTIC_POLE)
    )


def _site(site: Site, around: World, normal: Callable[[Array], Array]) -> Direction:
    from guidance.world import bodies

    epoch = _epoch(around)

    def sight(t: Array) -> tuple[Array, Array]:
        place, up = bodies.ground(epoch, t, site.latitude_deg, site.longitude_deg, site.altitude)
        return vectors.unit(place - around.state(t)[0]), up

    return Direction(
        lambda t: sight(t)[0], normal, True, lambda t: vectors.separation(*sight(t)) - math.pi / 2
    )
