"""Calendar times, as counts of nanoseconds that run evenly through leap seconds.

A count is the time since 1970-01-01 on the label's own scale, except that UTC labels count in
TAI. Leap seconds come from pyerfa's table; before 1972, TAI − UTC is taken as 10 s.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import cache

import erfa
import numpy as np
from numpy.typing import NDArray

from guidance.base.checks import Array
from guidance.base.errors import InputError, located
from guidance.world import dates

Counts = NDArray[np.int64]

DEFAULT = "2000-01-01T12:00:00"
SECOND = 10**9
_DAY = 86_400 * SECOND
# Differences of counts fit 64 bits between these years.
_FIRST_YEAR, _LAST_YEAR = 1950, 2200
_UNIX_DAY = date(1970, 1, 1).toordinal()
J2000 = 946_728_000 * SECOND
# TAI less each system, in seconds. TDB has a periodic term besides.
_BEHIND_TAI = {"UTC": 0.0, "TAI": 0.0, "GPS": 19.0, "TT": -32.184, "TDB": -32.184}
TIME_SYSTEMS = tuple(_BEHIND_TAI)


@cache
def _leaps() -> tuple[Counts, Counts]:
    """The UTC midnights at which TAI − UTC changed, and its value from then on."""
    table = [row for row in erfa.leap_seconds.get() if row["year"] >= 1972]
    days = [date(row["year"], row["month"], 1).toordinal() - _UNIX_DAY for row in table]
    return np.array(days) * _DAY, np.array([round(row["tai_utc"]) for row in table]) * SECOND


def _tai_less_utc(labels: Counts | int) -> Counts:
    midnights, offsets = _leaps()
    return offsets[np.searchsorted(midnights[1:], labels, side="right")]


def parse(label: str, system: str, *, day_first: bool | None = None) -> int:
    """The count in `system` of a label in any spelling that `dates.read` knows."""
    typed = dates.read(label, day_first)
    if typed is None or not _FIRST_YEAR <= typed.day.year <= _LAST_YEAR:
        raise InputError(
            f"{label[:40]!r} is not a date and time between {_FIRST_YEAR} and {_LAST_YEAR}",
            "Write it as 2026-12-21T03:00:00.",
        )
    own = typed.system or system
    start = (typed.day.toordinal() - _UNIX_DAY) * _DAY + typed.minutes * 60 * SECOND
    now, soon = _tai_less_utc(np.array([start, start + 60 * SECOND])) * (own == "UTC")
    if typed.nanoseconds >= 60 * SECOND + soon - now:
        raise InputError(f"{label!r} names a second that {own} does not have", "Correct it.")
    return converted(start + int(now) + typed.nanoseconds, own, system)


def from_calendar(nanoseconds: Counts, system: str) -> Counts:
    """The counts of times since 1970 on a calendar whose days are all alike, as Unix time is."""
    return nanoseconds + _tai_less_utc(nanoseconds) * (system == "UTC")


def _at_once(labels: Sequence[str], system: str) -> Counts | None:
    """The counts by NumPy's fast reader, if the labels are all plain ISO of one length."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?", labels[0]):
        return None
    with suppress(ValueError):  # a leap second, or a fault
        texts = np.array(labels, dtype=f"S{len(labels[0]) + 1}")
        codes = texts.view(np.uint8).reshape(len(texts), -1)
        shapes, years = np.where(codes - ord("0") < 10, ord("0"), codes), texts.astype("S4")
        covered = (years >= b"%d" % _FIRST_YEAR) & (years <= b"%d" % _LAST_YEAR)
        if (shapes == shapes[0]).all() and covered.all():
            return from_calendar(np.array(labels, dtype="datetime64[ns]").astype(np.int64), system)
    return None


def parse_all(
    labels: Sequence[str], system: str, lines: Sequence[int], *, day_first: bool | None = None
) -> Counts:
    """The counts of many labels. An error gives its line."""
    if (counts := _at_once(labels, system)) is not None:
        return counts
    counts = np.empty(len(labels), dtype=np.int64)
    minute, start = "", 0
    zone = re.search(r":\d\d:\d\d(?:\.\d*)?([^\d,.].*)?$", labels[0])
    ending = (zone and zone[1]) or ""
    for i, label in enumerate(labels):
        # Neighbours mostly differ in their seconds alone, which are quick to read.
        head, _, seconds = label.removesuffix(ending).rpartition(":")
        plain = seconds.isascii() and seconds.replace(".", "", 1).isdigit() and seconds[0] < "6"
        plain = plain and seconds[2:3] in ("", ".") and len(seconds) > 1
        plain = plain and (not ending or label.endswith(ending))
        if plain and head == minute:
            counts[i] = start + round(float(seconds) * SECOND)
            continue
        try:
            if plain and head.count(":") == 1 and head[-2:].isdigit():
                minute, start = head, parse(f"{head}:00{ending}", system, day_first=day_first)
                counts[i] = start + round(float(seconds) * SECOND)
            else:
                counts[i] = parse(label, system, day_first=day_first)
        except InputError:
            with located(f"line {lines[i]}"):
                counts[i] = parse(label, system, day_first=day_first)
    return counts


def labels(counts: Counts, system: str) -> list[str]:
    """The ISO label of each count, to the nanosecond."""
    in_leap = np.zeros(len(counts), dtype=bool)
    if system == "UTC":
        midnights, offsets = _leaps()
        # A leap second is labelled as the one before it, and then 59 is changed to 60.
        begins = (midnights + offsets)[1:] - SECOND
        era = np.searchsorted(begins, counts, side="right")
        in_leap = (era > 0) & (counts < begins[era - 1] + SECOND)
        counts = counts - offsets[era]
    texts = np.datetime_as_string(counts.astype("datetime64[ns]")).tolist()
    for i in np.flatnonzero(in_leap):
        texts[i] = f"{texts[i][:17]}60{texts[i][19:]}"
    return texts


def label(count: int, system: str) -> str:
    """The ISO label of one count, without trailing zeros."""
    return labels(np.array([count]), system)[0].rstrip("0").rstrip(".")


def after(count: int, seconds: Array) -> Counts:
    """The counts that lie `seconds` after `count`."""
    years = 1970 + (count / SECOND + np.array([seconds.min(), seconds.max()])) / 31_556_952
    if not (years[0] > _FIRST_YEAR - 1 and years[1] < _LAST_YEAR + 2):
        raise InputError(
            f"the times run outside the years {_FIRST_YEAR} to {_LAST_YEAR}",
            "Check the epoch, and that times are in seconds from it.",
        )
    return count + np.round(seconds * SECOND).astype(np.int64)


def _tdb_less_tt(count: int) -> float:
    """The main periodic term, as in NAIF's leap-second kernels; good to 30 µs."""
    anomaly = 6.239996 + 1.99096871e-7 * (count - J2000) / SECOND
    return 1.657e-3 * float(np.sin(anomaly + 1.671e-2 * np.sin(anomaly)))


def converted(count: int, source: str, target: str) -> int:
    """The count in the system `target` of the instant that is `count` in `source`."""
    if source == target:
        return count
    for system in (source, target):
        if system not in _BEHIND_TAI:
            raise InputError(
                f"times in {source} cannot be turned into {target}",
                f"Use one of {', '.join(TIME_SYSTEMS)}, or write AEM or CSV, which keep {source}.",
            )
    periodic = _tdb_less_tt(count) * ((target == "TDB") - (source == "TDB"))
    return count + round((_BEHIND_TAI[source] - _BEHIND_TAI[target] + periodic) * SECOND)
