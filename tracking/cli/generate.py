"""`slew generate`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import guidance
from guidance.base.errors import choice, located, lookup
from guidance.cli import console


def generate(
    case: console.CaseArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the code in.")],
    law: Annotated[
        str | None,
        typer.Option(
            metavar="L",
            help="lqr, biggs, switching, snlc or qbnc. Default: the case's, or else lqr.",
        ),
    ] = None,
    precision: Annotated[
        str, typer.Option(metavar="double|single", help="The type of every number on board.")
    ] = "double",
) -> None:
    """Write the planner and the law as C, for the case's spacecraft."""
    from tracking import from_case, laws
    from tracking.onboard import folder, package
    from tracking.onboard.precision import PRECISIONS

    overrides = {} if law is None else {"law": choice(law, laws.LAWS, "--law")}
    chosen = lookup(PRECISIONS, precision, "--precision")
    loaded = guidance.load_case(case)
    with located(str(case), ": "):
        code = package.generated(
            from_case.request(loaded, overrides), chosen, loaded.metadata.object_name
        )
    folder.write(code.files, out)
    console.print_lines([*code.summary, ("wrote", f"{len(code.files)} files in {out}")])
