"""CSV: our own columns out, and tables as spreadsheets save them in."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from guidance.base.checks import Array
from guidance.base.errors import InputError, located, log
from guidance.formats import atomic, clocks, columns, headings, history, records
from guidance.formats.columns import ColumnMap
from guidance.formats.history import Metadata, Segment
from guidance.formats.remarks import Remarks
from guidance.formats.text import FilePath, ascii_line
from guidance.world import dates

_DELIMITERS = (",", ";", "\t", "|", None)
# A spreadsheet's #N/A or #REF! is a fault, not a comment.
_CELL_ERROR = re.compile(r"#[A-Z]+[/!?]|###+[,;\t]")
_NUMBER = re.compile(
    r"\s*[(+-]?[.,]?\d[\d.,]*(?:[eEdD][+-]?\d+)?[)-]?"
    r"\s*(?P<unit>[^\W\d_].*|°.*)?"
)
_TOTAL = re.compile(r"(?i)\W*(totals?|sum|mean|average)\b")
# A title and notes may stand in this many lines above the header.
_PREAMBLE = 200
# Below the header, only so many comments are read for remarks, from each end.
_COMMENTS = 500
# The last column's name carries these, so that every cell stays a number.
_STATED = ("frame", "body_frame", "epoch", "time_system", "frame_epoch", "center")


class Hints(NamedTuple):
    """What the user says of a table, which it does not say itself."""

    quaternion_order: str | None = None
    columns: Mapping[str, str] = {}
    time_system: str = "UTC"
    dated: bool = False  # whether the user gives the epoch


def write(segments: Sequence[Segment], path: FilePath) -> None:
    """Write the columns t_s, qx…qw, the rates if there are any, and the segments' own columns."""
    parts = history.on_one_clock(segments)
    table = history.stacked(parts)
    names, values = ["t_s", "qx", "qy", "qz", "qw"], [table.times, table.quaternion_xyzw]
    if table.rate is not None:
        names += [f"w{axis}_rad_s" for axis in "xyz"]
        values.append(table.rate)
    names += table.columns
    values += table.columns.values()
    meta = table.metadata
    if len(parts) > 1 or meta.epoch or meta.frame:
        center = re.sub(r"\W+", "_", ascii_line(meta.center).upper())
        known = {key: getattr(meta, key) for key in _STATED} | {"center": center}
        stated = " ".join(f"{k}={v}" for k, v in known.items() if v and v != "EARTH")
        names.append(f"segment ({stated})")
        values.append(np.repeat(np.arange(1.0, len(parts) + 1), [len(p.times) for p in parts]))
    with atomic.writing(path) as file:
        file.write(",".join(names) + "\n")
        file.writelines(records.formatted(",".join(["%r"] * len(names)) + "\n", values))


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:  # a unit in brackets belongs to the name before it
        return re.findall(r"\S+(?: [(\[][^)\]]*[)\]])?", line)
    return records.split(line, delimiter)


def _header(lines: list[str], hints: Hints) -> tuple[int, str | None, list[str]]:
    """The number of lines down to the header, its delimiter and its names."""
    numbered = [int(name) for name in hints.columns.values() if str(name).isdecimal()]
    for index, line in enumerate(lines[:_PREAMBLE]):
        for delimiter in _DELIMITERS:
            names = _cells(line[:100_000].lstrip("#% "), delimiter)
            if len(numbered) >= 4:
                if len(names) >= max(numbered) and line[0] != "#":
                    if not all(_NUMBER.fullmatch(names[i - 1]) for i in numbered[-3:]):
                        return index + 1, delimiter, names
                    return index, delimiter, [f"column{i}" for i in range(1, len(names) + 1)]
            elif len(names) >= 4 and columns.is_header(names, hints.columns):
                return index + 1, delimiter, names
    raise records.at_line(
        1,
        "this is not AEM, STK or a saved plan, and no line names the columns of a quaternion",
        "A table needs a header such as t_s,qx,qy,qz,qw, or else --columns time=1,qx=2,qy=3,qz=4,"
        "qw=5 with its own names or numbers. Basilisk waypoints are not read.",
    )


