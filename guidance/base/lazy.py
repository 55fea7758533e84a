"""Imports on first use, so that `slew --help` loads no NumPy, and a closed form no CasADi."""

from __future__ import annotations

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_exports(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """`__getattr__`, `__dir__` and `__all__` for `package`, which lists its names only once.

    They are those that it imports as `X as X`: the form that type checkers take for an export.
    """
    loader: Any = sys.modules[package].__loader__
    homes = {
        alias.name: str(statement.module)
        for statement in ast.walk(ast.parse(loader.get_source(package)))
        if isinstance(statement, ast.ImportFrom)
        for alias in statement.names
        if alias.asname == alias.name
    }

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        value = getattr(import_module(homes[name]), name)
        setattr(sys.modules[package], name, value)
        return value

    return get, lambda: sorted(homes), sorted(homes)


class LazyModule:
    """Stands for the module `name`, which is imported when one of its attributes is first read."""

    def __init__(self, name: str) -> None:
        self.__name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # what inspects a value must not set off the import
            raise AttributeError(attribute)
        value = getattr(import_module(self.__name), attribute)
        setattr(self, attribute, value)
        return value
