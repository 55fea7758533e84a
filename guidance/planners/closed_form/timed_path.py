"""The motion that results from timing the legs of a path, one after another."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from guidance.base import checks, quaternions
from guidance.base.checks import Array
from guidance.planners.closed_form.timing.paths import path_from_record
from guidance.planners.closed_form.timing.profiles import PathSegment, Profile
from guidance.problem.slew import Slew
from guidance.result.trajectory import Motion, Samples


@dataclass(frozen=True, eq=False)
class TimedPath(Motion):
    """Legs flown from `start` in free space. Each profile starts its own clock."""

    start: Array  # scalar-last quaternion
    wheel_momentum: Array  # at rest
    legs: tuple[tuple[PathSegment, Profile], ...]
    duration: float
    detour: str = ""  # the cone that blocked the first choice of path, if one did

    @cached_property
    def _departures(self) -> tuple[Array, list[Array]]:
        """When each leg begins, and the matrix that multiplies by its first attitude."""
        times, lefts = [0.0], [quaternions.left(self.start)]
        for leg, profile in self.legs[:-1]:
            times.append(times[-1] + profile.duration)
            lefts.append(quaternions.left(lefts[-1] @ leg.path.quaternions(np.ones(1))[0]))
        return np.array(times), lefts

    @cached_property
    def breaks(self) -> Array:  # type: ignore[override]
        """The breaks of all the profiles."""
        starts = zip(self._departures[0], self.legs, strict=True)
        pieces = [start + profile.breaks[:-1] for start, (_, profile) in starts]
        return np.concatenate([*pieces, [self.duration]])

    def sample(self, t: Array) -> Samples:
        """The state at times within the duration."""
        wheels = len(self.wheel_momentum)
        out = Samples(*(np.empty((len(t), width)) for width in (4, 3, 3, wheels, wheels)))
        starts, lefts = self._departures
        which = np.searchsorted(starts[1:], t, side="right")
        for index, (leg, profile) in enumerate(self.legs):
            rows = which == index if len(self.legs) > 1 else slice(None)
            s, speed, accel = profile.at(t[rows] - starts[index])
            rate, derivative = leg.path.rates(s)
            out.quaternion_xyzw[rows] = leg.path.quaternions(s) @ lefts[index].T
            out.rate[rows] = rate * speed[:, None]
            out.acceleration[rows] = rate * accel[:, None] + derivative * (speed**2)[:, None]
            out.wheel_momentum[rows] = self.wheel_momentum + out.rate[rows] @ leg.wheel_map.T
            out.wheel_torque[rows] = out.acceleration[rows] @ leg.wheel_map.T
            if leg.stored is not None:
                held, slopes = leg.carried(s)
                out.wheel_momentum[rows] += held
                out.wheel_torque[rows] += slopes * speed[:, None]
        return out

    def record(self) -> dict[str, Any]:
        """The motion as JSON values."""
        legs = [
            {
                "path": leg.path.record(),
                "wheel_map": leg.wheel_map.tolist(),
                "breaks_s": profile.breaks.tolist(),
                "coefficients": profile.coefficients.tolist(),
                "carries_momentum": leg.stored is not None,
            }
            for leg, profile in self.legs
        ]
        return {"kind": "timed-path", "duration_s": self.duration, "legs": legs}

    @classmethod
    def from_record(cls, record: dict[str, Any], slew: Slew) -> TimedPath:
        """The inverse of `record`."""
        craft = slew.spacecraft
        legs = []
        for entry in record["legs"]:
            wheel_map, breaks, terms = (
                checks.finite_array(entry[name], name)
                for name in ("wheel_map", "breaks_s", "coefficients")
            )
            path = path_from_record(entry["path"])
            leg = PathSegment(path, wheel_map.reshape(len(craft.wheels), 3))
            if entry.get("carries_momentum"):
                leg = leg._replace(stored=craft.stored_momentum, carrying=craft.carrying)
            legs.append((leg, Profile(breaks, terms.reshape(len(breaks) - 1, -1))))
        duration = checks.non_negative(record["duration_s"], "duration_s")
        return cls(slew.initial.quaternion_xyzw, craft.wheel_momentum, tuple(legs), duration)
