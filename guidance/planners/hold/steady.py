"""A hold of a whole attitude, solved a stretch at a time so that its cost grows with its length."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from guidance.base import progress, quaternions
from guidance.base.checks import Array
from guidance.model import balance
from guidance.model.state import State
from guidance.planners.hold import grid, program
from guidance.planners.hold.grid import HoldGrid
from guidance.planners.hold.program import Held, Node
from guidance.problem.slew import Slew
from guidance.problem.targets import Target
from guidance.result.hermite import Hermite

# Steps that are kept from each program, and those that it looks ahead beyond them.
_KEPT, _AHEAD = 240, 50
# If a stretch fails, it is solved again with those before it: up to this many steps, four orbits.
_LONGEST = 2400


class Attempt(NamedTuple):
    """A hold over `reached` steps of a mesh. The next stretch, up to `failed`, has none."""

    held: Held
    reached: int
    failed: int | None


def node_of(slew: Slew, state: State) -> Node:
    """A state on the target, in the program's terms."""
    craft = slew.spacecraft
    idle = state.wheel_momentum[craft.working] @ balance.idle_basis(craft)
    return Node(state.total_momentum(craft), idle, np.zeros(()))


def _joined(before: Held, at: int, after: Held, steps: int) -> Held:
    """The first `at` steps of `before`, and then the first `steps` of `after`."""
    pairs = zip(before.nodes, after.nodes, strict=True)
    nodes = Node(*(np.concatenate([old[:at], new[: steps + 1]]) for old, new in pairs))
    commands = np.vstack([before.commands[:at], after.commands[:steps]])
    return Held(nodes, commands, max(before.peak, after.peak))


def attempt(slew: Slew, target: Target, mesh: Array, first: Node) -> Attempt:
    """Hold `target` from `first` over as much of `mesh` as can be."""
    commands = slew.model.commands.size
    held, steps = (
        Held(Node(*(part[None] for part in first)), np.zeros((0, commands)), 0.0),
        len(mesh) - 1,
    )
    reached = 0
    while reached < steps:
        progress.report(
            f"planning the hold: {mesh[reached] - mesh[0]:,.0f} of {mesh[-1] - mesh[0]:,.0f} s"
        )
        stop, back = min(reached + _KEPT + _AHEAD, steps), 0
        while True:
            start = max(reached - back, 0)
            ahead = HoldGrid.along(slew, target, mesh[start : stop + 1])
            found = program.from_node(slew, ahead, Node(*(part[start] for part in held.nodes)))
            if found:
                break
            if start == 0 or back >= _LONGEST or not (commands or first.idle.size):
                return Attempt(held, reached, stop)
            back = min(3 * back or _KEPT, _LONGEST)
        reached = stop if stop == steps else stop - _AHEAD
        held = _joined(held, start, found, reached - start)
    return Attempt(held, reached, None)


def longest(slew: Slew, target: Target, mesh: Array, failure: Attempt) -> float:
    """Seconds for which the hold of a failed attempt can go on, to within a step or 1%."""
    assert failure.failed is not None
    start, good, bad = max(failure.reached - 2 * _KEPT, 0), failure.reached, failure.failed
    first = Node(*(part[start] for part in failure.held.nodes))
    while bad - good > max(1, good // 100):
        middle = (good + bad) // 2
        works = program.from_node(
            slew, HoldGrid.along(slew, target, mesh[start : middle + 1]), first
        )
        good, bad = (middle, bad) if works else (good, middle)
    if good == 0 and mesh[1] - mesh[0] > 1:  # a shorter hold would get shorter steps
        finer = grid.mesh(slew, target, mesh[0], mesh[1])
        short = attempt(slew, target, finer, first)
        return longest(slew, target, finer, short) if short.failed else float(mesh[1] - mesh[0])
    return float(mesh[good] - mesh[0])


def best_start(slew: Slew, target: Target, mesh: Array, near: Node) -> Held | None:
    """The start of a hold that works to the end, from the momentum nearest to that of `near`."""
    # Further than this, the first momentum has been forgotten.
    found = program.from_near(slew, HoldGrid.along(slew, target, mesh[: 2 * _KEPT + 1]), near)
    while found:
        first = Node(*(part[0] for part in found.nodes))
        failed = attempt(slew, target, mesh, first).failed
        if failed is None:
            return found
        if failed <= len(found.commands) or failed > _LONGEST:
            break
        found = program.from_near(slew, HoldGrid.along(slew, target, mesh[: failed + 1]), near)
    return None


def dipole_needed(slew: Slew, target: Target, mesh: Array) -> float:
    """The multiple of the rods' limits that the hold needs; for a long one, a lower bound."""
    length = _LONGEST // 4
    stretches = (mesh[at : at + length + 1] for at in range(0, len(mesh) - 1, length))
    return max(program.least_dipole(slew, HoldGrid.along(slew, target, part)) for part in stretches)


def motion(slew: Slew, target: Target, mesh: Array, held: Held, arrival: State) -> Hermite:
    """The motion of a hold that goes on from `arrival`."""
    craft, (attitudes, rate, acceleration) = slew.spacecraft, target.track(mesh)
    attitudes = quaternions.product(
        attitudes, quaternions.turn(craft.wheel_plane_normal, held.nodes.angle)
    )
    attitudes *= np.sign(attitudes[0] @ arrival.quaternion_xyzw)
    idle = np.zeros((len(mesh), len(craft.wheels)))
    idle[:, craft.working] = held.nodes.idle @ balance.idle_basis(craft).T
    failed = np.array([wheel.failed for wheel in craft.wheels])
    drive = (
        idle + failed * craft.wheel_momentum - balance.spoken_for(craft, rate) @ craft.carrying.T
    )
    turning = -acceleration @ (craft.carrying @ craft.inertia).T
    push = np.stack([turning[:-1], turning[1:]], axis=1)
    push += (np.diff(idle, axis=0) / np.diff(mesh)[:, None])[:, None]
    return Hermite.through(slew, mesh, attitudes, held.nodes.total, drive, push, held.commands)
