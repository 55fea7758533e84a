"""`slew campaign`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import guidance
import tracking
from guidance.base.errors import located
from guidance.cli import console

if TYPE_CHECKING:
    from tracking import Campaign


def campaign(
    case: console.CaseArgument,
    runs: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of runs; in a sweep, per grid point."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The random seed. Default: the case's.")
    ] = None,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of processes. Default: one per core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="URL", help="Run on this Dask scheduler, not locally.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a row for each run: .csv or .json.")
    ] = None,
    restart: Annotated[
        bool, typer.Option("--restart", help="Discard earlier results instead of resuming.")
    ] = False,
    plot: console.PlotOption = None,
    json: console.JsonOption = False,
) -> None:
    """Fly Monte Carlo runs, or sweep gains."""
    console.check_outputs([case], [out] if out else [], plot, tables=True)
    console.check_counts(runs=runs, jobs=jobs, seed=seed)
    loaded = guidance.load_case(case)
    try:
        with located(str(case), ": "), console.progress("runs") as show:
            result = tracking.campaign(
                loaded,
                runs=runs,
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                out=out,
                restart=restart,
                progress=show,
            )
    except KeyboardInterrupt:
        again = "without --restart" if restart else "again"
        print(
            f"\nInterrupted. Finished rows are kept: run the command {again} to resume.",
            file=sys.stderr,
        )
        raise
    if plot:
        result.plot(plot)
    if json:
        console.print_json(result.summary | {"resumed": result.resumed})
    else:
        _print(result, case)
        console.print_lines(console.wrote(out, plot))


def _print(result: Campaign, case: Path) -> None:
    summary = result.summary
    print(
        f"{summary['runs']} runs of the {result.law} law: {summary['ok']} ok, "
        f"{summary['diverged']} diverged, {summary['error']} raised an error"
        + f" ({result.resumed} resumed from an earlier attempt)" * bool(result.resumed)
        + "\n"
    )
    figures = [
        [name, *levels.values()]
        for name, levels in result.percentiles.items()
        if levels["max"] != 0
    ]
    console.print_table(["figure", "runs", "min", "5%", "50%", "95%", "max"], figures)
    print(f"\nThe worst runs. To fly one again: slew fly {case} --seed {summary['seed']} --run N\n")
    names = ["run", "status", *result.swept, *result.metrics]
    console.print_table(names, [[row[name] for name in names] for row in result.worst])
    print()
    console.print_lines((f"run {row['run']}", row["note"]) for row in result.worst if row["note"])
