"""`Commands`: what a planner chooses for the actuators that change the total momentum."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from guidance.base import symbolic
from guidance.base.checks import Array
from guidance.base.symbolic import Symbol, ca
from guidance.model.effectors.effector import Actuators


class Commands:
    """The commands of some kinds of actuator as one vector, which leaves out the failed ones."""

    def __init__(self, kinds: tuple[Actuators, ...]) -> None:
        self.kinds, self.size = kinds, sum(len(kind.working) for kind in kinds)

    def _spans(self) -> Iterator[tuple[Actuators, slice]]:
        first = 0
        for kind in self.kinds:
            yield kind, slice(first, first := first + len(kind.working))

    def _each(self, name: str) -> Array:
        each = (
            np.broadcast_to(getattr(k, name), k.axes.shape[1])[list(k.working)] for k in self.kinds
        )
        return np.concatenate([np.zeros(0), *each])

    @cached_property
    def lowest(self) -> Array:
        """The lower limits."""
        return self._each("lowest")

    @cached_property
    def highest(self) -> Array:
        """The upper limits."""
        return self._each("highest")

    @cached_property
    def burning(self) -> list[int]:
        """The indices of those that use fuel."""
        return [i for kind, span in self._spans() if kind.burns for i in range(self.size)[span]]

    def named(self, vector: Symbol) -> dict[str, Symbol]:
        """The commands of each kind, failed ones included, from a column or rows of numbers."""
        parts = {}
        for kind, span in self._spans():
            if isinstance(vector, np.ndarray):
                parts[kind.command] = np.zeros((len(vector), kind.axes.shape[1]))
                parts[kind.command][:, kind.working] = vector[:, span]
            else:
                idle = ca.SX(kind.axes.shape[1], 1)
                parts[kind.command] = symbolic.scattered(vector[span], kind.working, idle)
        return parts
