"""`slew schedule`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

import guidance
from guidance.base.errors import choice, located
from guidance.cli import console
from guidance.cli.plan import fuel_line, summary

if TYPE_CHECKING:
    from guidance import Replay, Schedule


def schedule(
    case: console.CaseArgument,
    order: Annotated[
        str | None,
        typer.Option(
            metavar="given|best",
            help="Keep the list's order, or choose the fastest. Default: the case's, or given.",
        ),
    ] = None,
    targets: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A CSV of name, ra_deg, dec_deg and hold_s, in place of the case's observations.",
        ),
    ] = None,
    step: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds between rows. Default: 50 rows per slew."),
    ] = None,
    out: console.OutOption = None,
    plot: console.MotionOption = None,
    json: console.JsonOption = False,
) -> None:
    """Plan many observations as one timeline, and verify it."""
    from guidance.base import checks
    from guidance.case.loading import load_case, with_targets
    from guidance.formats import atomic
    from guidance.problem.agenda import Order

    outs = out or []
    console.check_outputs([case, targets], outs, plot)
    order = None if order is None else choice(order, get_args(Order), "--order")
    if step is not None:
        checks.positive(step, "--step")
    loaded = load_case(case)
    console.check_outputs([loaded._targets_file], outs, plot)
    if targets:
        loaded = with_targets(loaded, targets)
    with located(str(case), ": "), console.activity():
        day = loaded.schedule(order=order)
        replay = guidance.verify(day)
    with located("--", ""):
        day.times(step)
    with atomic.together():
        for path in outs:
            guidance.save(day, path, step=step, metadata=loaded.metadata, case_text=loaded.text)
        if plot:
            guidance.plot_plan(day, plot)
    if json:
        console.print_json(_summary(day, replay))
    else:
        _print(day, replay, console.wrote(*outs, plot))


def _rows(day: Schedule) -> list[dict[str, Any]]:
    rows, before = [], 0.0
    for name, arrival, end in day.observations:
        slewing = sum(
            leg.arrives - leg.begins for leg in day._legs if before <= leg.begins < arrival
        )
        wait = max(round(arrival - before - slewing, 6), 0.0) + 0.0
        rows.append(
            {"name": name, "arrival_s": arrival, "end_s": end, "slew_s": slewing, "wait_s": wait}
        )
        before = end
    return rows


def _summary(day: Schedule, replay: Replay) -> dict[str, Any]:
    replayed = summary(day, replay)
    del replayed["arrival_s"], replayed["details"]
    return {
        "duration_s": day.duration,
        "order": day.details["order"],
        "epoch": day.slew.surroundings.date,
        "observations": _rows(day),
        "skipped": [skip._asdict() for skip in day.skipped],
    } | replayed


def _print(day: Schedule, replay: Replay, wrote: list[tuple[str, str]]) -> None:
    from guidance.formats.text import one_line

    rows, keys = _rows(day), ("wait_s", "slew_s", "arrival_s", "end_s")
    console.print_table(
        ["observation", *(key.replace("_", "\n") for key in keys)],
        [[one_line(row["name"]), *(f"{row[key]:.1f}" for key in keys)] for row in rows],
    )
    held = sum(end - arrival for _, arrival, end in day.observations)
    slewing, waiting = (sum(row[key] for row in rows) for key in ("slew_s", "wait_s"))
    parts = {"observing": held, "slewing": slewing, "waiting": waiting}
    shares = ", ".join(f"{name} {time / (day.duration or 1):.0%}" for name, time in parts.items())
    uses = {"torque": replay.torque_use, "momentum": replay.momentum_use}
    uses |= {"dipole": replay.dipole_use} if day.uses_rods else {}
    uses |= {"thrust": replay.thruster_use}
    peaks = ", ".join(f"{name} {use.max():.0%}" for name, use in uses.items() if use.size)
    extras = []
    if day.slew.may_stray:
        extras += [
            ("error", f"at most {math.degrees(replay.hold_error):.3g}° from a goal in a hold")
        ]
    if day.spacecraft.thrusters:
        extras += [fuel_line(replay)]
    asked = len(rows) + len(day.skipped)
    print()
    console.print_lines(
        [
            ("made", f"{len(rows)} of {asked}, in the {day.details['order']} order"),
            ("duration", f"{day.duration:.6g} s: {shares}"),
            ("replay", f"misses a goal by {math.degrees(replay.miss):.1e}° at most"),
            ("limits", f"peak {peaks}"),
            *extras,
            *(("skipped", one_line(f"{name}: {reason}")) for name, reason in day.skipped),
            *wrote,
        ]
    )
