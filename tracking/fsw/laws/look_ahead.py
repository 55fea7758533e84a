"""The gains of the regulator for wheels and rods, from the course and the field ahead.

The state is the attitude error θ, the rate error r = ω − Eᵀω_d about the axes that the wheels
serve, both in the frame P, and the error δH of the total momentum in body axes. The wheels'
input is ṙ, and the rods' is the change m from the plan's dipoles. With δω = r − θ × ω_d:

    θ̇ = r,    r₃ = g · δH + p₃ · (θ × ω_d)  with two wheels, where g = J⁻¹ p₃,
    δḢ = −ω_d × δH − δω × H_d + (m + d) × B + τ₀ + what the reference leaves unbalanced.

The residual dipole d, the steady torque τ₀ and the constant 1 have gains of their own, so the
regulator acts now on what they will do once the field has turned.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.packing import packed, symbols
from guidance.base.symbolic import Symbol, constant
from guidance.model import balance
from guidance.model.model import Deviation
from guidance.model.point import Point
from guidance.model.spacecraft import free_inertia
from tracking.fsw.course import CourseLeg
from tracking.fsw.laws import riccati
from tracking.fsw.laws.rods import Rods
from tracking.fsw.laws.wheels import Wheels

# Gains are computed for this fraction of an orbit at a time, and look this much further ahead.
WINDOW, AHEAD = 0.5, 0.25
# Knots are at most this many seconds apart, and this many radians of the reference's turning.
LONGEST_STEP, TURN_PER_STEP = 2.0, 0.15
# After a plan, its wheels' momentum is taken to fade over this many seconds. The regulator has a
# way of its own to unload them, and must not count on momentum that has gone.
FADE = 60.0


class Knot(NamedTuple):
    """One interval of the horizon. Vectors are in the reference's axes, at its middle."""

    step: Symbol  # s
    rate: Symbol
    momentum: Symbol  # H_d
    field: Symbol
    unbalanced: Symbol  # the torque that acts, less the rate of change of H_d, with no dipole


class Errors(NamedTuple):
    """What the gains multiply."""

    turn_P: Symbol
    slip_P: Symbol
    momentum_B: Symbol
    dipole_B: Symbol
    torque_B: Symbol
    one: Symbol


