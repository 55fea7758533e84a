"""`slew generate`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import guidance
from guidance.base.errors import choice, located, log, lookup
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
        str,
        typer.Option(
            metavar="double|single", help="The floating-point type of the generated code."
        ),
    ] = "double",
) -> None:
    """Generate C flight code (planner and control law) for the case's spacecraft."""
    from tracking.fsw import laws
    from tracking.onboard import folder, package, scope
    from tracking.onboard.precision import PRECISIONS
    from tracking.simulation import from_case

    overrides = {} if law is None else {"law": choice(law, laws.LAWS, "--law")}
    chosen = lookup(PRECISIONS, precision, "--precision")
    loaded = guidance.load_case(case)
    with located(str(case), ": "):
        scope.require_case(loaded)
        request = from_case.request(loaded, overrides)
        code = package.generated(request, chosen, loaded.metadata.object_name)
    folder.write(code.files, out)
    for key, instead in scope.unused(request):
        log.warning("%s is not used: %s.", key, instead)
    rods = ", with magnetorquers and the field ahead" * bool(code.ahead_rows)
    console.print_lines(
        [
            ("planner", f"geodesic, in {chosen.name} precision"),
            ("law", f"{code.law}, every {code.period:g} s{rods}"),
            ("wrote", f"{len(code.files)} files in {out}; `make test` there runs the self-test"),
        ]
    )
