"""The geodesic planner: the shortest path under a cost on the two wheels' momenta, re-timed.

The cost ∫ h₁² + c h₂² dt becomes the paper's problem in a body-fixed frame. Unless c is given,
the cost is tuned for the fastest slew, with a cross term: every choice is a valid path.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from math import atan2, cos, exp, hypot, sin

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.compiled import kernel
from guidance.base.errors import InputError
from guidance.geodesic import search
from guidance.geodesic.extremal import Extremal, Quaternion, costates, length_of, phase_span
from guidance.geodesic.path import K_MAX
from guidance.geodesic.shortest import shortest_extremal
from guidance.planners import closed_form, tuning
from guidance.planners.closed_form import Route
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory
from guidance.timing import fastest
from guidance.timing.paths import Arc
from guidance.timing.profiles import Leg, fastest_profile

# The cost of a path: k, and the angle from the wheel plane's first axis to the cheap one.
Metric = tuple[float, float]

# Intervals on which a trial is timed: enough to rank the trials.
_TRIAL_INTERVALS = 32
_ROLLS = 16
# Extremals that seed collocation: how many at most, and how much slower than the first.
_RIVALS, _NEARLY = 3, 1.35
# Alternatives tried when the best path enters a cone: log weight ratios, cross terms, extremals.
_OTHER_RATIOS, _OTHER_SKEWS, _OTHER_EXTREMALS = (0, -0.7, 0.7, -1.5, 1.5, -3, 3), (0, -1, 1), 4


@kernel
def _shortest(goal: Quaternion, metric: Metric) -> Extremal:
    x, y, z, w = goal
    k, angle = metric
    return shortest_extremal(
        (x * cos(angle) + y * sin(angle), y * cos(angle) - x * sin(angle), z, w), 1 / k
    )


@kernel
def _trial_length(goal: Quaternion, metric: Metric) -> float:
    return length_of(_shortest(goal, metric))


@kernel
def _trial_duration(goal: Quaternion, metric: Metric, to_wheels: Array, limits: Array) -> float:
    """The shortest path's duration, on a coarse grid. `to_wheels` is the inverse rate map."""
    extremal = _shortest(goal, metric)
    s = fastest.nodes(_TRIAL_INTERVALS + 2 * int(phase_span(extremal)))
    costate = costates(extremal, s)
    c, dc = np.empty((len(s), limits.shape[1])), np.zeros((len(s), limits.shape[1]))
    a, angle = extremal.a, metric[1]
    for wheel in range(2):
        first = to_wheels[wheel, 0] * cos(angle) + to_wheels[wheel, 1] * sin(angle)
        second = to_wheels[wheel, 1] * cos(angle) - to_wheels[wheel, 0] * sin(angle)
        for i in range(len(s)):
            c[i, wheel] = first * costate[i, 0] + a * second * costate[i, 1]
            dc[i, wheel] = a * costate[i, 2] * (second * costate[i, 0] - first * costate[i, 1])
    for i in range(len(s) * (limits.shape[1] - 2)):  # the column of a limit on the rate
        c[i, 2] = hypot(costate[i, 0], a * costate[i, 1])
    return fastest.node_times(s, fastest.squared_speeds(s, c, dc, limits))[-1]


class _Family:
    """The geodesics to one slew's goal, by log weight ratio, cross term and roll."""

    def __init__(self, slew: Slew) -> None:
        craft = slew.spacecraft
        self.slew = slew
        self.c = slew.geodesic.c or (1.0 if slew.objective == "effort" else None)
        self.plane = closed_form.wheel_plane(craft)
        self.all_limits = closed_form.wheel_limits(craft)
        self.limits = closed_form.wheel_limits(craft, craft.working)
        self.to_wheels = self.plane.wheel_map[craft.working] @ self.plane.frame[:, :2]
        self.rate_map = self.plane.rate_map.tolist()
        # A pointing goal is linear in the cosine and sine of half its roll.
        pointing = slew.target.boresight is not None
        ends = slew.relative_goal(np.array([0.0, math.pi])) if pointing else slew.relative_goal()
        ends[..., :3] = ends[..., :3] @ self.plane.frame
        self.ends = ends.reshape(-1, 4).tolist()

    def goal(self, roll: float) -> Quaternion:
        x, y, z, w = self.ends[0]
        if roll:
            (dx, dy, dz, dw), c, s = self.ends[1], cos(roll / 2), sin(roll / 2)
            return c * x + s * dx, c * y + s * dy, c * z + s * dz, c * w + s * dw
        return x, y, z, w

    def natural_metric(self, ratio: float, skew: float) -> Metric:
        """The SVD of the rate map with weights w₂/w₁ = exp(`ratio`), mixed by tanh(`skew`)."""
        (a, b), (c, d) = self.rate_map
        weight, mix = exp(ratio), math.tanh(skew)
        b, d = b * weight, d * weight
        determinant = (a * d - b * c) * (1 - mix * mix)
        a, b, c, d = a + mix * b, b + mix * a, c + mix * d, d + mix * c
        along, across, both = a * a + b * b, c * c + d * d, a * c + b * d
        largest = (along + across) / 2 + hypot((along - across) / 2, both)
        return max((largest / determinant) ** 2, 1.0), atan2(2 * both, along - across) / 2

    def metric(self, ratio: float, skew: float) -> Metric:
        """`natural_metric`, with k brought inside the verified range."""
        k, angle = self.natural_metric(ratio, skew)
        return min(k, K_MAX), angle

    def duration(self, ratio: float, skew: float, roll: float = 0.0) -> float:
        metric = self.metric(ratio, skew)
        return _trial_duration(self.goal(roll), metric, self.to_wheels, self.limits)

    def length(self, metric: Metric, roll: float) -> float:
        return _trial_length(self.goal(roll), metric)

    def rolls(self) -> Array:
        if len(self.ends) == 1:
            return np.zeros(1)
        return tuning.trial_rolls(self.ends[0][2], self.ends[1][2], _ROLLS)

    def shortest_roll(self, metric: Metric, steps: int) -> float:
        rolls, length = self.rolls(), partial(self.length, metric)
        if len(rolls) == 1:
            return 0.0
        return tuning.circle_minimum(length, rolls, np.array([length(r) for r in rolls]), steps)

    def turned(self, metric: Metric, roll: float) -> Rotation:
        """The goal in the frame whose first axis is the cheap one."""
        back = Rotation.from_rotvec([0, 0, -metric[1]])
        return back * Rotation.from_quat(self.goal(roll)) * back.inv()

    def route(self, metric: Metric, extremal: Extremal) -> Route:
        k, angle = metric
        about_normal = [[cos(angle), -sin(angle), 0], [sin(angle), cos(angle), 0], [0, 0, 1]]
        leg = Leg(Arc(self.plane.frame @ np.array(about_normal), extremal), self.plane.wheel_map)
        return Route((leg,), {"k": k, "length": length_of(extremal)})

    def best_route(self, metric: Metric, roll: float) -> Route:
        if self.slew.geodesic.search == "cone":
            return self.route(metric, _shortest(self.goal(roll), metric))
        found = search.shortest_geodesic(self.turned(metric, roll), metric[0], search="stochastic")
        return self.route(metric, found._extremal)


