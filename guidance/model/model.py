"""`Model`: a rigid body with its effectors. The equations of motion are written here, once.

With H the total momentum in inertial axes, and s the effectors' states:

    Ḣ = R Σ torques,    RᵀH = J ω + Σ stored momenta,    q̇ = q ⊗ ω / 2.

Collocation, the hold's program, the regulators and the plant all build on these. The replay does
not: it states the physics again, which is what makes it a check.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from guidance.base import symbolic
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.symbolic import Symbol, ca, constant
from guidance.model.commands import Commands
from guidance.model.effectors import DISTURBANCES
from guidance.model.effectors.effector import Actuators, Effector
from guidance.model.point import Point
from guidance.model.spacecraft import Spacecraft, free_inertia
from guidance.world.world import World

# A model without its numbers: each effector's class, and the shape or the value of each field.
Form = tuple[tuple[Any, tuple[tuple[str, Any], ...]], ...]


class _Shape(NamedTuple):
    rows: int
    columns: int = 1


class Derivative(NamedTuple):
    """The rate of change of the state."""

    quaternion_xyzw: Symbol
    momentum_I: Symbol
    states: dict[str, Symbol]  # the effectors', by name


class Deviation(NamedTuple):
    """From a reference motion, in its axes: a rotation vector, a rate and a total momentum."""

    turn: Symbol
    rate: Symbol
    momentum: Symbol


@dataclass(frozen=True, eq=False)
class Model:
    """Built by `of`, it holds numbers. Its equations need `in_constants` or `in_symbols`."""

    inverse_inertia: Any  # of all that the effectors' stored momenta do not account for
    unactuated: Any  # a column for each body axis that no wheel serves
    effectors: tuple[Effector, ...]  # the wheels first

    @classmethod
    def of(cls, craft: Spacecraft, world: World, true_inertia: Array | None = None) -> Model:
        """`craft` with all that can act on it in `world`.

        Plans take the wheels' rotors to have no inertia. With a `true_inertia` they have theirs,
        and the wheels' state is their absolute momentum.
        """
        inertia = craft.inertia if true_inertia is None else true_inertia
        inverse = np.linalg.inv(inertia if true_inertia is None else free_inertia(craft, inertia))
        wheels, *others = craft._actuators
        effectors: list[Effector | None] = [wheels]
        effectors += [each for each in others if each.act_in(world)]
        if world.orbit and world.environment:
            effectors += [kind.of(inertia, world.environment) for kind in DISTURBANCES]
        # Symmetric to the bit, so that rounding does not decide which constants are equal.
        return cls((inverse + inverse.T) / 2, craft.unactuated, tuple(filter(None, effectors)))

    @property
    def wheels(self) -> Actuators:
        """They are an effector even if there are none."""
        assert isinstance(self.effectors[0], Actuators)
        return self.effectors[0]

    @cached_property
    def signals(self) -> tuple[str, ...]:
        """Those of the `World` that it feels."""
        return tuple(dict.fromkeys(name for each in self.effectors for name in each.signals))

    @cached_property
    def external(self) -> tuple[Actuators, ...]:
        """The actuators that can change the total momentum. Their working ones have `commands`."""
        return tuple(each for each in self.effectors[1:] if isinstance(each, Actuators))

    @cached_property
    def commands(self) -> Commands:
        """The commands of the working `external` actuators."""
        return Commands(self.external)

    # The equations

    def rate(self, momentum_B: Symbol, states: Mapping[str, Symbol]) -> Symbol:
        """ω, from the total momentum and the effectors' states."""
        stored = (each.momentum(states[each.state]) for each in self.effectors if each.state)
        return self.inverse_inertia @ (momentum_B - sum(stored))

    def felt(self, quaternion_xyzw: Symbol, signals_I: Symbol) -> dict[str, Symbol]:
        """By name and in body axes, the `signals` that are given end to end in inertial axes."""
        each = ((name, signals_I[3 * at : 3 * at + 3]) for at, name in enumerate(self.signals))
        return {name: symbolic.unrotated(quaternion_xyzw, vector) for name, vector in each}

    def torque(self, at: Point) -> Symbol:
        """The external torque, in body axes."""
        return sum(each.torque(at) for each in self.effectors)

    def derivative(self, at: Point) -> Derivative:
        """The equations of motion."""
        return Derivative(
            symbolic.quaternion_rate(at.quaternion_xyzw, at.rate),
            at.to_inertial(self.torque(at)),
            {each.state: each.derivative(at) for each in self.effectors if each.state},
        )

    def momentum_rate(self, at: Point) -> Symbol:
        """The rate of change of the total momentum's components in body axes."""
        return self.torque(at) - ca.cross(at.rate, at.momentum)

    def limits(self, at: Point) -> dict[str, Symbol]:
        """Each limited quantity by name, as a share of its limit."""
        return {name: use for each in self.effectors for name, use in each.limits(at).items()}

    def linearised(self, reference: Point, off: Deviation) -> tuple[Symbol, Symbol]:
        """To first order, the rates of change of the turn and of the momentum that are `off`."""
        small = ca.SX.sym("deviation", 9)
        turn, rate, momentum = ca.vertsplit(small, 3)
        error = ca.vertcat(turn / 2, 1)
        signals = {name: symbolic.unrotated(error, v) for name, v in reference.signals.items()}
        at = replace(
            reference,
            rate=reference.rate + rate,
            momentum=reference.momentum + momentum,
            signals=signals,
        )
        turning = 2 * symbolic.quaternion_rate(
            error, at.rate - symbolic.unrotated(error, reference.rate)
        )
        slopes = ca.jacobian(ca.vertcat(turning[:3], self.momentum_rate(at)), small)
        first_order = ca.sparsify(ca.substitute(slopes, small, ca.SX.zeros(9))) @ ca.vertcat(*off)
        return first_order[:3], first_order[3:]

    # The same model in other terms

    def unforced(self) -> Model:
        """Without the effectors that give external torque."""
        return replace(self, effectors=tuple(each for each in self.effectors if each.state))

    def _converted(self, convert: Callable[[Array], Any]) -> Model:
        def converted(owner: Any) -> Any:
            arrays = ((f.name, getattr(owner, f.name)) for f in fields(owner))
            return replace(owner, **{n: convert(a) for n, a in arrays if isinstance(a, np.ndarray)})

        return replace(converted(self), effectors=tuple(map(converted, self.effectors)))

    def in_constants(self) -> Model:
        """With CasADi constants for its numbers."""
        return self._converted(constant)

    @cached_property
    def form(self) -> Form:
        """All that decides its expressions, as against their numbers."""
        shapes = self._converted(lambda array: _Shape(*array.shape))
        return tuple(
            (type(each), tuple((f.name, getattr(each, f.name)) for f in fields(each) if f.compare))
            for each in shapes.effectors
        )

    @cached_property
    def parameters(self) -> Array:
        """Its numbers, in the order that `in_symbols` takes them."""
        arrays: list[Array] = []
        replace(self, unactuated=None)._converted(arrays.append)
        return np.concatenate([array.ravel(order="F") for array in arrays])

    @staticmethod
    def in_symbols(form: Form) -> tuple[Model, Symbol]:
        """A model of this `form` in new symbols, and those as the column of its `parameters`."""
        symbols: list[Symbol] = []

        def new(value: Any) -> Any:
            if not isinstance(value, _Shape):
                return value
            symbols.append(ca.SX.sym("model", *value))
            return symbols[-1]

        inverse = new(_Shape(3, 3))
        effectors = tuple(kind(**{n: new(value) for n, value in parts}) for kind, parts in form)
        return Model(inverse, None, effectors), ca.veccat(*symbols)

    # On rows of numbers

    def torques(self, attitudes: Array, signals: Array, commands: Array | None = None) -> Array:
        """The external torque in inertial axes. Without `commands`, that of the disturbances."""
        commands = np.zeros(self.commands.size) if commands is None else commands
        with CASADI:
            function = _on_numbers(self.form)[0]
            return symbolic.on_rows(
                function, len(signals), self.parameters, attitudes, signals, commands
            )

    def levers(self, attitudes: Array, signals: Array) -> Array:
        """The inertial torque for a unit of each of the `commands`: shape (rows, commands, 3)."""
        with CASADI:
            function = _on_numbers(self.form)[1]
            rows = symbolic.on_rows(function, len(signals), self.parameters, attitudes, signals)
        return rows.reshape(len(signals), self.commands.size, 3)


@lru_cache(maxsize=32)
def _on_numbers(form: Form) -> tuple[Symbol, Symbol]:
    """The functions behind `Model.torques` and `Model.levers`."""
    model, parameters = Model.in_symbols(form)
    sizes = (4, 3 * len(model.signals), model.commands.size)
    q_IB, signals, commands = (ca.SX.sym("given", size) for size in sizes)
    at = Point(q_IB, None, None, model.commands.named(commands), model.felt(q_IB, signals))
    torque = ca.densify(at.to_inertial(model.torque(at)))
    levers = ca.densify(ca.vec(ca.jacobian(torque, commands)))
    return (
        ca.Function("torque", [parameters, q_IB, signals, commands], [torque], {"cse": True}),
        ca.Function("levers", [parameters, q_IB, signals], [levers], {"cse": True}),
    )
