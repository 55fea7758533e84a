"""One interval of a slew, and its end, as CasADi functions of scaled quantities.

The state is the attitude from the start, the total momentum H and the wheels' `drive` v.
Their momenta are h = K RᵀH + v, and the body rate follows from H.

- With K = 0 the drive is the momentum itself, and the wheel torque is held between nodes. If
  external torque changes H, the state then has it in body axes, in which the rate is linear.
- With K = `Spacecraft.carrying` the wheels carry H along as the body turns. The torque then varies
  within an interval, but there is no nutation to follow, so an interval may last minutes. The
  `spin` about an unactuated axis is an unknown too, tied to RᵀH by an equation. Put in directly,
  it would turn any error in the attitude into a huge one in the rate.

The rate of the drive and the other actuators' commands are held over an interval, which is crossed
by the Hermite–Simpson rule, of order 4. The duration is the guess's times an unknown `stretch`.
The `Model` enters through parameters, so that one set of functions serves all problems of one
`Shape`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import casadi as ca

from guidance.base import symbolic
from guidance.base.layout import Layout
from guidance.base.symbolic import Symbol
from guidance.model.model import Form, Model
from guidance.model.point import Point
from guidance.planners.optimal.solver import Program
from guidance.problem.costs import Cost

# What depends on the date of a node is a polynomial in the stretch, with this many terms.
TERMS = 5
# A hold may ask the momentum at the end to lie in this many half-spaces.
CUTS = 4
# The curvature that is added to a hold's controls, so that successive linearisations do not cycle.
_DAMPING = 0.03


class Shape(NamedTuple):
    """All that decides the expressions of a problem, as against its numbers."""

    form: Form
    stored: bool  # whether H is anything but zero
    forced: bool  # whether external torque changes it
    carried: bool  # whether K is anything but zero
    spins: int  # the unactuated axes whose spin is an unknown
    moves: bool  # whether anything depends on the date
    holds: bool  # whether it is a hold; see `_straying`
    exact: bool  # whether the solver needs the true second derivatives; see `_interval`
    margins: tuple[tuple[Callable[..., Any], int], ...]  # each with the width of its signals
    costs: tuple[tuple[Cost, int], ...]  # each with the number of its terms

    @property
    def in_body_axes(self) -> bool:
        """Whether the state has H in body axes, and not in those of the start."""
        return self.forced and not self.carried

    @property
    def terms(self) -> int:
        """Terms in each polynomial of the stretch."""
        return TERMS if self.moves else 1


class Layouts(NamedTuple):
    """The named parts of every vector in a problem."""

    state: Layout
    control: Layout
    path: Layout
    scales: Layout  # what takes the unknowns to the SI units of the model
    stage: Layout  # the parameters of an interval
    dated: Layout  # those of them that depend on its date
    end: Layout  # the parameters of the end
    goal: Layout  # those of them that depend on its date
    arrival: Layout  # the rows of the end


@lru_cache(maxsize=32)
def layouts(shape: Shape) -> Layouts:
    """The layouts of `shape`. Matrices are stored row by row."""
    model, parameters = Model.in_symbols(shape.form)
    forced, carried, spins = int(shape.forced), int(shape.carried), shape.spins
    holds = int(shape.holds)
    wheels, commands, signals = len(model.wheels.working), model.commands.size, len(model.signals)
    scales = Layout(
        time=1,
        attitude=4,
        start=4,
        total=3,  # H at the start
        change=1,  # the unit of H's change
        idle=model.wheels.axes.size2(),  # the wheels' momenta, of which the failed ones' count
        drive=wheels,
        push=wheels,
        commands=commands,
        carrying=3 * wheels * carried,  # K
        axes=3 * spins,  # the unactuated ones
        stiffness=3 * spins,  # from RᵀH to the spins
        softening=int(spins > 0),  # the factor that makes their equations of order one
    )
    dated = Layout(
        first=3 * signals,
        middle=3 * signals,
        last=3 * signals,
        signals=sum(width for _, width in shape.margins),
        goal=8 * holds,  # in the middle and at the end
    )
    goal, known = Layout(attitude=4, rate=3), {"model": parameters.numel(), "scales": scales.size}
    return Layouts(
        state=Layout(attitude=4, drive=wheels, total=3 * forced, spin=spins),
        control=Layout(
            push=wheels, commands=commands, reverse=len(model.commands.burning), middle_spin=spins
        ),
        path=Layout(
            defect=4 + wheels + 3 * forced + 2 * spins,
            first_torque=wheels * carried,
            last_torque=wheels * carried,
            momentum=wheels * carried,
            margins=len(shape.margins),
            errors=2 * holds,
        ),
        scales=scales,
        stage=Layout(
            **known,
            share=1,  # of the duration
            on_time=1,
            aim=9 * holds,  # from the attitude's error to that which counts
            on_error=holds,
            prices=sum(terms for _, terms in shape.costs),
            dated=dated.size * shape.terms,
        ),
        dated=dated,
        end=Layout(**known, aim=9, match=9, cuts=3 * CUTS * forced, goal=goal.size * shape.terms),
        goal=goal,
        arrival=Layout(attitude=3, rate=3, cuts=CUTS * forced),
    )


def _matrix(rows: Symbol) -> Symbol:
    """The matrix of three columns whose rows are given end to end."""
    return ca.reshape(rows, 3, rows.numel() // 3).T


def _polynomial(terms: Symbol, layout: Layout, stretch: Symbol) -> SimpleNamespace:
    value = ca.SX.zeros(layout.size)
    for term in reversed(ca.vertsplit(terms, layout.size) if layout.size else []):
        value = value * (stretch - 1) + term
    return layout.named(value)


class _Scaled:
    """The `Model` on the scaled unknowns. Its inertial axes are those of the start."""

    def __init__(self, shape: Shape, layout: Layout) -> None:
        self.shape, self.parts = shape, layouts(shape)
        self.model, numbers = Model.in_symbols(shape.form)
        self.parameters = ca.vertcat(numbers, ca.SX.sym("p", layout.size - numbers.numel()))
        self.known = layout.named(self.parameters)
        self.scales = self.parts.scales.named(self.known.scales)

    def _total(self, x: SimpleNamespace) -> Symbol:
        scales = self.scales
        return scales.total + scales.change * x.total if self.shape.forced else scales.total

    def point(self, model: Model, state: Symbol, control: Symbol, signals: Symbol) -> Point:
        """The motion under `model`, which is the whole one or a part of it."""
        shape, scales, working = self.shape, self.scales, model.wheels.working
        x, u = self.parts.state.named(state), self.parts.control.named(control)
        q, total_B = x.attitude * scales.attitude, ca.SX(3, 1)
        if shape.stored:
            total_B = (
                self._total(x) if shape.in_body_axes else symbolic.unrotated(q, self._total(x))
            )
        drive = symbolic.scattered(x.drive * scales.drive, working, scales.idle)
        # Of an H that is carried, only the part that makes the spin turns the body.
        rate = model.rate(ca.SX(3, 1) if shape.carried else total_B, {"wheel_momentum": drive})
        rate += _matrix(scales.axes).T @ x.spin / scales.time
        # What burns fuel is the difference of two unknowns of one sign, whose sum is the burn.
        burning, none = tuple(self.model.commands.burning), ca.SX(u.commands.numel(), 1)
        reverse = symbolic.scattered(u.reverse, burning, none)
        commands, sizes = ((u.commands + sign * reverse) * scales.commands for sign in (-1, 1))
        parts = self.model.commands.named(commands)
        parts |= {"commands": commands, "burn": sum((sizes[i] for i in burning), ca.SX(0))}
        at = Point(q, rate, total_B, parts, model.felt(q, signals))
        momentum, torque = x.drive * scales.drive, u.push * scales.push
        if shape.carried:
            momentum += _matrix(scales.carrying) @ total_B
            torque += _matrix(scales.carrying) @ model.momentum_rate(at)
        parts["wheel_momentum"] = symbolic.scattered(momentum, working, scales.idle)
        parts["wheel_torque"] = symbolic.scattered(torque, working, ca.SX(scales.idle.numel(), 1))
        return at

    def gain(self, model: Model, at: Point) -> Symbol:
        """The slope of the state's H."""
        if not self.shape.forced:
            return ca.SX(0, 1)
        change = (
            model.momentum_rate(at) if self.shape.in_body_axes else model.derivative(at).momentum_I
        )
        return change * (self.scales.time / self.scales.change)

    def slope(self, model: Model, at: Point, control: Symbol) -> Symbol:
        scales, push = self.scales, self.parts.control.named(control).push
        return ca.vertcat(
            model.derivative(at).quaternion_xyzw * (scales.time / scales.attitude),
            push * (scales.time * scales.push / scales.drive),
            self.gain(model, at),
            ca.SX(self.shape.spins, 1),
        )

    def spin_error(self, state: Symbol, at: Point) -> Symbol:
        """Zero if the spins are what the momentum along the unactuated axes makes them."""
        scales, x = self.scales, self.parts.state.named(state)
        # The second term frees the equation's roots of the quaternion's length.
        total_B = at.momentum + (ca.sumsqr(at.quaternion_xyzw) - 1) * self._total(x)
        return scales.softening * (x.spin - _matrix(scales.stiffness) @ total_B)


