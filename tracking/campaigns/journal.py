"""The CSV file that rows are appended to as they finish, and that a campaign resumes from.

Each row ends in a fingerprint of the case, the seed and the release. That tells rows of another
campaign from ours, and a whole row from one that a kill cut short.
"""

from __future__ import annotations

import csv
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from guidance.base.errors import InputError
from guidance.formats import atomic
from guidance.formats.text import cell

Row = dict[str, Any]

_TEXT = ("status", "note")


def _line(cells: Sequence[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(cell, cells))
    return text.getvalue().encode()


def _locked(path: Path) -> io.FileIO:
    """`path`, opened for this journal alone.

    The lock is flock's, which belongs to the open file. That of lockf belongs to the process: it
    would not keep out another thread, and any reading of the file would release it.
    """
    while True:
        file = path.open("a+b", buffering=0)
        if sys.platform == "win32":
            return file
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            file.close()
            cause = "another campaign is writing to it"
            raise InputError(cause, "Wait for that one, or stop it.", str(path)) from None
        # A campaign that has just finished has put another file in its place.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()


class Journal:
    """`rows` holds, by run number, what is in the file. Without a `path` it is in memory only."""

    def __init__(
        self, path: Path | None, names: list[str], fingerprint: str, restart: bool
    ) -> None:
        self.path, self.names, self.fingerprint = path, names, fingerprint
        self.header = _line([*names, "fingerprint"])
        self.rows: dict[int, Row] = {}
        self.file: io.FileIO | None = None
        if path is None:
            return
        atomic.require_writable(path)
        self.file = _locked(path)
        try:
            self.file.seek(0)
            self.file.truncate(0 if restart else self._resume(self.file.readall()))
            if self.file.seek(0, io.SEEK_END) == 0:
                self.file.write(self.header)
        except BaseException:
            self.file.close()
            raise

    def _resume(self, data: bytes) -> int:
        """Take in the whole rows of `data`, and return their length."""
        if self.header.startswith(data):
            return 0
        lines = data.splitlines(keepends=True)
        whole = lines if lines[-1].endswith(b"\n") else lines[:-1]
        if not whole or whole[0].rstrip() != self.header.rstrip():
            raise self._foreign("holds something other than the rows of this campaign")
        for number, line in enumerate(whole[1:], 2):
            try:
                *cells, fingerprint = next(csv.reader([line.decode()]))
                pairs = zip(self.names, cells, strict=True)
                row = {
                    n: text if n in _TEXT else float(text) if text else None for n, text in pairs
                }
                run = int(cells[0])
            except (ValueError, csv.Error):
                raise self._foreign(f"line {number} is not a row of this campaign") from None
            if fingerprint != self.fingerprint:
                raise self._foreign(
                    "the case file, the seed or slewkit has changed since these rows were flown"
                )
            self.rows[run] = row | {"run": run}
        return sum(map(len, whole))

    def _foreign(self, cause: str) -> InputError:
        return InputError(
            cause, "Name another --out file, or replace it with --restart.", str(self.path)
        )

    def _encoded(self, row: Row) -> bytes:
        return _line([*(row[name] for name in self.names), self.fingerprint])

    def add(self, row: Row) -> None:
        """Keep `row`, and hand it to the operating system at once."""
        self.rows[row["run"]] = row
        if self.file:
            try:
                self.file.write(self._encoded(row))
            except OSError as error:
                remedy = "Free some space, and run the command again to resume."
                raise InputError(
                    f"cannot be written: {error.strerror}", remedy, str(self.path)
                ) from None

    def _path_to_replace(self) -> Path | None:
        if self.file and sys.platform == "win32":  # which does not replace an open file
            self.file.close()
        return self.path

    def discard(self) -> None:
        """Delete the file, while it is still locked."""
        if path := self._path_to_replace():
            path.unlink(missing_ok=True)

    def sort(self) -> None:
        """Put the rows in order, while the file is still locked. No more can then be added."""
        if path := self._path_to_replace():
            with atomic.replacing(path) as draft, draft.open("wb") as file:
                file.write(self.header)
                file.writelines(self._encoded(self.rows[run]) for run in sorted(self.rows))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.file:
            self.file.close()