def _data(lines: list[str], first: int) -> Iterator[tuple[int, str]]:
    """Each line that is not empty or a comment, with its number."""
    for number, line in enumerate(islice(lines, first, None), first + 1):
        if line.lstrip(' \t,;|"') and (line[0] != "#" or _CELL_ERROR.match(line)):
            yield number, line


def _mend(lines: list[str], first: int, *, quoted: bool) -> None:
    """Blank a last row of totals, and join the lines of a cell that has line breaks."""
    last = next((i for i in range(len(lines) - 1, first, -1) if lines[i].strip(" \t,;")), None)
    if last is not None and _TOTAL.match(lines[last]):
        log.warning("Line %d is taken for a row of totals, and left out.", last + 1)
        lines[last] = ""
    opened = None
    for i in range(first, len(lines)) if quoted else ():
        if lines[i].count('"') % 2 and lines[i][0] != "#":
            if opened is not None:
                lines[opened : i + 1] = [" ".join(lines[opened : i + 1]), *[""] * (i - opened)]
            starts_cell = re.search(r'(^|[,;\t|]) *"([^"]|"")*$', lines[i])
            opened = i if opened is None and starts_cell else None


def _units(
    lines: list[str], first: int, delimiter: str | None, width: int
) -> tuple[list[str], int]:
    """The unit under each heading, and the number of lines above the first record."""
    for number, line in islice(enumerate(lines[first : _PREAMBLE * 2], first + 1), 1):
        cells = [*_cells(line.lstrip("#"), delimiter), *[""] * width][:width]
        spelt = [" ".join(headings.words(cell)) for cell in cells]
        blank = sum(word in headings.UNITLESS for word in spelt)
        numbers = [w for w, cell in zip(spelt, cells, strict=True) if re.match(r"\s*-?\.?\d", cell)]
        whole = not line.startswith("#") or len(_cells(line, delimiter)) == width
        if whole and blank >= 4 and numbers in ([], ["1"] * 4) and not _CELL_ERROR.match(line):
            pairs = zip(spelt, cells, strict=True)
            return ["" if word in headings.UNITLESS else cell for word, cell in pairs], number
    return [""] * width, first


def _remarks(text: str, lines: list[str], header: int, first: int) -> Remarks:
    """Those in the lines above the header, and in comments below it and its units."""
    below = range(first, len(lines)) if "#" in text else ()
    comments = [i for i in below if lines[i][:1] == "#"]
    read = sorted({*range(header - 1), *comments[:_COMMENTS], *comments[-_COMMENTS:]})
    return Remarks((i + 1, lines[i]) for i in read)


def _metadata(
    remarks: Remarks, heading: str, layout: ColumnMap, hints: Hints, *, dated: bool
) -> Metadata:
    """What the remarks, and the heading of our own last column, say of the table.

    If it is `dated`, its times need no epoch.
    """
    pairs = {key.lower(): value for key, value in re.findall(r"(\w+)=([^\s)]+)", heading)}
    if "epoch" not in pairs and pairs.get("time_system") == "UTC":  # the default, of no date
        del pairs["time_system"]
    stated: dict[str, Any] = {"frame": layout.frame}
    stated |= {key: value for key, value in pairs.items() if key in _STATED}
    for key in ("frame", "frame_epoch", "center"):
        stated[key] = remarks.settled(key, stated.get(key))
    clock = layout.clock
    if not dated and (epoch := remarks.settled("epoch", stated.get("epoch", clock.epoch))):
        stated["epoch"] = None if clock.epoch else clocks.zoned(epoch, clock)
    system = clock.system or remarks.settled("system", stated.get("time_system"))
    if clock.zone not in (None, "+00:00"):
        system = clock.system or remarks.settled("system", "UTC", "the time zone")
    elif clock.zone and not system:
        system = "UTC"
    system = pairs.get("time_system") or system or dates.system_of(stated.get("epoch") or "")
    stated["time_system"] = system or hints.time_system
    return Metadata(**{key: value for key, value in stated.items() if value})


