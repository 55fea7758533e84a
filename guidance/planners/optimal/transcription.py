"""One interval of a slew, and its end, as CasADi functions of scaled quantities.

The state is the attitude from the start, the total momentum H and the wheels' `drive` v.
Their momenta are h = K RᵀH + v, and the body rate follows from H.

- With K = 0 the drive is the momentum itself, and the wheel torque is held between nodes.
- With K = `Spacecraft.carrying` the wheels carry H along as the body turns. The torque then varies
  within an interval, but there is no nutation to follow, so an interval may last minutes. With
  two axes, the `spin` about the third is an unknown too, tied to n · RᵀH by an equation. Put in
  directly, it would turn any error in the attitude into a huge one in the rate.

The rate of the drive and the dipoles are held over an interval, which is crossed by the
Hermite–Simpson rule, of order 4. The duration is the guess's times an unknown `stretch`. The
spacecraft enters through parameters, so that one set of functions serves all problems of one
`Shape`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import casadi as ca

from guidance.base import symbolic
from guidance.base.layout import Layout
from guidance.base.symbolic import Symbol
from guidance.model.torques import modelled_torque
from guidance.planners.optimal.solver import Program

# What depends on the date of a node is a polynomial in the stretch, with this many terms.
TERMS = 5
# A hold may ask the momentum at the end to lie in this many half-spaces.
CUTS = 4


class Shape(NamedTuple):
    """All that decides the expressions of a problem, as against its numbers."""

    wheels: int
    rods: int
    stored: bool  # whether H is anything but zero
    forced: bool  # whether external torque changes it
    carried: bool  # whether K is anything but zero
    lifted: bool  # whether the spin about an unactuated axis is an unknown
    moves: bool  # whether anything depends on the date
    exact: bool  # whether the solver needs the true second derivatives; see `_interval`
    margins: tuple[
        tuple[Callable[..., Any], int], ...
    ]  # each constraint's, with its signals' width

    @property
    def terms(self) -> int:
        """Terms in each polynomial of the stretch."""
        return TERMS if self.moves else 1


class Layouts(NamedTuple):
    """The named parts of every vector in a problem."""

    state: Layout
    control: Layout
    path: Layout
    model: Layout  # the spacecraft
    stage: Layout  # the parameters of an interval
    dated: Layout  # those of them that depend on its date
    end: Layout  # the parameters of the end
    goal: Layout  # those of them that depend on its date
    arrival: Layout  # the rows of the end


@lru_cache(maxsize=32)
def layouts(shape: Shape) -> Layouts:
    """The layouts of `shape`. Matrices are stored row by row."""
    wheels, rods, forced, carried = shape.wheels, shape.rods, int(shape.forced), int(shape.carried)
    lifted = int(shape.lifted)
    model = Layout(
        size=1,  # of the attitude's vector part
        start=4,
        total=3,  # H at the start
        change=1,  # the unit of H's change
        from_total=9 * (not carried),  # ω is linear in RᵀH, the drive and the failed wheels
        from_drive=3 * wheels,
        from_idle=3,
        normal=3 * lifted,  # the unactuated axis
        stiffness=lifted,  # the spin for a unit of momentum along it
        softening=lifted,  # the factor that makes the spin's equation of order one
        spin_up=wheels,  # the drive's rate for a control of 1
        inertia=9 * forced,
        rod_axes=3 * rods,
        residual=3 * forced,
        carrying=3 * wheels * carried,  # K, in units of the drive
        torque_use=wheels * carried,  # the fractions of the limits that the units are
        momentum_use=wheels * carried,
    )
    dated = Layout(
        first=6 * forced,
        middle=6 * forced,
        last=6 * forced,
        signals=sum(width for _, width in shape.margins),
    )
    stage = Layout(
        model=model.size,
        share=1,  # of the duration
        on_time=1,
        on_turning=1,
        on_torque=wheels,
        on_momentum=wheels,
        on_dipole=1,
        dated=dated.size * shape.terms,
    )
    goal = Layout(attitude=4, rate=3)
    return Layouts(
        state=Layout(attitude=4, drive=wheels, total=3 * forced, spin=lifted),
        control=Layout(push=wheels, dipoles=rods, middle_spin=lifted),
        path=Layout(
            defect=4 + wheels + 3 * forced + 2 * lifted,
            first_torque=wheels * carried,
            last_torque=wheels * carried,
            momentum=wheels * carried,
            margins=len(shape.margins),
        ),
        model=model,
        stage=stage,
        dated=dated,
        end=Layout(
            model=model.size, aim=9, match=9, cuts=3 * CUTS * forced, goal=goal.size * shape.terms
        ),
        goal=goal,
        arrival=Layout(attitude=3, rate=3, cuts=CUTS * forced),
    )


def _matrix(rows: Symbol, columns: int) -> Symbol:
    return ca.reshape(rows, columns, -1).T if rows.numel() else ca.SX(3, 0)


def _polynomial(terms: Symbol, layout: Layout, stretch: Symbol) -> SimpleNamespace:
    value = ca.SX.zeros(layout.size)
    for term in reversed(ca.vertsplit(terms, layout.size) if layout.size else []):
        value = value * (stretch - 1) + term
    return layout.named(value)


class _Point(NamedTuple):
    """The motion at one instant. Time is in units of the guess's duration."""

    q: Symbol
    rate: Symbol
    total_B: Symbol


