"""CSV: our own columns out, and tables as spreadsheets save them in."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from guidance.base.errors import InputError, choice, located
from guidance.formats import atomic, history, records
from guidance.formats.history import Metadata, Segment
from guidance.formats.text import FilePath
from guidance.space import epochs

_TIMES = (
    "ts",
    "times",
    "t",
    "time",
    "seconds",
    "timesec",
    "timeseconds",
    "epoch",
    "utc",
    "timeutc",
)
# Column names in the order x, y, z, w.
_NAMED = [("qx", "qy", "qz", w) for w in ("qw", "qs")] + [
    ("q1", "q2", "q3", w) for w in ("qc", "qs")
]
_NUMBERED = [("q0", "q1", "q2", "q3"), ("q1", "q2", "q3", "q4")]
_RATE_UNITS = {"rads": 1.0, "": 1.0, "degs": math.pi / 180}
# A spreadsheet's #N/A or #REF! is a fault, not a comment.
_CELL_ERROR = re.compile(r"#[A-Z]+[/!?]|###+[,;\t]")
# A title and notes may stand in this many lines above the header.
_PREAMBLE = 200
# The last column's name carries these, so that every cell stays a number.
_STATED = ("frame", "body_frame", "epoch", "time_system")


def write(segments: Sequence[Segment], path: FilePath) -> None:
    """Write the columns t_s, qx…qw, the rates if there are any, and the segments' own columns."""
    parts = history.on_one_clock(segments)
    table = history.stacked(parts)
    names, columns = ["t_s", "qx", "qy", "qz", "qw"], [table.times, table.quaternion_xyzw]
    if table.rate is not None:
        names += [f"w{axis}_rad_s" for axis in "xyz"]
        columns.append(table.rate)
    names += table.columns
    columns += table.columns.values()
    meta = table.metadata
    if len(parts) > 1 or meta.epoch or meta.frame:
        stated = " ".join(f"{key}={getattr(meta, key)}" for key in _STATED if getattr(meta, key))
        names.append(f"segment ({stated})")
        columns.append(np.repeat(np.arange(1.0, len(parts) + 1), [len(p.times) for p in parts]))
    with atomic.writing(path) as file:
        file.write(",".join(names) + "\n")
        file.writelines(records.formatted(",".join(["%r"] * len(names)) + "\n", columns))


class _Layout(NamedTuple):
    """Where each quantity stands in a row."""

    time: int
    numbers: list[int]  # the quaternion, scalar last; then any rates; then any further columns
    rate_unit: float | None
    further: list[str]
    segment: int | None


