"""The motion through given attitudes and rates, interpolated on SO(3)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks, quaternions
from guidance.base.checks import Array
from guidance.problem.slew import Slew
from guidance.result.trajectory import Motion, Samples

DERIVED = "derived from the attitudes"
ROUNDING, RATE_ROUNDING = "rounding_rad", "rate_rounding_rad_s"
_RECORD = ("t_s", "quaternion_xyzw", "rate_rad_s")


def _jacobian_terms(turn: Array) -> tuple[Array, Array, Array, Array]:
    """f and g in ω = θ̇ − f θ × θ̇ + g θ × (θ × θ̇), and their derivatives by |θ|²/2."""
    x = (turn * turn).sum(axis=1, keepdims=True)
    # Steps are below π, where fourteen terms of the series reach rounding error.
    f, g = ([(-1) ** n / math.factorial(2 * n + first) for n in range(14)] for first in (2, 3))
    series = [np.polynomial.Polynomial(terms) for terms in (f, g)]
    return series[0](x), series[1](x), 2 * series[0].deriv()(x), 2 * series[1].deriv()(x)


@dataclass(frozen=True, eq=False)
class Interpolated(Motion):
    """Records joined by Hermite cubics in the rotation vector from each to the next.

    The wheels' momentum and torque are the least that give the in-plane part of that motion.
    """

    slew: Slew
    breaks: Array
    quaternion_xyzw: Array
    rate: Array
    # If the records were smoothed, the turn and the rate that were taken off each, in body axes.
    noise: Array | None = None
    # Whether the recorded rates were worked out from the attitudes, and so cannot confirm them.
    rates_derived: bool = False
    # How far a file's last digits may have moved the records. Zero if it has many digits.
    rounding: float = 0.0  # rad
    rate_rounding: float = 0.0  # rad/s

    def __post_init__(self) -> None:
        checks.settle(self, **vars(self))

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        """The rotation vector at the end of each interval, and its derivative there."""
        rows, rate = self.quaternion_xyzw, self.rate[1:]
        steps = quaternions.between(rows[:-1], rows[1:])
        turn = quaternions.rotation_vectors(steps)
        f, _, df, _ = _jacobian_terms(turn)
        across = np.cross(turn, rate)
        return turn, rate + across / 2 - df / (2 * f) * np.cross(turn, across)

    def as_recorded(self) -> Interpolated:
        """The motion through the records as their file has them, with any noise."""
        if self.noise is None:
            return self
        errors = Rotation.from_rotvec(np.array(self.noise[:, :3])).as_quat()
        attitudes = quaternions.product(self.quaternion_xyzw, errors)
        return replace(
            self, quaternion_xyzw=attitudes, rate=self.rate + self.noise[:, 3:], noise=None
        )

    def details(self) -> dict[str, float | str]:
        """What is known of the records, as remarks for a person."""
        rates = DERIVED if self.rates_derived else "from the file"
        digits = {ROUNDING: self.rounding, RATE_ROUNDING: self.rate_rounding}
        few = {key: value for key, value in digits.items() if value}
        return {"records": len(self.breaks), "rates": rates, **few}

    def sample(self, t: Array) -> Samples:
        """The state at times within the duration."""
        i = np.searchsorted(self.breaks[1:-1], t, side="right")
        step = (self.breaks[i + 1] - self.breaks[i])[:, None]
        x = (t - self.breaks[i])[:, None] / step
        whole, first, last = self._ends[0][i], self.rate[i] * step, self._ends[1][i] * step
        square, cube = 3 * whole - 2 * first - last, first + last - 2 * whole
        turn = x * (first + x * (square + x * cube))
        speed = (first + x * (2 * square + 3 * x * cube)) / step
        push = (2 * square + 6 * x * cube) / step**2

        f, g, df, dg = _jacobian_terms(turn)
        across, growth = np.cross(turn, speed), (turn * speed).sum(axis=1, keepdims=True)
        twice, pushed = np.cross(turn, across), np.cross(turn, push)
        rate = speed - f * across + g * twice
        acceleration = push - f * pushed + g * (np.cross(turn, pushed) + np.cross(speed, across))
        acceleration += growth * (dg * twice - df * across)
        local = Rotation.from_rotvec(turn).as_quat() if len(t) else np.zeros((0, 4))
        attitudes = quaternions.product(self.quaternion_xyzw[i], local)

        craft = self.slew.spacecraft
        total = quaternions.unrotate(attitudes, self.slew.total_momentum)
        share = craft.allocation.T
        momentum = (total - craft.stored_momentum - rate @ craft.inertia) @ share
        torque = (np.cross(total, rate) - acceleration @ craft.inertia) @ share
        return Samples(attitudes, rate, acceleration, craft.wheel_momentum + momentum, torque)

    def record(self) -> dict[str, Any]:
        """The motion as JSON values."""
        values = zip(_RECORD, (self.breaks, self.quaternion_xyzw, self.rate), strict=True)
        return {
            "kind": "interpolated",
            **{name: array.tolist() for name, array in values},
            **({} if self.noise is None else {"noise": self.noise.tolist()}),
            "rates_derived": self.rates_derived,
            ROUNDING: self.rounding,
            RATE_ROUNDING: self.rate_rounding,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any], slew: Slew) -> Interpolated:
        """The inverse of `record`."""
        times, attitudes, rate = (checks.finite_array(record[name], name) for name in _RECORD)
        count, noise = len(times), record.get("noise")
        noise = None if noise is None else checks.finite_array(noise, "noise").reshape(count, 6)
        return cls(
            slew,
            times,
            attitudes.reshape(count, 4),
            rate.reshape(count, 3),
            noise,
            rates_derived=bool(record["rates_derived"]),
            rounding=float(record[ROUNDING]),
            rate_rounding=float(record[RATE_ROUNDING]),
        )


def completed_record(record: dict[str, Any], details: Mapping[str, Any]) -> dict[str, Any]:
    """The `record` of an `Interpolated`, with the fields that older plans hold in `details`."""
    digits = {key: details.get(key, 0.0) for key in (ROUNDING, RATE_ROUNDING)}
    return {"rates_derived": details.get("rates") == DERIVED} | digits | record
