"""The base of every table in a case file, its field types, and its error messages."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
import pydantic
from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from guidance.base import checks
from guidance.base.errors import InputError, located, suggest
from guidance.base.frozen import frozen
from guidance.base.units import quantity

_EXPECTED = {
    "bool": "true or false",
    "int": "a whole number",
    "string": "text in quotes",
    "list": "a list in [ ]",
    "model": "a table",
    "dict": "a table",
}
# pydantic builds a table's validator on first use, and two threads must not do so at once.
_BUILDING = threading.RLock()


def _build(table: type[BaseModel]) -> None:
    with _BUILDING:
        table.model_rebuild()


class Table(BaseModel):
    """A table that refuses unknown keys by naming the nearest known one."""

    model_config = ConfigDict(frozen=True, defer_build=True, arbitrary_types_allowed=True)

    def __init__(self, /, **values: Any) -> None:
        _build(type(self))
        try:
            super().__init__(**values)
        except pydantic.ValidationError as failure:
            raise _first_fault(failure) from None

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise InputError("is not a known key", suggest(str(key), cls.model_fields), key)
        # From Python, None is the same as leaving a key out.
        return {key: value for key, value in data.items() if value is not None}

    def given(self, *without: str) -> dict[str, Any]:
        """The values that the file states, for passing on as keyword arguments."""
        return {key: getattr(self, key) for key in self.model_fields_set if key not in without}


T = TypeVar("T", bound=Table)
V = TypeVar("V")


def _first_fault(failure: pydantic.ValidationError) -> InputError:
    fault = failure.errors()[0]
    error = fault.get("ctx", {}).get("error")
    if fault["type"] == "missing":
        error = InputError("is missing", "Add it.")
    elif fault["type"] == "list_type" and isinstance(fault["input"], dict):
        error = InputError("is a single table", "Head each entry with double brackets, [[ ]].")
    elif not isinstance(error, InputError):
        expected = _EXPECTED.get(fault["type"].partition("_")[0], "a value of the right type")
        error = InputError(f"is {str(fault['input'])[:40]!r}", f"Give {expected}.")
    # Lists count from 1, as wheels do everywhere else.
    path = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in fault["loc"])
    error.key = f"{path}.{error.key}".strip(".")
    return error


def validated(table: type[T], data: Any, key: str) -> T:
    """`data` as a `table`. The first fault is raised, under `key`."""
    _build(table)
    with located(key):
        try:
            return table.model_validate(data)
        except pydantic.ValidationError as failure:
            raise _first_fault(failure) from None


def scalar(kind: str, check: Callable[[Any, str], float] = checks.number) -> BeforeValidator:
    """The validator of one quantity of `kind`."""
    return BeforeValidator(lambda value: check(quantity(value, kind), ""))


def quantities(value: Any, kind: str, depth: int = 0) -> Any:
    """A quantity of `kind`, or a list or a list of lists of them, in SI units."""
    if isinstance(value, list | tuple | np.ndarray) and depth < 2:
        return [quantities(item, kind, depth + 1) for item in value]
    return quantity(value, kind)


def array(kind: str, check: Callable[[Any, str], Any] = checks.vector) -> BeforeValidator:
    """The validator of a list, or a list of lists, of quantities of `kind`."""
    return BeforeValidator(lambda value: frozen(check(quantities(value, kind), "")))


Number = Annotated[float, scalar("number")]
Positive = Annotated[float, scalar("number", checks.positive)]
NonNegative = Annotated[float, scalar("number", checks.non_negative)]
Duration = Annotated[float, scalar("time", checks.positive)]
Vector = Annotated[Any, array("number")]
Direction = Annotated[Any, array("number", checks.unit_vector)]
Numbers = Annotated[Any, array("number", checks.finite_array)]
# TOML has a type of its own for dates that are not in quotes.
Epoch = Annotated[str, BeforeValidator(str)]


def each(key: str, tables: Sequence[T], build: Callable[[T], V]) -> list[V]:
    """What each of a list of tables describes. An error says which table it is from."""
    built = []
    for number, table in enumerate(tables, 1):
        with located(f"{key}[{number}]"):
            built.append(build(table))
    return built
