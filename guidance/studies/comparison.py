"""Planners side by side: the same slews, checked by the same replay."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.errors import InfeasibleError, InputError, NotApplicableError, SlewError, log
from guidance.case.loading import Case
from guidance.formats import result_tables
from guidance.formats.text import FilePath
from guidance.model.spacecraft import Spacecraft
from guidance.planners import selection
from guidance.problem import ends
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.result.trajectory import Trajectory
from guidance.result.verification import verify

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Planner = Callable[[Spacecraft, Any, Rotation | Pointing], Trajectory]
Row = dict[str, Any]

HEALTHY = "healthy"
# How each figure is summed up over many slews.
_FIGURES: dict[str, Callable[[list[float]], float]] = {
    "duration_s": median,
    "ratio_to_best": median,
    "path_length_deg": median,
    "torque_effort_N2m2s": median,
    "momentum_effort_N2m2s3": median,
    "fuel_Nms": median,
    "hold_error_deg": max,
    "peak_torque_Nm": max,
    "peak_momentum_Nms": max,
    "miss_deg": max,
    "solve_time_s": median,
}
_DRAWS = 1000
# A plan keeps a duration or a hold if it is within this fraction of it.
_ON_TIME = 1e-3


@dataclass(frozen=True, eq=False)
class Comparison:
    """The results of several planners on the same slews. `compare` returns one.

    Attributes
    ----------
    slews : int
        The number of slews.
    rows : list of dict
        One for each slew and planner, with its `status` and figures such as `duration_s`, whose
        names end in their units. A figure that does not exist is None, and `note` says why.
    summary : list of dict
        One for each planner: medians over the slews, but the worst case of the peaks and the miss.

    Examples
    --------
    >>> import guidance
    >>> result = guidance.compare(guidance.parse_case(guidance.example("biggs-guidance")))
    >>> row = result.rows[0]
    >>> row["planner"], row["status"], round(row["path_length_deg"])
    ('geodesic', 'ok', 189)
    >>> result.save("planners.csv")
    """

    slews: int
    rows: list[Row]
    summary: list[Row]

    def save(self, path: FilePath) -> None:
        """Write the results to a file.

        Parameters
        ----------
        path : str or path-like
            A `.csv` file for the rows, or a `.json` file for the summary and the rows.
        """
        result_tables.write(path, self.rows, {"slews": self.slews, "planners": self.summary})

    def plot(self, path: FilePath | None = None) -> Figure:
        """Plot each planner's duration, effort, fuel and solve time.

        Parameters
        ----------
        path : str or path-like, optional
            A `.png`, `.pdf` or `.svg` file to save the figure in.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, whether or not it was saved.
        """
        from guidance.plots.comparison import plot_comparison

        return plot_comparison(self.rows, self.slews, path)


def compare(
    case: Case | Spacecraft,
    start: Rotation | Pointing | None = None,
    goal: Rotation | Pointing | None = None,
    *,
    random: int | None = None,
    seed: int = 0,
    extra: Mapping[str, Planner] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Comparison:
    """Run every planner on one slew, or on a set of random slews, and verify each plan.

    Parameters
    ----------
    case : Case or Spacecraft
        A case supplies the spacecraft, the slew and its options.
    start, goal : Rotation or Pointing, optional
        The ends of the slew, when `case` is a `Spacecraft`. A `Rotation` takes body vectors to the
        inertial frame.
    random : int, optional
        Compare on this many random slews instead. They keep the given slew's kind of goal, its
        cones and its options.
    seed : int, optional
        The seed of the random slews.
    extra : mapping of str to callable, optional
        Planners of your own, by name. Each takes the spacecraft, the start and the goal, and
        returns a `Trajectory`.
    progress : callable, optional
        Called after each slew with the number finished and the total.

    Returns
    -------
    Comparison
        A planner that fails or does not apply gets a note there, and raises nothing.

    Raises
    ------
    InputError
        If an argument is malformed, or there is neither a goal nor `random`.

    Examples
    --------
    >>> import guidance
    >>> result = guidance.compare(guidance.parse_case(guidance.example("biggs-guidance")))
    >>> [row["planner"] for row in result.rows if row["status"] == "ok"]
    ['geodesic', 'collocation']
    """
    template = _template(case, start, goal, goal_needed=random is None)
    slews = [template]
    checks.callback(progress, "progress")
    if not isinstance(extra, Mapping | None):
        raise InputError("is not a dictionary", "Map each name to its planner.", "extra")
    if random is None and seed:
        log.warning("The seed has no effect without random slews.")
    if random is not None:
        generator = np.random.default_rng(checks.count(seed, "seed", least=0))
        slews = [_random_slew(template, generator) for _ in range(checks.count(random, "random"))]
    selection.require_plannable(slews[0])

    entrants = dict(_entrants(template.spacecraft, extra or {}))
    rows: list[Row] = []
    for number, slew in enumerate(slews, 1):
        results = [
            {"slew": number, "planner": name, **_attempt(run, slew, warm_up=number == 1 and ours)}
            for name, (run, ours) in entrants.items()
        ]
        # The healthy spacecraft is a yardstick, not a choice that the user has.
        flown = [row for row in results if row["duration_s"] is not None]
        best = min((row["duration_s"] for row in flown if row["planner"] != HEALTHY), default=None)
        for row in flown if best is not None else ():
            row["ratio_to_best"] = row["duration_s"] / best if best else 1.0
        rows += results
        if progress:
            progress(number, len(slews))
    return Comparison(len(slews), rows, [_summed_up(name, rows) for name in entrants])


def _template(
    case: Case | Spacecraft,
    start: Rotation | Pointing | None,
    goal: Rotation | Pointing | None,
    goal_needed: bool,
) -> Slew:
    given = {name: end for name, end in (("start", start), ("goal", goal)) if end is not None}
    if isinstance(case, Case) and (case.slew or (goal_needed and goal is None)):
        return replace(case.required_slew(), **given)  # type: ignore[arg-type]
    if goal_needed and goal is None:
        raise InputError("is missing", "Give a goal, or a number of random slews.", "goal")
    craft = case.spacecraft if isinstance(case, Case) else case
    return replace(Slew(craft, Rotation.identity(), Rotation.identity()), **given)  # type: ignore[arg-type]


def _random_slew(template: Slew, generator: np.random.Generator) -> Slew:
    """A uniformly random slew whose ends are clear of the cones, and allow rest."""
    from guidance.planners.optimal.terminal_guesses import aims

    craft = template.spacecraft
    for _ in range(_DRAWS):
        start, end = (Rotation.from_quat(generator.normal(size=4)) for _ in range(2))
        if craft.has_momentum and craft.actuated_axes == 2 and not template.desaturates:
            # Turns about the total momentum and about the unactuated axis keep it able to rest.
            axes = (
                craft.stored_momentum / np.linalg.norm(craft.stored_momentum),
                craft.wheel_plane_normal,
            )
            first, second = (
                Rotation.from_rotvec(a * generator.uniform(0, 2 * math.pi)) for a in axes
            )
            end = start * first * second
        goal: Rotation | Pointing = end
        if (boresight := template.target.boresight) is not None:
            goal = Pointing(boresight, end.as_matrix() @ boresight)
        slew = replace(template, start=start, goal=goal)
        try:
            ends.require_clear_ends(slew)
            if not slew.few_wheels:
                aims(slew, slew.target)
        except InfeasibleError:
            continue
        return slew
    raise InfeasibleError(
        f"none of {_DRAWS} random slews has ends where the spacecraft may rest",
        "Narrow the keep-out cones, or lower the stored momentum.",
    )


def _entrants(
    craft: Spacecraft, extra: Mapping[str, Planner]
) -> Iterator[tuple[str, tuple[Callable[[Slew], Trajectory], bool]]]:
    """Each planner's name, how to run it, and whether it is ours."""
    for name in selection.PLANNERS:
        yield name, (partial(selection.plan_slew, planner=name), True)
    for name, planner in extra.items():
        if name in (*selection.PLANNERS, HEALTHY) or not callable(planner):
            remedy = "Map a new name to a function of (spacecraft, start, goal)."
            raise InputError(f"{name!r} is a built-in name, or not callable", remedy, "extra")
        yield name, (partial(_theirs, planner), False)
    if len(craft.working) < len(craft.wheels):
        healthy = craft.healthy()
        yield HEALTHY, (lambda slew: selection.plan_slew(replace(slew, spacecraft=healthy)), True)


