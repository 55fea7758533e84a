"""A case's spacecraft and surroundings, worked out with skyfield and ppigrf.

Vectors are in GCRF unless they are said to be in body axes. Each function of time takes seconds
from the epoch, and returns a row for each.
"""

from __future__ import annotations

import tomllib
import warnings
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import ppigrf
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import BSpline, make_interp_spline
from scipy.spatial.transform import Rotation
from skyfield.api import EarthSatellite, load, load_file, wgs84
from skyfield.framelib import itrs
from skyfield_data import get_skyfield_data_path

Array = NDArray[np.float64]
Spec = Any  # a direction or a target, as tomllib reads it

EARTH_RADIUS = 6_378_137.0  # m
MU = 3.986004418e14  # m³/s²
EARTH_SPIN = 7.292115e-5  # rad/s
SUNLIGHT = 4.56e-6  # N/m²
KNOT = 10.0  # s; the field's shortest wave lasts about 400 s in low orbit
SPARE = 600.0  # s tabulated beyond what is asked for, so that a table is seldom made again
DIFFERENCE = 0.01  # s either side of a central difference; good to 1e-9 rad/s at 1°/s


def unit(vectors: ArrayLike) -> Array:
    """Each row divided by its length."""
    rows = np.asarray(vectors, float)
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def roll_is_free(spec: Spec) -> bool:
    """Whether a target fixes only its boresight."""
    return "point" in spec and "align" not in spec


