"""`Schedule`: plans that are flown one after another, as one trajectory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.result.trajectory import Leg, Motion, Samples, Trajectory, round_step, time_grid

# The default step gives a typical slew this many rows, unless the whole would have more than this.
_ROWS_IN_SLEW, _MOST_ROWS = 50, 200_000


class Visit(NamedTuple):
    """An observation as it is flown, in seconds from the start."""

    name: str
    arrival: float
    end: float


class Skip(NamedTuple):
    """An observation that is left out."""

    name: str
    reason: str


@dataclass(frozen=True, eq=False)
class Joined(Motion):
    """Plans in turn. Each has its own clock, and starts from the state in which the last ends."""

    plans: tuple[Trajectory, ...]

    @cached_property
    def edges(self) -> Array:
        """When each plan begins, and then the end."""
        return np.array([0.0, *accumulate(plan.duration for plan in self.plans)])

    @cached_property
    def breaks(self) -> Array:  # type: ignore[override]
        """The breaks of all the plans."""
        each = [at + plan.breaks for at, plan in zip(self.edges, self.plans, strict=False)]
        return np.unique(np.concatenate(each)) if self.edges[-1] else np.zeros(2)

    @property
    def feels_orbit(self) -> bool:  # type: ignore[override]
        """Whether the plans allow for the torques of an orbit."""
        return any(plan.feels_orbit for plan in self.plans)

    def _gathered(
        self, t: Array, read: Callable[[Trajectory, Array], Sequence[Array]]
    ) -> Sequence[Array]:
        which = np.searchsorted(self.edges[1:-1], t, side="right")
        wholes = [np.empty((len(t), part.shape[1])) for part in read(self.plans[0], t[:0])]
        for index in np.unique(which):
            rows, plan = which == index, self.plans[index]
            own = np.minimum(t[rows] - self.edges[index], plan.duration)
            for whole, part in zip(wholes, read(plan, own), strict=True):
                whole[rows] = part
        return wholes

    def sample(self, t: Array) -> Samples:
        return Samples(*self._gathered(t, Trajectory.sample))

    def commands(self, name: str, t: Array) -> Array:
        (kind,) = (each for each in self.plans[0].spacecraft._actuators if each.command == name)
        return self._gathered(t, lambda plan, own: [plan._commands(kind, own)])[0]

    def record(self) -> dict[str, Any]:
        raise TypeError("a schedule is saved leg by leg")


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Trajectory):
    """A `Trajectory` through many observations, which `schedule` returns.

    Its `slew` has the first start and the last goal, and its `arrival` is at that goal.

    Attributes
    ----------
    observations : tuple
        As flown. Each has a `name`, and the `arrival` and `end` of its hold, in seconds.
    skipped : tuple
        Each has a `name`, and the `reason` why it is left out.

    Examples
    --------
    >>> import guidance
    >>> craft = guidance.parse_case(guidance.example("cubesat")).spacecraft
    >>> up, side = (guidance.Pointing([0, 0, 1], at) for at in ([0, 0, 1], [1, 0, 0]))
    >>> day = guidance.schedule(craft, up, [guidance.Observation("A", side, window=(60, 90))])
    >>> day.observations, day.skipped
    ((Visit(name='A', arrival=60.0, end=60.0),), ())
    """

    _motion: Joined
    observations: tuple[Visit, ...] = ()
    skipped: tuple[Skip, ...] = ()

    def __repr__(self) -> str:
        return (
            f"Schedule({len(self.observations)} observations, {len(self.skipped)} skipped, "
            f"duration={self.duration:.6g})"
        )

    @property
    def _plans(self) -> tuple[Trajectory, ...]:
        return self._motion.plans

    @cached_property
    def _legs(self) -> tuple[Leg, ...]:
        """A leg's hold takes in any wait that follows it. Some legs only go to wait elsewhere."""
        return tuple(
            Leg(at, at + plan.arrival, at + plan.duration, plan.slew)
            for at, plan in zip(self._motion.edges.tolist(), self._plans, strict=False)
        )

    @property
    def arrival(self) -> float:
        """Seconds from the start until the last goal is reached."""
        return self._legs[-1].arrives

    def times(self, step: float | None = None) -> Array:
        """Return a grid of times that covers the schedule.

        Parameters
        ----------
        step : float, optional
            The spacing, s. The default gives a typical slew 50 rows or more.

        Returns
        -------
        ndarray
            Seconds from the start. The last is `duration`.
        """
        slews = [plan.arrival for plan in self._plans if plan.arrival]
        if step is None and slews:
            wanted = min(float(np.median(slews)) / _ROWS_IN_SLEW, self.duration / 1000)
            step = round_step(max(wanted, self.duration / _MOST_ROWS))
        return time_grid(self.duration, step)
