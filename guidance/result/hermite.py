"""`Hermite`: a motion that is cubic between nodes, as Hermite–Simpson collocation makes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array, Indices
from guidance.model import balance
from guidance.model.effectors import ACTUATORS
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
}
_AT_NODES = ("breaks", "quaternion_xyzw", "total", "drive")
_NODES = ("t_s", "quaternion_xyzw", "wheel_momentum_Nms")
# As in "dipoles_Am2".
_HELD = {kind.command: f"{kind.command}_{kind.words.column.split('_')[-1]}" for kind in ACTUATORS}


def _cubic(nodes: Array, slopes: Array, i: Indices, x: Array, step: Array) -> tuple[Array, Array]:
    """A Hermite cubic and its derivative, at the fraction `x` of each interval `i`."""
    first, last = slopes[i, 0], slopes[i, 1]
    mean = np.divide(nodes[i + 1] - nodes[i], step, out=first.copy(), where=step > 0)
    square, cube = 3 * mean - 2 * first - last, first + last - 2 * mean
    value = nodes[i] + step * x * (first + x * (square + x * cube))
    return value, first + x * (2 * square + 3 * x * cube)


@dataclass(frozen=True, eq=False)
class Hermite(Motion):
    """The attitude, the total momentum H and the wheels' drive v are cubics between nodes.

    If the wheels are `carrying` H along, their momenta are K RᵀH + v, where K is
    `Spacecraft.carrying`. If not, they are v. The other actuators' commands are `held` between
    nodes. Rates of change have a row for each interval, with their values at both its ends.
    """

    craft: Spacecraft
    breaks: Array
    quaternion_xyzw: Array
    total: Array  # inertial axes
    torque: Array  # the rate of `total`
    drive: Array
    push: Array  # the rate of `drive`
    held: Mapping[str, Array]
    carrying: bool = True
    feels_orbit: bool = True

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
        return cls(craft, np.array([0, duration]), attitudes, totals, torque, drives, push, {})

    @classmethod
    def through(
        cls,
        slew: Slew,
        times: Array,
        attitudes: Array,
        total: Array,
        drive: Array,
        push: Array,
        commands: Array | None = None,
        carrying: bool = True,
    ) -> Hermite:
        """The motion through nodes at these times of `slew`, under the torques of its model."""
        model, signals, sides = slew.model, slew.signals(times), (slice(-1), slice(1, None))
        torque = np.stack([model.torques(attitudes[i], signals[i], commands) for i in sides], 1)
        held = {} if commands is None else model.commands.named(commands)
        breaks = times - times[0]
        return cls(slew.spacecraft, breaks, attitudes, total, torque, drive, push, held, carrying)

    @classmethod
    def conserving(cls, slew: Slew, times: Array, attitudes: Array, momenta: Array) -> Hermite:
        """The motion under wheel torques that are held between nodes, and no external torque."""
        total, none = (
            np.tile(slew.total_momentum, (len(times), 1)),
            np.zeros((len(times) - 1, 2, 3)),
        )
        push = steady_push(times, momenta)
        return cls(slew.spacecraft, times, attitudes, total, none, momenta, push, {}, False, False)

    def until(self, node: int) -> Hermite:
        """The part up to this node."""
        rows: dict[str, Any] = {
            name: getattr(self, name)[: node + (name in _AT_NODES)] for name in _RECORD
        }
        return replace(self, **rows, held={name: part[:node] for name, part in self.held.items()})

    def then(self, other: Hermite) -> Hermite:
        """This motion, and then one of the same kind that starts where it ends."""
        other = replace(other, breaks=other.breaks + self.breaks[-1])
        rows: dict[str, Any] = {
            name: np.concatenate([getattr(self, name), getattr(other, name)[name in _AT_NODES :]])
            for name in _RECORD
        }
        held = {name: np.vstack([part, other.held[name]]) for name, part in self.held.items()}
        return replace(self, **rows, held=held)

    def _wheels_and_rate(self, total_B: Array, drive: Array) -> tuple[Array, Array]:
        momentum = drive + total_B @ self.craft.carrying.T if self.carrying else drive
        return momentum, balance.rate(self.craft, total_B, momentum)

    @cached_property
    def _turning(self) -> Array:
        rows = self.quaternion_xyzw
        rate = self._wheels_and_rate(quaternions.unrotate(rows, self.total), self.drive)[1]
        slopes = quaternions.product(rows, np.pad(rate / 2, ((0, 0), (0, 1))))
        return np.stack([slopes[:-1], slopes[1:]], axis=1)

    def _interval(self, t: Array) -> Indices:
        return np.searchsorted(self.breaks[1:-1], t, side="right")

    def sample(self, t: Array) -> Samples:
        i = self._interval(t)
        step = (self.breaks[i + 1] - self.breaks[i])[:, None]
        x = (t - self.breaks[i])[:, None] / np.where(step > 0, step, 1)
        attitudes = _cubic(self.quaternion_xyzw, self._turning, i, x, step)[0]
        attitudes /= np.linalg.norm(attitudes, axis=1, keepdims=True)
        total, torque = _cubic(self.total, self.torque, i, x, step)
        drive, push = _cubic(self.drive, self.push, i, x, step)
        total_B = quaternions.unrotate(attitudes, total)
        momentum, rate = self._wheels_and_rate(total_B, drive)
        change_B = quaternions.unrotate(attitudes, torque) - vectors.cross(rate, total_B)
        wheel_torque, acceleration = self._wheels_and_rate(change_B, push)
        return Samples(attitudes, rate, acceleration, momentum, wheel_torque)

    def commands(self, name: str, t: Array) -> Array | None:
        return self.held[name][self._interval(t)] if name in self.held else None

    def record(self) -> dict[str, Any]:
        if not self.feels_orbit:
            nodes = (self.breaks, self.quaternion_xyzw, self.drive)
            return {"kind": "held-torque"} | {
                k: v.tolist() for k, v in zip(_NODES, nodes, strict=True)
            }
        values = {key: getattr(self, name).tolist() for name, key in _RECORD.items()}
        held = {_HELD[name]: rows.tolist() for name, rows in self.held.items()}
        return {"kind": "carried", "carrying": self.carrying, **values, **held}

    @classmethod
    def from_record(cls, record: dict[str, Any], slew: Slew) -> Hermite:
        """The inverse of `record`."""
        craft, nodes = slew.spacecraft, len(record["t_s"])
        wheels, steps = len(craft.wheels), nodes - 1

        def read(key: str, *shape: int) -> Array:
            return checks.finite_array(record[key], key).reshape(shape)

        if record["kind"] == "held-torque":
            times, attitudes, momenta = _NODES
            return cls.conserving(
                slew, read(times, nodes), read(attitudes, nodes, 4), read(momenta, nodes, wheels)
            )
        shapes = (
            (nodes,),
            (nodes, 4),
            (nodes, 3),
            (steps, 2, 3),
            (nodes, wheels),
            (steps, 2, wheels),
        )
        parts = {
            name: read(key, *s) for (name, key), s in zip(_RECORD.items(), shapes, strict=True)
        }
        held = {
            kind.command: read(_HELD[kind.command], steps, len(kind.devices))
            for kind in craft._actuators[1:]
            if _HELD[kind.command] in record
        }
        return cls(craft, **parts, held=held, carrying=bool(record.get("carrying", True)))  # type: ignore[arg-type]


def steady_push(times: Array, drive: Array) -> Array:
    """The rate of a `drive` that is linear between nodes, at both ends of each interval."""
    return np.repeat((np.diff(drive, axis=0) / np.diff(times)[:, None])[:, None], 2, axis=1)
