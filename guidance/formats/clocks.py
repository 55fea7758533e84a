"""A column of times, in any unit and from any origin, as seconds after an epoch."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.base.errors import InputError, log
from guidance.formats import records
from guidance.formats.history import Metadata
from guidance.world import dates, epochs

DAY = 86_400.0
# Each way to count from a fixed date: its usual unit in seconds, and its count on 1970-01-01.
ORIGINS = {
    "unix": (1.0, 0.0),
    "gps": (1.0, -315_964_800.0),
    "j2000": (1.0, -946_728_000.0),
    "jd": (DAY, 2_440_587.5),
    "mjd": (DAY, 40_587.0),
    "excel": (DAY, 25_569.0),
}
# Nothing runs for this many seconds, thirty years, so such times count from a fixed date.
_ABSOLUTE = (9.4e8, 4.2e9)
_STOPWATCH = re.compile(r"\s*(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d*)?)\s*")


class Clock(NamedTuple):
    """What a column's name says of its times. None is for what it leaves open."""

    name: str
    unit: float | None = None  # s
    origin: str | None = None  # one of `ORIGINS`
    system: str | None = None
    epoch: str | None = None  # as in "seconds since 2027-03-01"
    day_first: bool | None = None
    calendar: bool = False  # whether the name is one for dates
    zone: str | None = None  # such as +02:00, or else a name, which is refused where it matters


def is_label(text: str) -> bool:
    """Whether a cell holds a date, or hours, minutes and seconds."""
    return dates.is_date(text) or bool(_STOPWATCH.fullmatch(text))


def _remedy(clock: Clock, *meanings: str) -> str:
    return f"--columns 'time={clock.name}:" + "' or ':".join(meanings) + "'"


def offset(clock: Clock) -> str:
    """What follows a date in the zone of `clock`, to make it UTC. A name is refused."""
    if clock.zone and not re.fullmatch(r"[+-]\d\d:\d\d", clock.zone):
        raise InputError(
            f"the times are in the zone {clock.zone[:40]!r}, whose offset from UTC is not known",
            f"Give its N hours, with {_remedy(clock, 'UTC+N', 'UTC-N')}.",
        )
    return "" if clock.zone in (None, "+00:00") else str(clock.zone)


def zoned(label: str, clock: Clock) -> str:
    """A date with the zone of `clock`, unless it states its own."""
    return label if not clock.zone or dates.system_of(label) else label.strip() + offset(clock)


def from_labels(
    labels: Sequence[str], clock: Clock, meta: Metadata, lines: Sequence[int]
) -> tuple[Array, Metadata]:
    """The times of cells for which `is_label` holds, and `meta` with their epoch."""
    if _STOPWATCH.fullmatch(labels[0]):
        pairs = zip(labels, lines, strict=True)
        return np.array([_stopwatch(label, line) for label, line in pairs]), meta
    if not dates.system_of(labels[0]) and (ahead := offset(clock)):
        # Those of another length than the first may have a zone of their own.
        plain = len(labels[0])
        labels = [x + ahead if len(x) == plain else zoned(x, clock) for x in labels]
    day_first = clock.day_first
    if day_first is None and re.match(r"\d\d?[/-]\d\d?[/-]", labels[0]):
        days = dict.fromkeys(re.split("[ Tt]", label)[0] for label in labels)
        day_first = next((x for x in map(dates.day_is_first, days) if x is not None), None)
    system = clock.system or dates.system_of(labels[0]) or meta.time_system
    try:
        counts = epochs.parse_all(labels, system, lines, day_first=day_first)
    except InputError as error:
        if "month may be first" in error.cause:
            error.remedy = f"Say which, with {_remedy(clock, 'dmy', 'mdy')}."
        raise
    meta = replace(meta, epoch=epochs.label(counts[0], system), time_system=system)
    return (counts - counts[0]) / epochs.SECOND, meta


def _stopwatch(label: str, line: int) -> float:
    match = _STOPWATCH.fullmatch(label)
    if match is None:
        raise records.at_line(line, f"{label[:40]!r} is not a time", "Write it as 12:00:00.")
    return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))


def _guessed(values: Array, clock: Clock, system: str) -> Clock:
    """`clock` with an origin, if its numbers cannot be times since the start of anything."""
    for unit in (clock.unit,) if clock.unit else (1.0, 1e-3, 1e-6, 1e-9):
        if _ABSOLUTE[0] < values[0] * unit < _ABSOLUTE[1]:
            origin = "gps" if system == "GPS" else "unix"
            log.warning(
                "The column %r looks like %s time, and is read as that. If it is not, give "
                "--epoch, or %s.",
                clock.name,
                "GPS" if origin == "gps" else "Unix",
                _remedy(clock, "unix" if origin == "gps" else "gps", "elapsed"),
            )
            return clock._replace(unit=unit, origin=origin)
    step = np.median(np.diff(values)) if len(values) > 1 else np.inf
    days = clock.unit == DAY or (clock.unit is None and step < (0.05 if clock.calendar else 9e-4))
    if days and (15_000 < values[0] < 80_000 or 2.43e6 < values[0] < 2.53e6):
        raise InputError(
            f"the column {clock.name!r} seems to count days from some date: {values[0]:.12g}",
            f"Say which, with {_remedy(clock, 'excel', 'mjd', 'jd', 'elapsed')}.",
        )
    return clock


def from_numbers(
    values: Array, clock: Clock, meta: Metadata, *, dated: bool
) -> tuple[Array, Metadata]:
    """The times of numbers, and `meta` with any epoch. If `dated`, the user gives the epoch."""
    meta = replace(meta, time_system=clock.system) if clock.system else meta
    if clock.epoch:
        meta = replace(meta, epoch=zoned(clock.epoch, clock))
    elif clock.origin is None and not (dated or meta.epoch):
        clock = _guessed(values, clock, meta.time_system)
    if clock.origin not in ORIGINS:
        unit = clock.unit or 1.0
        return values * unit if unit >= 1 else values / round(1 / unit), meta

    usual, in_1970 = ORIGINS[clock.origin]
    seconds = (values - in_1970 * usual / (clock.unit or usual)) * (clock.unit or usual)
    if usual == DAY and (ahead := offset(clock)):  # the other counts are the same in every zone
        seconds = seconds - int(f"{ahead[0]}60") * (60 * int(ahead[1:3]) + int(ahead[4:]))
    if not np.abs(seconds).max() < 7e9:
        cause = f"the column {clock.name!r} runs outside the years 1950 to 2200"
        raise InputError(cause, f"Check its unit, and give it as in {_remedy(clock, 'unix ms')}.")
    # The digits beyond these are the rounding of so large a number.
    tick = 100_000 if usual == DAY else 1000
    ticks = np.round(seconds * (epochs.SECOND / tick)).astype(np.int64)
    own = {"unix": "UTC", "gps": "GPS", "j2000": "TT"}.get(clock.origin, meta.time_system)
    system = clock.system or own
    counts = epochs.from_calendar(ticks * tick, system)
    meta = replace(meta, epoch=epochs.label(counts[0], system), time_system=system)
    return (counts - counts[0]) / epochs.SECOND, meta
