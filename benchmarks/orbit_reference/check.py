"""Judge the rows of a plan by its ends, its balances, its limits and its cones.

Rows must be dense enough for the trapezoidal rule, and include both sides of each jump in the
dipoles or the wheel torques. A time may repeat. Every wheel and rod has a column, failed or not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from .world import DIFFERENCE, EARTH_RADIUS, Array, Spec, World, roll_is_free, unit

ANGLE_DEG = 0.01  # above the 0.004° by which short lunar theories differ from DE421
RATE_DEG_S = 0.001  # a sixtieth of the orbital rate, so that a forgotten target rate shows
BALANCE = 0.005  # of ∫ |torque| dt; leaves room for a fitted field
LIMIT = 0.001  # of an actuator's or the rate's limit; leaves room for peaks between nodes
ROUNDING = 1e-6  # relative; rows written with seven digits pass
INSTANT = 1e-6  # s; times this near are the same


class Figure(NamedTuple):
    """A measured value and the most that it may be."""

    value: float
    limit: float
    unit: str

    @property
    def passes(self) -> bool:
        """False for NaN."""
        return bool(self.value <= self.limit)


def check(
    world: World,
    t: ArrayLike,
    quaternion_xyzw: ArrayLike,
    rate: ArrayLike,
    wheel_momentum: ArrayLike,
    wheel_torque: ArrayLike,
    dipoles: ArrayLike,
    arrival: float,
    thrust: ArrayLike | None = None,
    hold_error_deg: float = 0.0,
) -> list[str]:
    """A line for each figure of `measure` that fails; none for a good plan."""
    rows = t, quaternion_xyzw, rate, wheel_momentum, wheel_torque, dipoles
    return failures(measure(world, *rows, arrival, thrust, hold_error_deg))


def failures(figures: dict[str, Figure]) -> list[str]:
    """A line for each figure that fails, starting with its name."""
    return [
        f"{name}: {figure.value:.6g} {figure.unit}, where {figure.limit:.6g} is allowed"
        for name, figure in figures.items()
        if not figure.passes
    ]


def measure(
    world: World,
    t: ArrayLike,
    quaternion_xyzw: ArrayLike,
    rate: ArrayLike,
    wheel_momentum: ArrayLike,
    wheel_torque: ArrayLike,
    dipoles: ArrayLike,
    arrival: float,
    thrust: ArrayLike | None = None,
    hold_error_deg: float = 0.0,
) -> dict[str, Figure]:
    """Every figure by name, from rows in SI units with the rate in body axes.

    The plan says that its hold strays by `hold_error_deg`, which must be neither more nor less.
    Rows that are misshapen, out of order or not finite give one failing figure, "rows".
    """
    given = t, quaternion_xyzw, rate, wheel_momentum, wheel_torque, dipoles
    t, q, w, h, u, m = (np.array(rows, float) for rows in given)
    if faults := _faults(world, t, q, w, h, u, m, arrival):
        return {"rows": Figure(len(faults), 0, f"wrong ({'; '.join(faults)})")}
    R, there = Rotation.from_quat(q), t >= arrival - INSTANT
    figures = {}
    for name, spec, rows in ("start", world.start, [0]), ("goal", world.goal, there):
        angle, slip = _off_target(world, spec, t[rows], Rotation.from_quat(q[rows]), w[rows])
        figures[f"{name} attitude"] = Figure(_worst(np.degrees(angle[0])), ANGLE_DEG, "deg")
        figures[f"{name} rate"] = Figure(_worst(np.degrees(slip[0])), RATE_DEG_S, "deg/s")
    figures["hold error"] = Figure(
        abs(_worst(np.degrees(angle)) - hold_error_deg), ANGLE_DEG, "deg"
    )
    c = np.zeros((len(t), len(world.most_thrust))) if thrust is None else np.array(thrust, float)
    beyond = _worst(c - np.clip(c, world.least_thrust, world.most_thrust))
    figures["thrust limit"] = Figure(beyond, LIMIT * world.most_thrust.max(initial=0), "N m")
    offset = (h[0] - world.wheel_momentum) / world.max_momentum
    figures["start momentum"] = Figure(_worst(offset), ROUNDING, "of the limit")
    figures |= _balances(world, t, R, w, h, u, m, c) | _limits(world, w, h, u, m)
    return figures | _cones(world, t, R)


def _faults(
    world: World, t: Array, q: Array, w: Array, h: Array, u: Array, m: Array, arrival: float
) -> list[str]:
    if t.ndim != 1 or len(t) < 2 or not np.isfinite(t).all():
        return ["t is not two or more finite times"]
    wheels, rods = len(world.max_torque), len(world.max_dipole)
    names = "quaternion_xyzw", "rate", "wheel_momentum", "wheel_torque", "dipoles"
    faults = [
        f"{name} is not {len(t)} by {width} finite numbers"
        for name, rows, width in zip(
            names, (q, w, h, u, m), (4, 3, wheels, wheels, rods), strict=True
        )
        if rows.shape != (len(t), width) or not np.isfinite(rows).all()
    ]
    if not faults and _worst(_norm(q) - 1) > LIMIT:
        faults.append("a quaternion is not of unit length")
    if abs(t[0]) > INSTANT or np.diff(t).min() < -INSTANT:
        faults.append("t does not rise from zero")
    if not 0 <= arrival <= t[-1] + INSTANT:
        faults.append("arrival is not within t")
    return faults


def _off_target(world: World, spec: Spec, t: Array, R: Rotation, w: Array) -> tuple[Array, Array]:
    """Errors of attitude and rate, in rad and rad/s; the boresight's if the roll is free."""
    if roll_is_free(spec):
        point = unit(spec["point"])
        before, at, after = (
            world.direction(spec["at"], t + d) for d in (-DIFFERENCE, 0, DIFFERENCE)
        )
        slip = R.apply(np.cross(w, point)) - (after - before) / (2 * DIFFERENCE)
        return _angle(R.apply(point), at), _norm(slip)
    error = R.inv() * world.attitude(spec, t)
    return np.asarray(error.magnitude()), _norm(w - error.apply(world.rate(spec, t)))


