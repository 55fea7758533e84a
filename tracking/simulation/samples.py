"""The samples that a run keeps: every so-manyth step of a span, and the last so far."""

from __future__ import annotations

import math

import numpy as np

from guidance.base.checks import Array


class Kept:
    """Rows of `width` numbers, `stride` steps apart from step `first` to step `last`."""

    def __init__(self, first: int, last: int, stride: int, width: int) -> None:
        self._first, self._last, self._stride = first, last, stride
        self._rows = np.empty((math.ceil((last - first) / stride) + 1, width))
        self._seen = 0

    def add(self, step: int, samples: Array) -> None:
        """Take in the samples of consecutive steps, from the one numbered `step`."""
        samples, done, stride = samples[: max(self._last + 1 - step, 0)], self._seen, self._stride
        if len(samples):
            taken, filled = samples[-done % stride :: stride], math.ceil(done / stride)
            self._rows[filled : filled + len(taken)] = taken
            self._seen += len(samples)
            self._rows[math.ceil((self._seen - 1) / stride)] = samples[-1]

    def so_far(self) -> tuple[Array, Array]:
        """The numbers of the steps that are kept, and their rows. The last row may yet change."""
        steps = np.union1d(np.arange(0, self._seen, self._stride), [self._seen - 1])
        return self._first + steps.astype(float), self._rows[: len(steps)]