class LookAhead:
    """A row of gains holds a matrix, which takes the scaled `Errors` to two things: the wheels'
    acceleration with its sign reversed, and the price of a torque about each body axis.
    """

    def __init__(
        self,
        wheels: Wheels,
        rods: Rods,
        period: float,
        scale: float,
        bandwidth: float,
        share: float,
    ) -> None:
        self.wheels, self.rods, self.period = wheels, rods, period
        self.scale, self.bandwidth, self.share = scale, bandwidth, share
        self.known, self.craft = wheels.known, wheels.craft
        self.inertia = free_inertia(self.craft, self.craft.inertia)
        self.window = WINDOW * rods.orbit.period
        # Each error is divided by its usual size, so that single precision can carry the pass.
        torque = rods.typical_torque
        self.units = Errors(
            np.full(3, scale),
            np.full(wheels.axes, scale * bandwidth),
            np.full(3, math.sqrt(scale * torque * np.diag(self.inertia).mean())),
            np.full(3, rods.weakest),
            np.full(3, torque),
            np.ones(1),
        )
        self.size = 6 + wheels.axes
        self.shape = (wheels.axes + 3, self.size + 7)
        self._table = lru_cache(2)(self._gains_in)

    @cached_property
    def step(self) -> ca.Function:
        """From the cost to go and a packed `Knot`, the cost a knot earlier and its row of gains."""
        wheels, rods, axes, size = self.wheels, self.rods, self.wheels.axes, self.size
        knot = symbols(Knot(1, 3, 3, 3, 3))
        scaled = symbols(Errors(*map(len, self.units)))
        x = Errors(*(constant(unit) * part for unit, part in zip(self.units, scaled, strict=True)))
        push, torque = ca.SX.sym("push", axes), ca.SX.sym("torque", 3)

        frame = constant(wheels.frame)
        swept = ca.cross(frame @ x.turn_P, knot.rate)
        third = ca.dot(constant(wheels.inverse_inertia @ wheels.frame[:, 2]), x.momentum_B)
        slip_P = ca.vertcat(x.slip_P, third + ca.dot(frame[:, 2], swept))[:3]
        rate_error = frame @ slip_P - swept
        off = Deviation(frame @ x.turn_P, rate_error, x.momentum_B)
        _, gaining = wheels.model.linearised(Point(None, knot.rate, knot.momentum), off)
        external = torque * rods.typical_torque + ca.cross(x.dipole_B, knot.field) + x.torque_B
        slopes = ca.vertcat(
            slip_P,
            push * (self.scale * self.bandwidth**2),
            gaining + external + x.one * knot.unbalanced,
        ) / constant(np.concatenate(self.units[:3]))
        state, steady = packed(scaled)[:size], packed(scaled)[size:]
        carry, held = riccati.discretised(ca.jacobian(slopes, state), knot.step)

        craft = self.craft
        spun = constant(craft.allocation / (self.share * craft.max_momentum[:, None]))
        in_wheels = x.momentum_B - constant(self.inertia) @ rate_error
        priced = ca.vertcat(scaled.turn_P, spun @ in_wheels)
        measures = ca.jacobian(priced, state)
        by_torque = held @ ca.jacobian(slopes, torque)
        levers = rods.levers(knot.field)[:, craft.working_rods]
        stage = riccati.Stage(
            carry,
            ca.horzcat(held @ ca.jacobian(slopes, push), by_torque @ levers),
            held @ ca.jacobian(slopes, steady),
            knot.step * (measures.T @ measures),
            knot.step * ca.SX.eye(axes + levers.size2()),
        )
        later = ca.SX.sym("cost", size, size + 7)
        best = riccati.solved(stage, later)
        gains = ca.vertcat(best.gain[:axes, :], by_torque.T @ best.costate / knot.step)
        outputs = [ca.densify(ca.vec(part)) for part in (best.cost, gains)]
        return ca.Function("look_ahead", [ca.vec(later), packed(knot)], outputs, {"cse": True})

    def scaled(self, errors: Errors) -> Symbol:
        """`errors` as the column that the gains multiply."""
        return packed(errors) / constant(np.concatenate(self.units))

    def gains(self, t: Array) -> Array:
        """A row for each of the rising times `t`."""
        windows = (t // self.window).astype(int)
        each = np.unique(windows).tolist()
        return np.vstack([riccati.interpolated(t[windows == i], *self._table(i)) for i in each])

    def forcing(self, t: Array) -> Array:
        """The field, and the zenith times √(3μ/r³), side by side in inertial axes."""
        world = self.known.surroundings
        zenith = self.known.environment.gravity_gradient * world.signal("zenith", t)
        return np.hstack([world.signal("field", t), zenith])

    def momentum(self, leg: CourseLeg, t: Array, rate: Array, planned: Array) -> Array:
        """The wheels' momenta that go with the reference, given those that `leg` has `planned`."""
        craft = self.craft
        working = np.isin(np.arange(len(craft.wheels)), craft.working)
        idle = np.where(working, -rate @ (craft.allocation @ craft.inertia).T, craft.wheel_momentum)
        # A file says nothing of the wheels.
        if leg.trajectory is None or leg.from_file:
            return idle
        kept = np.exp(-np.maximum(t - leg.ends, 0) / FADE)[:, None]
        return idle + working * kept * (planned - idle)

    def _edges(self, first: float, last: float) -> Array:
        """The knots from `first` to `last`. Each leg has its own, which no window changes."""
        course, longest, edges = self.known.course, max(LONGEST_STEP, self.period), []
        legs = course.legs[course.index(first) : course.index(last) + 1]
        for leg, until in zip(legs, [*(leg.begins for leg in legs[1:]), last], strict=True):
            step = np.clip(TURN_PER_STEP / max(leg.fastest, 1e-9), self.period, longest)
            count = math.ceil((leg.arrives - leg.begins) / step)
            slewing = np.linspace(leg.begins, leg.arrives, count + 1)[:-1]
            passed = max((first - leg.arrives) // longest, 0)
            holding = leg.arrives + longest * np.arange(passed, (until - leg.arrives) / longest)
            own = np.append(slewing, holding)
            edges.append(own[own < until])
        every = np.concatenate([*edges, [last]])
        return every[max(np.searchsorted(every, first, "right") - 1, 0) :]

    def knots(self, edges: Array) -> Array:
        """The packed `Knot` between each of `edges` and the next."""
        course, craft, steps = self.known.course, self.craft, np.diff(edges)
        middles, knots = edges[:-1] + steps / 2, []
        forcing = self.forcing(middles)
        for leg, rows in course.split(middles):
            ends = edges[rows.start : rows.stop + 1]
            t = np.insert(middles[rows], range(len(ends)), ends)
            q, rate, planned = leg.reference(t)
            total = balance.total_B(craft, rate, self.momentum(leg, t, rate, planned))
            change = np.diff(quaternions.rotate(q[::2], total[::2]), axis=0) / steps[rows, None]
            if course.ends_in_motion:  # to prepare for a stop that is no motion would spoil the end
                change[edges[rows] == course.ends] = 0.0
            q, rate, total = q[1::2], rate[1::2], total[1::2]
            field, zenith = (quaternions.unrotate(q, part) for part in np.hsplit(forcing[rows], 2))
            unbalanced = np.cross(zenith, zenith @ craft.inertia) - quaternions.unrotate(q, change)
            # A plan that allows for this orbit is in balance with its own dipoles.
            balanced = (middles[rows] < leg.ends) & self.known.planned_here(leg)
            own = -np.cross(leg.slew.surroundings.residual_dipole, field)
            unbalanced = np.where(balanced[:, None], own, unbalanced)
            knots.append(np.column_stack(Knot(steps[rows], rate, total, field, unbalanced)))
        return np.vstack(knots)

    def _gains_in(self, window: int) -> tuple[Array, Array]:
        first = max(window * self.window, self.known.begins)
        last = (window + 1 + AHEAD / WINDOW) * self.window
        edges = self._edges(first, last)
        gains = riccati.backward(self.step, np.zeros(self.step.numel_in(0)), self.knots(edges))
        needed = np.searchsorted(edges, (window + 1) * self.window) + 1
        return edges[:needed], gains[:needed].copy()
