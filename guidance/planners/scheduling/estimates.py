"""About how long the slews between observations take, before any is planned."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.model.state import State
from guidance.planners import surrogate
from guidance.planners.closed_form import tables
from guidance.planners.closed_form.tables import Ends
from guidance.problem.agenda import Agenda
from guidance.problem.slew import ROLLING

# A free roll is not known until the order is, so times are a mean over this many rolls.
_ROLLS = 12
# Angles at which that mean is worked out, between goals that point the same axis.
_ANGLES = np.pi * np.linspace(0, 1, 25) ** 2
# In orbit a calm slew takes about this many times as long as the fastest one in free space.
_IN_ORBIT = 1.3
# Unloading goes at about this share of the mean push, and is given up beyond this many seconds.
_UNLOADING, _TOO_LONG = 0.9, 600.0


class Estimates:
    """Closed-form times in free space, for the spacecraft's surrogate, without the cones."""

    def __init__(self, agenda: Agenda) -> None:
        self.agenda, self.craft = agenda, surrogate.surrogate(agenda.slew)
        self.goals = Ends.of([request.target for request in agenda.requests])
        self.slower = _IN_ORBIT if agenda.slew.in_orbit else 1.0

    @cached_property
    def typical(self) -> float:
        """The time of a quarter turn, as a mean over the body's axes."""
        turns = Ends.whole(quaternions.turn(np.eye(3), np.full(3, np.pi / 2)))
        return float(tables.table(self.craft, Ends.whole(quaternions.IDENTITY), turns).mean())

    def from_state(self, state: State, indices: list[int]) -> tuple[Array, Array]:
        """From `state` to each of these observations: the wheels' own time, and the likely one."""
        goals = Ends.of([self.agenda.requests[i].target for i in indices], state.time)
        bare = tables.table(self.craft, Ends.whole(state.quaternion_xyzw), goals)[0]
        return bare, self.slower * bare + self.unloading(state, goals)

    def unloading(self, state: State, goals: Ends) -> Array:
        """The time that unloading adds to a slew from `state` to each of `goals`.

        It removes the momentum that would lie along the unactuated axes, at the best roll.
        """
        slew, craft = self.agenda.slew, self.agenda.slew.spacecraft
        if not slew.desaturates or craft.actuated_axes == 3:
            return np.zeros(len(goals.boresight))
        now = np.array([state.time])
        total, normal = state.total_momentum(craft), craft.wheel_plane_normal
        axes = np.where(goals.boresight.any(axis=1, keepdims=True), goals.boresight, normal)
        # Rolling swings the unactuated axis round a circle of this radius about `axes`.
        radius = vectors.separation(axes, normal)
        off = vectors.separation(quaternions.rotate(goals.quaternion_xyzw, axes), total) - np.pi / 2
        stray = np.sin(np.maximum(np.abs(off) - np.minimum(radius, np.pi - radius), 0))
        stray = np.ones(len(stray)) if slew.few_wheels else stray
        pushes = [
            sum(
                kind.mean_push(toward, slew.surroundings, now)[0] @ toward
                for kind in slew.model.external
            )
            for toward in np.eye(3)
        ]
        seconds = stray * np.linalg.norm(total) / (_UNLOADING * np.mean(pushes))
        # Rather than take far longer, a slew would let its roll go free.
        rolls = (
            goals.boresight.any(axis=1) & (np.abs(axes @ normal) > ROLLING) & (not slew.few_wheels)
        )
        return np.where(rolls & (seconds > _TOO_LONG), 0.0, seconds)

    def _by_angle(self, boresight: Array) -> Array:
        """The mean time to move `boresight` by each of `_ANGLES`."""
        rolls = quaternions.turn(boresight, np.pi / _ROLLS * (np.arange(_ROLLS) + 0.5))
        goals = quaternions.turn(vectors.across(boresight), _ANGLES)
        pointed = Ends(goals, np.tile(boresight, (len(goals), 1)))
        return tables.table(self.craft, Ends.whole(rolls), pointed).mean(axis=0)

    @cached_property
    def between(self) -> Array:
        """The wheels' own time from each observation to each."""
        goals, times = self.goals, np.zeros((len(self.goals.boresight),) * 2)
        axes, kinds = np.unique(goals.boresight, axis=0, return_inverse=True)
        for kind, axis in enumerate(axes):
            same, others = np.flatnonzero(kinds == kind), np.flatnonzero(kinds != kind)
            attitudes = goals.quaternion_xyzw[same]
            if not axis.any():
                times[same] = tables.table(self.craft, Ends.whole(attitudes), goals)
                continue
            seen = quaternions.rotate(attitudes, axis)
            angles = vectors.separation(seen[:, None], seen[None])
            times[np.ix_(same, same)] = np.interp(angles**0.5, _ANGLES**0.5, self._by_angle(axis))
            for turn in quaternions.turn(axis, 2 * np.pi / 3 * np.arange(3)):
                starts = Ends.whole(quaternions.product(attitudes, turn))
                times[np.ix_(same, others)] += (
                    tables.table(self.craft, starts, goals.at(others)) / 3
                )
        return times
