"""The cost, and the roll, for which the shortest path is the fastest slew: a compiled search."""

from __future__ import annotations

import math
from functools import lru_cache
from math import atan2, cos, exp, hypot, sin, sqrt, tanh, tau
from typing import NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.base.compiled import kernel
from guidance.model.spacecraft import Spacecraft
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form.geodesic import tuning
from guidance.planners.closed_form.geodesic.extremal import (
    Extremal,
    costates,
    length_of,
    phase_span,
)
from guidance.planners.closed_form.geodesic.path import K_MAX
from guidance.planners.closed_form.geodesic.shortest import shortest_extremal
from guidance.planners.closed_form.timing import fastest
from guidance.problem import relative
from guidance.problem.relative import Goal, Quaternion

# The cost of a path: k, and the angle from the wheel plane's first axis to the cheap one.
Metric = tuple[float, float]
# What the search varies: the log of the weights' ratio, their cross term, and the roll.
Choice = tuple[float, float, float]

# Intervals on which a trial is timed: enough to rank the trials.
_TRIAL_INTERVALS = 32
# Their paths are solved to this residual, and one step more, which leaves some millionths.
_ROUGHLY = 3e-3
ROLLS = 16
# The steps of the search are halved this many times, within this many trials.
_HALVINGS, _TRIALS, _TRIALS_WITH_ROLL = 2, 36, 30
# On a long slew the roll of the shortest path may be far from the fastest. Another roll is searched
# from too, within this many trials, if it takes less than this many times as long.
_RIVAL_TRIALS, _PROMISING = 24, 1.1


class Pair(NamedTuple):
    """Two working wheels, in the frame of their plane."""

    frame: Array
    rate_map: Array  # from their momenta to the rate
    to_wheels: Array  # its inverse
    limits: Array
    ratios: Array  # the log weight ratios that the limits suggest, rising


@lru_cache(maxsize=8)
def pair_of(craft: Spacecraft) -> Pair:
    """The two working wheels of `craft`."""
    plane, limits = closed_form.wheel_plane(craft), closed_form.wheel_limits(craft, craft.working)
    torque, room = limits[fastest.TORQUE], limits[fastest.ROOM_UP :].mean(axis=0)
    ratios = {math.log(torque[1] / torque[0]), math.log(room[1] / room[0])}
    if craft.max_rate:  # the path of least turning may then be the fastest
        agility = np.linalg.norm(plane.rate_map, axis=0)
        ratios.add(math.log(agility[0] / agility[1]))
    to_wheels = plane.wheel_map[craft.working] @ plane.frame[:, :2]
    parts = plane.frame, plane.rate_map, to_wheels, limits, sorted(ratios)
    return Pair(*map(np.ascontiguousarray, parts))


@kernel
def _in_frame(q: Quaternion, frame: np.ndarray) -> Quaternion:
    return (
        q[0] * frame[0, 0] + q[1] * frame[1, 0] + q[2] * frame[2, 0],
        q[0] * frame[0, 1] + q[1] * frame[1, 1] + q[2] * frame[2, 1],
        q[0] * frame[0, 2] + q[1] * frame[1, 2] + q[2] * frame[2, 2],
        q[3],
    )


@kernel
def in_plane(goal: Goal, frame: np.ndarray) -> Goal:
    """`goal` in the frame of the wheels' plane, as the functions below take it."""
    return _in_frame(goal[0], frame), _in_frame(goal[1], frame)


@kernel
def natural_metric(rate_map: np.ndarray, ratio: float, skew: float) -> Metric:
    """The SVD of the rate map with weights w₂/w₁ = exp(`ratio`), mixed by tanh(`skew`)."""
    weight, mix = exp(ratio), tanh(skew)
    a, b, c, d = rate_map[0, 0], rate_map[0, 1] * weight, rate_map[1, 0], rate_map[1, 1] * weight
    determinant = (a * d - b * c) * (1 - mix * mix)
    a, b, c, d = a + mix * b, b + mix * a, c + mix * d, d + mix * c
    along, across, both = a * a + b * b, c * c + d * d, a * c + b * d
    largest = (along + across) / 2 + hypot((along - across) / 2, both)
    return max((largest / determinant) ** 2, 1.0), atan2(2 * both, along - across) / 2


@kernel
def metric_of(rate_map: np.ndarray, ratio: float, skew: float) -> Metric:
    """`natural_metric`, with k brought inside the verified range."""
    k, angle = natural_metric(rate_map, ratio, skew)
    return min(k, K_MAX), angle


@kernel
def shortest(goal: Goal, metric: Metric, roll: float, enough: float) -> Extremal:
    """The shortest path to `goal` at one roll, in the frame whose first axis is the cheap one."""
    x, y, z, w = relative.rolled(goal, roll)
    c, s = cos(metric[1]), sin(metric[1])
    return shortest_extremal((x * c + y * s, y * c - x * s, z, w), 1 / metric[0], enough)


