"""`slew_times`: the duration of the default plan, for every pair of many starts and goals."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import atan2
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks, compiled, quaternions
from guidance.base.checks import Array, Indices
from guidance.base.compiled import kernel
from guidance.base.errors import InfeasibleError, InputError, NotApplicableError
from guidance.model.spacecraft import Spacecraft, weak_wheel, with_failed
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form import wheel_allocation
from guidance.planners.closed_form.geodesic import weights
from guidance.planners.closed_form.geodesic.extremal import phase_span
from guidance.planners.closed_form.timing import fastest
from guidance.problem import relative
from guidance.problem.targets import Pointing, Target, target
from guidance.world.world import FREE_SPACE

Attitudes: TypeAlias = Rotation | Pointing | Sequence[Rotation | Pointing]

# Pairs for one task: some tens of milliseconds of work, so that Ctrl-C is prompt.
_CHUNK = 256
# The table itself then takes 800 MB.
MOST_PAIRS = 100_000_000


class Ends(NamedTuple):
    """Starts or goals, a row each."""

    quaternion_xyzw: Array
    boresight: Array  # about which the roll is free, or zero

    @classmethod
    def of(cls, targets: Sequence[Target], t: float = 0.0) -> Ends:
        """`targets`, as they are at `t`."""
        rows = [each.quaternions(np.array([t]))[0] for each in targets]
        axes = [np.zeros(3) if each.boresight is None else each.boresight for each in targets]
        return cls(np.reshape(rows, (-1, 4)), np.reshape(axes, (-1, 3)))

    @classmethod
    def whole(cls, quaternion_xyzw: Array) -> Ends:
        """Attitudes with no roll free."""
        rows = np.reshape(quaternion_xyzw, (-1, 4))
        return cls(rows, np.zeros((len(rows), 3)))

    def at(self, rows: Indices | list[int]) -> Ends:
        """Some of the rows."""
        return Ends(self.quaternion_xyzw[rows], self.boresight[rows])


@kernel
def _fill_geodesics(pair: weights.Pair, starts: Array, goals: Ends, out: Array) -> None:
    for i in range(len(out)):
        seen = relative.seen_from(starts[i], goals.quaternion_xyzw[i], goals.boresight[i])
        duration = roll = 0.0
        if relative.half_sine(seen[0]) >= relative.NO_ROTATION:
            goal = weights.in_plane(seen, pair.frame)
            metric, roll = weights.fastest_choice(pair, goal)
            extremal = weights.shortest(goal, metric, roll, 0.0)
            # The time falls in step with the grid's spacing, so two coarse grids give the plan's.
            planned = fastest.intervals(phase_span(extremal))
            fine, coarse = planned // 4, planned // 8
            duration = weights.path_duration(pair, extremal, metric[1], fine)
            excess = weights.path_duration(pair, extremal, metric[1], coarse) - duration
            duration -= excess * (1 / fine - 1 / planned) / (1 / coarse - 1 / fine)
        out[i, 0] = duration
        out[i, 1], out[i, 2], out[i, 3], out[i, 4] = relative.rolled(seen, roll)


@kernel
def _fill_turns(wheels: wheel_allocation.Cluster, starts: Array, goals: Ends, out: Array) -> None:
    axis = np.empty(3)
    for i in range(len(out)):
        turn = relative.seen_from(starts[i], goals.quaternion_xyzw[i], goals.boresight[i])[0]
        sine, duration = relative.half_sine(turn), 0.0
        if sine >= relative.NO_ROTATION:
            sign = -1.0 if turn[3] < -closed_form.HALF_TURN else 1.0
            for k in range(3):
                axis[k] = sign * turn[k] / sine
            duration = wheel_allocation.fastest_share(
                wheels, axis, 2 * atan2(sine, sign * turn[3])
            )[1]
        out[i, 0] = duration
        out[i, 1], out[i, 2], out[i, 3], out[i, 4] = turn


def paired(craft: Spacecraft, starts: Array, goals: Ends) -> tuple[Array, Array]:
    """The duration from each row of `starts` to the same row of `goals`, and the rotation made."""
    out = np.empty((len(starts), 5))
    if craft.actuated_axes == 3:
        _fill_turns(wheel_allocation.cluster_of(craft), starts, goals, out)
    else:
        _fill_geodesics(weights.pair_of(craft), starts, goals, out)
    if not np.isfinite(out).all():
        raise InfeasibleError("the geodesic search did not converge", "Please report it as a bug.")
    if craft.actuated_axes == 3 and (weak := weak_wheel(craft)) is not None:
        others = closed_form.surrogate(with_failed(craft, [("wheels", weak)]))
        without = np.column_stack(paired(others, starts, goals))
        out = np.where(without[:, :1] < out[:, :1], without, out)
    return out[:, 0], out[:, 1:]


def table(craft: Spacecraft, starts: Ends, goals: Ends, threads: int | None = None) -> Array:
    """`slew_times`, on what has been checked."""
    times = np.empty((len(starts.boresight), len(goals.boresight)))

    def fill(part: slice) -> None:
        rows, columns = np.divmod(np.arange(part.start, part.stop), times.shape[1])
        (first, axes), last = starts.at(rows), goals.at(columns)
        if (free := axes.any(axis=1)).any():  # as in a plan, the roll is the nearest to the goal
            error = quaternions.between(first[free], last.quaternion_xyzw[free])
            rolls = 2 * np.arctan2((error[:, :3] * axes[free]).sum(axis=1), error[:, 3])
            first[free] = quaternions.product(first[free], quaternions.turn(axes[free], rolls))
        times.reshape(-1)[part] = paired(craft, first, last)[0]

    chunk = _CHUNK * (1 if craft.actuated_axes == 2 else 32)
    compiled.in_parts(fill, times.size, chunk, threads, "timing slews")
    return times


def _ends(given: Attitudes, key: str) -> Ends:
    if isinstance(given, Rotation):
        return Ends.whole(checks.attitudes(given, key).as_quat())
    listed = isinstance(given, Iterable) and not isinstance(given, np.ndarray | str)
    targets = []
    for i, end in enumerate(given if listed else [given]):  # type: ignore[arg-type]
        name = f"{key}[{i}]" if listed else key
        stated = (end.at, end.toward) if isinstance(end, Pointing) else ()
        if not all(part is None or isinstance(part, np.ndarray) for part in stated):
            remedy = "Give its direction at one time as a vector, or use guidance.plan."
            raise NotApplicableError("moves, and these slews go from rest to rest", remedy, name)
        targets.append(target(end, FREE_SPACE, name))  # type: ignore[arg-type]
    return Ends.of(targets)


def _require_closed_form(craft: Spacecraft) -> None:
    if not isinstance(craft, Spacecraft):
        raise InputError("is not a Spacecraft", "Pass guidance.Spacecraft(...).", "spacecraft")
    closed_form.require_axes(craft, 2, "a table of slews", "Use guidance.plan for each slew.")
    full = (np.abs(craft.wheel_momentum) >= craft.max_momentum)[craft.working].any()
    if craft.has_momentum or full:
        raise NotApplicableError(
            "a wheel is at its limit" if full else "a table of slews needs zero total momentum",
            "Set the wheels' momentum to zero, or use guidance.plan for each slew.",
            "spacecraft.wheels.momentum",
        )
    if craft.actuated_axes == 2 and len(craft.working) > 2:
        raise NotApplicableError(
            f"{len(craft.working)} wheels work, all in one plane, and that has no closed form",
            "Mark all but two failed, or use guidance.plan for each slew.",
            "spacecraft.wheels",
        )


def slew_times(
    spacecraft: Spacecraft, starts: Attitudes, goals: Attitudes, *, threads: int | None = None
) -> Array:
    """The duration of the slew that `plan` would make from each start to each goal.

    The slews go from rest to rest in free space, within the wheels' limits and `max_rate`.

    Parameters
    ----------
    spacecraft : Spacecraft
        With zero total momentum, and either two working wheels or wheels on three axes.
    starts, goals : Rotation, Pointing, or a sequence of them
        Attitudes that take body vectors to the inertial frame. A `Rotation` may be a stack.
        The directions of a `Pointing` must be fixed, and its roll may be free.
    threads : int, optional
        By default every core, or NUMBA_NUM_THREADS.

    Returns
    -------
    ndarray, shape (starts, goals)
        Seconds, with a row for each start.

    Raises
    ------
    InputError
        If an argument is malformed, or there are over 100 million pairs.
    NotApplicableError
        If the slews have no closed form: with stored momentum, with moving goals, or with more
        than two wheels all in one plane.

    Examples
    --------
    >>> import guidance
    >>> from scipy.spatial.transform import Rotation
    >>> wheels = [guidance.Wheel(axis, 0.01, 1.0) for axis in ([1, 0, 0], [0, 1, 0])]
    >>> craft = guidance.Spacecraft([1, 1, 1], wheels)
    >>> attitudes = Rotation.from_rotvec([[0, 0, 0], [1, 0, 0]])
    >>> guidance.slew_times(craft, attitudes, attitudes).round(1).tolist()
    [[0.0, 20.0], [20.0, 0.0]]
    """
    _require_closed_form(spacecraft)
    first, last = _ends(starts, "starts"), _ends(goals, "goals")
    if (pairs := len(first.boresight) * len(last.boresight)) > MOST_PAIRS:
        cause = f"with the starts they make {pairs:,} pairs, more than {MOST_PAIRS:,}"
        raise InputError(cause, "Ask for the table in parts.", "goals")
    return table(spacecraft, first, last, threads)
