"""Two turns about axes in the wheel plane, with a stop between (Avanzini and Giulietti).

In the wheel plane's frame, the attitudes between the turns are the quaternions with no third
component from which the rest of the way has none either. They form a great circle, which is
walked here by an angle θ: at θ = 0 the first turn is smallest (Serrano Castillo, eq. 5.4).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import NotApplicableError
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form.geodesic import tuning
from guidance.planners.closed_form.routes import Route
from guidance.planners.closed_form.timing import profiles
from guidance.planners.closed_form.timing.paths import Turn
from guidance.planners.closed_form.timing.profiles import PathSegment
from guidance.problem.relative import NO_ROTATION
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory

# A goal whose quaternion leaves the plane by less than this takes one turn, and misses by twice it.
_IN_PLANE = 1e-13
_ROLLS = 16
# Values of θ tried when the best pair of turns enters a cone.
_ALTERNATIVES = 120


def _stops(goal: Array, theta: Array) -> Array:
    """The attitude between the turns, for each `theta`."""
    r = math.hypot(goal[0], goal[1])
    x, y = goal[:2] / r if r else (1.0, 0.0)
    nearest = np.array([goal[2] * y, -goal[2] * x, 0.0, r]) / math.hypot(r, goal[2])
    return np.outer(np.cos(theta), nearest) + np.outer(np.sin(theta), [x, y, 0.0, 0.0])


def _turns(goal: Array, theta: Array) -> Array:
    """The in-plane rotation vectors of both turns, the short way round: shape (θ, turn, 2)."""
    stops = _stops(goal, theta)
    both = np.stack([stops, quaternions.between(stops, goal)], axis=1)
    sine = np.hypot(both[..., 0], both[..., 1])
    angle = np.copysign(2 * np.arctan2(sine, np.abs(both[..., 3])), both[..., 3])
    return both[..., :2] * (angle / np.maximum(sine, 1e-300))[..., None]


class _Pairs:
    """The pairs of turns to one slew's goal, by roll and θ."""

    def __init__(self, slew: Slew) -> None:
        self.slew, self.first_axis = slew, slew.two_rotation.first_axis
        self.plane = closed_form.wheel_plane(slew.spacecraft)
        self.limits = closed_form.wheel_limits(slew.spacecraft)
        self.to_wheels = self.plane.wheel_map @ self.plane.frame[:, :2]

    def goal(self, roll: float) -> Array:
        goal = self.slew.relative_goal(roll)
        return np.append(goal[:3] @ self.plane.frame, goal[3]) * math.copysign(1, goal[3])

    def cost(self, turns: Array) -> Array:
        """What `first_axis` asks to minimise."""
        if self.first_axis == "time":
            changes = profiles.with_turning(turns @ self.to_wheels.T, turns, self.limits)
            demands = profiles.turn_demands(changes, self.limits)
            return profiles.turn_time(*demands).sum(axis=-1)
        angles = np.hypot(turns[..., 0], turns[..., 1])
        return angles.sum(axis=-1) if self.first_axis == "path" else angles[..., 0]

    def best(self, roll: float) -> Array:
        goal = self.goal(roll)
        size = math.hypot(*goal[:3])
        if abs(goal[2]) < _IN_PLANE:
            flat = goal * [1, 1, 0, 1]
            return _turns(flat, np.zeros(1))[0] if goal[:2].any() else np.zeros((2, 2))
        if self.first_axis == "time":
            # The second turn is smallest at `last`. A small slew does all its changing near here.
            last = math.atan2(size, goal[3])
            even, near = np.linspace(-2, 2, 257), last * np.linspace(-1, 2, 49)
            grid = np.union1d(even, near)
            theta = tuning.zoomed_minimum(lambda t: self.cost(_turns(goal, t)), grid)
        else:
            # Equal turns make the shortest path.
            theta = math.atan2(size, 1 + goal[3]) if self.first_axis == "path" else 0.0
        return _turns(goal, np.array([theta]))[0]

    def route(self, turns: Array) -> Route:
        plane, angles = self.plane, np.hypot(turns[:, 0], turns[:, 1])
        legs = tuple(
            PathSegment(Turn(plane.frame[:, :2] @ turn / angle, float(angle)), plane.wheel_map)
            for turn, angle in zip(turns, angles, strict=True)
            if angle > 2 * NO_ROTATION
        )
        return Route(legs, {"turns": " then ".join(str(leg.path) for leg in legs)})


def _routes(slew: Slew) -> Iterator[Route]:
    pairs = _Pairs(slew)
    rolls: Array = np.zeros(1)
    roll = 0.0
    if slew.target.boresight is not None:
        goals = slew.relative_goal(np.array([0, math.pi]))
        unrolled, half_turned = goals[:, :3] @ pairs.plane.frame[:, 2]
        rolls = tuning.trial_rolls(unrolled, half_turned, _ROLLS)

        def cost(roll: float) -> float:
            return float(pairs.cost(pairs.best(roll)))

        roll = tuning.circle_minimum(lambda roll, _: cost(roll), None, rolls, 16)
    yield pairs.route(pairs.best(roll))

    # Only a cone in the way leads here. Either turn may then go the long way round.
    theta = np.linspace(-math.pi / 2, math.pi / 2, _ALTERNATIVES // (1 if len(rolls) == 1 else 5))
    short = np.concatenate([_turns(pairs.goal(r), theta) for r in rolls])
    angles = np.maximum(np.hypot(short[..., :1], short[..., 1:]), 1e-300)
    ways = [np.array(way)[:, None] for way in product((0, 1), repeat=2)]
    turns = np.concatenate([short - way * 2 * math.pi * short / angles for way in ways])
    yield from map(pairs.route, turns[np.argsort(pairs.cost(turns), kind="stable")])


def plan(slew: Slew) -> Trajectory:
    """Plan `slew` as at most two turns."""
    closed_form.require_two_wheels(slew.spacecraft, "two-rotation")
    closed_form.require_no_momentum(slew.spacecraft, "two-rotation")
    if slew.timing == "constant-speed":
        raise NotApplicableError(
            "the two-rotation planner must stop between its turns, so its speed cannot be constant",
            "Remove the timing option, or choose the geodesic planner.",
            "slew.timing",
        )
    return closed_form.fly_first_clear(slew, _routes(slew), "two-rotation")