def _plain(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _header(lines: list[str]) -> tuple[int, str | None, list[str]]:
    """The index of the header among `lines`, its delimiter and its names."""
    for index, line in enumerate(lines[:_PREAMBLE]):
        for delimiter in (",", ";", "\t", "|", None):
            names = records.split(line[:100_000].lstrip("# "), delimiter)
            plain = {_plain(name) for name in names}
            if any(plain.issuperset(wanted) for wanted in _NAMED + _NUMBERED):
                return index, delimiter, names
    raise records.at_line(
        1,
        "this is not AEM, STK or a saved plan, and no line names the columns of a quaternion",
        "A CSV file needs a header such as t_s,qx,qy,qz,qw. Basilisk waypoints are not read.",
    )


def _layout(names: list[str], order: str | None) -> _Layout:
    plain = [_plain(name) for name in names]
    wanted = next(group for group in _NAMED + _NUMBERED if set(plain).issuperset(group))
    if wanted in _NUMBERED:
        if order is None:
            raise InputError(
                f"the columns {wanted[0]}..{wanted[3]} are ambiguous: "
                "the scalar may be first or last",
                "Say which with --quaternion-order wxyz or xyzw, or name them qx, qy, qz, qw.",
            )
        if choice(order, ("xyzw", "wxyz"), "quaternion_order") == "wxyz":
            wanted = (*wanted[1:], wanted[0])
    time = next((name for name in _TIMES if name in plain), None)
    if time is None:
        raise InputError("no column holds the time", "Name it t_s, and give it in seconds.")
    used, rate_unit = list(wanted), None
    for stem in ("w", "omega", "rate"):
        for unit, factor in _RATE_UNITS.items():
            rates = [f"{stem}{axis}{unit}" for axis in "xyz"]
            if rate_unit is None and set(plain).issuperset(rates):
                used, rate_unit = used + rates, factor
    if rate_unit is None and (stray := re.search(r"\b(w|omega|rate)[xyz]\w*", " ".join(plain))):
        raise InputError(
            f"the rate column {stray[0]} lacks its fellows, or a known unit",
            "Give wx_rad_s, wy_rad_s and wz_rad_s (or _deg_s), or no rates.",
        )
    for name in [time, *used]:
        if plain.count(name) > 1:
            raise InputError(f"two columns are named {name}", "Rename or delete one.")
    # Of the other columns, those that we write ourselves are carried along.
    ours = {
        f"{match[1].lower()}_{unit}": i
        for i, name in enumerate(plain)
        for pattern, unit in (
            (r"h\d+", "Nms"),
            (r"u\d+", "Nm"),
            (r"m\d+", "Am2"),
            ("a[xyz]", "rad_s2"),
        )
        if (match := re.fullmatch(f"({pattern}){_plain(unit)}", name))
    }
    segment = next(
        (i for i, name in enumerate(plain) if re.match("segment($|.*frame)", name)), None
    )
    numbers = [plain.index(name) for name in used] + list(ours.values())
    return _Layout(plain.index(time), numbers, rate_unit, list(ours), segment)


def _data(lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Each line that is not empty or a comment, with its number."""
    for number, line in enumerate(islice(lines, first, None), first + 1):
        if line.strip(' \t,;|"') and not (line[0] == "#" and not _CELL_ERROR.match(line)):
            yield number, line


def read(text: str, quaternion_order: str | None) -> list[Segment]:
    """The segments of a table. Columns are found by name, in any order."""
    lines = text.split("\n")
    index, delimiter, names = _header(lines)
    while not names[-1].strip():
        names.pop()
    with located(f"line {index + 1}", ": "):
        layout = _layout(names, quaternion_order)
        stated = names[layout.segment] if layout.segment is not None else ""
        pairs = re.findall(r"(\w+)=([^\s)]+)", stated)
        meta = Metadata(**{key.lower(): value for key, value in pairs if key.lower() in _STATED})

    # A quaternion's components have no thousands, so a comma in one is a decimal mark.
    sample = [records.split(line, delimiter) for _, line in islice(_data(lines, index + 1), 1000)]
    whole = [row for row in sample if len(row) >= len(names)]
    comma = any("," in row[i] for row in whole for i in layout.numbers)
    comma |= delimiter == ";" and not any("." in row[i] for row in whole for i in layout.numbers)
    dated = bool(whole) and bool(re.match(r"\s*\d{4}-\d\d", whole[0][layout.time]))
    wanted = layout.numbers + [layout.time] * (not dated)
    wanted += [] if layout.segment is None else [layout.segment]
    rows, labels = records.Rows(len(names), delimiter, wanted, decimal_comma=comma), []
    for number, line in _data(lines, index + 1):
        rows.add(number, line)
        if dated:
            labels.append(
                "".join(records.split(line, delimiter)[layout.time : layout.time + 1]).strip()
            )
    values = rows.values(index + 1)

    if dated:
        counts = epochs.parse_all(labels, meta.time_system, rows.lines)
        meta = replace(meta, epoch=epochs.label(counts[0], meta.time_system))
        times = (counts - counts[0]) / epochs.SECOND
    else:
        times = values[:, len(layout.numbers)]
    rate = None if layout.rate_unit is None else values[:, 4:7] * layout.rate_unit
    further = dict(zip(layout.further, values.T[4 if rate is None else 7 :], strict=False))
    table = Segment(meta, times, records.unit_quaternions(values[:, :4], rows.lines), rate, further)
    starts = [] if layout.segment is None else (np.flatnonzero(np.diff(values[:, -1])) + 1).tolist()
    parts = [slice(*ends) for ends in pairwise([0, *starts, len(times)])]
    for part in parts:
        records.require_rising(times[part], rows.lines[part])
    return [history.rows(table, part) for part in parts]