def _theirs(planner: Planner, slew: Slew) -> Trajectory:
    """A user's plan, held to our request whatever it says of itself."""
    try:
        trajectory = planner(slew.spacecraft, slew.start, slew.goal)
    except SlewError:
        raise
    except Exception as error:
        raise InfeasibleError(f"{type(error).__name__}: {error}") from error
    if not isinstance(trajectory, Trajectory):
        raise InfeasibleError(f"it returned a {type(trajectory).__name__}, not a Trajectory")
    pairs = zip(trajectory.spacecraft._actuators, slew.spacecraft._actuators, strict=True)
    if any(
        len(theirs.devices) != len(ours.devices)
        for theirs, ours in pairs
        if theirs.devices or theirs.state
    ):
        raise InfeasibleError("it planned for another spacecraft")
    if slew.duration and not math.isclose(trajectory.arrival, slew.duration, rel_tol=_ON_TIME):
        cause = (
            f"it misses the duration of {slew.duration:g} s: it takes {trajectory.arrival:.4g} s"
        )
        raise InfeasibleError(cause)
    if trajectory.duration - trajectory.arrival < (1 - _ON_TIME) * slew.hold:
        raise InfeasibleError(f"it does not hold the goal for {slew.hold:g} s")
    return replace(trajectory, slew=slew)


