"""The `slew` command. Each subcommand imports its numerical code only when it runs."""

from __future__ import annotations

import logging
import os
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from guidance.base.errors import SlewError, log
from guidance.cli.compare import compare
from guidance.cli.convert import convert
from guidance.cli.example import example
from guidance.cli.plan import plan
from guidance.cli.schedule import schedule
from guidance.cli.survey import survey

_INTERRUPTED = 130


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"slewkit {version('slewkit')}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan, compare and fly slews for underactuated spacecraft.

    Start with: slew example cubesat > case.toml && slew plan case.toml

    Exit status: 0 done; 2 bad input; 3 no feasible slew.
    """


def _app() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    downstream = sorted(entry_points(group="slewkit.commands"), key=lambda e: e.name, reverse=True)
    commands: list[Callable[..., None]] = [example, plan, schedule, compare, survey]
    for command in [*commands, *(entry.load() for entry in downstream), convert]:
        app.command()(command)
    return app


class _Once(logging.Filter):
    """Lets each notice through once, however many files it applies to."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        new = record.getMessage() not in self.said
        self.said.add(record.getMessage())
        return new


def _complain(headline: str, remedy: str) -> None:
    print(f"error: {headline}." + (f"\n       {remedy}" if remedy else ""), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. SLEW_DEBUG=1 shows an internal traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a console that lacks ° or ω must not be fatal
            stream.reconfigure(errors="replace")
    notices = logging.StreamHandler()
    notices.setFormatter(logging.Formatter("note: %(message)s"))
    notices.addFilter(_Once())
    log.addHandler(notices)
    try:
        _app()(arguments, prog_name="slew")
    except SystemExit as done:
        return int(done.code or 0)
    except SlewError as error:
        _complain(error.headline, error.remedy)
        return error.exit_status
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        if os.environ.get("SLEW_DEBUG"):
            raise
        _complain(
            f"internal fault, {type(error).__name__}: {error}",
            "Please report it, with the traceback that SLEW_DEBUG=1 shows.",
        )
        return 1
    finally:
        log.removeHandler(notices)
    return 0
