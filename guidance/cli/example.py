"""`slew example`."""

from __future__ import annotations

from typing import Annotated

import typer

from guidance.cli import console
from guidance.examples import catalogue


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The case to print.")] = None,
) -> None:
    """List the bundled cases, or print one."""
    if name is not None:
        print(catalogue.example(name), end="")
    else:
        cases = catalogue.examples().items()
        console.print_lines((name, text.partition("\n")[0].lstrip("# ")) for name, text in cases)
