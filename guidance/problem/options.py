"""Each planner's own options. A planner ignores those of the others, so one case serves all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

from guidance.base import checks
from guidance.base.errors import choice

Objective = Literal["time", "effort", "fuel"]
Preference = Literal["short-slew", "steady-hold"]
Timing = Literal["rest-to-rest", "constant-speed"]
Search = Literal["cone", "stochastic"]
FirstAxis = Literal["time", "path", "rotation"]
Effort = Literal["torque", "momentum"]
Seeds = Literal["closed-form", "independent"]


def settle_choices(instance: object, **kinds: object) -> None:
    """Check that each named field spells a value of its `Literal`, and store that value."""
    for name, kind in kinds.items():
        values, given = get_args(kind), getattr(instance, name)
        if given not in values:
            checks.settle(instance, **{name: choice(given, values, name)})


@dataclass(frozen=True)
class GeodesicOptions:
    """The cost is ∫ h₁² + `c` h₂² dt; without `c` it is tuned for speed."""

    c: float | None = None
    search: Search = "cone"

    def __post_init__(self) -> None:
        if self.c is not None:
            checks.settle(self, c=checks.positive(self.c, "c"))
        settle_choices(self, search=Search)


@dataclass(frozen=True)
class TwoRotationOptions:
    """`first_axis` is what the one free choice minimises."""

    first_axis: FirstAxis = "time"

    def __post_init__(self) -> None:
        settle_choices(self, first_axis=FirstAxis)


@dataclass(frozen=True)
class CollocationOptions:
    """`effort` is what is squared and minimised in a given duration."""

    effort: Effort = "torque"
    seeds: Seeds = "closed-form"

    def __post_init__(self) -> None:
        settle_choices(self, effort=Effort, seeds=Seeds)
