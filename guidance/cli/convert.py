"""`slew convert`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from guidance.cli import console


def convert(
    source: Annotated[
        Path,
        typer.Argument(metavar="IN", help="The file to read: AEM, STK, CSV or slewkit's JSON."),
    ],
    target: Annotated[
        Path,
        typer.Argument(
            metavar="OUT", help="The file to write: .csv, .aem, .xml, .a, .bc, .txt or .json."
        ),
    ],
    quaternion_order: console.OrderOption = None,
    segment: console.SegmentOption = None,
    columns: console.ColumnsOption = None,
    step: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds between rows, for a saved plan.")
    ] = None,
    epoch: Annotated[
        str | None, typer.Option(metavar="ISO", help="The date of t = 0, if IN has none.")
    ] = None,
    time_system: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The time system of --epoch, or of a table's dates. Default: UTC."
        ),
    ] = None,
    frame: Annotated[
        str | None, typer.Option(metavar="NAME", help="The reference frame, if IN names none.")
    ] = None,
    to_frame: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Rotate into EME2000, GCRF, MOD, TOD, TEME, B1950 or J2000_ECLIPTIC.",
        ),
    ] = None,
    object_name: Annotated[
        str | None, typer.Option(metavar="NAME", help="The spacecraft's name.")
    ] = None,
) -> None:
    """Rewrite an attitude file in another format."""
    from guidance.formats import files
    from guidance.formats.columns import parsed

    console.check_outputs([source], [target], None)
    given = {"epoch": epoch, "time_system": time_system, "frame": frame, "object_name": object_name}
    stated = {name: value for name, value in given.items() if value is not None}
    files.convert(
        source,
        target,
        quaternion_order=quaternion_order,
        segment=segment,
        columns=parsed(columns),
        step=step,
        to_frame=to_frame,
        stated=stated,
    )
    console.print_lines(console.wrote(target))
