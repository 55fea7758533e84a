"""The surroundings along an orbit, as columns against time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from guidance.base import vectors
from guidance.base.checks import Array
from guidance.world import bodies, earth, field
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit

WIDTH = 13
# The models are evaluated this many seconds apart, and splined. IGRF's shortest wave along a low
# orbit lasts 400 s.
_KNOTS = 20.0
# IGRF is taken at one date for this many seconds, in which it changes by about 0.3 nT.
_FIELD_DATE = 86_400.0


class Ambient(NamedTuple):
    """What the orbit puts round the spacecraft at one time, in inertial axes."""

    field: Any  # T
    sun: Any  # unit vector
    zenith: Any  # the unit vector times √(3μ/r³)
    wind: Any  # the velocity through the air times √(ρ/2)
    daylight: Any  # positive in sunlight


def spline(values_at: Callable[[Array], Array], t: Array) -> CubicSpline:
    """A smooth, costly function of time over the span of `t`, on knots that do not depend on it."""
    knots = _KNOTS * np.arange(t.min() // _KNOTS - 4, t.max() // _KNOTS + 6)
    return CubicSpline(knots, values_at(knots))


def splined(values_at: Callable[[Array], Array], t: Array) -> Array:
    """The values of `spline` at each of `t`."""
    return spline(values_at, t)(t)


def flux(orbit: Orbit, model: str, t: Array) -> Array:
    """The geomagnetic field along the orbit, in inertial axes."""
    epoch = orbit.start
    to_inertial = earth.from_fixed(epoch, t)
    fixed = np.einsum("nji,nj->ni", to_inertial, orbit.state(t)[0])
    if model == "dipole":
        return np.einsum("nij,nj->ni", to_inertial, field.dipole(fixed))
    days, values = np.maximum(t // _FIELD_DATE, 0), np.empty_like(fixed)
    for day in np.unique(days):
        values[days == day] = field.igrf(fixed[days == day], earth.moment(epoch, day * _FIELD_DATE))
    return np.einsum("nij,nj->ni", to_inertial, values)


def surroundings(orbit: Orbit, environment: Environment, t: Array, *, magnetic: bool) -> Array:
    """A row for each time, which `unpacked` names. The field is zero unless `magnetic`."""
    epoch = orbit.start

    def exact(knots: Array) -> Array:
        position, velocity = orbit.state(knots)
        sun = vectors.unit(bodies.sun(epoch, knots))
        density = np.reshape(environment.air_density or earth.air_density(position), (-1, 1))
        through_air = velocity - np.cross(earth.SPIN * earth.from_teme(epoch)[:, 2], position)
        return np.column_stack(
            [
                flux(orbit, environment.field, knots) if magnetic else np.zeros_like(position),
                sun,
                earth.tidal_zenith(position),
                through_air * np.sqrt(density / 2),
                earth.daylight(position, sun),
            ]
        )

    return splined(exact, t)


def unpacked(row: Any) -> Ambient:
    """The parts of one row of `surroundings`."""
    return Ambient(row[0:3], row[3:6], row[6:9], row[9:12], row[12])
