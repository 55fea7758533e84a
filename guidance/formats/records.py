"""Rows of text turned into checked numbers, and back. Every error carries its line."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterator, Sequence

import numpy as np

from guidance import quaternions
from guidance.checks import Array
from guidance.errors import InputError

# Quaternions typed to two digits are this close to unit length; a wrong column is not.
UNIT_TOLERANCE = 0.01
# Rows are converted this many at a time: as text they take ten times the memory.
_CHUNK = 16_384
# No time, angle or rate is this large, and below it no product overflows.
_LARGEST = 1e30


def at_line(line: int, cause: str, remedy: str) -> InputError:
    """An error in one line of a file."""
    return InputError(cause, remedy, f"line {line}")


def ends_early(line: int, expected: str) -> InputError:
    """The error for a file that stops before `expected`."""
    return at_line(line, f"the file ends without {expected}", "It is truncated: copy it again.")


class Rows:
    """Collects rows of `width` numbers, typed with decimal points or with decimal commas."""

    def __init__(self, width: int, *, decimal_comma: bool = False) -> None:
        self.width = width
        self.decimal, self.grouping = (",", ".") if decimal_comma else (".", ",")
        self.lines = array("q")
        self._pending: list[Sequence[str]] = []
        self._done: list[Array] = []

    def add(self, line: int, fields: Sequence[str]) -> None:
        """Take the `fields` of one row."""
        if len(fields) != self.width:
            raise at_line(
                line,
                f"has {len(fields)} values where {self.width} belong",
                "Complete the row; if it is the last, the file is truncated.",
            )
        self.lines.append(line)
        self._pending.append(fields)
        if len(self._pending) == _CHUNK:
            self._convert()

    def _convert(self) -> None:
        lines = self.lines[len(self.lines) - len(self._pending) :]
        try:
            values = np.array(self._pending, dtype=float) if self.decimal == "." else None
        except ValueError:
            values = None
        if values is None or not (np.abs(values) < _LARGEST).all():
            pairs = zip(lines, self._pending, strict=True)
            values = np.array([[self._number(n, field) for field in row] for n, row in pairs])
        self._done.append(values.reshape(-1, self.width))
        self._pending = []

    def _number(self, line: int, field: str) -> float:
        text = field.strip().lstrip("'")
        grouped = rf"[+-]?[1-9]\d{{0,2}}([{self.grouping} ']\d{{3}})+([{self.decimal}]\d*)?"
        if (self.grouping in text or " " in text or "'" in text) and re.fullmatch(grouped, text):
            text = re.sub(f"[{self.grouping} ']", "", text)
        try:
            # Fortran writes its exponents with a D.
            value = float(text.replace(self.decimal, ".").replace("D", "E").replace("d", "e"))
        except ValueError:
            value = math.nan
        if self.grouping in text or not abs(value) < _LARGEST:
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
