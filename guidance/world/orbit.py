"""[orbit]: a circle from its elements, or a TLE."""

from __future__ import annotations

import math
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, model_validator
from scipy.spatial.transform import Rotation
from sgp4.api import SGP4_ERRORS

from guidance.base import checks, quaternions
from guidance.base.checks import Array
from guidance.base.errors import InputError, located, log
from guidance.base.tables import Epoch, Number, Table, scalar
from guidance.world import earth, epochs, tle

_LOWEST = 100e3  # m
_ELEMENTS = {"altitude", "radius", "inclination_deg", "raan_deg"}


def _joined(value: object) -> object:
    return "\n".join(map(str, value)) if isinstance(value, list | tuple) else value


class Orbit(Table):
    """An Earth orbit: circular, or propagated from a two-line element set (TLE) by SGP4.

    The keywords are keys of a case's [orbit] table, and each becomes an attribute. Give exactly one
    of `altitude`, `radius` and `tle`.

    Parameters
    ----------
    altitude : float or str, optional
        Of a circular orbit, above the equatorial radius: metres, or text such as "550 km".
    radius : float or str, optional
        Of a circular orbit, from the Earth's centre, in the same units.
    inclination_deg, raan_deg : float, optional
        The inclination and the right ascension of the ascending node of a circular orbit, in
        degrees. Both are 0 by default.
    phase_deg : float, optional
        The angle from the ascending node at t = 0, in degrees. With a TLE, it moves the spacecraft
        that much further along the orbit.
    epoch : str, optional
        The UTC date of t = 0, in ISO 8601. With a TLE, the default is the TLE's own epoch.
    tle : str or sequence of str, optional
        The text of a TLE, or its lines.

    Raises
    ------
    InputError
        If a key is unknown or malformed, the keys conflict, or the altitude is below 100 km.

    Examples
    --------
    >>> import guidance
    >>> orbit = guidance.Orbit(altitude="550 km", inclination_deg=97.6, epoch="2027-03-01T06:00:00")
    >>> round(orbit.period / 60, 1)
    95.6
    >>> position, velocity = orbit.state([0.0])
    >>> (position / 1000).round().tolist()
    [[6928.0, 0.0, 0.0]]
    """

    altitude: Annotated[float | None, scalar("length")] = None
    radius: Annotated[float | None, scalar("length")] = None
    inclination_deg: Number = 0.0
    raan_deg: Number = 0.0
    phase_deg: Number = 0.0
    epoch: Epoch | None = None
    tle: Annotated[str | None, BeforeValidator(_joined)] = None

    @model_validator(mode="after")
    def _is_an_orbit(self) -> Self:
        if self.epoch is not None:
            with located("epoch"):
                epochs.parse(self.epoch, "UTC")
        if self.tle is not None:
            if stated := sorted(self.model_fields_set & _ELEMENTS):
                raise InputError(
                    "is given together with a TLE", "Give one or the other.", stated[0]
                )
            with located("tle", ": "):
                tle.satellite(self.tle)
            if not tle.has_checksums(self.tle):
                log.warning("The TLE has no checksums, so a mistyped digit would go unseen.")
        elif (self.altitude is None) == (self.radius is None):
            raise InputError(
                "needs exactly one size", "Give one of altitude, radius, tle and tle_file."
            )
        elif self.mean_radius < earth.RADIUS + _LOWEST:
            height = (self.mean_radius - earth.RADIUS) / 1000
            raise InputError(
                f"puts the orbit {height:.4g} km up, below 100 km",
                'It is in metres, unless you write a unit, as in "650 km".',
                "radius" if self.altitude is None else "altitude",
            )
        if not 0 <= self.inclination_deg <= 180:
            raise InputError("is not an inclination", "Give 0 to 180.", "inclination_deg")
        return self

    @property
    def mean_radius(self) -> float:
        """The semi-major axis, m."""
        if self.tle:
            return (earth.MU / (tle.satellite(self.tle).no_kozai / 60) ** 2) ** (1 / 3)
        return self.radius if self.radius is not None else earth.RADIUS + (self.altitude or 0.0)

    @property
    def rate(self) -> float:
        """The mean motion, rad/s."""
        return math.sqrt(earth.MU / self.mean_radius**3)

    @property
    def period(self) -> float:
        """Seconds for one orbit."""
        return 2 * math.pi / self.rate

    @property
    def inclination(self) -> float:
        """The inclination, rad."""
        return tle.satellite(self.tle).inclo if self.tle else math.radians(self.inclination_deg)

    @property
    def start(self) -> str:
        """The UTC date of t = 0."""
        if self.epoch is None and self.tle:
            model = tle.satellite(self.tle)
            since = (model.jdsatepoch - 2_451_545.0 + model.jdsatepochF) * 86_400
            return epochs.label(epochs.J2000 + round(since * 1e6) * 1000, "TAI")
        return epochs.label(epochs.parse(self.epoch or epochs.DEFAULT, "UTC"), "UTC")

    @property
    def tle_age(self) -> float:
        """Days between a TLE's own epoch and t = 0; zero without a TLE."""
        own = self.model_copy(update={"epoch": None}).start if self.tle else self.start
        return abs(earth.moment(self.start, 0) - earth.moment(own, 0)).total_seconds() / 86_400

    def state(self, t: Array) -> tuple[Array, Array]:
        """Return the position and the velocity in the inertial frame (GCRF).

        Parameters
        ----------
        t : array_like, shape (n,)
            Seconds from the epoch.

        Returns
        -------
        position, velocity : ndarray, shape (n, 3)
            In m and m/s.

        Raises
        ------
        InputError
            If SGP4 cannot propagate the TLE to one of the times.
        """
        ahead = checks.finite_array(t, "t").ravel() + math.radians(self.phase_deg) / self.rate
        if self.tle:
            midnight, days = earth.julian(self.start, ahead)
            model = tle.satellite(self.tle)
            since = midnight - model.jdsatepoch + days - model.jdsatepochF
            for day in (since.min(initial=0), since.max(initial=0)):
                tle.require_in_orbit(self.tle, float(day))
            faults, *teme = model.sgp4_array(np.full(len(days), midnight), days)
            if faults.any():
                cause = f"SGP4 fails at this date: {SGP4_ERRORS[int(faults.max())]}"
                raise InputError(cause, "Use a TLE from near the epoch.", "orbit.tle")
            to_inertial = 1000 * earth.from_teme(self.start).T
            return teme[0] @ to_inertial, teme[1] @ to_inertial
        radius, raan, tilt = self.mean_radius, math.radians(self.raan_deg), self.inclination
        east, north = radius * math.cos(raan), radius * math.sin(raan)
        node = np.array([east, north, 0.0])
        across = np.array([-north * math.cos(tilt), east * math.cos(tilt), radius * math.sin(tilt)])
        cosine, sine = np.cos(self.rate * ahead)[:, None], np.sin(self.rate * ahead)[:, None]
        return cosine * node + sine * across, self.rate * (cosine * across - sine * node)


def starting(orbit: Orbit, epoch: str) -> Orbit:
    """`orbit` with t = 0 at a UTC `epoch`. A circle with no date takes this one."""
    phase = orbit.phase_deg
    if orbit.epoch is not None and not orbit.tle:
        later = (epochs.parse(epoch, "UTC") - epochs.parse(orbit.epoch, "UTC")) / epochs.SECOND
        phase += math.degrees(orbit.rate * later) % 360
    return orbit.model_copy(update={"epoch": epoch, "phase_deg": phase})


def orbit_frame(position: Array, velocity: Array) -> tuple[Array, Array]:
    """The frame with z to nadir and y against the orbit normal: its quaternions, and its rate."""
    normal = np.cross(position, velocity)
    distance, size = (np.linalg.norm(v, axis=1, keepdims=True) for v in (position, normal))
    y, z = -normal / size, -position / distance
    rows = Rotation.from_matrix(np.stack([np.cross(y, z), y, z], axis=2)).as_quat()
    return quaternions.continuous(rows), size / distance**2 * [0, -1, 0]
