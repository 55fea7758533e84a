"""A list of targets on the sky, as a table with a name, two angles and a hold in each row."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from guidance.base import checks, units
from guidance.base.checks import Array
from guidance.base.errors import InputError, located, log
from guidance.formats import records
from guidance.formats.text import FilePath, one_line, read_text
from guidance.problem.directions import star

SIZE_LIMIT = 2**20
# A title and notes may stand in this many lines above the header.
_PREAMBLE = 200
_DELIMITERS = (",", ";", "\t", "|", " ")
# What each column may be called, in small letters and without spaces, before any unit.
_HEADINGS = {
    "name": "(?:target|object|source|star)(?:name|id)?|name|id|mainid",
    "ra": "ra|rightascension|alpha|α",
    "dec": "dec?|decl|declination|delta|δ",
    "hold": "(?:hold|exposure|exp|dwell)(?:time)?|duration",
    "opens": "windowstart|windowopens|notbefore|earliest",
    "closes": "windowend|windowcloses|notafter|latest",
}
_DEGREES = {"": 1.0, "°": 1.0, "d": 1.0, "deg": 1.0, "degree": 1.0, "dms": 1.0}
_DEGREES |= {"rad": 180 / math.pi, "radian": 180 / math.pi}
_HOURS = dict.fromkeys(("h", "hr", "hour", "hms", "hhmmss"), 15.0)
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "second": 1.0, "ms": 1e-3, "ks": 1e3, "hhmmss": 1.0}
_SECONDS |= {"min": 60.0, "minute": 60.0, "h": 3600.0, "hr": 3600.0, "hour": 3600.0, "d": 86400.0}
_UNITS = {
    "name": {"": 1.0},
    "ra": _DEGREES | _HOURS,
    "dec": _DEGREES | {"ddmmss": 1.0},
    "hold": _SECONDS,
    **dict.fromkeys(("opens", "closes"), _SECONDS | {"utc": 1.0}),
}
_SIXTIETHS = re.compile(
    r"([+-]?)\s*(\d+)\s*([:hd° ])\s*(\d\d?(?:\.\d*)?)\s*[:m'′ ]?"
    r"\s*(\d\d?(?:\.\d*)?)?\s*(?:s|\"|′′|'')?"
)


class Star(NamedTuple):
    """One row."""

    line: int
    name: str
    direction: Array  # in GCRF
    hold: float | None  # s
    window: tuple[float | str, float | str] | None


class _Column(NamedTuple):
    index_: int
    unit: str


def _unit(word: str, kind: str) -> str | None:
    """The spelling in `_UNITS` of `word`, which may be a plural."""
    return next((w for w in (word, word.removesuffix("s")) if w in _UNITS[kind]), None)


def _columns(cells: list[str]) -> list[tuple[str, int, str]]:
    """The kind, the place and the unit as typed, of each heading that is known."""
    found = []
    for index, cell in enumerate(cells):
        word = re.sub(r"[\W_]|j?2000(\.0)?|icrs|gcrf|\bin\b", "", cell.lower().replace("°", "deg"))
        # An unknown unit must be refused, or its column would be passed over in silence.
        bracketed = re.sub(r"[\W_]", "", re.split(r"[(\[]|(?<=^hold)[_ ]", cell.lower())[0])
        for kind, pattern in _HEADINGS.items():
            units_ = "|".join(f"{unit}s?" for unit in _UNITS[kind] if unit)
            if match := re.fullmatch(f"(?:{pattern})({units_}|)", word):
                found.append((kind, index, match[1]))
            elif kind != "name" and re.fullmatch(pattern, bracketed):
                found.append((kind, index, word.removeprefix(bracketed)))
    return found


def _rows(lines: list[str], delimiter: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row that is not empty or a comment, with the number of its last line."""
    kept = ("" if re.match(r"\s*#(?![\w/!?]+\s*[,;\t])", line) else line for line in lines[first:])
    blanks = {9: " "} if delimiter == " " else {}
    reader = csv.reader(
        (line.translate(blanks).strip(" ") + "\n" for line in kept),
        delimiter=delimiter,
        skipinitialspace=True,
    )
    try:
        for cells in reader:
            if any(re.search(r"[^\s:-]", cell) for cell in cells):
                yield first + reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise records.at_line(first + reader.line_num, str(error), "Check its quotes.") from None