def _fastest_parameters(family: _Family) -> tuple[Metric, float]:
    """The metric and roll that make the slew fastest, from the two that the limits suggest."""
    torque, room = family.limits[fastest.TORQUE], family.limits[fastest.ROOM_UP :].mean(axis=0)
    ratios = {math.log(torque[1] / torque[0]), math.log(room[1] / room[0])}
    if len(torque) > 2:  # under a limit on the rate, the path of least turning may be the fastest
        agility = np.linalg.norm(family.plane.rate_map, axis=0)
        ratios.add(math.log(agility[0] / agility[1]))
    if len(family.ends) == 1:
        ratio = min(ratios, key=lambda ratio: family.duration(ratio, 0.0))
        ratio, skew = tuning.compass_search(family.duration, (ratio, 0.0), (0.5, 0.25), 2, 36)
        return family.metric(ratio, skew), 0.0
    ratio = min(ratios)
    if len(torque) > 2:
        ratio = min(
            ratios,
            key=lambda r: family.duration(r, 0.0, family.shortest_roll(family.metric(r, 0.0), 6)),
        )
    metric = family.metric(ratio, 0.0)
    roll = family.shortest_roll(metric, 14)
    # The valley in roll is as narrow as the slew is short.
    steps = (0.5, 0.25, min(0.25, family.length(metric, roll) / (4 * math.sqrt(metric[0]))))
    ratio, skew, roll = tuning.compass_search(family.duration, (ratio, 0.0, roll), steps, 2, 30)
    return family.metric(ratio, skew), roll


def _given_parameters(family: _Family, c: float) -> tuple[Metric, float]:
    metric = family.natural_metric(-math.log(c) / 2, 0.0)
    if metric[0] > K_MAX and family.slew.geodesic.c is not None:
        raise InputError(
            f"{c:g} gives k = {metric[0]:.4g} on this spacecraft, beyond the verified {K_MAX:g}",
            "Leave c out, and the weights are chosen inside the range.",
            "slew.c",
        )
    metric = min(metric[0], K_MAX), metric[1]
    return metric, family.shortest_roll(metric, 50)


def _parameters(family: _Family) -> tuple[Metric, float]:
    return _given_parameters(family, family.c) if family.c else _fastest_parameters(family)


def _routes(slew: Slew) -> Iterator[Route]:
    family = _Family(slew)
    if hypot(*family.ends[0][:3]) < closed_form.NO_ROTATION:
        yield Route((), {})
        return
    metric, roll = _parameters(family)
    yield family.best_route(metric, roll)

    # Only a cone in the way leads here.
    metrics = [metric]
    if not family.c:
        torque = family.limits[fastest.TORQUE]
        centre = math.log(torque[1] / torque[0])
        metrics += [family.metric(centre + r, s) for r in _OTHER_RATIOS for s in _OTHER_SKEWS]
    others = [family.best_route(m, float(r)) for m in metrics for r in family.rolls()]
    for m in metrics[:2]:
        longer = search.extremals(family.turned(m, roll), m[0], _OTHER_EXTREMALS + 1)[1:]
        others += [family.route(m, geodesic._extremal) for geodesic in longer]
    if family.c:
        yield from sorted(others, key=lambda route: route.details["length"])
    else:
        yield from sorted(
            others, key=lambda r: fastest_profile(r.legs[0], family.all_limits).duration
        )


def rivals(slew: Slew) -> list[Trajectory]:
    """The plan, and those along the next extremals that are nearly as fast: seeds for collocation.

    The least time often lies in the basin of a longer extremal.
    """
    family = _Family(slew)
    metric, roll = _parameters(family)
    extremals = search.extremals(family.turned(metric, roll), metric[0], _RIVALS)
    routes = [family.route(metric, geodesic._extremal) for geodesic in extremals]
    plans = [closed_form.timed(slew, route, "geodesic") for route in routes]
    return [plan for plan in plans if plan.duration <= _NEARLY * plans[0].duration]


def plan(slew: Slew) -> Trajectory:
    """Plan `slew` along a geodesic."""
    closed_form.require_two_wheels(slew.spacecraft, "geodesic")
    closed_form.require_no_momentum(slew.spacecraft, "geodesic")
    return closed_form.fly_first_clear(slew, _routes(slew), "geodesic")
