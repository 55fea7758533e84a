"""`slew survey`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import guidance
from guidance.base.errors import located
from guidance.cli import console

if TYPE_CHECKING:
    from guidance import Survey

_COLUMNS = {
    "median_s": "median\ns",
    "median_ratio": "ratio to\nhealthy",
    "worst_s": "worst\ns",
    "worst_ratio": "ratio to\nhealthy",
}


def survey(
    case: console.CaseArgument,
    hold: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds that a direction must be held. Default: an orbit."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table: .csv or .json.")
    ] = None,
    plot: console.PlotOption = None,
    json: console.JsonOption = False,
) -> None:
    """Show what each wheel failure would cost."""
    from guidance.case.loading import boresight_of
    from guidance.formats import atomic

    console.check_outputs([case], [out] if out else [], plot, tables=True)
    loaded = guidance.load_case(case)
    around, point = loaded._surroundings, boresight_of(loaded)
    with located(str(case), ": "), console.activity():
        result = guidance.survey(
            loaded.spacecraft,
            point=(0, 0, 1) if point is None else point,
            orbit=around.orbit,
            environment=around.environment,
            hold=hold,
        )
    with atomic.together():
        if out:
            result.save(out)
        if plot:
            result.plot(plot)
    if json:
        console.print_json(result.summary | {"rows": result.rows})
    else:
        _print(result)
        console.print_lines(console.wrote(out, plot))


def _print(result: Survey) -> None:
    import numpy as np

    from guidance.base import checks

    def name(row: dict[str, Any]) -> str:
        return ", ".join(map(str, row["failed"])) or "none"

    rows, held = [result.healthy, *result.rows], result.hold is not None
    strays = any(row["hold_error_deg"] is not None for row in rows)
    cells = [
        [
            name(row),
            row["dead_axis"] and checks.shown(np.array(row["dead_axis"])),
            *(row[key] for key in _COLUMNS),
            *[None if row["holdable_share"] is None else f"{row['holdable_share']:.0%}"] * held,
            *[row["hold_error_deg"]] * strays,
        ]
        for row in rows
    ]
    header = ["failed\nwheels", "unactuated\naxis", *_COLUMNS.values(), *["sky\nheld"] * held]
    console.print_table(header + ["hold\nerror, °"] * strays, cells)
    notes = [(name(row), row["note"]) for row in rows if row["note"]]
    if held:
        what = f"with {checks.shown(result.point)} on it for {result.hold:.0f} s, at a fixed roll"
        notes.append(("sky held", what))
    if notes:
        print()
        console.print_lines(notes)
