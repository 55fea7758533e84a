"""TOML as people type it, read into plain tables with keys in small letters."""

from __future__ import annotations

import re
import tomllib
from typing import Any

from guidance.base.errors import InputError, located

# Deeper than any case file goes.
_DEPTH = 12


def _normalised(value: Any, depth: int = 0) -> Any:
    if depth > _DEPTH:
        raise InputError("is nested too deeply", "Remove the extra brackets.")
    if isinstance(value, list):
        return [_normalised(item, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for typed, item in value.items():
        key = typed.strip().lower()
        with located(key):
            table[key] = _merged(table.get(key), _normalised(item, depth + 1))
    return table


def _merged(first: Any, second: Any) -> Any:
    """What one key holds when it is spelt in two letter cases."""
    if first is None:
        return second
    if isinstance(first, dict) and isinstance(second, dict):
        for key, item in second.items():
            with located(key):
                first[key] = _merged(first.get(key), item)
        return first
    raise InputError("is given twice, in different letter case", "Keep one.")


def _tidied(text: str) -> str:
    """Undo what a word processor, or a habit from another language, does to TOML."""
    text = text.translate(str.maketrans("“”„‘’", '"""\'\''))
    text = re.sub(r"(?i)(=\s*)(true|false)\b", lambda match: match[0].lower(), text)
    # A first line of mere words is a title.
    return re.sub(r"\A(\s*)([^\s#\[=][^=\[\n]*)$", r"\1# \2", text, count=1, flags=re.MULTILINE)


def _lowered_headers(text: str) -> str:
    """Table headers in small letters, so that [[Spacecraft.Wheels]] keeps its place in the list."""
    header = r"(?m)^[ \t]*\[\[?[ \t]*[A-Za-z][\w. \t]*\]\]?[ \t]*(?=#|$)"
    return re.sub(header, lambda match: match[0].lower(), text)


def parse_toml(text: str) -> dict[str, Any]:
    """The tables in `text`."""
    fault: Exception | None = None
    for attempt in (text, _tidied(text)):
        try:
            return _normalised(tomllib.loads(_lowered_headers(attempt)))
        except InputError:
            raise
        except (ValueError, RecursionError) as error:
            fault = error
    cause, _, place = str(fault).partition(" (at ")
    line = re.match(r"line (\d+)", place)
    number = int(line[1]) if line else text.rstrip().count("\n") + 1
    typed = text.split("\n")[number - 1].strip()[:60]
    raise InputError(
        f"this is not valid TOML ({cause[:80]}): {typed!r}",
        "Write key = value, with a point for decimals, and quotes round text and units.",
        f"line {number}",
    )