def _header(lines: list[str]) -> tuple[int, str, int, dict[str, _Column]]:
    """The header's line, its delimiter, its width, and the columns that it names."""
    for number, line in enumerate(lines[:_PREAMBLE], 1):
        for delimiter in _DELIMITERS:
            typed = unicodedata.normalize("NFKC", line[:10_000]).lstrip("# ")
            if delimiter == " ":
                typed = re.sub(r"\s+(?=[(\[])", "", typed)
            cells = next(_rows([typed], delimiter, 0), (0, []))[1]
            found = _columns(cells)
            if not {"name", "ra", "dec"} <= {kind for kind, _, _ in found}:
                continue
            columns: dict[str, _Column] = {}
            # Beside a column of names, one of identifiers is not the name.
            for kind, index, word in sorted(found, key=lambda f: "name" not in cells[f[1]].lower()):
                if (unit := _unit(word, kind)) is None:
                    cause = f"the unit of the column {cells[index]!r} is not known"
                    raise records.at_line(
                        number, cause, "Use deg for angles, and s or min for times."
                    )
                if kind in columns and kind != "name":
                    cause = f"{cells[columns[kind].index_]!r} and {cells[index]!r} are both {kind}"
                    raise records.at_line(number, cause, "Rename or delete one.")
                columns.setdefault(kind, _Column(index, unit))
            width = max(i for i, cell in enumerate(cells, 1) if cell)
            return number, delimiter, width, columns
    raise records.at_line(
        1,
        "no line names the columns of a name, a right ascension and a declination",
        "Begin with a header such as name,ra_deg,dec_deg,hold_s.",
    )


def _measure(text: str, kind: str, unit: str) -> float:
    """A number with a point for decimals, and with its own unit or else the column's."""
    match = re.fullmatch(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-z°]*)", text)
    own = match and _unit(match[2], kind)
    if match is None or own is None:
        example = "10.68, or 00:42:44" if kind in ("ra", "dec") else '600, or "10 min"'
        raise InputError(f"{text[:40]!r} cannot be read", f"Write it as {example}.")
    return checks.number(float(match[1]) * _UNITS[kind][own or unit], "")


def _sixtieths(match: re.Match[str]) -> float:
    minutes, seconds = float(match[4]), float(match[5] or 0)
    if minutes >= 60 or seconds > 60:
        raise InputError(f"{match[0]!r} has 60 minutes or seconds, or more", "Correct it.")
    return float(f"{match[1]}1") * (int(match[2]) + minutes / 60 + seconds / 3600)


def _angle(text: str, kind: str, unit: str) -> float:
    """Degrees. A right ascension in sixtieths is in hours, unless it is marked as degrees."""
    text = text.replace(",", ".")  # no angle has thousands
    if not (match := _SIXTIETHS.fullmatch(text)):
        return _measure(text, kind, unit)
    hours = kind == "ra" and (match[3] == "h" or (match[3] not in "d°" and unit in ("", *_HOURS)))
    if kind == "ra" and not hours and match[3] not in "d°" and _sixtieths(match) < 24:
        cause = f"{text!r} looks like hours, but its column is in degrees"
        raise InputError(cause, "Write it as 18h36m56s or 18d36m56s, or in decimal degrees.")
    return _sixtieths(match) * (15 if hours else 1)


