"""Dates as people and their tools spell them."""

from __future__ import annotations

import re
import unicodedata
from datetime import date, timedelta
from typing import NamedTuple

from guidance.base.errors import InputError

MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)

_MONTH = r"(?P<month>[a-z]{3,9})\.?"
_DAYS = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<year>\d{4})[-/:](?P<ordinal>\d{3})",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=t)",
    rf"(?P<day>\d\d?)\.?[ /-]*{_MONTH}[ ,/-]*(?P<year>\d{{4}})",
    rf"(?P<year>\d{{4}})[ /-]+{_MONTH}[ /-]+(?P<day>\d\d?)",
    rf"{_MONTH} +(?P<day>\d\d?),? +(?P<year>\d{{4}})",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4})",
    r"(?P<one>\d\d?)[/-](?P<other>\d\d?)[/-](?P<year>\d{4})",
)
# The colons may be left out only if all six digits are there.
_CLOCK = (
    r"(?:[t_:/]|,? +)(?P<hour>\d\d?)(?::|(?=\d{4}(?!\d)))(?P<minute>\d\d?)"
    r"(?:(?::|(?<=\d{4}))(?P<second>\d\d?)(?:[.,](?P<fraction>\d*))?)? *(?P<half>[ap]m)?"
)
_ZONE = (
    r" *(?P<system>utcg?|gmt|tai|gps|tt|tdb)?"
    r" *(?P<zone>z|(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)?"
)
_FORMS = [re.compile(f"{day}(?:{_CLOCK})?{_ZONE}", re.ASCII) for day in _DAYS]


class Typed(NamedTuple):
    """A date and a time, before leap seconds are considered."""

    day: date
    minutes: int  # since midnight, less any offset of a time zone
    nanoseconds: int  # into that minute
    system: str | None  # if the label ends in its name


def _fields(label: str) -> dict[str, str] | None:
    text = unicodedata.normalize("NFKC", label).strip().lower()
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    return match.groupdict("") if match else None


def is_date(label: str) -> bool:
    """Whether `label` has the form of a date."""
    return _fields(label) is not None


def system_of(label: str) -> str | None:
    """The time system that `label` states, by its name or by a time zone."""
    fields = _fields(label) or {}
    return _system(fields) or ("UTC" if fields.get("zone") else None)


def _system(fields: dict[str, str]) -> str | None:
    return fields.get("system", "")[:3].upper().replace("GMT", "UTC") or None


def day_is_first(label: str) -> bool | None:
    """What a date such as 21/03/2027 shows of the order of day and month, if anything."""
    fields = _fields(label) or {}
    one, other = (int(fields.get(name, 0)) for name in ("one", "other"))
    return one > 12 if max(one, other) > 12 else None


def _day(label: str, fields: dict[str, str], day_first: bool | None) -> date:
    year = int(fields["year"])
    if "ordinal" in fields:
        day = date(year, 1, 1) + timedelta(int(fields["ordinal"]) - 1)
        if day.year != year:
            raise ValueError("the year has no such day")
        return day
    if "one" in fields:
        one, other = int(fields["one"]), int(fields["other"])
        day_first = day_is_first(label) if day_first is None else day_first
        if day_first is None and one != other:
            raise InputError(
                f"in {label[:40]!r} either the day or the month may be first",
                "Write it as 2026-12-21T03:00:00.",
            )
        return date(year, other, one) if day_first else date(year, one, other)
    month = fields["month"]
    if not month.isdigit():
        month = str([name.lower().startswith(month) for name in MONTHS].index(True) + 1)
    return date(year, int(month), int(fields["day"]))


def read(label: str, day_first: bool | None = None) -> Typed | None:
    """What `label` says, or None if it is no date. 01/03/2027 is refused without `day_first`."""
    fields = _fields(label)
    if fields is None:
        return None
    try:
        day = _day(label, fields, day_first)
    except InputError:
        raise
    except (ValueError, OverflowError):
        return None
    names = ("hour", "minute", "second", "hours", "minutes")
    hour, minute, second, hours, minutes = (int(fields[name] or 0) for name in names)
    if hour > (12 if fields["half"] else 23) or minute > 59:
        return None
    if fields["half"]:
        hour = hour % 12 + 12 * (fields["half"] == "pm")
    ahead = (60 * hours + minutes) * (-1 if fields["sign"] == "-" else 1)
    nanoseconds = int(f"{second}{fields['fraction']:0<9.9}")
    return Typed(day, 60 * hour + minute - ahead, nanoseconds, _system(fields))
