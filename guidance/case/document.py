"""TOML as people type it, read into plain tables with keys in small letters."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable
from functools import partial
from typing import Any

from guidance.base import checks
from guidance.base.errors import InputError, keyword, located
from guidance.formats.text import plain

# Deeper than any case file goes.
_DEPTH = 12
# Text in quotes and comments are never mended.
_VERBATIM = r"""("{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)"""
# What can mean only one thing, though TOML forbids it: True, .5 and 5.
_SLIPS: dict[str, Callable[[str], str]] = {
    r"=\s*(?i:true|false)\b": str.lower,
    r"(?<=[\s=\[,+-])\.\d": lambda typed: f"0{typed}",
    r"(?<=[\s=\[,+-])\d+\.(?=[\s,\]}eE]|\Z)": lambda typed: f"{typed}0",
}


def _normalised(value: Any, depth: int = 0) -> Any:
    if depth > _DEPTH:
        raise InputError("is nested too deeply", "Remove the extra brackets.")
    if isinstance(value, list):
        return [_normalised(item, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    table: dict[str, Any] = {}
    for typed, item in value.items():
        key = re.sub(r"[\s-]+", "_", keyword(typed).lower())
        with located(key):
            table[key] = _merged(table.get(key), _normalised(item, depth + 1))
    return table


def _merged(first: Any, second: Any) -> Any:
    """What one key holds when it is spelt in two ways."""
    if first is None:
        return second
    if isinstance(first, dict) and isinstance(second, dict):
        for key, item in second.items():
            with located(key):
                first[key] = _merged(first.get(key), item)
        return first
    raise InputError("is given twice, in different spellings", "Keep one.")


def _tidied(text: str) -> str:
    """Undo what a word processor, or a habit from another language, does to TOML."""
    text = plain(text).translate(str.maketrans("“”„‘’＝，", '"""\'\'=,'))
    for slip, mended in _SLIPS.items():
        text = re.sub(f"{_VERBATIM}|{slip}", partial(_mended, mended), text)
    # A first line of mere words is a title.
    return re.sub(r"\A(\s*)([^\s#\[=][^=\[\n]*)$", r"\1# \2", text, count=1, flags=re.MULTILINE)


def _mended(mend: Callable[[str], str], match: re.Match[str]) -> str:
    return match[1] or mend(match[0])


def _lowered_headers(text: str) -> str:
    """Table headers in small letters, so that [[Spacecraft.Wheels]] keeps its place in the list."""
    header = r"(?m)^[ \t]*\[\[?[ \t]*[A-Za-z][\w. \t]*\]\]?[ \t]*(?=#|$)"
    return re.sub(header, lambda match: match[0].lower(), text)


def parse_toml(text: str) -> dict[str, Any]:
    """The tables in `text`."""
    checks.instance(str, text, "text")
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
    typed = plain(text).split("\n")[number - 1].strip()[:60]
    raise InputError(
        f"this is not valid TOML ({cause[:80]}): {typed!r}",
        "Write key = value, with a point for decimals, and quotes round text and units.",
        f"line {number}",
    )
