"""`campaign`, and the `Campaign` that it returns."""

from __future__ import annotations

import hashlib
import json
import os
from contextlib import closing, suppress
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.casadi_lock import CASADI
from guidance.base.errors import InputError, SlewError, choice, log
from guidance.base.tables import Table
from guidance.case.loading import Case
from guidance.formats import atomic, result_tables
from guidance.formats.text import FilePath, checked_path, one_line
from tracking.campaigns.design import Design, design_of
from tracking.campaigns.journal import Journal, Row
from tracking.campaigns.processes import RESUME
from tracking.campaigns.workers import cores, results
from tracking.flight import Flight, flown
from tracking.simulation.run import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PERCENTILES = {"min": 0, "p5": 5, "p50": 50, "p95": 95, "max": 100}
_DEFAULT_METRICS = ("final_error_deg", "settling_time_s", "integrated_torque_Nms")
_RATE_METRICS = ("final_rate_deg_s", "settling_time_s")  # for a law that has no attitude to miss
_WORST = 5


@dataclass(frozen=True, eq=False)
class Campaign:
    """The results of a Monte Carlo study or a sweep of gains. `campaign` returns one.

    Attributes
    ----------
    law : str
        The name of the control law.
    rows : list of dict
        One for each run, in order: its number `run`, its `status` ("ok", "diverged" or "error"),
        its inputs, the figures of `Flight.figures`, and a `note`. A figure that does not exist is
        None.
    swept : tuple of str
        The names of the gains that were swept.
    metrics : tuple of str
        The names of the figures to plot. The first one ranks the runs.
    resumed : int
        The number of rows that were kept from an earlier, interrupted attempt.

    Examples
    --------
    >>> import guidance, tracking
    >>> case = guidance.parse_case(guidance.example("slew-campaign"))
    >>> study = tracking.campaign(case, runs=2, jobs=1)
    >>> study.percentiles["final_error_deg"]["runs"], study.flight(study.worst[0]["run"]).law
    (2, 'lqr')
    """

    law: str
    rows: list[Row]
    swept: tuple[str, ...]
    metrics: tuple[str, ...]
    resumed: int
    _figures: tuple[str, ...]
    _design: Design

    @property
    def percentiles(self) -> dict[str, dict[str, float | None]]:
        """For each figure, the number of runs that have it, and its percentiles among those."""
        table = {}
        for name in self._figures:
            values = [row[name] for row in self.rows if row[name] is not None]
            levels = {
                k: float(np.percentile(values, p)) if values else None
                for k, p in _PERCENTILES.items()
            }
            table[name] = {"runs": len(values), **levels}
        return table

    @property
    def worst(self) -> list[Row]:
        """The worst rows: runs that diverged or failed, then the highest in the first metric."""

        def badness(row: Row) -> tuple[bool, float]:
            value = row[self.metrics[0]]
            return row["status"] != "ok", np.inf if value is None else value

        return sorted(self.rows, key=badness, reverse=True)[:_WORST]

    @property
    def summary(self) -> dict[str, Any]:
        """What `slew campaign --json` prints."""
        statuses = [row["status"] for row in self.rows]
        counts = {status: statuses.count(status) for status in ("ok", "diverged", "error")}
        about = {"law": self.law, "seed": self._design.seed, "runs": len(self.rows), **counts}
        return about | {"percentiles": self.percentiles, "worst": self.worst}

    def flight(self, run: int) -> Flight:
        """Fly one run again, and keep its time history.

        Parameters
        ----------
        run : int
            The run's number, counted from 1.

        Returns
        -------
        Flight
            The same flight that gave that row.
        """
        return flown(self._design.request(checks.count(run, "run")).scenario())

    def plot(self, path: FilePath | None = None) -> Figure:
        """Plot histograms of the metrics, or for a sweep, the metrics against the gains.

        Parameters
        ----------
        path : str or path-like, optional
            A `.png`, `.pdf` or `.svg` file to save the figure in.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, whether or not it was saved.
        """
        from tracking.plots.campaign import plot_campaign

        return plot_campaign(self.law, self.rows, self.swept, self.metrics, path)


def _row(design: Design, figures: tuple[str, ...], run: int) -> Row | None:
    """The row of a run; None if it failed for want of memory or the like, and may yet succeed."""
    row: Row = {"run": run, "status": "error", **design.inputs(run), **dict.fromkeys(figures)}
    try:
        with CASADI:  # a Dask worker may have several threads
            flight = flown(design.request(run).scenario())
    except SlewError as error:
        return row | {"note": one_line(error.headline)}
    except Exception as error:
        # CasADi passes on the bad_alloc of C++ as text.
        if isinstance(error, MemoryError | OSError) or "bad_alloc" in str(error):
            return None
        return row | {"note": one_line(f"{type(error).__name__}: {error}")}
    status = "diverged" if flight.diverged else "ok"
    return row | dict(flight.figures) | {"status": status, "note": "; ".join(flight.warnings)}


# These count only where they are given, so that the rows of older releases keep their fingerprint.
_OPTIONAL = ("thrusters", "tolerance_deg", "prefer")


