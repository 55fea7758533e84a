"""Arrays that refuse to be changed, for the fields of frozen values.

NumPy's own read-only flag would be simpler. But SciPy's `Rotation.apply` and `from_rotvec` reject
an array that has it, and `attitude.apply(wheel.axis)` has to work.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def _guarded(name: str) -> Any:
    def method(self: _Frozen, *arguments: Any, **keywords: Any) -> Any:
        _require_open(self)
        return getattr(np.ndarray, name)(self, *arguments, **keywords)

    return method


class _Frozen(np.ndarray):
    """A sealed array or a view of one. Copies, and the results of arithmetic, can be written."""

    sealed = False

    __setitem__, fill, put, sort, partition = map(
        _guarded, ("__setitem__", "fill", "put", "sort", "partition")
    )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if method == "at":
            _require_open(inputs[0])
        if "out" in keywords:
            for array in keywords["out"]:
                _require_open(array)
            keywords["out"] = tuple(map(_plain, keywords["out"]))
        return getattr(ufunc, method)(*map(_plain, inputs), **keywords)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return frozen if _is_sealed(self) else np.array, (_plain(self),)

    def __deepcopy__(self, memo: Any) -> Any:
        return self if _is_sealed(self) else np.array(self)

    def __repr__(self) -> str:
        return repr(_plain(self))


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if type(value) is _Frozen else value


def _is_sealed(value: Any) -> bool:
    while type(value) is _Frozen:
        if value.sealed:
            return True
        value = value.base
    return False


def _require_open(value: Any) -> None:
    if _is_sealed(value):
        raise ValueError(
            "this array is read-only: it belongs to a frozen value. Change a copy, and make a new "
            "value with dataclasses.replace."
        )


def frozen(value: T) -> T:
    """A read-only copy of `value` if it is an array; anything else as it is."""
    if not isinstance(value, np.ndarray) or _is_sealed(value):
        return value
    copy: Any = value.view(_Frozen).copy("K")
    copy.sealed = True
    return copy


def frozen_property(method: Callable[[Any], T]) -> cached_property[T]:
    """A `cached_property` whose array is read-only."""
    return cached_property(wraps(method)(lambda self: frozen(method(self))))