class _Craft:
    """The equations of motion, on the scaled state."""

    def __init__(self, shape: Shape, parameters: Symbol) -> None:
        self.shape, self.parts = shape, layouts(shape)
        self.model = model = self.parts.model.named(parameters)
        self.unit_q = ca.vertcat(model.size, model.size, model.size, 1)

    def point(self, state: Symbol) -> _Point:
        model, x = self.model, self.parts.state.named(state)
        q, total_B = x.attitude * self.unit_q, ca.SX(3, 1)
        if self.shape.stored:
            total_B = symbolic.unrotated(q, self.total(x))
        rate = _matrix(model.from_drive, self.shape.wheels) @ x.drive + model.from_idle
        if not self.shape.carried:
            rate += _matrix(model.from_total, 3) @ total_B
        return _Point(q, rate + model.normal * x.spin if self.shape.lifted else rate, total_B)

    def spin_error(self, state: Symbol) -> Symbol:
        """Zero if the spin is what the momentum along the unactuated axis makes it."""
        model, x, at = self.model, self.parts.state.named(state), self.point(state)
        # The second term frees the equation's roots of the quaternion's length.
        along = ca.dot(model.normal, at.total_B + (ca.sumsqr(at.q) - 1) * self.total(x))
        return model.softening * (x.spin - model.stiffness * along)

    def total(self, x: SimpleNamespace) -> Symbol:
        model = self.model
        return model.total + model.change * x.total if self.shape.forced else model.total

    def torque_B(self, at: _Point, dipoles: Symbol, forcing: Symbol) -> Symbol:
        if not self.shape.forced:
            return ca.SX(3, 1)
        model = self.model
        dipole_B = _matrix(model.rod_axes, self.shape.rods) @ dipoles + model.residual
        field_B, zenith_B = (symbolic.unrotated(at.q, part) for part in ca.vertsplit(forcing, 3))
        return modelled_torque(_matrix(model.inertia, 3), dipole_B, field_B, zenith_B)

    def slope(self, state: Symbol, control: SimpleNamespace, forcing: Symbol) -> Symbol:
        at = self.point(state)
        turning = symbolic.quaternion_rate(at.q, at.rate) / self.unit_q
        torque = symbolic.rotated(at.q, self.torque_B(at, control.dipoles, forcing))
        gain = torque / self.model.change if self.shape.forced else ca.SX(0, 1)
        return ca.vertcat(
            turning, self.model.spin_up * control.push, gain, ca.SX(int(self.shape.lifted), 1)
        )

    def wheels(self, state: Symbol, control: SimpleNamespace, forcing: Symbol) -> list[Symbol]:
        """The wheels' momenta in units of the drive, and their torques in those of the control."""
        drive, at = self.parts.state.named(state).drive, self.point(state)
        if not self.shape.carried:
            return [drive, control.push]
        carrying = _matrix(self.model.carrying, 3)
        change_B = self.torque_B(at, control.dipoles, forcing) - ca.cross(at.rate, at.total_B)
        torque = control.push + carrying @ change_B / self.model.spin_up
        return [drive + carrying @ at.total_B, torque]


