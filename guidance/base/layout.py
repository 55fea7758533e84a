"""`Layout`: names for the parts of a flat vector, which solvers and compiled loops need."""

from __future__ import annotations

from itertools import accumulate, pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np

from guidance.base.checks import Array


class Layout:
    """Parts of the given sizes, one after another."""

    def __init__(self, **sizes: int) -> None:
        edges = [0, *accumulate(sizes.values())]
        self.spans = {name: slice(*span) for name, span in zip(sizes, pairwise(edges), strict=True)}
        self.size = edges[-1]

    def named(self, flat: Any) -> SimpleNamespace:
        """The parts of a CasADi column, or of each row of an array."""
        if isinstance(flat, np.ndarray):
            return SimpleNamespace(**{name: flat[..., span] for name, span in self.spans.items()})
        return SimpleNamespace(**{name: flat[span, :] for name, span in self.spans.items()})

    def packed(self, rows: int, **parts: Any) -> Array:
        """That many rows. Each part is given for each row, or once for all."""
        flat = np.empty((rows, self.size))
        for name, span in self.spans.items():
            if span.stop > span.start:
                flat[:, span] = parts[name]
        return flat
