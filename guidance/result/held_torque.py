"""The motion under wheel torques that are held between nodes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array
from guidance.problem.slew import Slew
from guidance.result.trajectory import Motion, Samples


@dataclass(frozen=True, eq=False)
class HeldTorque(Motion):
    """Between nodes, wheel momentum is linear and the quaternion is a Hermite cubic.

    That is the interpolant of Hermite–Simpson collocation with a zero-order hold.
    """

    slew: Slew
    breaks: Array
    quaternion_xyzw: Array
    wheel_momentum: Array

    def _rate(self, attitudes: Array, momentum: Array) -> tuple[Array, Array]:
        """ω from the conservation of momentum, and that momentum in body axes."""
        craft = self.slew.spacecraft
        total = quaternions.unrotate(attitudes, self.slew.total_momentum)
        return (total - momentum @ craft.wheel_axes.T) @ np.linalg.inv(craft.inertia), total

    @cached_property
    def _slopes(self) -> Array:
        rate = self._rate(self.quaternion_xyzw, self.wheel_momentum)[0]
        return quaternions.product(self.quaternion_xyzw, np.pad(rate / 2, ((0, 0), (0, 1))))

    def sample(self, t: Array) -> Samples:
        """The state at times within the duration."""
        craft, nodes = self.slew.spacecraft, self.quaternion_xyzw
        i = np.searchsorted(self.breaks[1:-1], t, side="right")
        step = (self.breaks[i + 1] - self.breaks[i])[:, None]
        x = (t - self.breaks[i])[:, None] / step
        bend = step * x * (1 - x) * ((1 - x) * self._slopes[i] - x * self._slopes[i + 1])
        attitudes = nodes[i] + x * x * (3 - 2 * x) * (nodes[i + 1] - nodes[i]) + bend
        attitudes /= np.linalg.norm(attitudes, axis=1, keepdims=True)
        change = self.wheel_momentum[i + 1] - self.wheel_momentum[i]
        momentum, torque = self.wheel_momentum[i] + x * change, change / step
        rate, total = self._rate(attitudes, momentum)
        body_torque = vectors.cross(total, rate) - torque @ craft.wheel_axes.T
        return Samples(
            attitudes, rate, body_torque @ np.linalg.inv(craft.inertia), momentum, torque
        )

    def record(self) -> dict[str, Any]:
        """The motion as JSON values."""
        return {
            "kind": "held-torque",
            "t_s": self.breaks.tolist(),
            "quaternion_xyzw": self.quaternion_xyzw.tolist(),
            "wheel_momentum_Nms": self.wheel_momentum.tolist(),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any], slew: Slew) -> HeldTorque:
        """The inverse of `record`."""
        names = ("t_s", "quaternion_xyzw", "wheel_momentum_Nms")
        times, attitudes, momentum = (checks.finite_array(record[name], name) for name in names)
        shape = (len(times), len(slew.spacecraft.wheels))
        return cls(slew, times, attitudes.reshape(len(times), 4), momentum.reshape(shape))