def _interval(shape: Shape, *, rough: bool = False) -> ca.Function:
    """`rough` takes the external torque once, in the middle. That serves for second derivatives,
    which only steer the solver, and makes them twice as cheap.

    It does not serve when the wheels' torque is the cost. The wheels then pass on the rods' torque,
    so most of the cost's curvature is in the dipoles, and without that the solver only creeps.
    """
    parts, sym = layouts(shape), ca.SX.sym
    first, last = sym("first", parts.state.size), sym("last", parts.state.size)
    stretch, u, p = sym("stretch"), sym("u", parts.control.size), sym("p", parts.stage.size)
    known, control = parts.stage.named(p), parts.control.named(u)
    craft, dated = _Craft(shape, known.model), _polynomial(known.dated, parts.dated, stretch)

    step, forcing = stretch * known.share, (dated.first, dated.middle, dated.last)
    if rough:
        forcing = (ca.SX(6, 1),) * 3
    at_first, at_last = (
        craft.slope(first, control, forcing[0]),
        craft.slope(last, control, forcing[2]),
    )
    middle = (first + last) / 2 + step / 8 * (at_first - at_last)
    spin = parts.state.spans["spin"]
    if shape.lifted:
        middle[spin] = control.middle_spin
    defect = (
        last
        - first
        - step / 6 * (at_first + 4 * craft.slope(middle, control, forcing[1]) + at_last)
    )
    if rough and shape.forced:
        total = parts.state.spans["total"]
        defect[total] -= step * craft.slope((first + last) / 2, control, dated.middle)[total]
    if shape.lifted:
        defect = ca.vertcat(defect[: spin.start], craft.spin_error(middle), craft.spin_error(last))

    (h0, u0), (h1, u1) = (
        craft.wheels(first, control, forcing[0]),
        craft.wheels(last, control, forcing[2]),
    )
    before, after = craft.point(first), craft.point(last)
    q_IB = ca.vertsplit(symbolic.quaternion_product(craft.model.start, after.q))
    rows, signals = [defect], ca.vertsplit(dated.signals)
    if shape.carried:
        model = craft.model
        rows += [model.torque_use * u0, model.torque_use * u1, model.momentum_use * h1]
    for margin, width in shape.margins:
        rows.append(margin(q_IB, ca.vertsplit(after.rate), signals[:width]))
        signals = signals[width:]

    def mean_square(one: Symbol, other: Symbol) -> Symbol:
        return (one * one + one * other + other * other) / 3

    cost = known.on_time * stretch + known.on_dipole * ca.sumsqr(control.dipoles)
    cost += ca.dot(known.on_torque, mean_square(u0, u1) if shape.carried else u0 * u0)
    cost += ca.dot(known.on_momentum, mean_square(h0, h1))
    if shape.forced:
        cost += known.on_turning * stretch**2 * ca.sumsqr(before.rate)
    unknowns = ca.vertcat(stretch, first, u, last)
    return ca.Function(
        "interval", [unknowns, p], [ca.vertcat(*rows), known.share * cost], {"cse": True}
    )


def _end(shape: Shape) -> ca.Function:
    """Pinning all four parts of a quaternion would be degenerate, so the rows are its error's."""
    parts = layouts(shape)
    last, p = ca.SX.sym("x", parts.state.size), ca.SX.sym("p", parts.end.size)
    stretch, known = ca.SX.sym("stretch"), parts.end.named(p)
    at, goal = _Craft(shape, known.model).point(last), _polynomial(known.goal, parts.goal, stretch)
    error = symbolic.quaternion_product(symbolic.quaternion_inverse(goal.attitude), at.q)
    slip = at.rate - symbolic.unrotated(at.q, goal.rate) if shape.moves else at.rate
    rows = [_matrix(known.aim, 3) @ error[:3], _matrix(known.match, 3) @ slip]
    return ca.Function(
        "end",
        [ca.vertcat(stretch, last), p],
        [ca.vertcat(*rows, *[_matrix(known.cuts, 3) @ at.total_B] if shape.forced else []), 0],
    )


@lru_cache(maxsize=16)
def program(shape: Shape) -> Program:
    """The program of every problem of this shape."""
    return Program(_interval(shape), _interval(shape, rough=not shape.exact), _end(shape))
