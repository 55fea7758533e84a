"""The signals along an orbit, from their models, and the splines that stand in for them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline

from guidance.base import vectors
from guidance.base.checks import Array
from guidance.world import bodies, earth, field
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit

# The models are evaluated this many seconds apart, and splined. IGRF's shortest wave along a low
# orbit lasts 400 s.
_KNOTS = 20.0
# IGRF is taken at one date for this many seconds, in which it changes by about 0.3 nT.
_FIELD_DATE = 86_400.0


def spline(values_at: Callable[[Array], Array], t: Array) -> CubicSpline:
    """A smooth, costly function of time over the span of `t`, on knots that do not depend on it."""
    knots = _KNOTS * np.arange(t.min() // _KNOTS - 4, t.max() // _KNOTS + 6)
    return CubicSpline(knots, values_at(knots))


def splined(values_at: Callable[[Array], Array], t: Array) -> Array:
    """The values of `spline` at each of `t`."""
    return spline(values_at, t)(t)


def _field(orbit: Orbit, environment: Environment, t: Array) -> Array:
    epoch = orbit.start
    to_inertial = earth.from_fixed(epoch, t)
    fixed = np.einsum("nji,nj->ni", to_inertial, orbit.state(t)[0])
    if environment.field == "dipole":
        return np.einsum("nij,nj->ni", to_inertial, field.dipole(fixed))
    days, values = np.maximum(t // _FIELD_DATE, 0), np.empty_like(fixed)
    for day in np.unique(days):
        values[days == day] = field.igrf(fixed[days == day], earth.moment(epoch, day * _FIELD_DATE))
    return np.einsum("nij,nj->ni", to_inertial, values)


def _sun(orbit: Orbit, environment: Environment, t: Array) -> Array:
    return vectors.unit(bodies.sun(orbit.start, t))


def _zenith(orbit: Orbit, environment: Environment, t: Array) -> Array:
    return earth.tidal_zenith(orbit.state(t)[0])


def _wind(orbit: Orbit, environment: Environment, t: Array) -> Array:
    position, velocity = orbit.state(t)
    density = np.reshape(environment.air_density or earth.air_density(position), (-1, 1))
    through_air = velocity - np.cross(earth.SPIN * earth.from_teme(orbit.start)[:, 2], position)
    return through_air * np.sqrt(density / 2)


def _daylight(orbit: Orbit, environment: Environment, t: Array) -> Array:
    return earth.daylight(orbit.state(t)[0], _sun(orbit, environment, t))[:, None]


# `World.signal` says what each is.
SMOOTH = {"field": _field, "sun": _sun, "zenith": _zenith, "wind": _wind, "daylight": _daylight}