def _attempt(run: Callable[[Slew], Trajectory], slew: Slew, warm_up: bool) -> Row:
    row: Row = {"status": "ok", **dict.fromkeys(_FIGURES), "note": ""}
    try:
        if warm_up:  # so that the solve time is not that of compiling or building a solver
            run(slew)
        began = time.perf_counter()
        trajectory = run(slew)
        elapsed = time.perf_counter() - began
        replay = verify(trajectory)
    except NotApplicableError as error:
        return row | {"status": "not applicable", "note": f"does not apply: {error.cause}"}
    except SlewError as error:
        return row | {"status": "failed", "note": f"failed: {error.headline}"}
    if trajectory.spacecraft is not slew.spacecraft:
        row["note"] = f"with every wheel working, by the {trajectory.planner} planner"
    return row | {
        "duration_s": trajectory.arrival,
        "path_length_deg": math.degrees(replay.path_length),
        "torque_effort_N2m2s": replay.torque_effort,
        "momentum_effort_N2m2s3": replay.momentum_effort,
        "fuel_Nms": replay.fuel,
        "hold_error_deg": math.degrees(replay.hold_error),
        "peak_torque_Nm": float(replay.peak_torque.max(initial=0)),
        "peak_momentum_Nms": float(replay.peak_momentum.max(initial=0)),
        "miss_deg": math.degrees(replay.miss),
        "solve_time_s": elapsed,
    }


def _summed_up(name: str, rows: list[Row]) -> Row:
    own = [row for row in rows if row["planner"] == name]
    failed = [row for row in own if row["status"] == "failed"]
    summary: Row = {"planner": name, "applies": any(r["status"] != "not applicable" for r in own)}
    for key, reduce in _FIGURES.items():
        values = [row[key] for row in own if row[key] is not None]
        summary[key] = reduce(values) if values else None
    return summary | {"failures": len(failed), "note": (failed or own)[0]["note"]}
