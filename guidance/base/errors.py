"""The errors that slewkit raises on purpose. Each names a cause and a remedy."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


class SlewError(Exception):
    """Base class. `key` is the argument, case-file key or line at fault, where there is one."""

    exit_status = 1

    def __init__(self, cause: str, remedy: str = "", key: str = "") -> None:
        super().__init__(cause, remedy, key)
        self.cause = cause
        self.remedy = remedy
        self.key = key

    @property
    def headline(self) -> str:
        """The key and the cause, without the remedy."""
        return f"{self.key}: {self.cause}" if self.key else self.cause

    def __str__(self) -> str:
        return f"{self.headline}. {self.remedy}" if self.remedy else f"{self.headline}."


class InputError(SlewError, ValueError):
    """The request is malformed."""

    exit_status = 2


class NotApplicableError(InputError):
    """The request is sound, but outside the assumptions of the chosen planner or law."""


class InfeasibleError(SlewError):
    """No slew that meets the request was found, or the one found failed its replay."""

    exit_status = 3


@contextmanager
def located(prefix: str, separator: str = ".") -> Iterator[None]:
    """Put `prefix` before the key of any error raised inside, to say where it came from."""
    try:
        yield
    except SlewError as error:
        error.key = (
            f"{prefix}{separator}{error.key}" if error.key and prefix else prefix or error.key
        )
        raise


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else the whole list."""
    known = {name.lower(): name for name in choices}
    if nearest := difflib.get_close_matches(word.lower(), known, n=1):
        return f"Did you mean '{known[nearest[0]]}'?"
    return f"Use one of: {', '.join(known.values())}."


def keyword(typed: object) -> str:
    """A keyword without what typing adds to it: spaces, a full stop, or letters of full width."""
    return unicodedata.normalize("NFKC", str(typed)).strip().removesuffix(".")


def choice(name: str, choices: Iterable[str], key: str) -> str:
    """The member of `choices` that `name` spells, whatever its letter case or word separator."""
    known = list(choices)
    spelled = "-".join(keyword(name).lower().replace("_", " ").split())
    for candidate in known:
        if candidate.lower().replace("_", "-") == spelled:
            return candidate
    raise InputError(f"{name!r} is not known", suggest(str(name), known), key)


def lookup(table: Mapping[str, T], name: str, key: str) -> T:
    """The entry of `table` that `name` spells."""
    return table[choice(name, table, key)]
