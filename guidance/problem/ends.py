"""Whether the start and the goal are allowed at all, and at which times."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from guidance.base import extremes
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, InputError, SlewError
from guidance.problem.constraints import ON_EDGE, Cone, Constraint
from guidance.problem.directions import Direction
from guidance.problem.slew import Slew
from guidance.problem.targets import PARALLEL, Pointing, Target, off_line

# Seconds between the samples from which a search in time starts.
_STEP = 10.0
# How far ahead to look for the time at which an obstacle has passed: an orbit, or for a site a day.
_AHEAD, _NEXT_PASS = 7200.0, 86_400.0


class Obstacle(NamedTuple):
    """A reason why a target may not be held. It applies where `room` is negative."""

    room: extremes.Function
    moves: bool
    what: str  # a clause, with {} for the depth in degrees
    remedy: str
    key: str = ""
    kind: type[SlewError] = InfeasibleError
    ahead: float = _AHEAD


def _horizon(site: object, direction: Direction | None, key: str) -> Iterator[Obstacle]:
    if direction is not None and direction.elevation is not None:
        what, remedy = f"{site} is below the horizon", "Choose an epoch during a pass"
        yield Obstacle(direction.elevation, True, what, remedy, key, ahead=_NEXT_PASS)


def _constraint(constraint: Constraint, target: Target, end: str) -> Obstacle:
    point, at = target.boresight, target.at
    name = constraint.label.replace("{", "{{").replace("}", "}}")

    def room(t: Array) -> Array:
        if not isinstance(constraint, Cone):
            attitude, rate, _ = target.track(t)
            return constraint.clearance(t, attitude, rate)
        if point is not None and at is not None:
            return constraint.best_clearance(t, point, at.at(t)) + ON_EDGE
        return constraint.clearance(t, target.quaternions(t)) + ON_EDGE

    what, remedy = "turns faster than spacecraft.max_rate", "Raise the limit"
    if isinstance(constraint, Cone):
        what, remedy = (
            f"is {{:.3g}}° inside {name}",
            f"Move the {end} out of the cone, or narrow it",
        )
        if constraint.keeps_in:
            what, remedy = f"is {{:.3g}}° outside {name}", f"Move the {end}, or widen the cone"
        elif constraint.on_limb and end == "goal":
            what = f"is hidden by the Earth, up to {what.removeprefix('is ')}"
    return Obstacle(room, constraint.moves or target.moves, what, remedy)


def obstacles(slew: Slew, target: Target, end: str) -> Iterator[Obstacle]:
    """All that can forbid `target`, which is the slew's "start" or "goal"."""
    stated, at, toward = getattr(slew, end), target.at, target.toward
    if at is not None and toward is not None:
        yield Obstacle(
            lambda t: off_line(at.at(t), toward.at(t)) - PARALLEL,
            target.moves,
            "is parallel to at, so it does not fix the roll",
            "Give another direction, or leave out align and toward to free the roll",
            ".toward",
            InputError,
        )
    if isinstance(stated, Pointing):
        yield from _horizon(stated.at, at, ".at")
    for constraint in slew.constraints:
        if isinstance(constraint, Cone) and constraint.keeps_in:
            site = f"for {constraint.key}, {constraint.stated.direction}"
            yield from _horizon(site, constraint.centre, "")
        yield _constraint(constraint, target, end)


def grid(first: float, last: float) -> Array:
    """Times from `first` to `last`, close enough to show all that an orbit changes."""
    return np.linspace(first, last, math.ceil((last - first) / _STEP) + 1)


def _refusal(obstacle: Obstacle, end: str, first: float, last: float) -> SlewError | None:
    times = grid(first, last if obstacle.moves else first)
    room = obstacle.room(times)
    depth = -(extremes.least(obstacle.room, times, room)[1] if len(times) > 1 else room[0])
    if depth <= 0:
        return None
    cause, remedy = obstacle.what.format(math.degrees(depth)), obstacle.remedy
    if obstacle.moves:
        begins = (extremes.negative_spans(obstacle.room, times) or [(first, first)])[0][0]
        horizon = begins + obstacle.ahead
        later = extremes.negative_spans(obstacle.room, grid(begins, horizon))
        ends = later[0][1] if later else begins
        if ends - begins < 1:
            cause += f" at t = {begins:.0f} s"
        else:
            cause += f" from t = {begins:.0f} s" + f" to {ends:.0f} s" * (ends < horizon)
        if begins > first:
            cause += ", during the hold"
            remedy += f". Or shorten hold to under {math.floor(begins - first)} s"
        elif ends < horizon and end == "goal":
            remedy += f". Or arrive later, with a duration of over {math.ceil(ends)} s"
    return obstacle.kind(cause, f"{remedy}.", f"slew.{end}{obstacle.key}")


def refusal(slew: Slew, target: Target, end: str, first: float, last: float) -> SlewError | None:
    """The error that says why `target` cannot be held from `first` to `last`, if it cannot."""
    each = (_refusal(obstacle, end, first, last) for obstacle in obstacles(slew, target, end))
    return next(filter(None, each), None)


def require_clear_goal(slew: Slew, arrival: float, target: Target | None = None) -> None:
    """Refuse a goal that is forbidden at `arrival`, or during the hold that follows."""
    if error := refusal(slew, target or slew.target, "goal", arrival, arrival + slew.hold):
        raise error


def require_clear_ends(slew: Slew) -> None:
    """Refuse a start that is forbidden, and a goal that is forbidden whenever it is reached."""
    if error := refusal(slew, slew.origin, "start", 0.0, 0.0):
        raise error
    for obstacle in obstacles(slew, slew.target, "goal"):
        known = slew.duration is not None or not obstacle.moves
        arrival = slew.duration or 0.0
        if known and (error := _refusal(obstacle, "goal", arrival, arrival + slew.hold)):
            raise error


def blocked_spans(slew: Slew, goal: Target, first: float, last: float) -> list[tuple[float, float]]:
    """The spans from `first` to `last` in which something that moves forbids the goal."""
    times = grid(first, last)
    return sorted(
        span
        for obstacle in obstacles(slew, goal, "goal")
        if obstacle.moves
        for span in extremes.negative_spans(obstacle.room, times)
    )


def clear_spans(
    blocked: list[tuple[float, float]], hold: float, earliest: float, latest: float
) -> list[tuple[float, float]]:
    """The spans in which a `hold` can begin and avoid `blocked`. They open by `latest`."""
    windows, opens = [], earliest
    for first, last in [*sorted(blocked), (math.inf, math.inf)]:
        if first - hold > opens and opens < latest:
            windows.append((opens, first - hold))
        opens = max(opens, last)
    return windows


def arrival_windows(slew: Slew, goal: Target, latest: float) -> list[tuple[float, float]]:
    """The spans up to `latest` in which the goal can be reached and then held."""
    return clear_spans(blocked_spans(slew, goal, 0.0, latest + slew.hold), slew.hold, 0.0, latest)