def _straying(aim: Symbol, goals: Symbol, *points: Point) -> Symbol:
    """The square of each point's error from its goal.

    A hold has a fixed duration. The unknown that all its intervals share is then no stretch, but
    the bound on these errors.
    """
    backward = map(symbolic.quaternion_inverse, ca.vertsplit(goals, 4))
    errors = map(symbolic.quaternion_product, backward, (at.quaternion_xyzw for at in points))
    return ca.vertcat(*(ca.sumsqr(_matrix(aim) @ error[:3]) for error in errors))


def _interval(shape: Shape, *, rough: bool = False) -> ca.Function:
    """`rough` takes the external torque once, in the middle. That serves for second derivatives,
    which only steer the solver, and makes them twice as cheap.

    It does not serve when the wheels' torque is the cost. The wheels then pass on the rods' torque,
    so most of the cost's curvature is in the dipoles, and without that the solver only creeps.

    In a hold it leaves out the curvature of the equations of motion altogether. Each step of the
    solver is then that of the convex problem, linearised about the motion so far.
    """
    parts, sym = layouts(shape), ca.SX.sym
    first, last = sym("first", parts.state.size), sym("last", parts.state.size)
    shared, u, craft = sym("shared"), sym("u", parts.control.size), _Scaled(shape, parts.stage)
    known, whole, stretch = craft.known, craft.model, 1 if shape.holds else shared
    dated, step = _polynomial(known.dated, parts.dated, stretch), stretch * known.share
    model = whole.unforced() if rough else whole

    before, after = (
        craft.point(model, first, u, dated.first),
        craft.point(model, last, u, dated.last),
    )
    at_first, at_last = craft.slope(model, before, u), craft.slope(model, after, u)
    middle, spin = (first + last) / 2 + step / 8 * (at_first - at_last), parts.state.spans["spin"]
    if shape.spins:
        middle[spin] = parts.control.named(u).middle_spin
    between = craft.point(model, middle, u, dated.middle)
    defect = last - first - step / 6 * (at_first + 4 * craft.slope(model, between, u) + at_last)
    if rough and shape.forced:
        still = replace(craft.point(whole, (first + last) / 2, u, dated.middle), rate=ca.SX(3, 1))
        defect[parts.state.spans["total"]] -= step * craft.gain(whole, still)
    rows = [defect[: spin.start]]
    if shape.spins:
        rows += [craft.spin_error(middle, between), craft.spin_error(last, after)]
    if shape.carried:  # otherwise these limits are bounds on the unknowns
        opening, closing = model.limits(before), model.limits(after)
        rows += [opening["wheel_torque"], closing["wheel_torque"], closing["wheel_momentum"]]

    q_IB = symbolic.quaternion_product(craft.scales.start, after.quaternion_xyzw)
    signals = ca.vertsplit(dated.signals)
    for margin, width in shape.margins:
        rows.append(margin(replace(after, quaternion_xyzw=q_IB), signals[:width]))
        signals = signals[width:]

    # Simpson's rule along the chord, which is exact for the square of what is linear.
    points = (before, 1 / 6), (before.halfway_to(after), 4 / 6), (after, 1 / 6)
    means = [
        stretch**cost.power * sum(weight * cost.terms(at) for at, weight in points)
        for cost, _ in shape.costs
    ]
    cost = known.on_time * shared + ca.dot(known.prices, ca.vertcat(*means))
    if rough and shape.holds:
        rows = [ca.SX(row.numel(), 1) for row in rows]
    if shape.holds:
        errors = _straying(known.aim, dated.goal, between, after)
        rows.append(errors - shared)
        cost += known.on_error * ca.sum1(errors) / 2
    unknowns, cost = ca.vertcat(shared, first, u, last), known.share * cost
    if rough and shape.holds:
        cost += _DAMPING * ca.sumsqr(u)
    return ca.Function(
        "interval", [unknowns, craft.parameters], [ca.vertcat(*rows), cost], {"cse": True}
    )


