"""The request for a schedule: what is to be observed, for how long, and when."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Any, Literal

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.errors import InputError, located
from guidance.problem.options import settle_choices
from guidance.problem.slew import LONGEST, Slew
from guidance.problem.targets import Pointing
from guidance.world import epochs

Order = Literal["given", "best"]
# The first and the last of some times, in seconds.
Span = tuple[float, float]

# Choosing an order takes a slew time for each pair: for this many, some minutes.
MOST_OBSERVATIONS = 1000


def _instant(value: Any) -> float | str:
    if not isinstance(value, str | date):
        return checks.number(value, "window")
    with located("window"):
        return epochs.label(epochs.parse(str(value), "UTC"), "UTC")


@dataclass(frozen=True, eq=False)
class Observation:
    """A target that a schedule is to reach and hold.

    Each argument becomes an attribute. For sensor readings, see `tracking.Observation`.

    Parameters
    ----------
    name : str
        Unique within a schedule.
    goal : Rotation or Pointing
        As for `plan`. A `Rotation` takes body vectors to the inertial frame.
    hold : float, optional
        Seconds to stay on the goal. By default, the schedule's `hold`.
    window : pair of float or str, optional
        The whole hold lies between these times: seconds from the start, or UTC dates.

    Raises
    ------
    InputError
        If a value is malformed, or the window ends before it starts.

    Examples
    --------
    >>> import guidance
    >>> goal = guidance.Pointing([0, 0, 1], guidance.star(ra_deg=10.68, dec_deg=41.27))
    >>> guidance.Observation("M31", goal, hold=600, window=(0, 3600)).window
    (0.0, 3600.0)
    """

    name: str
    goal: Rotation | Pointing
    _: KW_ONLY
    hold: float | None = None
    window: tuple[float | str, float | str] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"is {self.name!r}", "Give each observation a name, as text.", "name")
        checks.settle(self, name=self.name.strip())
        if not isinstance(self.goal, Pointing):
            checks.attitude(self.goal, "goal")
        if self.hold is not None:
            checks.settle(self, hold=checks.within(self.hold, 0, LONGEST, "hold"))
        if self.window is not None:
            if not isinstance(self.window, list | tuple | np.ndarray) or len(self.window) != 2:
                raise InputError("is not two times", "Give its start and its end.", "window")
            first, last = map(_instant, self.window)
            checks.settle(self, window=(first, last))
            if type(first) is type(last):
                self.span(epochs.DEFAULT)

    def span(self, epoch: str | None) -> Span:
        """Return the window in seconds.

        Parameters
        ----------
        epoch : str or None
            The UTC date of t = 0. It is needed only if the window has a date.

        Returns
        -------
        first, last : float
            Seconds from the epoch. Without a window, 0 and infinity.

        Raises
        ------
        InputError
            If a date has no epoch to count from, or the window ends before it starts.
        """
        if self.window is None:
            return 0.0, math.inf
        if epoch is None and any(isinstance(end, str) for end in self.window):
            cause = f"the window of {self.name!r} has a date, and nothing says when t = 0 is"
            raise InputError(cause, "Give orbit.epoch, or give the window in seconds.", "window")
        first, last = (
            (epochs.parse(end, "UTC") - epochs.parse(str(epoch), "UTC")) / epochs.SECOND
            if isinstance(end, str)
            else end
            for end in self.window
        )
        if last < first:
            cause = f"the window of {self.name!r} ends {first - last:g} s before it starts"
            raise InputError(cause, "Give the earlier time first.", "window")
        return first, last


def listed(observations: Sequence[Observation]) -> tuple[Observation, ...]:
    """`observations`, if there are some, not too many, and each has a name of its own."""
    items = checks.all_of(Observation, observations, "observations")
    if not items:
        raise InputError("is empty", "Give at least one observation.", "observations")
    if len(items) > MOST_OBSERVATIONS:
        cause = f"has {len(items):,} entries, more than the limit of {MOST_OBSERVATIONS:,}"
        raise InputError(cause, "Split the list into several schedules.", "observations")
    numbers: dict[str, int] = {}
    for number, item in enumerate(items, 1):
        if (first := numbers.setdefault(item.name, number)) != number:
            cause = f"{item.name!r} is a duplicate: it is also the name of observation {first}"
            raise InputError(cause, "Give each its own name.", f"observations[{number}].name")
    return items


@dataclass(frozen=True, eq=False)
class Agenda:
    """What a schedule is asked for. All of `slew` but its goal applies to every leg."""

    slew: Slew
    observations: tuple[Observation, ...]
    order: Order = "given"
    planner: str | None = None
    # For each observation, on the schedule's clock: the slew to it from the start, and its window.
    requests: tuple[Slew, ...] = field(init=False, repr=False)
    windows: tuple[Span, ...] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        checks.settle(self, observations=listed(self.observations))
        settle_choices(self, order=Order)
        if self.slew.timing == "constant-speed":
            cause = "slews at constant speed start and end in motion, so they cannot be joined"
            raise InputError(cause, "Remove the timing option.", "slew.timing")
        requests, windows = [], []
        start = self.slew._origin
        if start.boresight is not None and not start.moves:  # settle the roll, for every order
            with located("observations[1]"):
                first = self.slew.changed(goal=self.observations[0].goal).initial
            checks.settle(
                self, slew=self.slew.changed(start=Rotation.from_quat(first.quaternion_xyzw))
            )
        for number, item in enumerate(self.observations, 1):
            with located(f"observations[{number}]"):
                hold = self.slew.hold if item.hold is None else item.hold
                requests.append(self.slew.changed(goal=item.goal, hold=hold, is_leg=True))
                windows.append(item.span(self.slew.surroundings.date))
        checks.settle(self, requests=tuple(requests), windows=tuple(windows))
