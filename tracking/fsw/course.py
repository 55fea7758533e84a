"""`Course`: the reference of a whole flight. It follows each plan, and then that plan's goal."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.model.state import State
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing, Target
from guidance.result.trajectory import Trajectory

# Rates derived from a table leave less than this fraction of the peak at an end of rest.
_IN_MOTION = 0.1
# A moving goal is evaluated this many seconds apart, and splined. The quickest, a site under a
# low orbit, is then good to 1e-6 rad.
_ALONG_GOAL = 2.0
# Knots beyond each end, which make the spline the same whatever span it is asked for.
_SPARE_KNOTS = 24


class Reference(NamedTuple):
    """The course at some times, a row each."""

    quaternion_xyzw: Array
    rate: Array
    wheel_momentum: Array  # after a plan's end, as at that end


@dataclass(frozen=True, eq=False)
class CourseLeg:
    """One slew and its hold, in seconds on the flight's clock. From `ends` it follows its goal."""

    begins: float  # the zero of `slew`'s clock
    arrives: float
    ends: float
    slew: Slew
    trajectory: Trajectory | None = None  # None if it goes to its goal with no plan
    launched: float = 0.0  # the zero of `trajectory`'s clock

    @cached_property
    def last(self) -> State:
        """The state in which the plan ends."""
        if self.trajectory is None:
            return self.slew.initial
        return self.trajectory.state(self.ends - self.launched)

    @property
    def from_file(self) -> bool:
        """Whether the reference was read from a table, which has no goal and no wheels."""
        return self.trajectory is not None and self.trajectory.planner == "reference"

    @cached_property
    def fastest(self) -> float:
        """About the greatest rate before the arrival, rad/s."""
        rates = self.reference(np.linspace(self.begins, self.arrives, 65)).rate
        return float(np.linalg.norm(rates, axis=1).max())

    @cached_property
    def goal(self) -> Target:
        """The whole attitude to follow: the goal, with any free roll as the plan left it."""
        free = self.slew.target
        return free.rolled(free.nearest_roll(self.last.quaternion_xyzw, self.ends - self.begins))

    @property
    def pointed(self) -> Target:
        """The goal's pointed axis alone if it has one, and otherwise the whole goal."""
        goal, target = self.slew.goal, self.slew.target
        return replace(target, boresight=goal.point) if isinstance(goal, Pointing) else target

    def reference(self, t: Array) -> Reference:
        """The reference at the rising times `t`."""
        planned = 0 if self.trajectory is None else int(np.searchsorted(t, self.ends, "right"))
        parts = [self._following(t[planned:])] if planned < len(t) else []
        if self.trajectory is not None and planned:
            q, rate, _, momentum, _ = self.trajectory.sample(t[:planned] - self.launched)
            parts.insert(0, Reference(q, rate, momentum))
        return Reference(*map(np.concatenate, zip(*parts, strict=True)))

    def _following(self, t: Array) -> Reference:
        momentum = np.tile(self.last.wheel_momentum, (len(t), 1))
        if not self.goal.moves:
            return Reference(self.goal.quaternions(t), np.zeros((len(t), 3)), momentum)
        own = t - self.begins
        first, last = own[[0, -1]] // _ALONG_GOAL
        knots = _ALONG_GOAL * np.arange(first - _SPARE_KNOTS, last + _SPARE_KNOTS + 2)
        spline = CubicSpline(knots, quaternions.continuous(self.goal.quaternions(knots)))
        q = vectors.unit(spline(own))
        return Reference(q, 2 * quaternions.between(q, spline(own, 1))[:, :3], momentum)


def _legs(trajectory: Trajectory | Slew, launched: float) -> Iterator[CourseLeg]:
    if isinstance(trajectory, Slew):
        yield CourseLeg(launched, launched, launched, trajectory)
        return
    for begins, arrives, ends, slew in trajectory._legs:
        times = launched + begins, launched + arrives, launched + ends
        yield CourseLeg(*times, slew, trajectory, launched)


@dataclass(frozen=True, eq=False)
class Course:
    """Legs in order. Each is in force until the next begins, and the last for ever."""

    legs: tuple[CourseLeg, ...]

    @classmethod
    def of(cls, aim: Trajectory | Slew) -> Course:
        """The course of a flight that starts with a plan, or with a bare goal."""
        return cls(tuple(_legs(aim, 0.0)))

    def diverted(self, time: float, to: Trajectory | Slew) -> Course:
        """This course with the leg in force at `time` taken over by a plan, or by a bare goal."""
        at = self.index(time) + 1
        return Course((*self.legs[:at], *_legs(to, time), *self.legs[at:]))

    @cached_property
    def _begins(self) -> Array:
        return np.array([leg.begins for leg in self.legs[1:]])

    def index(self, time: float) -> int:
        """Which leg is in force."""
        return int(np.searchsorted(self._begins, time, "right"))

    def leg_at(self, time: float) -> CourseLeg:
        """The leg that is in force."""
        return self.legs[self.index(time)]

    def split(self, t: Array) -> Iterator[tuple[CourseLeg, slice]]:
        """Each leg that is in force at some of the rising times `t`, and at which."""
        edges = np.array([0, *np.searchsorted(t, self._begins), len(t)])
        for i in np.flatnonzero(np.diff(edges)):
            yield self.legs[i], slice(edges[i], edges[i + 1])

    def reference(self, t: Array) -> Reference:
        """The reference at the rising times `t`."""
        parts = [leg.reference(t[rows]) for leg, rows in self.split(t)]
        return Reference(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def ends(self) -> float:
        """When the last plan ends."""
        return self.legs[-1].ends

    @cached_property
    def rests_from(self) -> float:
        """The time after which the reference never changes."""
        return math.inf if self.legs[-1].slew.target.moves else self.ends

    @cached_property
    def ends_in_motion(self) -> bool:
        """Whether the reference is still turning at its end, with no goal to carry it on."""
        leg = self.legs[-1]
        if leg.trajectory is None or leg.slew.target.moves or leg.slew.hold:
            return False
        if leg.trajectory.feels_orbit or leg.slew.ends_move or leg.trajectory is not self.first:
            return False
        speeds = np.linalg.norm(leg.trajectory.rate(leg.trajectory.times()), axis=1)
        return bool(speeds[-1] > _IN_MOTION * speeds.max())

    @property
    def first(self) -> Trajectory | None:
        """The plan with which the flight starts."""
        return self.legs[0].trajectory

    @cached_property
    def frees_roll(self) -> bool:
        """Whether any goal leaves the roll free."""
        return any(leg.slew.target.boresight is not None for leg in self.legs)

    @cached_property
    def cones_need_roll(self) -> bool:
        """Whether a cone is on another axis than a pointed one, so that the roll matters to it."""
        return any(
            np.abs(np.cross(cone.axes, boresight)).max() > 1e-6
            for leg in self.legs
            if (boresight := leg.slew.target.boresight) is not None
            for cone in leg.slew.cones
        )