def _end(shape: Shape) -> ca.Function:
    """Pinning all four parts of a quaternion would be degenerate, so the rows are its error's."""
    parts, stretch = layouts(shape), ca.SX.sym("stretch")
    last, craft = ca.SX.sym("x", parts.state.size), _Scaled(shape, parts.end)
    known, goal = craft.known, _polynomial(craft.known.goal, parts.goal, stretch)
    at = craft.point(craft.model.unforced(), last, ca.SX(parts.control.size, 1), ca.SX(0, 1))
    error = symbolic.quaternion_product(
        symbolic.quaternion_inverse(goal.attitude), at.quaternion_xyzw
    )
    slip = at.rate - at.to_body(goal.rate) if shape.moves or shape.holds else at.rate
    rows = [
        _matrix(known.aim) @ error[:3],
        _matrix(known.match) @ slip,
        _matrix(known.cuts) @ at.momentum,
    ]
    # A hold is free to end anywhere, and would end in a dash if that cost nothing.
    cost = ca.sumsqr(rows[1]) if shape.holds else 0
    return ca.Function(
        "end", [ca.vertcat(stretch, last), craft.parameters], [ca.vertcat(*rows), cost]
    )


@lru_cache(maxsize=16)
def program(shape: Shape) -> Program:
    """The program of every problem of this shape."""
    return Program(
        _interval(shape),
        _interval(shape, rough=not shape.exact),
        _end(shape),
        convex=shape.holds and not shape.exact,
    )
