"""Named parts of the flat vectors that a compiled step takes and gives.

A layout is a named tuple or a dictionary that holds the length of each part, or a further layout.
The parts themselves, as symbols or as numbers, come in a tuple or a dictionary of the same kind.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from guidance.base.checks import Array
from guidance.base.symbolic import Symbol

Parts = TypeVar("Parts")


def _leaves(parts: Any) -> list[Any]:
    if not isinstance(parts, tuple | dict):
        return [parts]
    inner = parts.values() if isinstance(parts, dict) else parts
    return [leaf for part in inner for leaf in _leaves(part)]


def _mapped(function: Callable[[Any], Any], parts: Any) -> Any:
    if isinstance(parts, dict):
        return {name: _mapped(function, part) for name, part in parts.items()}
    if isinstance(parts, tuple):
        return type(parts)(*(_mapped(function, part) for part in parts))
    return function(parts)


def layout_of(parts: Parts) -> Parts:
    """The layout of symbolic `parts`."""
    return _mapped(lambda part: ca.SX(part).numel(), parts)


def length(layout: Any) -> int:
    """The length of the whole vector."""
    return sum(_leaves(layout))


def symbols(layout: Parts) -> Parts:
    """A new symbol for each part."""
    return unpacked(ca.SX.sym("part", length(layout)), layout)


def packed(parts: Any) -> Symbol:
    """Symbolic `parts` as one dense column."""
    return ca.densify(ca.vertcat(ca.SX(0, 1), *_leaves(parts)))


def unpacked(vector: Symbol | Array, layout: Parts) -> Parts:
    """The parts of a symbolic column, or views of an array along its last axis."""
    ends = list(accumulate(_leaves(layout)))
    if isinstance(vector, np.ndarray):
        pieces = iter(np.split(vector, ends[:-1], axis=-1))
    else:
        pieces = iter(ca.vertsplit(vector, [0, *ends]))
    return _mapped(lambda _: next(pieces), layout)


def fill(views: Parts, values: Parts) -> None:
    """Write `values` into the array that `views` were unpacked from."""
    for view, value in zip(_leaves(views), _leaves(values), strict=True):
        view[:] = value
