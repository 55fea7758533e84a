"""`schedule`: choose what to observe next, plan it, and leave out what cannot be done."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import progress
from guidance.base.errors import InfeasibleError, choice
from guidance.model.spacecraft import Spacecraft
from guidance.planners import selection
from guidance.planners.scheduling import ordering, rolls
from guidance.planners.scheduling.estimates import Estimates
from guidance.planners.scheduling.legs import Draft
from guidance.planners.scheduling.visibility_windows import PATIENCE, VisibilityWindows
from guidance.planners.unused import with_notes
from guidance.problem import ends
from guidance.problem.agenda import Agenda, Observation, listed
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.result.schedule import Joined, Schedule, Skip
from guidance.result.trajectory import Trajectory

# In orbit, an observation is tried this many times, at least this share of an orbit apart.
_TRIES, _APART = 3, 0.2
# No slew takes less than this share of the closed form's time.
_HOPE = 0.8
# The solver is given this many openings at most, the earliest of each observation.
_MOST_SPANS = 1200
# The order is chosen again when its end has slipped by this many typical slews.
_SLIP = 8.0
# A slew that takes this many times its estimate was steered round a cone. The schedule is then
# planned again with that time, until this many legs have been planned in all.
_DETOUR, _MOST_LEGS = 1.005, 150


class _Scheduler:
    """One pass through an agenda."""

    def __init__(self, agenda: Agenda, estimates: Estimates, detours: dict[tuple[int, int], float]):
        self.agenda, self.estimates, self.detours = agenda, estimates, detours
        self.draft = Draft(agenda, estimates)
        self.holds = np.array([request.hold for request in agenda.requests])
        self.openings = [
            VisibilityWindows(request, window, estimates.typical)
            for request, window in zip(agenda.requests, agenda.windows, strict=True)
        ]
        self.pending, self.made = list(range(len(self.openings))), [-1]
        self.slews: list[Trajectory] = []  # to each observation that was made
        self.failures: Counter[int] = Counter()
        self.rods_are_short = False  # whether they have failed to hold a target
        self.reasons: dict[int, str] = {}

    def attempt(self, index: int) -> bool:
        """Try one observation at its next opening, and say whether it was made."""
        draft, openings, slew = self.draft, self.openings[index], self.agenda.slew
        least, likely = draft.times_to(index)
        spans = openings.spans(draft.now, PATIENCE / 8) or openings.spans(draft.now)
        spans = spans if spans and spans[-1][1] >= draft.now + likely else openings.spans(draft.now)
        # The estimate may be too long, so a last opening that it only just misses is still tried.
        reached = [s for soon in (likely, _HOPE * least) for s in spans if s[1] >= draft.now + soon]
        if not reached:
            self.skip(index, openings.reason(draft.now + least))
            return False
        opens, closes = reached[0]
        arrival = min(max(opens, draft.now + likely), closes)
        name, total = self.agenda.observations[index].name, len(self.openings)
        with progress.within(f"{name}, {total - len(self.pending) + 1} of {total}"):
            try:
                if not openings.screened(arrival):
                    self.rods_are_short = True
                    return False
                self.draft = draft.observing(index, opens)
            except InfeasibleError as error:
                orbit = slew.surroundings.orbit
                wait = _APART * orbit.period if orbit else math.inf
                reason = f"in the leg from t = {draft.now:.0f} s: " * bool(orbit) + error.headline
                openings.rule_out((draft.now, arrival + wait), reason)
                self.failures[index] += 1
                if self.failures[index] >= _TRIES or not orbit:
                    self.skip(index, reason)
                return False
        self.pending.remove(index)
        self.made.append(index)
        self.slews.append(self.draft.plans[-1])
        return True

    def skip(self, index: int, reason: str) -> None:
        self.pending.remove(index)
        self.reasons[index] = reason

    def problem(
        self, indices: list[int], *, hopeful: bool = False, settled: bool = False
    ) -> ordering.Problem:
        """The ordering of these observations, from now.

        `hopeful` leaves the slews no margin. If the order is `settled`, it begins with the first.
        """
        draft, estimates, now = self.draft, self.estimates, self.draft.now
        slower = 1.0 if hopeful else estimates.slower
        bare, likely = estimates.from_state(draft.state, indices[:1] if settled else indices)
        first = np.resize(bare if hopeful else likely, len(indices))
        between = slower * estimates.between[np.ix_(indices, indices)]
        for (before, after), seconds in self.detours.items():
            if after in indices and before == self.made[-1]:
                first[indices.index(after)] = seconds
            elif after in indices and before in indices:
                between[indices.index(before), indices.index(after)] = seconds
        holds = self.holds[indices]
        ahead = min(1.5 * (holds + estimates.typical).sum() + PATIENCE / 8, PATIENCE)
        most = max(_MOST_SPANS // len(indices), 1)
        spans = (self.openings[i].spans(now, ahead) or self.openings[i].spans(now) for i in indices)
        shifted = [[(a - now, b - now) for a, b in each[:most]] for each in spans]
        return ordering.Problem(first, between, holds, shifted, self.agenda.slew.duration or 0.0)

    def best_order(self, before: list[int]) -> list[int]:
        pending, slew = self.pending, self.agenda.slew
        problem = self.problem(pending)
        order = ordering.best_order(problem, [pending.index(i) for i in before if i in pending])
        if slew.in_orbit and any(
            spans and i not in order and self.openings[pending[i]].last < math.inf
            for i, spans in enumerate(problem.spans)
        ):
            order = max(order, ordering.best_order(self.problem(pending, hopeful=True)), key=len)
        goals, exact = (
            self.estimates.goals.at(pending),
            not (slew.in_orbit or slew.duration or slew.desaturates),
        )
        if exact and goals.boresight.any() and max(map(len, problem.spans)) == 1:
            attitude = self.draft.state.quaternion_xyzw
            order = rolls.improved(order, problem, self.estimates.craft, attitude, goals)
        return [pending[i] for i in order]

    def outlook(self, order: list[int]) -> tuple[int, float]:
        """How many of `order` would be missed, and when it would end."""
        missed, end = self.problem(order, settled=True).walk(range(len(order)))
        return missed, self.draft.now + end

    def follow(self, order: list[int]) -> None:
        """Make the observations in `order`, for as long as it still looks good."""
        watched = any(self.openings[i].moves or self.openings[i].last < math.inf for i in order)
        missed, end = self.outlook(order)
        for done, index in enumerate(order, 1):
            if not self.attempt(index):
                if watched or index in self.pending:
                    return
            elif watched and order[done:]:
                now_missed, now_end = self.outlook(order[done:])
                if now_missed > missed or now_end > end + _SLIP * self.estimates.typical:
                    return

    def run(self) -> _Scheduler:
        order: list[int] = []
        screened = False
        while self.agenda.order == "best" and self.pending and (order := self.best_order(order)):
            self.follow(order)
            # Where the rods are strong, this costly look ahead is never needed.
            for i in self.pending if self.rods_are_short and not screened else ():
                with progress.within(self.agenda.observations[i].name):
                    self.openings[i].screen_ahead(self.draft.now)
            screened = self.rods_are_short
        # What no order has room for is tried all the same, which also gives the reason.
        while self.pending:
            self.attempt(self.pending[0])
        return self

    def found_detours(self) -> dict[tuple[int, int], float]:
        """The slews that took longer than the order allowed for. The start is numbered -1."""
        found = {}
        for pair, plan in zip(pairwise(self.made), self.slews, strict=True):
            if pair not in self.detours and plan.slew.duration is None:
                direct = self.estimates.from_state(plan.slew.initial, [pair[1]])[0][0]
                if plan.arrival > _DETOUR * direct:
                    found[pair] = plan.arrival
        return found


def _best_pass(agenda: Agenda) -> _Scheduler:
    slew, estimates = agenda.slew, Estimates(agenda)
    passes = [_Scheduler(agenda, estimates, {}).run()]
    repeatable = not (slew.in_orbit or slew.spacecraft.has_momentum)
    if agenda.order == "best" and slew.cones and repeatable:
        for _ in range(_MOST_LEGS // len(agenda.requests) - 1):
            if not (found := passes[-1].found_detours()):
                break
            passes.append(_Scheduler(agenda, estimates, passes[-1].detours | found).run())
    return min(passes, key=lambda done: (len(done.reasons), done.draft.now))


def plan_agenda(agenda: Agenda) -> Schedule:
    """The schedule that `agenda` asks for."""
    slew = agenda.slew
    selection.require_complete(slew)
    if agenda.planner is not None:
        choice(agenda.planner, selection.PLANNERS, "planner")
    if error := ends.refusal(slew, slew.origin, "start", 0.0, 0.0):
        raise error
    done = _best_pass(agenda)
    skipped = [Skip(agenda.observations[i].name, why) for i, why in sorted(done.reasons.items())]
    if not done.draft.visits:
        reasons = "; ".join(f"{name}: {reason}" for name, reason in skipped[:3])
        raise InfeasibleError(
            f"no observation can be made. {reasons}" + "; and so on" * (len(skipped) > 3),
            "Change the targets, their windows or the cones.",
            "observations",
        )
    plans = done.draft.plans
    day = Schedule(
        agenda.requests[done.made[-1]],
        " and ".join(sorted({plan.planner for plan in plans})),
        Joined(plans),
        {"order": agenda.order},
        observations=done.draft.visits,
        skipped=tuple(skipped),
    )
    with_notes(day)
    return day


def schedule(
    spacecraft: Spacecraft,
    start: Rotation | Pointing,
    observations: Sequence[Observation],
    *,
    order: str = "given",
    planner: str | None = None,
    **options: Any,
) -> Schedule:
    """Plan one continuous trajectory that reaches and holds each of `observations`.

    It waits for a window, or for a target to come into view. What cannot be done is skipped.

    Parameters
    ----------
    spacecraft : Spacecraft
        With the wheels' momenta at the start. They are carried from each leg to the next.
    start : Rotation or Pointing
        The attitude at t = 0, from body axes to the inertial frame.
    observations : sequence of Observation
        From 1 to 1,000.
    order : {"given", "best"}
        "best" makes as many observations as it can, and ends as soon as it can.
    planner : str, optional
        As for `plan`. In orbit the default is "collocation".
    **options
        Keywords of `plan`, such as `orbit` and `keep_out`. They apply to every leg.

    Returns
    -------
    Schedule
        A `Trajectory`, with the `observations` as flown and those `skipped`. `verify` replays it.

    Raises
    ------
    InputError
        If the request is malformed, as with two observations of one name.
    InfeasibleError
        If the start is forbidden, or no observation at all can be made.

    Examples
    --------
    >>> import guidance
    >>> from scipy.spatial.transform import Rotation
    >>> craft = guidance.parse_case(guidance.example("cubesat")).spacecraft
    >>> turns = {"far": [1.0, 0, 0], "near": [0.5, 0, 0]}
    >>> wanted = [guidance.Observation(name, Rotation.from_rotvec(v)) for name, v in turns.items()]
    >>> day = guidance.schedule(craft, Rotation.identity(), wanted, order="best", hold=60)
    >>> [visit.name for visit in day.observations]
    ['near', 'far']
    """
    items = listed(observations)
    selection.require_keywords(options)
    slew = Slew.of(spacecraft, start, items[0].goal, **options)
    return plan_agenda(Agenda(slew, items, order, planner))  # type: ignore[arg-type]