def _facts(value: Any) -> Any:
    """What JSON cannot write of `value` by itself, as something that it can."""
    if isinstance(value, Rotation):
        return value.as_quat()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if is_dataclass(value):
        given = {part.name: getattr(value, part.name) for part in fields(value) if part.init}
        return {name: part for name, part in given.items() if name not in _OPTIONAL or part}
    return dict(value) if isinstance(value, Table) else str(value)


def _fingerprint(design: Design) -> str:
    """Of all that the rows depend on: the values that are flown, wherever they came from."""
    table = design.table
    facts = [
        design.nominal,
        table.disperse,
        [*table.sweep.items()],
        design.seed,
        version("slewkit"),
    ]
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True, default=_facts).encode())
    return f"c{digest.hexdigest()[:15]}"


def _scratch_journal(names: list[str], fingerprint: str, restart: bool) -> Journal:
    """A journal in the user's cache folder, or in memory if that cannot be had."""
    with suppress(OSError, RuntimeError, InputError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "slewkit"
        folder.mkdir(parents=True, exist_ok=True)
        return Journal(folder / f"{fingerprint}.csv", names, fingerprint, restart)
    return Journal(None, names, fingerprint, restart)


def campaign(
    case: Case,
    *,
    runs: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: FilePath | None = None,
    restart: bool = False,
    progress: Progress | None = None,
) -> Campaign:
    """Fly the Monte Carlo runs, or the sweep of gains, in a case's [campaign] table.

    Parameters
    ----------
    case : Case
        A case with [campaign.disperse] or [campaign.sweep].
    runs : int, optional
        Overrides the case's number of runs. With a sweep, it is the number at each grid point.
    seed : int, optional
        Overrides the case's random seed.
    jobs : int, optional
        The number of processes; by default, one for each core. The results do not depend on it.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead of local processes.
    out : str or path-like, optional
        A `.csv` file, which gets each row as it finishes, or a `.json` file.
    restart : bool, optional
        Discard the rows of an earlier attempt. By default the campaign resumes from them.
    progress : callable, optional
        Called with the number of runs finished and the total.

    Returns
    -------
    Campaign
        A row for each run. A run that diverges or raises an error is recorded there.

    Raises
    ------
    InputError
        If the case or an argument is malformed, or `out` holds the rows of another campaign.
    SlewError
        If runs are lost for lack of memory or of another resource. Call it again to resume.

    Examples
    --------
    >>> import guidance, tracking
    >>> case = guidance.parse_case(guidance.example("slew-campaign"))
    >>> study = tracking.campaign(case, runs=2, jobs=1, out="runs.csv")
    >>> [(row["run"], row["status"]) for row in study.rows]
    [(1, 'ok'), (2, 'ok')]
    """
    if not isinstance(case, Case):
        raise InputError("is not a Case", "Pass guidance.load_case(path).", "case")
    restart, progress = checks.flag(restart, "restart"), checks.callback(progress, "progress")
    if scheduler is not None and checks.instance(str, scheduler, "scheduler") and jobs is not None:
        log.warning("The number of jobs has no effect on a cluster.")
    design = design_of(case, seed)
    total, jobs = design.size(runs), cores() if jobs is None else checks.count(jobs, "jobs")
    path = None if out is None else checked_path(out, "out")
    if path:
        result_tables.require_table(path)
        atomic.require_writable(path)

    # One step of the undispersed case finds its faults before any work, and names the figures.
    nominal = design.nominal.scenario()
    brief = nominal.settings.model_copy(update={"duration": nominal.step, "jit": False})
    probe = flown(replace(nominal, settings=brief)).figures
    figures = tuple(probe)
    try:
        metrics = tuple(choice(name, figures, "campaign.metrics") for name in design.table.metrics)
    except InputError as error:
        error.cause += " among this flight's figures"
        error.remedy += " Some figures need flight.steady_from, flight.battery or magnetorquers."
        raise
    if not metrics:
        metrics = _RATE_METRICS if probe["final_error_deg"] is None else _DEFAULT_METRICS
    names = ["run", "status", *design.inputs(1), *figures, "note"]
    fingerprint = _fingerprint(design)

    to_csv = path is not None and path.suffix.lower() == ".csv"
    if to_csv:
        journal = Journal(path, names, fingerprint, restart)
    else:
        journal = _scratch_journal(names, fingerprint, restart)
    with journal:
        due = [run for run in range(1, total + 1) if run not in journal.rows]
        resumed = total - len(due)
        with closing(results(partial(_row, design, figures), due, jobs, scheduler)) as rows:
            for done, row in enumerate(filter(None, rows), resumed + 1):
                journal.add(row)
                if progress:
                    progress(done, total)
        if missing := [run for run in due if run not in journal.rows]:
            raise SlewError(
                f"{len(missing)} of {total} runs, from run {missing[0]}, ran out of memory or of "
                "another of the machine's resources",
                f"{RESUME} Fewer jobs need less memory.",
            )
        ordered = [journal.rows[run] for run in range(1, total + 1)]
        swept = tuple(design.table.sweep)
        result = Campaign(nominal.fsw.name, ordered, swept, metrics, resumed, figures, design)
        if to_csv:
            journal.sort()
            return result
        if path:
            result_tables.write(path, ordered, result.summary)
        journal.discard()
    return result
