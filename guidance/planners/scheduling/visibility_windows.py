"""When each observation can begin: in its window, in view, and while the rods can hold it."""

from __future__ import annotations

import math

import numpy as np

from guidance.base import progress
from guidance.problem import ends
from guidance.problem.agenda import Span
from guidance.problem.constraints import EARTH_LIMB, KeepOut
from guidance.problem.slew import LONGEST, Slew
from guidance.problem.targets import Pointing

# A target is given up if it stays hidden for this many seconds: a day.
PATIENCE = 86_400.0
# An arrival is this many seconds after the target comes into view, so that it is off the edge.
_OFF_EDGE = 5.0
# The Sun and the Moon reach this many radians from their centres, at most.
_DISC = math.radians(0.29)
_DISCS = {EARTH_LIMB: "the Earth's disc", "sun": "the Sun's disc", "moon": "the Moon's disc"}
# Times that differ by less than this many seconds differ by rounding.
ROUNDING = 1e-6
# Where the rods cannot hold a target, so many later times are tried, this share of an orbit apart.
_LATER_HOLDS, _APART = 48, 1 / 11


def _with_discs(request: Slew) -> Slew:
    """`request`, with cones for the Earth, the Sun and the Moon where they can hide its target."""
    goal, around = request.goal, request.surroundings
    if not isinstance(goal, Pointing):
        return request
    star = isinstance(goal.at, np.ndarray)
    bodies = [EARTH_LIMB] * (request.in_orbit and (star or goal.at in ("sun", "moon")))
    bodies += ["sun", "moon"] * (star and around.date is not None)
    guarded = [str(c.direction) for c in request.keep_out if c.body_axis @ goal.point > 1 - 1e-9]
    discs = [
        KeepOut(goal.point, body, _DISC * (body != EARTH_LIMB), name=_DISCS[body])
        for body in bodies
        if body not in guarded
    ]
    return request.changed(keep_out=(*request.keep_out, *discs)) if discs else request


