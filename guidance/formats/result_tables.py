"""Tables of results, a dictionary a row, as CSV or JSON."""

from __future__ import annotations

import csv
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from guidance.base.errors import InputError
from guidance.formats import atomic
from guidance.formats.text import FilePath, cell


def require_table(path: FilePath) -> None:
    """Refuse a path whose extension is not that of a table."""
    if Path(path).suffix.lower() not in (".csv", ".json"):
        raise InputError(
            "its extension is not a known format", "End it in .csv or .json.", str(path)
        )


def write(path: FilePath, rows: Sequence[Mapping[str, Any]], summary: Mapping[str, Any]) -> None:
    """Write `rows` as `.csv`, where None is an empty cell, or with `summary` as `.json`."""
    require_table(path)
    with atomic.writing(path) as file:
        if Path(path).suffix.lower() == ".json":
            json.dump({**summary, "rows": rows}, file, indent=1, allow_nan=False)
            return
        names = list(dict.fromkeys(name for row in rows for name in row))
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        writer.writerows([cell(row.get(name)) for name in names] for row in rows)
