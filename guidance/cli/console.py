"""What the subcommands share: common options, summaries, JSON and progress bars."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from guidance.base.errors import log

CaseArgument = Annotated[Path, typer.Argument(metavar="CASE", help="The case file.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the figure: .png, .pdf or .svg.")
]
MotionOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Draw the figure: .png, .pdf or .svg. A .gif animates it."),
]
OutOption = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE",
        help="Write .csv, .aem, .xml (AEM), .a (STK), .bc (SPICE), .txt (Basilisk) or .json. "
        "May be repeated.",
    ),
]
StepOption = Annotated[
    float | None,
    typer.Option(metavar="S", help="Seconds between rows. Default: 1,000 to 2,500 rows."),
]
OrderOption = Annotated[
    str | None,
    typer.Option(metavar="xyzw|wxyz", help="The order of CSV columns named q0..q3 or q1..q4."),
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(
        metavar="ROLE=NAME[:UNIT],...",
        help="Name or number a table's columns, as in time=stamp:ms,qx=2,qy=3,qz=4,qw=5. "
        "The other roles are wx, wy and wz.",
    ),
]
SegmentOption = Annotated[
    int | None, typer.Option(metavar="N", help="Read only this segment, counted from 1.")
]

# Work that is over sooner than this many seconds shows no progress. Without a terminal, a line is
# printed this often.
_QUIET, _LINE_EVERY = 2.0, 5.0


def check_outputs(
    inputs: Iterable[Path | None],
    outs: Sequence[Path],
    plot: Path | None,
    *,
    tables: bool = False,
) -> None:
    """Refuse, before the work, any output that could not be written after it."""
    from guidance.formats import atomic, files, result_tables, spice
    from guidance.plots import style

    written = list(outs)
    for path in outs:
        if tables:
            result_tables.require_table(path)
        elif files.writer_for(path) is spice.write:
            written += spice.companions(path)
    if plot:
        style.require_image(plot, moving=not tables)
        written.append(plot)
    sources = [path for path in inputs if path]
    for path in written:
        atomic.require_writable(path, sources)


def check_counts(**options: int | None) -> None:
    """Refuse a count below one, or a seed below zero, by the name of its option."""
    from guidance.base import checks

    for name, value in options.items():
        if value is not None:
            checks.count(value, f"--{name}", least=int(name != "seed"))


def note_unused(without: str, **options: object) -> None:
    """Say of each option that was given that it has no effect `without` another."""
    for name, value in options.items():
        if value is not None:
            flag = name.replace("_", "-")
            log.warning("--%s has no effect without %s.", flag, without)


def print_json(summary: Mapping[str, Any]) -> None:
    """Print `summary` as strict JSON."""
    print(json.dumps(summary, indent=2, allow_nan=False))


def print_lines(lines: Iterable[tuple[str, str]], width: int = 0) -> None:
    """Print labelled lines, with the text in a column."""
    rows = list(lines)
    width = max([width, *(len(label) for label, _ in rows)]) + 2
    for label, text in rows:
        print(f"{label:<{width}}{text}")


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a table: names to the left, figures to the right. A header may have two lines."""
    heads = list(zip(*(("\n" + name).split("\n")[-2:] for name in header), strict=True))
    cells = [
        ["-" if x is None else f"{x:.4g}" if isinstance(x, float) else str(x) for x in row]
        for row in [*(head for head in heads if any(head)), *rows]
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *rest in cells:
        figures = (text.rjust(width) for text, width in zip(rest, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *figures]))


def wrote(*paths: Path | None) -> list[tuple[str, str]]:
    """The summary's line on the files written, if there are any."""
    names = [str(path) for path in paths if path]
    return [("wrote", ", ".join(names))] if names else []


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callback, taking the work done and the total, that shows progress on standard error."""
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label)
    due = time.monotonic() + _QUIET

    def show(done: int, total: int) -> None:
        nonlocal due
        bar.update(task, completed=done, total=total)
        if time.monotonic() < due or done == total:
            return
        if bar.console.is_terminal:
            bar.start()
        else:
            print(f"{label}: {done:,} of {total:,} ({done / total:.0%})", file=sys.stderr)
            due = time.monotonic() + _LINE_EVERY

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def activity() -> Iterator[None]:
    """Show on standard error what a planner is doing, once it has taken a while."""
    from guidance.base import progress as reports

    began, status = time.monotonic(), None
    due = began + _QUIET

    def show(doing: str) -> None:
        nonlocal due, status
        now = time.monotonic()
        if now < due:
            return
        if not sys.stderr.isatty():
            print(f"planning, {now - began:.0f} s: {doing}", file=sys.stderr, flush=True)
            due = now + _LINE_EVERY
        elif status is None:
            from rich.console import Console

            status = Console(stderr=True).status(doing)
            status.start()
        else:
            status.update(doing)

    try:
        with reports.reported_to(show):
            yield
    finally:
        if status is not None:
            status.stop()