class VisibilityWindows:
    """The times at which one observation's hold can begin, on the schedule's clock.

    `escape` is the seconds for which it should stay in view afterwards, so that the next slew can
    get out of the way of what is about to hide it.
    """

    def __init__(self, request: Slew, window: Span, escape: float) -> None:
        self.request, self.window, self.escape = _with_discs(request), window, escape
        self.first, self.last = max(window[0], 0.0), window[1] - request.hold + ROUNDING
        found = list(ends.obstacles(self.request, request.target, "goal"))
        self.moves = any(obstacle.moves for obstacle in found)
        self.forbidden = any(not o.moves and o.room(np.zeros(1))[0] < 0 for o in found)
        self._hidden: list[Span] = []
        self._known = self.first  # up to when `_hidden` is complete
        self._failed: list[Span] = []
        self._failure = ""

    def spans(self, now: float, ahead: float = PATIENCE) -> list[Span]:
        """The openings from `now` that begin up to `ahead` seconds into the window."""
        first, hold = max(now, self.first), self.request.hold
        if self.forbidden or first > self.last or first > now + LONGEST:
            return []
        last = min(self.last, first + ahead) if self.moves else self.last
        if self.moves and self._known < (needed := last + hold + self.escape):
            since, self._known = max(self._known, first), needed + ahead / 4
            found = ends.blocked_spans(self.request, self.request.target, since, self._known)
            self._hidden += [(begins, ceases + _OFF_EDGE) for begins, ceases in found]
        # The margin for the escape is given up if nothing else will do.
        for length in (hold + self.escape, hold):
            failed = [(begins + length, ceases) for begins, ceases in self._failed]
            if clear := ends.clear_spans(self._hidden + failed, length, first, last + ROUNDING):
                return [(opens, min(closes, self.last)) for opens, closes in clear]
        return []

    def next_span(self, now: float) -> Span | None:
        """The first opening from `now`, within a day."""
        soon = self.spans(now, PATIENCE / 8) or self.spans(now)
        return soon[0] if soon else None

    def rule_out(self, span: Span, reason: str) -> None:
        """Remember that the hold cannot begin in `span`."""
        self._failed.append((span[0] - ROUNDING, span[1]))
        self._failure = reason

    def _holdable(self, t: float) -> bool:
        from guidance.planners.hold.screening import Screen, rolls_of  # loads CasADi

        slew, times = self.request, np.linspace(t, t + self.request.hold, 9)
        clear = [
            row
            for row in rolls_of(slew.target)
            if slew.target.boresight is None
            or slew.least_clearance(times, np.tile(row, (len(times), 1))).min() >= 0
        ]
        # If no sampled roll is clear of the cones, the planner may yet find one.
        return not clear or Screen(slew, t, slew.hold).holds_any(np.array(clear))

    @property
    def _needs_rods(self) -> bool:
        """Whether the hold is one that the screen can judge, and that only rods can make."""
        slew = self.request
        other_ways = slew.can_roll or slew.may_stray or slew.model.commands.burning
        return slew.has_rods and bool(slew.hold) and not (slew.target.moves or other_ways)

    @property
    def _step(self) -> float:
        assert self.request.surroundings.orbit is not None
        return _APART * self.request.surroundings.orbit.period

    def screen_ahead(self, now: float) -> None:
        """Rule out the coming times at which the magnetorquers cannot hold it."""
        t = now - self._step
        for _ in range(_LATER_HOLDS * self._needs_rods):
            if (span := self.next_span(t + self._step)) is None:
                break
            t = span[0]
            progress.report(f"finding when a hold is possible: t = {t:,.0f} s")
            if not self._holdable(t):
                self.rule_out((t - self._step / 2, t + self._step), self._too_weak(t))

    def _too_weak(self, t: float) -> str:
        rolls = " at any roll" * (self.request.target.boresight is not None)
        held = f"{self.request.hold:g} s{rolls}"
        return f"the magnetorquers cannot hold it for {held} from t = {t:.0f} s"

    def screened(self, t: float) -> bool:
        """Whether the rods may hold it from `t`. If not, the times until they can are ruled out."""
        if not self._needs_rods or self._holdable(t):
            return True
        later, until = t, math.inf
        for _ in range(_LATER_HOLDS):
            if (span := self.next_span(later + self._step)) is None:
                break
            later = span[0]
            progress.report(f"finding when a hold is possible: t = {later:,.0f} s")
            if self._holdable(later):
                until = later
                break
        since = f", or at any later time that was tried, up to {later:.0f} s" * (t < later < until)
        self.rule_out((0.0, until), self._too_weak(t) + since)
        return False

    def reason(self, soonest: float) -> str:
        """Why there is no opening from `soonest`, the earliest that it could be reached."""
        slew, (opens, closes) = self.request, self.window
        window = f"its window, from t = {opens:.6g} s to {closes:.6g} s,"
        if self._failure:
            return self._failure
        if closes - opens + ROUNDING < slew.hold:
            return f"{window} is shorter than its hold of {slew.hold:g} s"
        if self.first > soonest + LONGEST:
            return f"{window} is over a week away"
        if self.last < 0:
            return f"{window} closes too soon after the start, or before it"
        if slew.duration and slew.duration > self.last:
            return (
                f"{window} closes before one slew of the given duration, {slew.duration:g} s, "
                f"and its hold of {slew.hold:g} s can end"
            )
        late = soonest > self.last
        if late and self.spans(0.0):
            return (
                f"{window} has no room for it: the other slews and holds let it begin "
                f"at t = {soonest:.6g} s at the soonest"
            )
        t = self.first if late else max(soonest, self.first)
        error = ends.refusal(slew, slew.target, "goal", t, t + slew.hold + _OFF_EDGE)
        cause = error.cause if error else "is hidden"
        cause = f"it {cause}" if not error or error.key == "slew.goal" else error.headline
        if self.forbidden:
            return cause
        within = "in what is left of its window" if self.last < t + PATIENCE else "within a day"
        return f"{cause}, and it is not in view for {slew.hold:g} s {within}"
