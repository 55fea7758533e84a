"""The two precisions of the generated code, and numbers written in them."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from guidance.base.checks import Array
from guidance.base.errors import NotApplicableError
from guidance.planners.closed_form.geodesic.path import K_MAX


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
        rounded = self.dtype(value if abs(value) >= float(limits.tiny) else 0.0)
        return f"{rounded!s}{self.suffix}"

    def initializer(self, values: ArrayLike) -> str:
        """A number or an array of any shape, with braces round each row."""
        array = np.asarray(values, dtype=float)
        if array.ndim == 0:
            return self.literal(float(array))
        return "{" + ", ".join(self.initializer(row) for row in array) + "}"

    def array(self, name: str, values: Array) -> str:
        """The definition of a constant array, private to its file."""
        shape = "".join(f"[{size}]" for size in values.shape)
        text = f"static const slewkit_real {name}{shape} = {self.initializer(values)};"
        return textwrap.fill(text, 100, subsequent_indent="    ", break_on_hyphens=False)


DOUBLE = Precision("double", "double", np.float64, "", K_MAX, 8000)
# 1 − m falls to about exp(−π√k), which must stay well inside the range of a float.
SINGLE = Precision("single", "float", np.float32, "f", 250.0, 1200)
PRECISIONS = {precision.name: precision for precision in (DOUBLE, SINGLE)}
