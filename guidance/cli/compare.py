"""`slew compare`."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import guidance
from guidance.base.errors import InfeasibleError, located
from guidance.cli import console

if TYPE_CHECKING:
    from guidance import Comparison

_COLUMNS = {
    "planner": "planner",
    "duration_s": "duration\ns",
    "ratio_to_best": "ratio\nto best",
    "path_length_deg": "path\ndeg",
    "torque_effort_N2m2s": "effort\nN²m²s",
    "peak_torque_Nm": "peak u\nN m",
    "peak_momentum_Nms": "peak h\nN m s",
    "fuel_Nms": "fuel\nN m s",
    "hold_error_deg": "hold\ndeg",
    "miss_deg": "miss\ndeg",
    "solve_time_s": "solve\ns",
    "failures": "failures",
}
_IF_ABOVE = {"fuel_Nms": 0.0, "hold_error_deg": 0.01}


def compare(
    case: console.CaseArgument,
    random: Annotated[
        int | None, typer.Option(metavar="N", help="Compare on N random slews, not the case's.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of the random slews.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every result: .csv or .json.")
    ] = None,
    plot: console.PlotOption = None,
    json: console.JsonOption = False,
) -> None:
    """Run every planner on the same slews, and compare the results."""
    from guidance.formats import atomic

    console.check_outputs([case], [out] if out else [], plot, tables=True)
    console.check_counts(random=random, seed=seed)
    loaded = guidance.load_case(case)
    with (
        located(str(case), ": "),
        console.progress("slews") as show,
        nullcontext() if random else console.activity(),
    ):
        result = guidance.compare(loaded, random=random, seed=seed, progress=show)
        if not any(row["duration_s"] is not None for row in result.rows):
            notes = "; ".join(f"{row['planner']}: {row['note']}" for row in result.summary)
            raise InfeasibleError(f"no planner found a slew ({notes})", "Change the slew.")
    with atomic.together():
        if out:
            result.save(out)
        if plot:
            result.plot(plot)
    if json:
        console.print_json({"slews": result.slews, "planners": result.summary})
    else:
        _print(result)
        console.print_lines(console.wrote(out, plot))


def _print(result: Comparison) -> None:
    if result.slews > 1:
        print(
            f"{result.slews} random slews: medians, except the peaks and the miss (worst case).\n"
        )
    rows = [row for row in result.summary if row["applies"]]
    # Fuel and the error of a hold are shown only where they are worth a column.
    idle = {
        key for key, least in _IF_ABOVE.items() if all((row[key] or 0) <= least for row in rows)
    }
    columns = {key: heading for key, heading in _COLUMNS.items() if key not in idle}
    console.print_table(list(columns.values()), [[row[key] for key in columns] for row in rows])
    notes = [(row["planner"], row["note"]) for row in result.summary if row["note"]]
    if notes:
        print()
        console.print_lines(notes)