def _seconds(text: str, kind: str, unit: str, *, decimal_comma: bool) -> float:
    if (match := _SIXTIETHS.fullmatch(text)) and match[3] in ":h":
        if match[3] == ":" and not match[5]:
            cause = f"{text!r} may be hours and minutes, or minutes and seconds"
            raise InputError(cause, "Write hh:mm:ss.")
        return 3600 * _sixtieths(match)
    decimal, grouping = (",", ".") if decimal_comma else (".", ",")
    if re.match(rf"[1-9]\d{{0,2}}([{grouping} ']\d{{3}})+(?!\d)", text):
        text = re.sub(rf"[{grouping} '](?=\d)", "", text)
    elif "," in text and decimal == ".":
        units.quantity(re.sub(r"[a-z]", "", text), "number")  # refuses what is ambiguous
    return _measure(text.replace(",", "."), kind, unit)


def _star(line: int, cells: list[str], columns: dict[str, _Column], *, decimal_comma: bool) -> Star:
    values: dict[str, float | str] = {}
    for kind, (index, unit) in columns.items():
        text = unicodedata.normalize("NFKC", cells[index]).lower().lstrip("'").replace("–", "-")
        with located(f"line {line}: {kind}"):
            if not text and kind in ("name", "ra", "dec"):
                raise InputError("is empty", "Fill it in, or delete the row.")
            if kind in ("ra", "dec"):
                values[kind] = _angle(text, kind, unit)
            elif kind in ("opens", "closes") and re.match(r"\d+[-/.]\w+[-/.]|\d{4}-", text):
                values[kind] = cells[index]  # a date
            elif kind != "name" and text:
                values[kind] = _seconds(text, kind, unit, decimal_comma=decimal_comma)
    with located(f"line {line}", ": "):
        direction = star(float(values["ra"]), float(values["dec"]))
    window = values.get("opens", 0.0), values.get("closes", checks.LARGEST)
    return Star(
        line,
        one_line(re.sub(r"^'(?=[=+@-])", "", cells[columns["name"].index_])),
        direction,
        float(values["hold"]) if "hold" in values else None,
        window if values.keys() & {"opens", "closes"} else None,
    )


def read(path: FilePath) -> list[Star]:
    """The targets in a table. Its columns are found by name, in any order."""
    lines = read_text(path, SIZE_LIMIT).split("\n")
    header, delimiter, width, columns = _header(lines)
    rows = list(_rows(lines, delimiter, header))
    angles = [columns[kind].index_ for kind in ("ra", "dec")]
    if rows and not any(re.search(r"\d", cell) for cell in rows[0][1]):  # a row of units
        for kind, (index, unit) in columns.items():
            word = re.sub(r"[^a-z°]", "", "".join(rows[0][1][index : index + 1]).lower())
            columns[kind] = _Column(index, _unit(word, kind) or unit)
        if all(columns[kind].unit for kind in ("ra", "dec")):
            del rows[0]
    if rows and re.match(r"(?i)\W*(totals?|sum)\W*$", next(filter(None, rows[-1][1]))):
        log.warning("Line %d is a row of totals: left out.", rows.pop()[0])
    if not rows:
        raise records.at_line(
            header, "there are no targets under the header", "Add a row for each."
        )
    for line, cells in rows:
        if len(cells) <= max(column.index_ for column in columns.values()) or any(cells[width:]):
            raise records.wrong_width(line, len(cells), width)
    typed = "".join(cells[i] for _, cells in rows for i in angles)
    comma = "," in typed or (delimiter == ";" and "." not in typed)
    stars = [_star(line, cells, columns, decimal_comma=comma) for line, cells in rows]
    plain = all(re.fullmatch(r"[\d.,]+", cells[angles[0]]) for _, cells in rows)
    west = max(math.degrees(math.atan2(*s.direction[1::-1])) % 360 for s in stars)
    if plain and not columns["ra"].unit and len(stars) > 2 and west <= 24:
        log.warning(
            "%s: right ascensions are read as degrees. If they are hours, name the column ra_h.",
            path,
        )
    return stars
