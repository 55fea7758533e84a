"""The motion of a spacecraft whose wheels carry its total momentum along as it turns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array, Indices
from guidance.model.spacecraft import Spacecraft
from guidance.model.state import State
from guidance.problem.slew import Slew
from guidance.result.trajectory import Motion, Samples

_RECORD = {
    "breaks": "t_s",
    "quaternion_xyzw": "quaternion_xyzw",
    "total": "total_momentum_Nms",
    "torque": "external_torque_Nm",
    "drive": "drive_Nms",
    "push": "drive_rate_Nm",
    "held_dipoles": "dipoles_Am2",
}


def _cubic(nodes: Array, slopes: Array, i: Indices, x: Array, step: Array) -> tuple[Array, Array]:
    """A Hermite cubic and its derivative, at the fraction `x` of each interval `i`."""
    first, last = slopes[i, 0], slopes[i, 1]
    mean = np.divide(nodes[i + 1] - nodes[i], step, out=first.copy(), where=step > 0)
    square, cube = 3 * mean - 2 * first - last, first + last - 2 * mean
    value = nodes[i] + step * x * (first + x * (square + x * cube))
    return value, first + x * (2 * square + 3 * x * cube)


def wheels_and_rate(craft: Spacecraft, total_B: Array, drive: Array) -> tuple[Array, Array]:
    """h = K RᵀH + v, and the body rate that the rest of RᵀH makes."""
    momentum = drive + total_B @ craft.carrying.T
    return momentum, (total_B - momentum @ craft.wheel_axes.T) @ np.linalg.inv(craft.inertia)


@dataclass(frozen=True, eq=False)
class Hermite(Motion):
    """The attitude, the total momentum H and the wheels' drive v are cubics between nodes.

    The wheels' momenta are K RᵀH + v, where K is `Spacecraft.carrying`. Dipoles are held between
    nodes. Rates of change have a row for each interval, with their values at both its ends.
    """

    craft: Spacecraft
    breaks: Array
    quaternion_xyzw: Array
    total: Array  # inertial axes
    torque: Array  # the rate of `total`
    drive: Array
    push: Array  # the rate of `drive`
    held_dipoles: Array

    feels_orbit = True

    @classmethod
    def still(cls, craft: Spacecraft, state: State, duration: float) -> Hermite:
        """`state` kept for `duration`: either no time at all, or rest in free space."""
        total = state.total_momentum(craft)
        drive = state.wheel_momentum - craft.carrying @ quaternions.unrotate(
            state.quaternion_xyzw, total
        )
        attitudes, totals, drives = (
            np.array([row, row]) for row in (state.quaternion_xyzw, total, drive)
        )
        torque, push = np.zeros((1, 2, 3)), np.zeros((1, 2, len(drive)))
        dipoles = np.zeros((1, len(craft.magnetorquers)))
        return cls(craft, np.array([0, duration]), attitudes, totals, torque, drives, push, dipoles)

    @classmethod
    def through(
        cls,
        slew: Slew,
        times: Array,
        attitudes: Array,
        total: Array,
        drive: Array,
        push: Array,
        working_dipoles: Array | None,
    ) -> Hermite:
        """The motion through nodes at these times of `slew`, under the torques of its orbit."""
        from guidance.model.torques import torques_I  # a saved plan loads without CasADi

        craft = slew.spacecraft
        dipoles = np.zeros((len(times) - 1, len(craft.magnetorquers)))
        if slew.has_rods and working_dipoles is not None:
            dipoles[:, craft.working_rods] = working_dipoles
        dipole_B = dipoles @ craft.rod_axes.T + slew.surroundings.residual_dipole
        forcing, sides = slew.forcing(times), (slice(-1), slice(1, None))
        torque = np.stack(
            [torques_I(craft.inertia, attitudes[i], dipole_B, forcing[i]) for i in sides], 1
        )
        return cls(craft, times - times[0], attitudes, total, torque, drive, push, dipoles)

    @cached_property
    def _turning(self) -> Array:
        rows = self.quaternion_xyzw
        rate = wheels_and_rate(self.craft, quaternions.unrotate(rows, self.total), self.drive)[1]
        slopes = quaternions.product(rows, np.pad(rate / 2, ((0, 0), (0, 1))))
        return np.stack([slopes[:-1], slopes[1:]], axis=1)

    def _interval(self, t: Array) -> Indices:
        return np.searchsorted(self.breaks[1:-1], t, side="right")

    def sample(self, t: Array) -> Samples:
        craft, i = self.craft, self._interval(t)
        step = (self.breaks[i + 1] - self.breaks[i])[:, None]
        x = (t - self.breaks[i])[:, None] / np.where(step > 0, step, 1)
        attitudes = _cubic(self.quaternion_xyzw, self._turning, i, x, step)[0]
        attitudes /= np.linalg.norm(attitudes, axis=1, keepdims=True)
        total, torque = _cubic(self.total, self.torque, i, x, step)
        drive, push = _cubic(self.drive, self.push, i, x, step)
        total_B = quaternions.unrotate(attitudes, total)
        momentum, rate = wheels_and_rate(craft, total_B, drive)
        change_B = quaternions.unrotate(attitudes, torque) - vectors.cross(rate, total_B)
        wheel_torque, acceleration = wheels_and_rate(craft, change_B, push)
        return Samples(attitudes, rate, acceleration, momentum, wheel_torque)

    def dipoles(self, t: Array, rods: int) -> Array:
        return self.held_dipoles[self._interval(t)]

    def record(self) -> dict[str, Any]:
        values = {key: getattr(self, name).tolist() for name, key in _RECORD.items()}
        return {"kind": "carried", **values}

    @classmethod
    def from_record(cls, record: dict[str, Any], slew: Slew) -> Hermite:
        """The inverse of `record`."""
        craft, nodes = slew.spacecraft, len(record["t_s"])
        wheels, steps = len(craft.wheels), nodes - 1
        shapes = [(nodes,), (nodes, 4), (nodes, 3), (steps, 2, 3), (nodes, wheels)]
        shapes += [(steps, 2, wheels), (steps, len(craft.magnetorquers))]
        parts = (checks.finite_array(record[key], key) for key in _RECORD.values())
        return cls(craft, *(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))
