"""An actuator more never makes a plan worse: where the plan without it is better, that is given.

Rods make a slew end at rest, which can take hours where they are weak. Without them the same
spacecraft may arrive in seconds, and let its roll go free. A weak wheel slows a turn that the
others could make alone, and thrusters burn fuel for one that wheels could.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from guidance.base import progress
from guidance.base.errors import InfeasibleError, SlewError
from guidance.model.spacecraft import weak_wheel
from guidance.planners import reach, surrogate
from guidance.planners.hold.rolling import Rolling
from guidance.planners.optimal import seeds
from guidance.planners.optimal.terminal_guesses import aims
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory

# A slew is much longer than another if it takes both this many times as long and so many s more.
_MUCH_LONGER, _MORE = 4.0, 120.0
# A slew takes at least this share of its estimate: that of a closed form, and a rougher one.
_HOPE, _FAINT_HOPE = 0.8, 0.4
# Unloading may be what holds a slew back if it takes this share of what the actuators can give.
_BUSY = 0.25


class _Spare(NamedTuple):
    """Actuators that a plan might do without."""

    name: str
    which: tuple[tuple[str, int], ...]
    burns: bool = False
    unloads: bool = False  # whether they are there to unload wheels that make the turn themselves


def _spares(slew: Slew) -> Iterator[_Spare]:
    for kind in reversed(slew.model.external):
        which, unloads = tuple((kind.key, i) for i in kind.working), surrogate.wheels_turn_it(slew)
        yield _Spare(f"the {kind.key}", which, kind.burns, unloads and slew.in_orbit)
    if (weak := weak_wheel(slew.spacecraft)) is not None:
        yield _Spare(f"wheel {weak + 1}", (("wheels", weak),))


def _rolls(plan: Trajectory) -> bool:
    return isinstance(plan._hold, Rolling)


class _Choice:
    """The plans of one request, with all its actuators and without some."""

    def __init__(self, slew: Slew, planned: Callable[[Slew], Trajectory]) -> None:
        self.slew, self.planned, self.spares = slew, planned, list(_spares(slew))
        self.others: dict[_Spare, Trajectory | None] = {}

    def without(self, spare: _Spare) -> Trajectory | None:
        if spare not in self.others:
            self.others[spare], fewer = None, self.slew.without(spare.which)
            with suppress(SlewError):
                reach.reachable_goal(fewer)
                with progress.within(f"without {spare.name}"):
                    plan = best(fewer, self.planned)
                names = " and ".join(
                    filter(None, [spare.name, str(plan.details.get("without", ""))])
                )
                self.others[spare] = replace(
                    plan,
                    slew=self.slew,
                    details={**plan.details, "without": names},
                    _left_off=(*plan._left_off, *spare.which),
                )
        return self.others[spare]

    def least_without(self, spare: _Spare) -> float:
        """Seconds that no slew without `spare` is likely to beat."""
        fewer = self.slew.without(spare.which)
        try:
            reach.reachable_goal(fewer)
        except SlewError:
            return math.inf
        hope = _HOPE if surrogate.wheels_turn_it(fewer) else _FAINT_HOPE
        return hope * seeds.bare_duration(fewer, fewer.relative_goal())

    @cached_property
    def unloading(self) -> tuple[float, float]:
        """About how long the slew takes with every actuator, and how busy that keeps them."""
        slew = self.slew
        try:
            aim = aims(slew, slew.target)[0]
        except InfeasibleError:
            return math.inf, math.inf
        most = surrogate.levers(slew) @ slew.model.commands.highest / 2
        disturbance = slew.model.torques(slew.initial.quaternion_xyzw, slew.signals(np.zeros(1)))
        return aim.duration, aim.unloading.effort + float(np.linalg.norm(disturbance) / most)

    def worth(self, short: float, steadier: bool) -> float:
        """The longest slew that is preferred to a `short` one, if its hold is `steadier` or not."""
        if not steadier or self.slew.prefer == "short-slew":
            return short
        return math.inf if self.slew.prefer else max(_MUCH_LONGER * short, short + _MORE)

    def foregone(self) -> Trajectory | None:
        """A plan without some actuators that is so plainly the better that no other is needed."""
        slew = self.slew
        for spare in self.spares:
            if spare.burns and slew.objective == "fuel" and (plan := self.without(spare)):
                return plan
            if spare.unloads and slew.hold and slew.can_roll and not slew.duration:
                soonest = _FAINT_HOPE * self.unloading[0]
                plan = self.without(spare) if soonest > self.worth(0.0, True) else None
                if plan and soonest > self.worth(plan.arrival, True):
                    return _with_steady(plan, self.unloading[0], "estimated")
        return None

    def improved(self, whole: Trajectory) -> Trajectory:
        """The plan with every actuator, or a faster one without some."""
        slew, chosen = self.slew, whole
        steady = bool(slew.hold) and not _rolls(whole)
        for spare in () if slew.duration or not whole.arrival else self.spares:
            if spare.unloads and not (whole.feels_orbit and self.unloading[1] > _BUSY):
                continue
            would_roll = steady and spare.unloads and slew.can_roll
            if chosen.arrival <= self.worth(0.0, would_roll):
                continue
            if chosen.arrival <= self.worth(self.least_without(spare), would_roll):
                continue
            if other := self.without(spare):
                steadier = steady and (_rolls(other) or other._as_planned.few_wheels)
                if chosen.arrival > self.worth(other.arrival, steadier):
                    chosen = _with_steady(other, whole.arrival if steady else math.inf, "planned")
        return chosen

    def best(self) -> Trajectory:
        if plan := self.foregone():
            return plan
        try:
            return self.improved(self.planned(self.slew))
        except InfeasibleError:
            if plan := next(filter(None, map(self.without, self.spares)), None):
                return _with_steady(plan, math.inf, "planned")
            raise


def _with_steady(short: Trajectory, steady: float, how: str) -> Trajectory:
    """`short`, with the duration of the slew that a steady hold would need, if its own rolls."""
    if not _rolls(short):
        return short
    cost: dict[str, float | str] = {"steady_slew": how, "steady_slew_s": steady}
    return replace(
        short, details={**short.details, **(cost if steady < math.inf else {"steady_slew": "none"})}
    )


def best(slew: Slew, planned: Callable[[Slew], Trajectory]) -> Trajectory:
    """The best of what is `planned` for `slew`, and for `slew` without its spare actuators."""
    return _Choice(slew, planned).best()
