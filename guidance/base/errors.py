"""The errors that slewkit raises on purpose. Each names a cause and a remedy."""

from __future__ import annotations

import difflib
import logging
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")

# For what the user should know, but is no error. The `slew` command prints these as notes.
log = logging.getLogger("slewkit")


class SlewError(Exception):
    """The base class of every error that slewkit raises on purpose.

    Parameters
    ----------
    cause : str
        What is wrong.
    remedy : str, optional
        What to do about it.
    key : str, optional
        The argument, case-file key or line at fault, where there is one.

    Attributes
    ----------
    cause, remedy, key : str
        As given.
    exit_status : int
        The status with which the `slew` command exits on this error: 1, unless a subclass has its
        own.

    Examples
    --------
    >>> import guidance
    >>> try:
    ...     guidance.Wheel([1, 0, 0], max_torque=-1, max_momentum=0.01)
    ... except guidance.SlewError as error:
    ...     print(error.key, error.cause, error.remedy, sep="; ")
    max_torque; must be positive, not -1; Give a value above zero.
    """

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
    """An argument, a case or a file is malformed.

    It is also a `ValueError`. It has the attributes of `SlewError`, with an `exit_status` of 2.

    Examples
    --------
    >>> import guidance
    >>> try:
    ...     guidance.example("cubsat")
    ... except guidance.InputError as error:
    ...     print(error)
    example: 'cubsat' is not known. Did you mean 'cubesat'?
    """

    exit_status = 2


class NotApplicableError(InputError):
    """The request is valid, but outside the assumptions of the chosen planner or control law.

    It is a kind of `InputError`. Another planner or law may accept the same request.

    Examples
    --------
    >>> import guidance
    >>> two_wheels = guidance.parse_case(guidance.example("cubesat"))
    >>> try:
    ...     two_wheels.plan(planner="eigenaxis")
    ... except guidance.NotApplicableError:
    ...     print("An eigenaxis slew needs wheels on three axes.")
    An eigenaxis slew needs wheels on three axes.
    """


class InfeasibleError(SlewError):
    """No slew that meets the request was found, or the one found failed verification.

    It has the attributes of `SlewError`, with an `exit_status` of 3.

    Examples
    --------
    >>> import guidance
    >>> case = guidance.parse_case(guidance.example("cubesat"))
    >>> try:
    ...     case.plan(planner="geodesic", duration=1)
    ... except guidance.InfeasibleError as error:
    ...     print(error.cause.split(":")[0])
    1 s is too short
    """

    exit_status = 3


@contextmanager
def located(prefix: str, separator: str = ".") -> Iterator[None]:
    """Put `prefix` before the key of any error raised inside, to say where it came from."""
    try:
        yield
    except SlewError as error:
        error.key = separator.join(part for part in (prefix, error.key) if part)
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
