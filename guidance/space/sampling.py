"""The surroundings along an orbit, as columns against time."""

from __future__ import annotations

from collections.abc import Callable

import casadi as ca
import numpy as np
from scipy.interpolate import CubicSpline

from guidance.base.checks import Array
from guidance.model.dynamics import Symbol
from guidance.space import earth, field
from guidance.space.environment import Environment
from guidance.space.orbit import Orbit
from guidance.space.torques import Surroundings

WIDTH = 13
# The models are evaluated this many seconds apart, and splined. IGRF's shortest wave along a low
# orbit lasts 400 s.
_KNOTS = 20.0
# IGRF is taken at one date for this many seconds, in which it changes by about 0.3 nT.
_FIELD_DATE = 86_400.0


def splined(values_at: Callable[[Array], Array], t: Array) -> Array:
    """A smooth, costly function of time at each of `t`, from knots that do not depend on `t`."""
    knots = _KNOTS * np.arange(t.min() // _KNOTS - 4, t.max() // _KNOTS + 6)
    return CubicSpline(knots, values_at(knots))(t)


def surroundings(orbit: Orbit, environment: Environment, t: Array, *, magnetic: bool) -> Array:
    """A row for each time, which `unpacked` names. The field is zero unless `magnetic`."""
    epoch = orbit.start

    def exact(knots: Array) -> Array:
        position, velocity = orbit.state(knots)
        to_inertial = earth.from_fixed(epoch, knots)
        fixed, flux = np.einsum("nji,nj->ni", to_inertial, position), np.zeros_like(position)
        if magnetic and environment.field == "dipole":
            flux = field.dipole(fixed)
        elif magnetic:
            days = np.maximum(knots // _FIELD_DATE, 0)
            for day in np.unique(days):
                flux[days == day] = field.igrf(
                    fixed[days == day], earth.moment(epoch, day * _FIELD_DATE)
                )
        sun, distance = earth.sun_direction(epoch, knots), np.linalg.norm(position, axis=1)[:, None]
        density = np.reshape(environment.air_density or earth.air_density(position), (-1, 1))
        through_air = velocity - np.cross(earth.SPIN * to_inertial[:, :, 2], position)
        return np.column_stack(
            [
                np.einsum("nij,nj->ni", to_inertial, flux),
                sun,
                position * np.sqrt(3 * earth.MU / distance**5),
                through_air * np.sqrt(density / 2),
                earth.daylight(position, sun),
            ]
        )

    return splined(exact, t)


def unpacked(row: Symbol) -> Surroundings:
    """The parts of one row of `surroundings`."""
    return Surroundings(*ca.vertsplit(row, [0, 3, 6, 9, 12, WIDTH]))
