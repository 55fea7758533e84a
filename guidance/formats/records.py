"""Rows of text turned into checked numbers, and back. Every error carries its line."""

from __future__ import annotations

import csv
import math
import re
import unicodedata
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InputError

# Quaternions typed to two digits are this close to unit length; a wrong column is not.
UNIT_TOLERANCE = 0.01
# Rows are converted this many at a time: as text they take ten times the memory.
_CHUNK = 16_384
# Python's CSV reader refuses longer fields.
_LONGEST_LINE = 100_000
# No time, angle or rate is this large, and below it no product overflows.
_LARGEST = 1e30


def at_line(line: int, cause: str, remedy: str) -> InputError:
    """An error in one line of a file."""
    return InputError(cause, remedy, f"line {line}")


def ends_early(line: int, expected: str) -> InputError:
    """The error for a file that stops before `expected`."""
    return at_line(line, f"the file ends without {expected}", "It is truncated: copy it again.")


def wrong_width(line: int, found: int, width: int) -> InputError:
    """The error for a row that has not `width` values."""
    remedy = "Correct the row; if it is the last, the file is truncated."
    return at_line(line, f"has {found} values where {width} belong", remedy)


def split(line: str, delimiter: str | None) -> list[str]:
    """The fields of a line, which may be in quotes. Without a `delimiter`, blanks part them."""
    if delimiter is None or '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line[:_LONGEST_LINE]], delimiter=delimiter, skipinitialspace=True), [])


class Rows:
    """Collects rows of `width` fields, of which `columns` (by default all) are numbers.

    The cells of a column may end in its entry of `units`.
    """

    def __init__(
        self,
        width: int,
        delimiter: str | None = None,
        columns: Sequence[int] | None = None,
        *,
        decimal_comma: bool = False,
        units: Mapping[int, str] | None = None,
    ) -> None:
        self.width, self.delimiter, self.columns = width, delimiter, columns
        self.decimal, self.grouping = (",", ".") if decimal_comma else (".", ",")
        self.units = units or {}
        self.lines = array("q")
        self._pending: list[str] = []
        self._done: list[Array] = []

    def add(self, line: int, text: str) -> None:
        """Take one row."""
        self.lines.append(line)
        self._pending.append(text)
        if len(self._pending) == _CHUNK:
            self._convert()

    def _convert(self) -> None:
        pending, self._pending = self._pending, []
        values = self._at_once(pending)
        if values is None:
            pairs = zip(self.lines[len(self.lines) - len(pending) :], pending, strict=True)
            values = np.array([self._row(line, text) for line, text in pairs])
        self._done.append(values)

    def _at_once(self, pending: list[str]) -> Array | None:
        """The rows by NumPy's fast reader, if they are all plain and sound."""
        if self.decimal == "," and self.delimiter != ",":
            if any("." in text for text in pending):
                return None
            pending = [text.replace(",", ".") for text in pending]
        if self.columns is not None:  # NumPy would not count the fields that it skips
            marks = set(map(str.count, pending, repeat(self.delimiter or "")))
            if not self.delimiter or marks != {self.width - 1} or '"' in "".join(pending):
                return None
        try:
            if all(map(str.strip, pending)):
                values = np.loadtxt(
                    pending, delimiter=self.delimiter, usecols=self.columns, comments=None, ndmin=2
                )
                whole = values.shape == (len(pending), len(self.columns or range(self.width)))
                return values if whole and (np.abs(values) < _LARGEST).all() else None
        except ValueError:
            pass
        return None

    def _row(self, line: int, text: str) -> list[float]:
        fields = split(text, self.delimiter)
        if len(fields) < self.width or any(field.strip() for field in fields[self.width :]):
            raise wrong_width(line, len(fields), self.width)
        return [
            self._number(line, fields[i].strip().removesuffix(self.units.get(i, "")))
            for i in self.columns or range(self.width)
        ]

    def _number(self, line: int, field: str) -> float:
        text = (field if field.isascii() else unicodedata.normalize("NFKC", field)).strip(" \t'")
        if text.endswith((")", "-")):  # as accountants write negative numbers
            text = re.sub(r"^\(([\d.,].*)\)$|^([\d.,].*)-$", r"-\1\2", text)
        grouped = rf"[+-]?[1-9]\d{{0,2}}([{self.grouping} ']\d{{3}})+([{self.decimal}]\d*)?"
        if (self.grouping in text or " " in text or "'" in text) and re.fullmatch(grouped, text):
            text = re.sub(f"[{self.grouping} ']", "", text)
        try:
            # Fortran writes its exponents with a D.
            value = float(text.replace(self.decimal, ".").replace("D", "E").replace("d", "e"))
        except ValueError:
            value = math.nan
        if self.grouping in text or "_" in text or not abs(value) < _LARGEST:
            raise at_line(
                line,
                f"{field.strip()[:40]!r} is not a finite number",
                f"Write one, with {self.decimal!r} for the decimal mark, or delete the row.",
            )
        return value

    def values(self, line: int) -> Array:
        """All the rows. `line` is where their end was found, for the error if there are none."""
        if not self.lines:
            raise at_line(line, "there are no records", "Check that the file is whole.")
        if self._pending:
            self._convert()
        return np.vstack(self._done)


def require_rising(times: Array, lines: Sequence[int]) -> None:
    """Refuse times that repeat or go back."""
    stalled = np.flatnonzero(np.diff(times) < 1e-12)
    if len(stalled):
        i = int(stalled[0])
        raise at_line(
            lines[i + 1],
            f"the time is out of order: it is not after that of line {lines[i]}",
            "Sort the records by time, and delete repeats.",
        )


def unit_quaternions(values: Array, lines: Sequence[int]) -> Array:
    """Quaternions normalised, with continuous signs."""
    norms = np.linalg.norm(values, axis=1)
    wrong = np.flatnonzero(np.abs(norms - 1) > UNIT_TOLERANCE)
    if len(wrong):
        raise at_line(
            lines[wrong[0]],
            f"the quaternion has length {norms[wrong[0]]:.4g}, not 1",
            "Check the row, and the order of its columns.",
        )
    return quaternions.continuous(values / np.where(np.abs(norms - 1) < 1e-15, 1, norms)[:, None])


def formatted(
    template: str, columns: Sequence[Array], labels: Sequence[str] | None = None
) -> Iterator[str]:
    """Blocks of text, with `template` filled from each row of `columns`, after its label if any."""
    for at in range(0, len(columns[0]), _CHUNK):
        # Adding zero turns −0.0 into 0.0.
        block = (np.column_stack([column[at : at + _CHUNK] for column in columns]) + 0.0).tolist()
        if labels is None:
            yield "".join([template % tuple(row) for row in block])
        else:
            pairs = zip(labels[at : at + _CHUNK], block, strict=True)
            yield "".join([template % (label, *row) for label, row in pairs])
