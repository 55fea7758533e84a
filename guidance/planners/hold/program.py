"""Whether a given attitude history can be held, and with which commands: a linear program.

With the attitude fixed, the total momentum H is linear in the commands, the wheels' momenta follow
from H, and every limit is linear. So the answer is a proof, not a local optimum. It needs wheels
on two axes or three: with fewer, an error in the attitude would feed back into the balance.

Momentum that is left along the unactuated axis turns the body about it. No dipole that is held for
seconds keeps that momentum at exactly zero, and none can act at all while the field lies along the
axis. So the angle is an unknown too, within `SLACK`.
"""

from __future__ import annotations

import math
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.layout import Layout
from guidance.model import balance
from guidance.planners.hold.grid import HoldGrid, thirds
from guidance.problem.slew import Slew

SLACK = math.radians(0.002)
# Seconds after which a program is given up, as if it had no solution. A usual one takes 0.2.
_PATIENCE = 20.0
# linprog's status when rounding has defeated it, as undoing its presolve can. That proves nothing.
_UNDECIDED = 4
_SIMPSON = np.array([1, 4, 1]) / 6
# Wheels stay below this fraction of their limit at the nodes, which leaves room between them.
_FULLEST = 0.9995
# Fractions of the rods' and the wheels' limits that leave feedback some room.
_EASY_DIPOLE, _EASY_MOMENTUM = 0.8, 0.7
# Prices, against 1 for the peak dipole: of the mean dipole, of the mean angle and its change in a
# step, of the wheels' peak, and of ending above `_EASY_MOMENTUM`.
_ON_MEAN, _ON_ANGLE, _ON_DRIFT, _ON_WHEELS, _ON_FULL = 1.0, 0.1, 1.0, 0.2, 10.0
# Rounding needs this factor on the least fuel.
_SPARE_FUEL = 1.0001
# Before another slew: the price of what the wheels end with, and the dipole that may remove it.
_ON_LEFT_OVER, _SPARE_DIPOLE = 300.0, 0.6


class Node(NamedTuple):
    """The state at a node, or with a row for each."""

    total: Array  # H, inertial axes
    idle: Array  # the working wheels' momenta that cancel each other, by a basis of them
    angle: Array  # rad, about the unactuated axis from the target


class Held(NamedTuple):
    """A solution."""

    nodes: Node
    commands: Array  # the model's, a row for each step
    peak: float  # the largest fraction of a rod's limit
    inward: Array | None = None  # for `from_near`: into the set of first momenta, at its edge


class _Rows:
    """Sparse rows on the unknowns, gathered a family at a time."""

    def __init__(self) -> None:
        self.entries: list[tuple[Any, Any, Array]] = []
        self.sides: list[Array] = []
        self.count = 0

    def add(self, side: Array, *terms: tuple[Any, Any]) -> None:
        """A row for each entry of `side`, which is (nodes, k). A term is the unknowns' indices,
        (nodes, j), and their factors, (nodes, k, j).
        """
        rows = self.count + np.arange(side.size).reshape(*side.shape, 1)
        for columns, factors in terms:
            parts = np.broadcast_arrays(rows, np.asarray(columns)[..., None, :], factors)
            self.entries.append(tuple(part[parts[2] != 0] for part in parts))  # type: ignore[arg-type]
        self.sides.append(side.ravel())
        self.count += side.size

    def matrix(self, width: int) -> tuple[Any, Array]:
        rows, columns, values = (np.concatenate(part) for part in zip(*self.entries, strict=True))
        shape = (self.count, width)
        return sparse.csr_array((values, (rows, columns)), shape), np.concatenate(self.sides)


