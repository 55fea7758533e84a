"""`survey`: what each set of failed wheels would cost, in slew time and in sky that can be held."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from guidance.base import checks, progress, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError, log
from guidance.formats import result_tables
from guidance.formats.text import FilePath
from guidance.model.spacecraft import Spacecraft
from guidance.planners import reach
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form import tables
from guidance.planners.closed_form.tables import Ends
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing, target
from guidance.world.world import FREE_SPACE, World

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from guidance.world.environment import Environment
    from guidance.world.orbit import Orbit

# Random slews that are timed, the slowest of which are then moved about to find slower ones.
_SLEWS, _SLOWEST, _MOVES, _SPREADS = 2000, 4, 40, (0.1, 0.03, 0.01)
# Directions on the sky: for slew times, and for holds, which cost far more.
_FINE, _COARSE = 1200, 200
# With one wheel or none, a goal counts as held within this many radians.
_HELD = math.radians(0.01)
# Eight wheels can fail in 255 ways.
MOST_WHEELS = 8


@dataclass(frozen=True, eq=False)
class Survey:
    """What `survey` returns.

    Attributes
    ----------
    rows : list of dict
        One for each set of failed wheels, with the columns that docs/survey.md lists.
    healthy : dict
        The same for no failure.
    point : ndarray
        The body axis that is pointed at the sky.
    hold : float or None
        The seconds for which a direction must be held; None without an orbit and magnetorquers.

    Examples
    --------
    >>> import guidance
    >>> wheels = [guidance.Wheel(axis, 0.01, 0.1) for axis in ([1, 0, 0], [0, 1, 0], [0, 0, 1])]
    >>> [row["failed"] for row in guidance.survey(guidance.Spacecraft([1, 1, 1], wheels)).rows]
    [[1], [2], [3]]
    """

    rows: list[dict[str, Any]]
    healthy: dict[str, Any]
    point: Array
    hold: float | None
    _maps: list[tuple[Array | None, Array | None]]  # slew times and holds; the healthy ones first

    @property
    def summary(self) -> dict[str, Any]:
        """All but the rows, as JSON values."""
        return {"point": self.point.tolist(), "hold_s": self.hold, "healthy": self.healthy}

    def save(self, path: FilePath) -> None:
        """Write the results to a file.

        Parameters
        ----------
        path : str or path-like
            A `.csv` file for the rows, or a `.json` file for the summary and the rows.
        """
        rows = self.rows
        if str(path).lower().endswith(".csv"):
            rows = [_flat(row) for row in rows]
        result_tables.write(path, rows, self.summary)

    def plot(self, path: FilePath | None = None) -> Figure:
        """Plot sky maps of the slew time, and of where a hold is possible, for each failure.

        Parameters
        ----------
        path : str or path-like, optional
            A `.png`, `.pdf` or `.svg` file to save the figure in.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, whether or not it was saved.
        """
        from guidance.plots.survey import plot_survey

        return plot_survey([self.healthy, *self.rows], self._maps, self.point, self.hold, path)


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    axis = dict(zip(("dead_x", "dead_y", "dead_z"), row["dead_axis"] or [None] * 3, strict=True))
    rest = {key: value for key, value in row.items() if key not in ("failed", "dead_axis")}
    return {"failed": " ".join(map(str, row["failed"])), **axis, **rest}


def _median_and_worst(craft: Spacecraft) -> tuple[float, float]:
    generator, start = np.random.default_rng(0), Ends.whole(quaternions.IDENTITY)
    goals = vectors.unit(generator.normal(size=(_SLEWS, 4)))
    times = tables.table(craft, start, Ends.whole(goals))[0]
    median = float(np.median(times))
    for spread in _SPREADS:
        slowest = goals[np.argsort(times)[-_SLOWEST:]]
        moved = slowest + spread * generator.normal(size=(_MOVES, _SLOWEST, 4))
        goals = np.vstack([slowest, vectors.unit(moved.reshape(-1, 4))])
        times = tables.table(craft, start, Ends.whole(goals))[0]
    return median, float(times.max())


def _holdable(craft: Spacecraft, around: World, point: Array, hold: float) -> Array:
    from guidance.planners.hold.screening import Screen, rolls_of  # loads CasADi

    anywhere = Pointing(point, point)
    screen = Screen(Slew(craft, anywhere, anywhere, surroundings=around), 0.0, hold)
    held: list[bool] = []
    for direction in vectors.spread(_COARSE):
        progress.report(f"holding direction {len(held) + 1} of {_COARSE}")
        held.append(screen.holds_any(rolls_of(target(Pointing(point, direction), FREE_SPACE, ""))))
    return np.array(held, dtype=float)


def _sampled(
    row: dict[str, Any], craft: Spacecraft, around: World, point: Array, hold: float | None
) -> tuple[dict[str, Any], tuple[Array | None, Array | None]]:
    """The row and the maps of a spacecraft whose wheels serve one axis or none."""
    from guidance.studies import few_wheels  # loads CasADi

    anywhere = Pointing(point, point)
    try:
        able = reach.only_axis(Slew(craft, anywhere, anywhere, surroundings=around)) is None
    except InputError:
        able = False
    if not able:
        left = (
            "the wheels that are left are parallel, and"
            if len(craft.working) > 1
            else "what is left"
        )
        return row | {"note": f"{left} cannot slew"}, (None, None)
    times, held = few_wheels.slew_times(craft, around, point), None
    found = times[np.isfinite(times)]
    row["note"] = f"from {len(times)} slews, solved roughly"
    row["note"] += f"; {len(times) - len(found)} were not found" * (len(found) < len(times))
    if not len(found):
        return row, (None, None)
    row |= {"median_s": float(np.median(found)), "worst_s": float(found.max())}
    if hold is not None:
        errors = few_wheels.hold_errors(craft, around, point, hold)
        held = (errors <= _HELD).astype(float)
        row |= {
            "holdable_share": float(held.mean()),
            "hold_error_deg": math.degrees(np.median(errors)),
        }
    return row, (np.where(np.isfinite(times), times, np.nan), held)


def _surveyed(
    craft: Spacecraft, around: World, point: Array, hold: float | None
) -> tuple[dict[str, Any], tuple[Array | None, Array | None]]:
    """The row and the maps of one state of the wheels."""
    row: dict[str, Any] = {"failed": [i for i, w in enumerate(craft.wheels, 1) if w.failed]}
    row |= dict.fromkeys(("dead_axis", "median_s", "worst_s", "median_ratio", "worst_ratio"))
    row |= {"holdable_share": None, "hold_error_deg": None, "note": ""}
    if craft.actuated_axes < 2:
        return _sampled(row, craft, around, point, hold)
    craft = replace(craft, thrusters=())
    timed = closed_form.surrogate(craft)
    if craft.actuated_axes == 2:
        row["dead_axis"] = (craft.wheel_plane_normal.round(12) + 0.0).tolist()
    if len(timed.working) < len(craft.working):
        first, second = (i + 1 for i in timed.working)
        row["note"] = f"timed on wheels {first} and {second} alone; collocation would be faster"
    row["median_s"], row["worst_s"] = _median_and_worst(timed)
    sky = Ends(quaternions.smallest_turn(point, vectors.spread(_FINE)), np.tile(point, (_FINE, 1)))
    times = tables.table(timed, Ends.whole(quaternions.IDENTITY), sky)[0]
    held = None if hold is None or not craft.working_rods else _holdable(craft, around, point, hold)
    return row | {"holdable_share": None if held is None else float(held.mean())}, (times, held)


def _mended(craft: Spacecraft, fewest: int) -> Spacecraft:
    """`craft` with every wheel working and empty. Each failure is to leave the `fewest` or more."""
    if not fewest < len(craft.wheels) <= MOST_WHEELS:
        raise InputError(
            f"has {len(craft.wheels)}, and a survey takes from {fewest + 1} to {MOST_WHEELS}",
            "Describe the healthy spacecraft, with all its wheels."
            + " Without thrusters, or magnetorquers and an orbit, each failure must leave two."
            * bool(fewest),
            "spacecraft.wheels",
        )
    if len(craft.working) < len(craft.wheels):
        log.warning("The survey starts with every wheel working.")
    mended = replace(
        craft, wheels=tuple(replace(w, failed=False, momentum=0) for w in craft.wheels)
    )
    closed_form.require_axes(mended, fewest, "a survey", "Describe the healthy spacecraft.")
    return mended


def survey(
    spacecraft: Spacecraft,
    *,
    point: ArrayLike = (0.0, 0.0, 1.0),
    orbit: Orbit | None = None,
    environment: Environment | None = None,
    hold: float | None = None,
) -> Survey:
    """What each set of failed wheels would cost.

    With thrusters, or with magnetorquers in orbit, that goes on to the last wheel. Otherwise it
    stops at two.

    Parameters
    ----------
    spacecraft : Spacecraft
        With up to 8 wheels, all of which are taken to work and to be empty.
    point : array_like, shape (3,)
        The body axis that is pointed at the sky.
    orbit, environment : Orbit and Environment, optional
        With an orbit and magnetorquers, the survey finds the share of the sky that can be held.
    hold : float, optional
        Seconds for which a direction must be held, from the epoch. By default one orbit.

    Returns
    -------
    Survey
        A row for each failure, with its unactuated axis, its slew times and that share.

    Raises
    ------
    InputError
        If an argument is malformed, or there are too few or too many wheels.

    Examples
    --------
    >>> import guidance
    >>> wheels = [guidance.Wheel(axis, 0.01, 0.1) for axis in ([1, 0, 0], [0, 1, 0], [0, 0, 1])]
    >>> guidance.survey(guidance.Spacecraft([1, 1, 1], wheels)).rows[2]["dead_axis"]
    [0.0, 0.0, 1.0]
    """
    checks.instance(Spacecraft, spacecraft, "spacecraft")
    around, seconds = World(orbit, environment), None
    others = any(kind.act_in(around) for kind in spacecraft._actuators[1:])
    fewest = 0 if others else 2
    healthy, axis = _mended(spacecraft, fewest), checks.unit_vector(point, "point")
    if healthy._thrusters.working and healthy.actuated_axes >= 2:
        log.warning("The survey leaves the thrusters off while the wheels serve two axes or three.")
    if orbit is not None and others:
        from guidance.planners.hold.screening import LONGEST

        seconds = (
            min(orbit.period, LONGEST) if hold is None else checks.within(hold, 1, LONGEST, "hold")
        )
    elif orbit or hold is not None:
        log.warning("Holds are surveyed only in an orbit, with magnetorquers.")
    count = len(healthy.wheels)
    failures = [
        lost for size in range(count + 1 - fewest) for lost in combinations(range(count), size)
    ]
    results = []
    for number, lost in enumerate(failures, 1):
        wheels = tuple(replace(w, failed=i in lost) for i, w in enumerate(healthy.wheels))
        with progress.within(f"set {number} of {len(failures)}"):
            results.append(_surveyed(replace(healthy, wheels=wheels), around, axis, seconds))
    rows = [row for row, _ in results]
    for row in rows:
        for name in ("median", "worst") if row["median_s"] and rows[0]["median_s"] else ():
            row[f"{name}_ratio"] = row[f"{name}_s"] / rows[0][f"{name}_s"]
    return Survey(rows[1:], rows[0], axis, seconds, [maps for _, maps in results])
