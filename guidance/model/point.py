"""`Point`: the motion at one instant, in CasADi symbols or in numbers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from guidance.base import symbolic
from guidance.base.symbolic import Symbol


@dataclass(frozen=True, eq=False)
class Point:
    """What effectors, constraints and costs are functions of. SI units, and body axes.

    Each effector's state and command is an attribute too, such as `wheel_momentum`, `wheel_torque`
    and `dipoles`, with an entry for every actuator, failed ones included.
    """

    quaternion_xyzw: Symbol  # body to inertial
    rate: Symbol
    momentum: Symbol = None  # the total, RᵀH
    parts: Mapping[str, Symbol] = field(default_factory=dict)  # those of the effectors, by name
    signals: Mapping[str, Symbol] = field(default_factory=dict)  # those of the `World`, by name
    t: Symbol = None

    def __getattr__(self, name: str) -> Symbol:
        if name not in vars(self).get("parts", ()):
            raise AttributeError(f"a Point has no {name}")
        return self.parts[name]

    def to_inertial(self, vector_B: Symbol) -> Symbol:
        """R v."""
        return symbolic.rotated(self.quaternion_xyzw, vector_B)

    def to_body(self, vector_I: Symbol) -> Symbol:
        """Rᵀ v."""
        return symbolic.unrotated(self.quaternion_xyzw, vector_I)

    def halfway_to(self, other: Point) -> Point:
        """The mean of the two points, part by part."""

        def mean(one: Symbol, two: Symbol) -> Symbol:
            if isinstance(one, Mapping):
                return {name: mean(part, two[name]) for name, part in one.items()}
            return one if one is two else (one + two) / 2

        return Point(**mean(vars(self), vars(other)))