@kernel
def path_duration(pair: Pair, extremal: Extremal, angle: float, intervals: int) -> float:
    """The least time along `extremal`, with the limits held at the ends of `intervals`."""
    s, limits, a = fastest.nodes(intervals), pair.limits, extremal.a
    costate = costates(extremal, s)
    c, dc = np.empty((len(s), limits.shape[1])), np.zeros((len(s), limits.shape[1]))
    for wheel in range(2):
        first = pair.to_wheels[wheel, 0] * cos(angle) + pair.to_wheels[wheel, 1] * sin(angle)
        second = pair.to_wheels[wheel, 1] * cos(angle) - pair.to_wheels[wheel, 0] * sin(angle)
        for i in range(len(s)):
            c[i, wheel] = first * costate[i, 0] + a * second * costate[i, 1]
            dc[i, wheel] = a * costate[i, 2] * (second * costate[i, 0] - first * costate[i, 1])
    for i in range(len(s) * (limits.shape[1] - 2)):  # the column of a limit on the rate
        c[i, 2] = sqrt(costate[i, 0] ** 2 + (a * costate[i, 1]) ** 2)
    return fastest.node_times(s, fastest.squared_speeds(s, c, dc, limits))[-1]


@kernel
def _trial(pair: Pair, goal: Goal, choice: Choice) -> float:
    metric = metric_of(pair.rate_map, choice[0], choice[1])
    extremal = shortest(goal, metric, choice[2], _ROUGHLY)
    intervals = _TRIAL_INTERVALS + 2 * int(phase_span(extremal))
    return path_duration(pair, extremal, metric[1], intervals)


@kernel
def _length(roll: float, given: tuple[Goal, Metric, float]) -> float:
    return length_of(shortest(given[0], given[1], roll, given[2]))


@kernel
def shortest_roll(goal: Goal, metric: Metric, steps: int, enough: float) -> float:
    """The roll of the shortest path, to `steps` golden sections."""
    if not relative.is_free(goal):
        return 0.0
    rolls = tuning.trial_rolls(goal[0][2], goal[1][2], ROLLS)
    return tuning.circle_minimum(_length, (goal, metric, enough), rolls, steps)


@kernel
def _compass_search(
    pair: Pair, goal: Goal, best: Choice, least: float, steps: Choice, budget: int
) -> tuple[Choice, float]:
    """Step along each axis while that lowers the duration from `least`, then halve the steps."""
    tried, halvings, scale = [best], _HALVINGS, 1.0
    while halvings >= 0 and len(tried) < budget:
        before = least
        for axis in range(3):
            for move in (scale * steps[axis], -scale * steps[axis]):
                ratio, skew, roll = best
                trial = (
                    ratio + move * (axis == 0),
                    skew + move * (axis == 1),
                    roll + move * (axis == 2),
                )
                if trial not in tried:
                    tried.append(trial)
                    duration = _trial(pair, goal, trial)
                    if duration < least:
                        best, least = trial, duration
                        break
        if not least < before:
            halvings, scale = halvings - 1, scale / 2
    return best, least


@kernel
def _rival(pair: Pair, goal: Goal, start: Choice) -> tuple[Choice, float]:
    """The faster of the rolls a third of a turn from that of `start`, and its duration."""
    one, other = (start[0], 0.0, start[2] + tau / 3), (start[0], 0.0, start[2] - tau / 3)
    first, second = _trial(pair, goal, one), _trial(pair, goal, other)
    return (one, first) if first <= second else (other, second)


@kernel
def fastest_choice(pair: Pair, goal: Goal) -> tuple[Metric, float]:
    """The metric and roll that make the slew fastest, from the ratios that the limits suggest."""
    free, ratio, least = relative.is_free(goal), pair.ratios[0], np.inf
    if not free or pair.limits.shape[1] > 2:
        for other in pair.ratios:
            roll = shortest_roll(goal, metric_of(pair.rate_map, other, 0.0), 6, _ROUGHLY)
            duration = _trial(pair, goal, (other, 0.0, roll))
            if duration < least:
                ratio, least = other, duration
    start, steps, budget = (ratio, 0.0, 0.0), (0.5, 0.25, 0.0), _TRIALS
    if free:
        metric = metric_of(pair.rate_map, ratio, 0.0)
        roll = shortest_roll(goal, metric, 14, _ROUGHLY)
        # The valley in roll is as narrow as the slew is short.
        step = min(0.25, _length(roll, (goal, metric, _ROUGHLY)) / (4 * sqrt(metric[0])))
        start, steps, budget = (ratio, 0.0, roll), (0.5, 0.25, step), _TRIALS_WITH_ROLL
        least = _trial(pair, goal, start)
    best, fastest_yet = _compass_search(pair, goal, start, least, steps, budget)
    if free:
        rival, duration = _rival(pair, goal, start)
        if duration < _PROMISING * least:
            rival, duration = _compass_search(pair, goal, rival, duration, steps, _RIVAL_TRIALS)
            if duration < fastest_yet:
                best = rival
    return metric_of(pair.rate_map, best[0], best[1]), best[2]
