"""`survey`: what each set of failed wheels would cost, in slew time and in sky that can be held."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from guidance.base import checks, progress, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.formats import result_tables
from guidance.formats.text import FilePath
from guidance.model.spacecraft import Spacecraft
from guidance.planners import selection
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
# Eight wheels can fail in 246 ways that leave two.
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


def _surveyed(
    craft: Spacecraft, around: World, point: Array, hold: float | None
) -> tuple[dict[str, Any], tuple[Array | None, Array | None]]:
    """The row and the maps of one state of the wheels."""
    row: dict[str, Any] = {"failed": [i for i, w in enumerate(craft.wheels, 1) if w.failed]}
    row |= dict.fromkeys(("dead_axis", "median_s", "worst_s", "median_ratio", "worst_ratio"))
    row |= {"holdable_share": None, "note": ""}
    if craft.actuated_axes < 2:
        return row | {"note": "the wheels that are left are parallel, and cannot slew"}, (
            None,
            None,
        )
    timed = closed_form.surrogate(craft)
    if craft.actuated_axes == 2:
        row["dead_axis"] = (craft.wheel_plane_normal.round(12) + 0.0).tolist()
    if len(timed.working) < len(craft.working):
        first, second = (i + 1 for i in timed.working)
        row["note"] = f"timed on wheels {first} and {second} alone; collocation would be faster"
    row["median_s"], row["worst_s"] = _median_and_worst(timed)
    sky = Ends(quaternions.smallest_turn(point, vectors.spread(_FINE)), np.tile(point, (_FINE, 1)))
    times = tables.table(timed, Ends.whole(quaternions.IDENTITY), sky)[0]
    held = None if hold is None else _holdable(craft, around, point, hold)
    return row | {"holdable_share": None if held is None else float(held.mean())}, (times, held)


def _mended(craft: Spacecraft) -> Spacecraft:
    """`craft` with every wheel working and empty."""
    if not isinstance(craft, Spacecraft):
        raise InputError("is not a Spacecraft", "Pass guidance.Spacecraft(...).", "spacecraft")
    if not 3 <= len(craft.wheels) <= MOST_WHEELS:
        raise InputError(
            f"has {len(craft.wheels)}, and a survey takes from 3 to {MOST_WHEELS}",
            "Describe the healthy spacecraft, with all its wheels. Each failure must leave two.",
            "spacecraft.wheels",
        )
    if len(craft.working) < len(craft.wheels):
        logging.getLogger("slewkit").warning("The survey starts with every wheel working.")
    mended = replace(
        craft, wheels=tuple(replace(w, failed=False, momentum=0) for w in craft.wheels)
    )
    selection.require_wheels(mended)
    return mended


def survey(
    spacecraft: Spacecraft,
    *,
    point: ArrayLike = (0.0, 0.0, 1.0),
    orbit: Orbit | None = None,
    environment: Environment | None = None,
    hold: float | None = None,
) -> Survey:
    """What each set of failed wheels that leaves two or more would cost.

    Parameters
    ----------
    spacecraft : Spacecraft
        With 3 to 8 wheels, all of which are taken to work and to be empty.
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
    healthy, axis = _mended(spacecraft), checks.unit_vector(point, "point")
    around, seconds = World(orbit, environment), None
    if orbit is not None and healthy.working_rods:
        from guidance.planners.hold.screening import LONGEST

        seconds = (
            min(orbit.period, LONGEST) if hold is None else checks.within(hold, 1, LONGEST, "hold")
        )
    elif orbit or hold is not None:
        logging.getLogger("slewkit").warning(
            "Holds are surveyed only in an orbit, with magnetorquers."
        )
    count = len(healthy.wheels)
    failures = [lost for size in range(count - 1) for lost in combinations(range(count), size)]
    results = []
    for number, lost in enumerate(failures, 1):
        wheels = tuple(replace(w, failed=i in lost) for i, w in enumerate(healthy.wheels))
        with progress.within(f"set {number} of {len(failures)}"):
            results.append(_surveyed(replace(healthy, wheels=wheels), around, axis, seconds))
    rows = [row for row, _ in results]
    for row in rows:
        for name in ("median", "worst") if row["median_s"] else ():
            row[f"{name}_ratio"] = row[f"{name}_s"] / rows[0][f"{name}_s"]
    return Survey(rows[1:], rows[0], axis, seconds, [maps for _, maps in results])
