"""Meshes, and moving a solution from one to another."""

from __future__ import annotations

import numpy as np

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.planners.optimal.problem import Nodes, Problem

# Shares of the nodes that follow the clock, the turning, and the changes of torque.
_BY_TIME, _BY_TURNING, _BY_TORQUE = 0.35, 0.2, 0.45


def columns(times: Array, known: Array, values: Array) -> Array:
    """Each column of `values`, whose rows are at the times `known`, interpolated to `times`."""
    each = [np.interp(times, known, column) for column in values.T]
    return np.array(each).T.reshape(len(times), len(each))


def resampled(problem: Problem, nodes: Nodes, times: Array) -> Nodes:
    """`nodes` interpolated to `times`."""
    summed = np.cumsum(nodes.commands * np.diff(nodes.times)[:, None], axis=0)
    parts = (nodes.attitudes, problem.drive(nodes), nodes.total, np.pad(summed, ((1, 0), (0, 0))))
    attitudes, drive, total, impulse = (columns(times, nodes.times, part) for part in parts)
    attitudes = vectors.unit(attitudes)
    momenta = drive + quaternions.unrotate(attitudes, total) @ problem.carrying.T
    commands = np.diff(impulse, axis=0) / np.diff(times)[:, None]
    return Nodes(times, attitudes, momenta, total, commands)


def even(problem: Problem, nodes: Nodes, intervals: int) -> Nodes:
    """`nodes` on a mesh that is a little finer at the ends, where the wheels spin up and down."""
    x = np.linspace(0, 1, intervals + 1)
    shares = x - 0.5 * np.sin(2 * np.pi * x) / (2 * np.pi)
    return resampled(problem, nodes, nodes.times[-1] * shares)


def adapted(problem: Problem, nodes: Nodes, intervals: int) -> Nodes:
    """`nodes` on a mesh that is finest where the torque switches, which a held torque blurs."""
    craft, steps = problem.slew.spacecraft, np.diff(nodes.times)
    torques = np.diff(problem.drive(nodes), axis=0) / steps[:, None]
    uses = torques / np.minimum(
        craft.max_torque[craft.working], np.abs(torques).max(initial=0) or 1
    )
    if problem.shape.in_body_axes:  # the other actuators turn the body too
        commands = nodes.commands / problem.slew.model.commands.highest
        uses = np.hstack([uses, commands / (np.abs(commands).max(initial=0) or 1)])
    jumps = np.abs(np.diff(np.pad(uses, ((1, 1), (0, 0))), axis=0))
    # The time lost in an interval grows as its jump times its length squared.
    switching = np.sqrt((jumps[:-1] + jumps[1:]).sum(axis=1) * steps)
    turning = quaternions.angle_between(nodes.attitudes[:-1], nodes.attitudes[1:])
    parts = ((_BY_TIME, steps), (_BY_TURNING, turning), (_BY_TORQUE, switching))
    density = np.append(
        0, np.cumsum(sum(share * part / (part.sum() or 1) for share, part in parts))
    )
    times = np.interp(np.linspace(0, density[-1], intervals + 1), density, nodes.times)
    return sampled(problem, nodes, times)


def sampled(problem: Problem, nodes: Nodes, times: Array) -> Nodes:
    """A solution at `times`. Its own cubics are a better guess than straight lines."""
    craft, plan = problem.slew.spacecraft, problem.trajectory(nodes)
    state, start = plan.sample(times), problem.slew.initial.quaternion_xyzw
    attitudes = state.quaternion_xyzw @ quaternions.left(start)
    momenta = state.wheel_momentum[:, craft.working]
    total = quaternions.unrotate(start, plan.total_momentum(times))
    return resampled(problem, nodes, times)._replace(
        attitudes=attitudes, momenta=momenta, total=total
    )
