from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from guidance.base.packing import fill, layout_of, length, packed, symbols, unpacked


class Parts(NamedTuple):
    first: Any
    empty: Any
    inner: Any


LAYOUT = Parts(first=2, empty=0, inner={"one": 1, "three": 3})


def test_symbols_and_numbers_lie_in_the_same_places():
    parts = symbols(LAYOUT)
    assert layout_of(parts) == LAYOUT
    vector = np.arange(float(length(LAYOUT)))
    three = ca.Function("three", [packed(parts)], [parts.inner["three"]])(vector)
    assert three.elements() == unpacked(vector, LAYOUT).inner["three"].tolist() == [3, 4, 5]


def test_the_parts_of_an_array_are_views_of_its_columns():
    rows = np.zeros((2, 6))
    fill(unpacked(rows, LAYOUT), Parts([1, 2], [], {"one": 3, "three": [4, 5, 6]}))
    assert rows.tolist() == [[1, 2, 3, 4, 5, 6]] * 2