def _dated(
    times: Array,
    meta: Metadata,
    names: list[str],
    row: list[str],
    layout: ColumnMap,
    remarks: Remarks,
) -> Metadata:
    """`meta` with the epoch that a column of dates beside the seconds gives, or else a start."""
    if meta.epoch:
        return meta
    for i in layout.times[1:]:
        if ":" in row[i] and dates.is_date(row[i]):
            clock = headings.clock(names[i])
            clock = clock if clock.system else clock._replace(zone=layout.clock.zone)
            _, at_first_row = clocks.from_labels([row[i].strip()], clock, meta, [1])
            return at_first_row._later(-float(times[0]))
    # Several starts are those of events, and one says nothing sure of times that begin elsewhere.
    with suppress(InputError):
        if times[0] == 0 and (start := remarks.on("start")):
            return clocks.from_labels([start.value], layout.clock, meta, [start.line])[1]
    return meta


def read(text: str, hints: Hints) -> list[Segment]:
    """The segments of a table. Columns are found by name, in any order."""
    lines = text.split("\n")
    header, delimiter, names = _header(lines, hints)
    while not names[-1].strip():
        names.pop()
    units, first = _units(lines, header, delimiter, len(names))
    _mend(lines, first, quoted='"' in text)
    sample = [records.split(line, delimiter) for _, line in islice(_data(lines, first), 1000)]
    sample = [row for row in sample if len(row) >= len(names)] or [[""] * len(names)]
    typed = {
        i: match["unit"].strip()
        for i, cell in enumerate(sample[0][: len(names)])
        if (match := _NUMBER.fullmatch(cell)) and match["unit"] and not clocks.is_label(cell)
    }
    units = [unit or typed.get(i, "") for i, unit in enumerate(units)]
    headless = names[0] == "column1"
    remarks = _remarks(text, lines, header + headless, first)
    try:
        layout = columns.layout(names, units, hints.quaternion_order, hints.columns, remarks)
        heading = "" if layout.segment is None else names[layout.segment]
        dated = dates.is_date(sample[0][layout.times[0]]) or layout.clock.origin in clocks.ORIGINS
        meta = _metadata(remarks, heading, layout, hints, dated=dated)
    except InputError as error:
        if (error.key or "").startswith("line "):  # a remark has a line of its own
            raise
        with located(f"line {max(header, 1)}", ": "):
            raise

    time, numbers = layout.times[0], [*layout.quaternion, *layout.rates, *layout.further.values()]
    # A quaternion's components have no thousands, so a comma in one is a decimal mark.
    comma = any("," in row[i] for row in sample for i in numbers)
    comma |= delimiter == ";" and not any("." in row[i] for row in sample for i in numbers)
    labelled = [time] * clocks.is_label(sample[0][time])
    if labelled and not dates.is_date(sample[0][time]):  # the day may have a column of its own
        labelled[:0] = [i for i in layout.times[1:] if dates.is_date(sample[0][i])][:1]
    wanted = numbers + [time] * (not labelled)
    wanted += [] if layout.segment is None else [layout.segment]
    suffixes = {i: typed[i] for i in (time, *layout.rates) if i in typed}
    rows = records.Rows(len(names), delimiter, wanted, decimal_comma=comma, units=suffixes)
    labels = []
    for number, line in _data(lines, first):
        rows.add(number, line)
        if labelled:
            cells = records.split(line, delimiter)
            label = cells[time].strip() if time < len(cells) else ""
            day = cells[labelled[0] : labelled[0] + 1] if len(labelled) > 1 else None
            labels.append(f"{day[0].strip()} {label}" if day else label)
    values = rows.values(max(first, 1))

    if labelled:
        times, meta = clocks.from_labels(labels, layout.clock, meta, rows.lines)
    else:
        counted = values[:, len(numbers)]
        times, meta = clocks.from_numbers(counted, layout.clock, meta, dated=hints.dated)
        with located(f"line {rows.lines[0]}", ": "):
            remarks = remarks.without("start") if hints.dated else remarks
            meta = _dated(times, meta, names, sample[0], layout, remarks)
    rate = values[:, 4:7] * list(layout.rates.values()) if layout.rates else None
    further = dict(zip(layout.further, values.T[4 + len(layout.rates) :], strict=False))
    table = Segment(meta, times, records.unit_quaternions(values[:, :4], rows.lines), rate, further)
    starts = [] if layout.segment is None else (np.flatnonzero(np.diff(values[:, -1])) + 1).tolist()
    parts = [slice(*ends) for ends in pairwise([0, *starts, len(times)])]
    for part in parts:
        records.require_rising(times[part], rows.lines[part])
    return [history.rows(table, part) for part in parts]
