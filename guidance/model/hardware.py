"""How a piece of hardware is declared: once, for Python, the case file and the saved plan."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from guidance.base import checks

Check = Callable[[Any, str], Any]


def declared(check: Check, unit: str = "", default: Any = MISSING) -> Any:
    """A field that passes `check`. A case may give it in any unit of the kind `unit`."""
    return field(default=default, metadata={"check": check, "unit": unit})


@dataclass(frozen=True, eq=False)
class Hardware:
    """One actuator. Its fields are `declared`, and among them are `axis` and `failed`."""

    def __post_init__(self) -> None:
        for part in fields(self):
            value = getattr(self, part.name)
            if not (value is None and part.default is None):
                checks.settle(self, **{part.name: part.metadata["check"](value, part.name)})