class World:
    """A case file in plain SI numbers. Failed wheels and rods keep their place in each array."""

    def __init__(self, case_text: str) -> None:
        self.case = tomllib.loads(case_text)
        craft, self._orbit = self.case["spacecraft"], self.case["orbit"]
        wheels, rods = craft.get("wheels", []), craft.get("magnetorquers", [])
        inertia = np.array(craft["inertia"], float)
        self.inertia = np.diag(inertia) if inertia.ndim == 1 else inertia  # kg m²
        self.max_rate = float(craft.get("max_rate", np.inf))  # rad/s
        self.wheel_axes = unit(
            np.reshape([w["axis"] for w in wheels], (-1, 3))
        ).T  # a column for each
        self.max_torque = np.array([w["max_torque"] for w in wheels], float)  # N m
        self.max_momentum = np.array([w["max_momentum"] for w in wheels], float)  # N m s
        self.wheel_momentum = np.array([w.get("momentum", 0) for w in wheels], float)  # at t = 0
        self.wheel_works = np.array([not w.get("failed") for w in wheels], bool)
        self.rod_axes = unit(np.reshape([r["axis"] for r in rods], (-1, 3))).T
        self.max_dipole = np.array([r["max_dipole"] for r in rods], float)  # A m²
        self.rod_works = np.array([not r.get("failed") for r in rods], bool)
        thrusters = craft.get("thrusters", [])
        self.thruster_axes = unit(np.reshape([c["axis"] for c in thrusters], (-1, 3))).T
        self.most_thrust = np.array(
            [c["max_torque"] * (not c.get("failed")) for c in thrusters], float
        )
        self.least_thrust = -self.most_thrust * [not c.get("one_way") for c in thrusters]

        environment = dict(self.case.get("environment", {}))
        self.residual_dipole = np.array(environment.pop("residual_dipole", [0, 0, 0]), float)
        self.box = {}  # with the air's density stated, and the default coefficients
        if "dimensions" in environment:
            keys = "dimensions", "centre_of_pressure", "air_density"
            self.box = {key: np.array(environment.pop(key), float) for key in keys}
        if environment:
            raise ValueError(f"environment: {', '.join(environment)} is not modelled")
        slew = self.case.get("slew", {})
        self.start = slew.get("start", {"quaternion_xyzw": [0, 0, 0, 1]})
        self.goal = slew.get("goal")
        self.keep_out, self.keep_in = slew.get("keep_out", []), slew.get("keep_in", [])

        self._scale = load.timescale(builtin=True)
        self._tables: dict[str, tuple[float, float, BSpline]] = {}
        self._satellite = None
        if tle := self._orbit.get("tle"):
            lines = tle.strip().splitlines() if isinstance(tle, str) else tle
            self._satellite = EarthSatellite(lines[-2].strip(), lines[-1].strip(), ts=self._scale)
        if self._satellite and "epoch" not in self._orbit:
            self._epoch = self._satellite.epoch
        else:
            date = datetime.fromisoformat(str(self._orbit["epoch"]))
            self._epoch = self._scale.from_datetime(date.replace(tzinfo=date.tzinfo or UTC))

    def position(self, t: ArrayLike) -> Array:
        """From the Earth's centre, m."""
        return self._state(_seconds(t))[:, :3]

    def velocity(self, t: ArrayLike) -> Array:
        """Inertial, m/s."""
        return self._state(_seconds(t))[:, 3:]

    def field(self, t: ArrayLike) -> Array:
        """IGRF at the spacecraft, T."""
        return self._splined("field", self._igrf, t)

    def direction(self, spec: Spec, t: ArrayLike) -> Array:
        """The geometric unit vector from the spacecraft."""
        t = _seconds(t)
        match spec:
            case "zenith":
                return unit(self.position(t))
            case "nadir":
                return -unit(self.position(t))
            case "velocity":
                return unit(self.velocity(t))
            case "orbit-normal":
                return unit(np.cross(self.position(t), self.velocity(t)))
            case "sun" | "moon":
                return self._toward(spec, _planets()[spec] - _planets()["earth"], t)
            case {"latitude_deg": latitude, "longitude_deg": longitude}:
                site = wgs84.latlon(latitude, longitude, spec.get("altitude", 0))
                return self._toward(str(spec), site, t)
            case {"ra_deg": ra, "dec_deg": dec}:
                turn = Rotation.from_euler("ZY", [ra, -dec], degrees=True)
                return np.tile(turn.apply([1, 0, 0]), (len(t), 1))
            case [_, _, _]:
                return np.tile(unit(spec), (len(t), 1))
        raise ValueError(f"{spec!r} is not a direction")

    def attitude(self, spec: Spec, t: ArrayLike) -> Rotation:
        """A whole-attitude target, from body axes to GCRF."""
        match spec:
            case {"quaternion_xyzw": quaternion}:
                return Rotation.from_quat(np.tile(quaternion, (len(_seconds(t)), 1)))
            case {"point": point, "at": at, "align": align, "toward": toward}:
                inertial = _triad(self.direction(at, t), self.direction(toward, t))
                return Rotation.from_matrix(inertial @ _triad(point, align).T)
        raise ValueError(f"{spec!r} needs quaternion_xyzw, or point, at, align and toward")

    def rate(self, spec: Spec, t: ArrayLike) -> Array:
        """A whole-attitude target's inertial rate in its own body axes, rad/s."""
        before, after = (self.attitude(spec, _seconds(t) + d) for d in (-DIFFERENCE, DIFFERENCE))
        return (before.inv() * after).as_rotvec() / (2 * DIFFERENCE)

    def torque_I(self, t: ArrayLike, rotation: Rotation, dipoles: ArrayLike) -> Array:
        """That of the rods (A m², a column for each) and every disturbance together, N m."""
        moment_B = np.where(self.rod_works, dipoles, 0) @ self.rod_axes.T + self.residual_dipole
        r_B = rotation.inv().apply(self.position(t))
        distance = np.linalg.norm(r_B, axis=1, keepdims=True)
        gradient_B = 3 * MU / distance**5 * np.cross(r_B, r_B @ self.inertia)
        others_B = gradient_B + (self._pressure_B(t, rotation) if self.box else 0)
        return np.cross(rotation.apply(moment_B), self.field(t)) + rotation.apply(others_B)

    def _pressure_B(self, t: ArrayLike, rotation: Rotation) -> Array:
        """The torque of air and sunlight on the box. The Earth's shadow is a cylinder."""
        r, sun = self.position(t), self.direction("sun", t)
        air = self.velocity(t) - np.cross([0, 0, EARTH_SPIN], r)
        lit = (np.sum(r * sun, axis=1) > 0) | (
            np.linalg.norm(np.cross(r, sun), axis=1) > EARTH_RADIUS
        )
        drag = 2.2 * self.box["air_density"] * np.sum(air**2, axis=1) / 2
        x, y, z = self.box["dimensions"]
        force = np.zeros_like(r)
        for source, pressure in (unit(air), drag), (sun, 1.5 * SUNLIGHT * lit):
            source_B = rotation.inv().apply(source)
            force -= (pressure * (np.abs(source_B) @ [y * z, x * z, x * y]))[:, None] * source_B
        return np.cross(self.box["centre_of_pressure"], force)

    def _time(self, t: Array) -> Any:
        return self._scale.tt_jd(self._epoch.whole, self._epoch.tt_fraction + t / 86_400)

    def _state(self, t: Array) -> Array:
        phase = np.radians(self._orbit.get("phase_deg", 0))
        if satellite := self._satellite:

            def sgp4(knots: Array) -> Array:
                state = satellite.at(self._time(knots + 60 * phase / satellite.model.no_kozai))
                return np.vstack([state.position.m, state.velocity.m_per_s]).T

            return self._splined("orbit", sgp4, t)
        radius = float(self._orbit.get("radius") or EARTH_RADIUS + self._orbit["altitude"])
        speed = np.sqrt(MU / radius)
        angles = [self._orbit.get(key, 0) for key in ("raan_deg", "inclination_deg")]
        node, across, _ = Rotation.from_euler("ZX", angles, degrees=True).as_matrix().T
        angle = (phase + speed / radius * t)[:, None]
        cos, sin = np.cos(angle), np.sin(angle)
        return np.hstack(
            [radius * (cos * node + sin * across), speed * (cos * across - sin * node)]
        )

    def _igrf(self, t: Array) -> Array:
        to_fixed = Rotation.from_matrix(np.moveaxis(itrs.rotation_at(self._time(t)), 2, 0))
        r = to_fixed.apply(self.position(t))
        colatitude = np.arctan2(np.hypot(r[:, 0], r[:, 1]), r[:, 2])
        longitude = np.arctan2(r[:, 1], r[:, 0])
        date = self._epoch.utc_datetime().replace(tzinfo=None)
        up, south, east = ppigrf.igrf_gc(
            np.linalg.norm(r, axis=1) / 1000, np.degrees(colatitude), np.degrees(longitude), date
        )
        local = Rotation.from_euler("ZY", np.column_stack([longitude, colatitude]))
        return 1e-9 * (to_fixed.inv() * local).apply(np.vstack([south, east, up]).T)

    def _toward(self, name: str, body: Any, t: Array) -> Array:
        geocentric = self._splined(name, lambda knots: body.at(self._time(knots)).position.m.T, t)
        return unit(geocentric - self.position(t))

    def _splined(self, name: str, exact: Callable[[Array], Array], t: ArrayLike) -> Array:
        t = _seconds(t)
        first, last, spline = self._tables.get(name, (0.0, 0.0, None))
        if spline is None or t.min() < first or t.max() > last:
            first, last = min(first, t.min() - KNOT), max(last, t.max() + SPARE)
            knots = KNOT * np.arange(first // KNOT - 5, last // KNOT + 6)
            spline = make_interp_spline(knots, exact(knots), k=5)
            self._tables[name] = first, last, spline
        return spline(t)


def _seconds(t: ArrayLike) -> Array:
    return np.atleast_1d(np.asarray(t, float))


def _triad(first: ArrayLike, second: ArrayLike) -> Array:
    along, normal = unit(first), np.cross(unit(first), unit(second))
    if not np.all(np.linalg.norm(normal, axis=-1) > 1e-9):  # below this, rounding sets the roll
        raise ValueError("a target's two directions are parallel, so it has no roll")
    return np.stack([along, unit(normal), np.cross(along, unit(normal))], axis=-1)


@cache
def _planets() -> Any:
    with warnings.catch_warnings(action="ignore"):  # of the expiry of a file that is not used
        return load_file(Path(get_skyfield_data_path()) / "de421.bsp")