class _Program:
    """Each signed unknown with a price on its size is the difference of two, `up` and `down`."""

    def __init__(self, slew: Slew, course: HoldGrid) -> None:
        craft = self.craft = slew.spacecraft
        self.slew, self.course, self.steps = slew, course, course.steps
        self.commands = slew.model.commands
        self.basis, dead = balance.idle_basis(craft), 3 - craft.actuated_axes
        rods, nodes = self.commands.size, len(self.steps) + 1
        self.layout = Layout(
            total=3,
            idle=self.basis.shape[1],
            up=rods,
            down=rods,
            **dict.fromkeys(("angle_up", "angle_down", "drift_up", "drift_down"), dead),
        )
        self.size = nodes * self.layout.size + 3
        self.at = self.layout.named(np.arange(self.size - 3).reshape(nodes, -1))
        self.peak, self.fullest, self.excess = np.arange(self.size - 3, self.size)[:, None]
        self.wheel_unit = craft.max_momentum[craft.working].min()
        # The momentum that turns the body through `SLACK` in a step.
        self.drift_unit = craft.dead_axis_inertia * SLACK / self.steps.max()
        self.unit = min(100 * self.drift_unit, self.wheel_unit) if dead else self.wheel_unit / 100

        self.equal, self.below, self.near = _Rows(), _Rows(), False
        self.low, self.high = np.zeros(self.size), np.full(self.size, np.inf)
        self.low[self.at.total] = self.low[self.at.idle] = -np.inf
        self.cost = np.zeros(self.size)
        per_dipole, disturbance = self._torques()
        self._balance(per_dipole, disturbance)
        self._limits()
        if dead:
            self._unactuated(per_dipole, disturbance)

    def _torques(self) -> tuple[Array, Array]:
        """The inertial torque of a unit of each command, and of the rest, at each third."""
        model, along = self.slew.model, (self.course.track.quaternion_xyzw, self.course.signals)
        levers = model.levers(*along).transpose(0, 2, 1)
        # A thruster may give in one step far more than a whole hold needs.
        burning, self.units = self.commands.burning, self.commands.highest.copy()
        gentle = self.unit / self.steps.max() / np.linalg.norm(levers[0][:, burning], axis=0)
        self.units[burning] = np.minimum(self.units[burning], gentle)
        levers = levers * self.units
        return thirds(levers), thirds(model.torques(*along))

    def _dipoles(self, factors: Array) -> list[tuple[Any, Array]]:
        return [(self.at.up[:-1], factors), (self.at.down[:-1], -factors)]

    def _balance(self, per_dipole: Array, disturbance: Array) -> None:
        scale = self.steps[:, None] / self.unit
        self.equal.add(
            scale * np.tensordot(_SIMPSON, disturbance, 1),
            (self.at.total[1:], np.eye(3)),
            (self.at.total[:-1], -np.eye(3)),
            *self._dipoles(-scale[..., None] * np.tensordot(_SIMPSON, per_dipole, 1)),
        )

    def _limits(self) -> None:
        craft, at, (attitudes, rate, _) = self.craft, self.at, self.course.track
        uses = np.diag(self.units / self.commands.highest)
        self.below.add(np.zeros(at.up.shape), (at.up, uses), (at.down, uses), (self.peak, -1.0))
        self.cost[at.up] = self.cost[at.down] = _ON_MEAN / len(self.steps) * np.diag(uses)
        self.high[at.down[:, self.commands.lowest == 0]] = 0.0

        limits = craft.max_momentum[craft.working][:, None]
        carrying = craft.carrying[craft.working] / limits
        per_total = quaternions.rotate(attitudes[2::2, None], carrying[None]) * self.unit
        per_idle, offset = (
            self.basis / limits * self.wheel_unit,
            balance.spoken_for(self.craft, rate[2::2]) @ carrying.T,
        )
        for sign in (1, -1):
            terms = (at.total[1:], sign * per_total), (at.idle[1:], sign * per_idle)
            self.below.add(sign * offset, *terms, (self.fullest, -1.0))
            last = (at.total[-1:], sign * per_total[-1:]), (at.idle[-1:], sign * per_idle)
            self.below.add(sign * offset[-1:] + _EASY_MOMENTUM, *last, (self.excess, -1.0))
            # Shifting momentum among the wheels takes a little of their torque.
            shift = sign * self.basis * self.wheel_unit / craft.max_torque[craft.working][:, None]
            if self.basis.size:
                self.below.add(
                    np.outer(0.05 * self.steps, np.ones(len(limits))),
                    (at.idle[1:], shift),
                    (at.idle[:-1], -shift),
                )
        self.high[self.peak], self.high[self.fullest] = 1.0, _FULLEST
        self.cost[[self.peak, self.fullest, self.excess]] = [[1.0], [_ON_WHEELS], [_ON_FULL]]

    def _unactuated(self, per_dipole: Array, disturbance: Array) -> None:
        """The drift, in `drift_unit`, is the momentum that is left; the angle is its integral."""
        at, normal, (attitudes, rate, _) = self.at, self.craft.wheel_plane_normal, self.course.track
        axis_I = quaternions.rotate(attitudes, normal)[:, None] / self.drift_unit
        taken = (balance.spoken_for(self.craft, rate) @ normal)[:, None] / self.drift_unit

        def signed(name: str, rows: slice, factor: Any) -> list[tuple[Any, Any]]:
            return [
                (getattr(at, f"{name}_up")[rows], factor),
                (getattr(at, f"{name}_down")[rows], -factor),
            ]

        every, before, after = slice(None), slice(-1), slice(1, None)
        self.equal.add(
            taken[::2], (at.total, axis_I[::2] * self.unit), *signed("drift", every, -1.0)
        )
        # Simpson's rule, with H in the middle of a step from its cubic.
        share, steps = (self.steps / self.steps.max())[:, None, None], self.steps[:, None, None]
        middle = 4 / 6 * share * axis_I[1::2]
        bend = middle * steps / 8
        self.equal.add(
            4 / 6 * share[:, 0] * taken[1::2]
            - (bend @ (disturbance[0] - disturbance[2])[..., None])[:, 0],
            *signed("angle", after, -1.0),
            *signed("angle", before, 1.0),
            *signed("drift", before, share / 6),
            *signed("drift", after, share / 6),
            (at.total[:-1], middle * self.unit / 2),
            (at.total[1:], middle * self.unit / 2),
            *self._dipoles(bend @ (per_dipole[0] - per_dipole[2])),
        )
        for name, most, price in (("angle", 1.0, _ON_ANGLE), ("drift", 2.0, _ON_DRIFT)):
            for columns, _ in signed(name, every, 1.0):
                self.high[columns], self.cost[columns] = most, price / len(self.steps)

    def _fix(self, columns: Any, values: Any) -> None:
        self.low[columns] = self.high[columns] = values

    def start_from(self, node: Node) -> None:
        at = self.at
        self._fix(at.total[0], node.total / self.unit)
        self._fix(at.idle[0], node.idle / self.wheel_unit)
        self._fix(at.angle_up[0], max(node.angle / SLACK, 0))
        self._fix(at.angle_down[0], max(-node.angle / SLACK, 0))
        self.high[at.drift_up[0]] = self.high[at.drift_down[0]] = np.inf

    def start_near(self, node: Node | None) -> None:
        """Start on the target with any momentum; as near as can be to that of `node`, if given."""
        at = self.at
        for columns in (at.angle_up, at.angle_down, at.drift_up, at.drift_down):
            self._fix(columns[0], 0.0)
        if node is not None:
            self.near = True
            self._fix(at.idle[0], node.idle / self.wheel_unit)
            self.cost[: self.size - 3] *= 0.01
            self.low[self.peak], self.cost[self.peak] = _EASY_DIPOLE, 100.0
            self.high[self.fullest] = 0.97
            self.cost[self.fullest], scale = 0.0, self.unit / self.wheel_unit
            distance = np.array([self.size])
            self.size += 1
            self.low, self.high, self.cost = (
                np.append(self.low, 0),
                np.append(self.high, np.inf),
                np.append(self.cost, 1.0),
            )
            for sign in (1, -1):
                side = sign * node.total[None] / self.wheel_unit
                self.below.add(side, (at.total[:1], sign * scale * np.eye(3)), (distance, -1.0))

    def emptying(self) -> _Program:
        """The same program, in which spare dipole leaves the wheels as empty as it can."""
        other = copy(self)
        other.low, other.high, other.cost = self.low.copy(), self.high.copy(), self.cost.copy()
        other.low[self.excess], other.cost[self.excess] = -_EASY_MOMENTUM, _ON_LEFT_OVER
        other.high[self.peak] = _SPARE_DIPOLE
        for columns in (self.at.up, self.at.down):
            other.high[columns[:, self.commands.burning]] = 0.0
        return other

    def _optimum(self, cost: Array, high: Array) -> Any:
        rows = *self.below.matrix(self.size), *self.equal.matrix(self.size)
        for presolve in (True, False):
            found = linprog(
                cost,
                *rows,
                bounds=np.column_stack([self.low, high]),
                # The simplex method can take minutes to prove that there is no hold.
                method="highs-ipm",
                options={"time_limit": _PATIENCE, "presolve": presolve},
            )
            if found.status != _UNDECIDED:
                break
        return found if found.x is not None and found.success else None

    def _least_fuel(self) -> Any:
        """The optimum that burns nothing, if there is one. Otherwise that which burns least."""
        burning, fuel = self.commands.burning, np.zeros(self.size)
        for columns in (self.at.up, self.at.down):
            fuel[columns[:-1, burning]] = np.outer(self.steps, self.units[burning]) / self.unit
        found = self._optimum(self.cost, np.where(fuel > 0, 0.0, self.high))
        if found or not burning or not (least := self._optimum(fuel, self.high)):
            return found
        # The usual prices decide among the holds that fire when that one does, and no harder.
        return (
            self._optimum(self.cost, np.where(fuel > 0, least.x * _SPARE_FUEL, self.high)) or least
        )

    def solve(self) -> Held | None:
        if not (found := self._least_fuel()):
            return None
        x, at = found.x, self.at
        angle = SLACK * (x[at.angle_up] - x[at.angle_down]).sum(axis=1)
        nodes = Node(x[at.total] * self.unit, x[at.idle] * self.wheel_unit, angle)
        commands = (x[at.up] - x[at.down])[:-1] * self.units
        commands[:, self.commands.lowest == 0] = commands[:, self.commands.lowest == 0].clip(0)
        # The prices of the distance's rows, which come last, are the normal of that edge.
        prices = found.ineqlin.marginals
        inward = prices[-3:] - prices[-6:-3] if self.near else None
        peak = float(np.abs(commands / self.commands.highest).max(initial=0))
        return Held(nodes, commands, peak, inward)


def from_node(slew: Slew, course: HoldGrid, first: Node) -> Held | None:
    """The hold from `first` that asks least of the rods, or None if there is none."""
    program = _Program(slew, course)
    program.start_from(first)
    if slew.is_leg and slew.has_rods and (held := program.emptying().solve()):
        return held
    return program.solve()


def from_near(slew: Slew, course: HoldGrid, wanted: Node) -> Held | None:
    """A hold with room to spare whose first momentum is nearest to that of `wanted`."""
    program = _Program(slew, course)
    program.start_near(wanted)
    return program.solve()


def least_dipole(slew: Slew, course: HoldGrid) -> float:
    """The least multiple of the rods' limits that holds `course`, from the best momentum."""
    program = _Program(slew, course)
    program.start_near(None)
    program.cost *= 1e-4
    program.high[program.peak], program.cost[program.peak] = np.inf, 1.0
    held = program.solve()
    return math.inf if held is None else held.peak
