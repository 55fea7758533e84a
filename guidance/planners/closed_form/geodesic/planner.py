"""The geodesic planner: the shortest path under a cost on the two wheels' momenta, re-timed.

The cost ∫ h₁² + c h₂² dt becomes the paper's problem in a body-fixed frame. Unless c is given,
the cost is tuned for the fastest slew, with a cross term: every choice is a valid path.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product
from math import cos, sin

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form.geodesic import search, tuning, weights
from guidance.planners.closed_form.geodesic.extremal import Extremal, length_of
from guidance.planners.closed_form.geodesic.path import K_MAX
from guidance.planners.closed_form.geodesic.weights import Metric
from guidance.planners.closed_form.routes import Route
from guidance.planners.closed_form.timing import fastest
from guidance.planners.closed_form.timing.paths import Arc
from guidance.planners.closed_form.timing.profiles import PathSegment, fastest_profile
from guidance.problem import relative
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory

# Extremals that seed collocation: how many at most, and how much slower than the first.
_RIVALS, _NEARLY = 3, 1.35
# Alternatives tried when the best path enters a cone: log weight ratios, cross terms, extremals.
_OTHER_RATIOS = (0, -0.7, 0.7, -1.5, 1.5, -3, 3)
_OTHER_SKEWS, _OTHER_EXTREMALS = (0.0, -1.0, 1.0), 4


class _Family:
    """The geodesics to one slew's goal, by log weight ratio, cross term and roll."""

    def __init__(self, slew: Slew) -> None:
        craft = slew.spacecraft
        self.slew = slew
        self.c = slew.geodesic.c or (1.0 if slew.objective == "effort" else None)
        self.plane, self.pair = closed_form.wheel_plane(craft), weights.pair_of(craft)
        self.goal = weights.in_plane(slew.seen_goal, self.pair.frame)

    def rolls(self) -> Array:
        if self.slew.target.boresight is None:
            return np.zeros(1)
        return tuning.trial_rolls(self.goal[0][2], self.goal[1][2], weights.ROLLS)

    def turned(self, metric: Metric, roll: float) -> Rotation:
        """The goal in the frame whose first axis is the cheap one."""
        (x, y, z, w), c, s = relative.rolled(self.goal, roll), cos(metric[1]), sin(metric[1])
        return Rotation.from_quat([x * c + y * s, y * c - x * s, z, w])

    def route(self, metric: Metric, extremal: Extremal) -> Route:
        k, angle = metric
        about_normal = [[cos(angle), -sin(angle), 0], [sin(angle), cos(angle), 0], [0, 0, 1]]
        arc = Arc(self.plane.frame @ np.array(about_normal), extremal)
        leg = PathSegment(arc, self.plane.wheel_map)
        return Route((leg,), {"k": k, "length": length_of(extremal)})

    def best_route(self, metric: Metric, roll: float) -> Route:
        if self.slew.geodesic.search == "cone":
            return self.route(metric, weights.shortest(self.goal, metric, roll, 0.0))
        found = search.shortest_geodesic(self.turned(metric, roll), metric[0], search="stochastic")
        return self.route(metric, found._extremal)


def _parameters(family: _Family) -> tuple[Metric, float]:
    if not (c := family.c):
        return weights.fastest_choice(family.pair, family.goal)
    metric = weights.natural_metric(family.pair.rate_map, -math.log(c) / 2, 0.0)
    if metric[0] > K_MAX and family.slew.geodesic.c is not None:
        raise InputError(
            f"{c:g} gives k = {metric[0]:.4g} on this spacecraft, beyond the verified {K_MAX:g}",
            "Leave c out, and the weights are chosen inside the range.",
            "slew.c",
        )
    metric = min(metric[0], K_MAX), metric[1]
    return metric, weights.shortest_roll(family.goal, metric, 50, 0.0)


def _routes(slew: Slew) -> Iterator[Route]:
    family = _Family(slew)
    if not closed_form.turns(slew):
        yield Route((), {})
        return
    metric, roll = _parameters(family)
    yield family.best_route(metric, roll)

    # Only a cone in the way leads here.
    metrics = [metric]
    if not family.c:
        torque = family.pair.limits[fastest.TORQUE]
        centre = math.log(torque[1] / torque[0])
        trials = product(_OTHER_RATIOS, _OTHER_SKEWS)
        metrics += [weights.metric_of(family.pair.rate_map, centre + r, s) for r, s in trials]
    others = [family.best_route(m, float(r)) for m in metrics for r in family.rolls()]
    for m in metrics[:2]:
        longer = search.extremals(family.turned(m, roll), m[0], _OTHER_EXTREMALS + 1)[1:]
        others += [family.route(m, geodesic._extremal) for geodesic in longer]
    if family.c:
        yield from sorted(others, key=lambda route: route.details["length"])
    else:
        limits = closed_form.wheel_limits(slew.spacecraft)
        yield from sorted(others, key=lambda route: fastest_profile(route.legs[0], limits).duration)


def rivals(slew: Slew) -> list[Trajectory]:
    """The plan, and those along the next extremals that are nearly as fast: seeds for collocation.

    The least time often lies in the basin of a longer extremal.
    """
    family = _Family(slew)
    metric, roll = _parameters(family)
    extremals = search.distinct(family.turned(metric, roll), metric[0], _RIVALS, rough=True)
    routes = [family.route(metric, geodesic._extremal) for geodesic in extremals]
    plans = [closed_form.timed(slew, route, "geodesic") for route in routes]
    return [plan for plan in plans if plan.duration <= _NEARLY * plans[0].duration]


def plan(slew: Slew) -> Trajectory:
    """Plan `slew` along a geodesic."""
    closed_form.require_two_wheels(slew.spacecraft, "geodesic")
    closed_form.require_no_momentum(slew.spacecraft, "geodesic")
    return closed_form.fly_first_clear(slew, _routes(slew), "geodesic")
