"""A schedule as it grows, a leg at a time: slews and holds, and the waits between them."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from guidance.base import progress, quaternions, vectors
from guidance.base.errors import InfeasibleError
from guidance.model.state import State
from guidance.planners import selection
from guidance.planners.closed_form.tables import Ends
from guidance.planners.scheduling.estimates import Estimates
from guidance.planners.scheduling.visibility_windows import ROUNDING
from guidance.problem import ends
from guidance.problem.agenda import Agenda
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.result.schedule import Visit
from guidance.result.trajectory import Trajectory

# A slew that has to wait is given this many times the time that it needs, and so is smooth.
_ROOMY = 1.5
# In free space, a plan that ends below this many rad/s is at rest, but for rounding.
_AT_REST = 1e-7
# Places to wait: the directions that are compared, how many of the best are tried, the seconds
# ahead and apart at which they are compared, and the radians by which they must clear the cones.
_PLACES, _TRIED, _AHEAD, _APART, _CLEAR = 120, 3, 12_000.0, 60.0, math.radians(1.0)


@dataclass(frozen=True, eq=False)
class Draft:
    """The legs so far. It is never changed, so that an attempt that fails leaves no trace."""

    agenda: Agenda
    estimates: Estimates
    plans: tuple[Trajectory, ...] = ()
    begins: float = 0.0  # of the last leg
    visits: tuple[Visit, ...] = ()

    @property
    def now(self) -> float:
        """When the last leg ends."""
        return self.begins + self.plans[-1].duration if self.plans else 0.0

    @cached_property
    def state(self) -> State:
        """The state in which the last leg ends."""
        if not self.plans:
            return self.agenda.slew.initial
        last = self.plans[-1]
        state, moving = last.state(last.duration), last.slew.in_orbit or last.slew.target.moves
        if not moving and np.linalg.norm(state.rate) < _AT_REST:
            state = last.state(last.duration + 1)
        return replace(state, time=self.now)

    def times_to(self, index: int) -> tuple[float, float]:
        """About the least, and the likely, time of the slew to an observation."""
        if duration := self.agenda.slew.duration:
            return duration, duration
        least, likely = self.estimates.from_state(self.state, [index])
        return float(least[0]), float(likely[0])

    def _then(self, request: Slew, duration: float | None) -> Draft:
        """With one more leg, to the goal of `request`."""
        slew = request.restarted(self.state) if self.plans else request
        objective = request.objective if duration else "time"
        planner = self.agenda.planner or ("collocation" if slew.in_orbit else None)
        plan = selection.plan_slew(slew.changed(duration=duration, objective=objective), planner)
        return replace(self, plans=(*self.plans, _verified(plan)), begins=self.now)

    def observing(self, index: int, opens: float) -> Draft:
        """With one more observation, whose hold begins as soon as it can from `opens`."""
        draft, request = self, self.agenda.requests[index]
        while True:
            likely = draft.times_to(index)[1]
            lead = request.duration or _ROOMY * likely
            if opens - draft.now <= (lead + ROUNDING if request.duration else _ROOMY * lead + 1):
                break
            draft = draft._waiting(opens - lead, request)

        done, gap = None, opens - draft.now
        if gap > likely:
            with suppress(InfeasibleError):
                done = draft._then(request, gap)
        done = done or draft._then(request, request.duration)
        if done.plans[-1].arrival < gap - ROUNDING:
            done = draft._then(request, gap)
        arrival = max(done.begins + done.plans[-1].arrival, opens)
        closes = self.agenda.windows[index][1]
        if done.now > closes + 2 * ROUNDING:
            raise InfeasibleError(
                f"its hold would end at t = {done.now:.6g} s, after its window closes at "
                f"{closes:.6g} s"
            )
        visit = Visit(self.agenda.observations[index].name, min(arrival, done.now), done.now)
        return replace(done, visits=(*self.visits, visit))

    def _waiting(self, until: float, coming: Slew) -> Draft:
        """Stay on the last goal `until` then, if that is allowed. If not, go somewhere that is."""
        progress.report(f"planning a wait until t = {until:,.0f} s")
        if stayed := self._staying(until):
            return stayed
        cause = "every direction is soon hidden"
        for place in _places(coming, self.state, until):
            request = coming.changed(goal=place, hold=0.0)
            unloading = self.estimates.unloading(self.state, Ends.of([request.target]))[0]
            reach = 2 * self.estimates.typical + float(unloading)
            clear = self._clear_until(request, self.now + reach, until)
            try:
                hold = max(clear - self.now - reach, self.estimates.typical / 4)
                return self._then(request.changed(hold=hold), None)
            except InfeasibleError as error:
                failed = "held" if error.key == "slew.hold" else "reached"
                cause = f"no other attitude that was tried could be {failed}"
        raise InfeasibleError(
            f"there is nowhere to wait for it until t = {until:.0f} s. The spacecraft cannot stay "
            f"as it is, and {cause}"
        )

    def _clear_until(self, slew: Slew, first: float, last: float) -> float:
        """When the goal of `slew` has to be left, on its own clock, if that is before `last`."""
        escape = self.estimates.typical
        blocked = ends.blocked_spans(slew, slew.target, first, max(first, last) + escape)
        return min(blocked[0][0] - escape, last) if blocked else last

    def _staying(self, until: float) -> Draft | None:
        from guidance.planners.hold.planner import held_longer  # loads CasADi

        if not self.plans:
            slew = self.agenda.slew
            start = slew.changed(goal=slew.start, hold=until, is_leg=True)
            if self._clear_until(start, 0.0, until) == until:
                with suppress(InfeasibleError):
                    return self._then(start, None)
            return None
        last, end = self.plans[-1], until - self.begins
        if self._clear_until(last.slew, last.duration, end) == end:
            with suppress(InfeasibleError):
                if longer := held_longer(last, end - last.arrival):
                    return replace(self, plans=(*self.plans[:-1], _verified(longer)))
        return None


def _verified(plan: Trajectory) -> Trajectory:
    """A leg that could fail its replay is replayed now, when it can still be left out alone."""
    if plan.planner == "collocation":
        from guidance.result.verification import verify  # loads CasADi

        verify(plan)
    return plan


def _places(coming: Slew, state: State, until: float) -> list[Pointing]:
    """Where to wait: the directions that stay clear longest, and of those the nearest."""
    guarded = [cone.axes[0] for cone in coming.cones if cone.moves and not cone.keeps_in]
    point = next(iter(guarded), getattr(coming.goal, "point", np.eye(3)[2]))
    places = vectors.spread(_PLACES)
    if coming.in_orbit:  # the Earth hides the poles of the orbit least
        normal = vectors.unit(np.cross(*coming.surroundings.state(np.array([state.time]))))
        places = np.vstack([places, normal, -normal])
    t = np.arange(state.time, min(until, state.time + _AHEAD) + 2 * _APART, _APART)
    times, aims = np.tile(t, len(places)), np.repeat(places, len(t), axis=0)
    rooms = [
        np.full(len(times), np.pi),
        *(c.best_clearance(times, point, aims) for c in coming.cones),
    ]
    clear = np.min(rooms, axis=0).reshape(len(places), -1) > _CLEAR
    lasting = np.cumprod(clear, axis=1).sum(axis=1)
    attitudes = np.array([state.quaternion_xyzw, coming.target.quaternions(np.array([until]))[0]])
    here, there = quaternions.rotate(attitudes, point)
    detour = vectors.separation(places, here) + vectors.separation(places, there)
    best = np.lexsort((detour, -lasting))[:_TRIED]
    return [Pointing(point, places[i]) for i in best if lasting[i]]