def _balances(
    world: World, t: Array, R: Rotation, w: Array, h: Array, u: Array, m: Array, c: Array
) -> dict[str, Figure]:
    """The worst gap, at any row, between a change since the start and its integrated cause."""
    dt = np.diff(t)[:, None]
    turn = Rotation.from_rotvec(dt * (w[:-1] + w[1:]) / 2 + dt**2 / 12 * np.cross(w[:-1], w[1:]))
    # In the inertial frame the steps' errors add up to that of the integrated attitude.
    drift = np.cumsum((R[1:] * (R[:-1] * turn).inv()).as_rotvec(), axis=0)

    body, wheels = w @ world.inertia, h @ world.wheel_axes.T
    H, torque = R.apply(body + wheels), world.torque_I(t, R, m)
    torque += R.apply(c @ world.thruster_axes.T)
    gap = H[1:] - H[0] - cumulative_trapezoid(torque, t, axis=0)
    floor = ROUNDING * _worst(_norm(body) + _norm(wheels))
    allowed = BALANCE * float(np.trapezoid(_norm(torque), t)) + floor

    wheel_gap = (h[1:] - h[0] - cumulative_trapezoid(u, t, axis=0)) / world.max_momentum
    return {
        "attitude balance": Figure(_worst(np.degrees(_norm(drift))), ANGLE_DEG, "deg"),
        "momentum balance": Figure(_worst(_norm(gap)), allowed, "N m s"),
        "wheel balance": Figure(_worst(wheel_gap), LIMIT, "of the limit"),
    }


def _limits(world: World, w: Array, h: Array, u: Array, m: Array) -> dict[str, Figure]:
    torque, dipole = u / world.max_torque, m / world.max_dipole
    change = (h - world.wheel_momentum) / world.max_momentum
    shares = {
        "torque limit": (torque, 1 + LIMIT),
        "momentum limit": (h / world.max_momentum, 1 + LIMIT),
        "dipole limit": (dipole, 1 + LIMIT),
        "rate limit": (_norm(w) / world.max_rate, 1 + LIMIT),
        "failed wheels": (np.vstack([torque, change])[:, ~world.wheel_works], ROUNDING),
        "failed rods": (dipole[:, ~world.rod_works], ROUNDING),
    }
    return {name: Figure(_worst(s), most, "of the limit") for name, (s, most) in shares.items()}


def _cones(world: World, t: Array, R: Rotation) -> dict[str, Figure]:
    """How far each cone is broken at worst; negative where it is kept with room to spare."""
    figures = {}
    for kind, cones in ("keep_out", world.keep_out), ("keep_in", world.keep_in):
        for number, cone in enumerate(cones, 1):
            centre, half_angle = cone["direction"], np.radians(cone["half_angle_deg"])
            if centre == "earth-limb":
                centre = "nadir"
                half_angle = half_angle + np.arcsin(EARTH_RADIUS / _norm(world.position(t)))
            axes = unit(cone["body_axes"] if "body_axes" in cone else [cone["body_axis"]])
            toward = world.direction(centre, t)
            outside = np.min([_angle(R.apply(axis), toward) for axis in axes], axis=0) - half_angle
            breach = np.degrees(np.max(outside if kind == "keep_in" else -outside))
            figures[f"{kind} {number}"] = Figure(float(breach), ANGLE_DEG, "deg")
    return figures


def _norm(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=-1)


def _angle(a: Array, b: Array) -> Array:
    return np.arctan2(_norm(np.cross(a, b)), np.sum(a * b, axis=-1))


def _worst(values: Array) -> float:
    return float(np.max(np.abs(values), initial=0))
