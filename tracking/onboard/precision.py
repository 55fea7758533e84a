"""The two precisions of the generated code, and numbers written in them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from guidance.base.errors import NotApplicableError
from guidance.geodesic.path import K_MAX


@dataclass(frozen=True)
class Precision:
    """A floating-point type of C, and how far the planner can be trusted in it."""

    name: str
    c_type: str
    dtype: type[np.floating]
    suffix: str  # of its literals, and of its functions in libm
    k_max: float  # the maximum k of a path
    max_intervals: int  # of a timing, which sets the size of a slew

    def literal(self, value: float) -> str:
        """The shortest literal that reads back as `value` rounded to this precision."""
        limits = np.finfo(self.dtype)
        if not abs(value) <= float(limits.max):
            raise NotApplicableError(
                f"the code would hold the number {value:g}, beyond {self.name} precision",
                "Check the units of the spacecraft and the gains, or use double precision.",
            )
        # A number that guards a division by zero must not round to zero, or be flushed to it.
        size = max(abs(value), float(limits.tiny)) if value else 0.0
        return f"{'-' * bool(value < 0)}{self.dtype(size)!s}{self.suffix}"

    def initializer(self, values: ArrayLike) -> str:
        """A number or an array of any shape, with braces round each row."""
        array = np.asarray(values, dtype=float)
        if array.ndim == 0:
            return self.literal(float(array))
        return "{" + ", ".join(self.initializer(row) for row in array) + "}"


DOUBLE = Precision("double", "double", np.float64, "", K_MAX, 8000)
# 1 − m falls to about exp(−π√k), which must stay well inside the range of a float.
SINGLE = Precision("single", "float", np.float32, "f", 250.0, 1200)
PRECISIONS = {precision.name: precision for precision in (DOUBLE, SINGLE)}
