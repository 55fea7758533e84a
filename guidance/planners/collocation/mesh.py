"""Meshes, and moving a solution from one to another."""

from __future__ import annotations

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.planners.collocation.program import Nodes

# Shares of the nodes that follow the clock, the turning, and the changes of torque.
_BY_TIME, _BY_TURNING, _BY_TORQUE = 0.35, 0.2, 0.45


def resampled(nodes: Nodes, times: Array) -> Nodes:
    """`nodes` interpolated to `times`."""
    attitudes, momenta = (
        np.column_stack([np.interp(times, nodes.times, column) for column in values.T])
        for values in (nodes.attitudes, nodes.momenta)
    )
    return Nodes(times, attitudes / np.linalg.norm(attitudes, axis=1)[:, None], momenta)


def even(nodes: Nodes, intervals: int) -> Nodes:
    """`nodes` on a mesh that is a little finer at the ends, where the wheels spin up and down."""
    x = np.linspace(0, 1, intervals + 1)
    return resampled(nodes, nodes.times[-1] * (x - 0.5 * np.sin(2 * np.pi * x) / (2 * np.pi)))


def adapted(nodes: Nodes, intervals: int, max_torque: Array) -> Nodes:
    """`nodes` on a mesh that is finest where the torque switches, which a held torque blurs."""
    steps = np.diff(nodes.times)
    torques = np.diff(nodes.momenta, axis=0) / steps[:, None]
    jumps = np.abs(np.diff(np.pad(torques, ((1, 1), (0, 0))), axis=0))
    jumps /= np.minimum(max_torque, np.abs(torques).max() or 1.0)
    # The time lost in an interval grows as its jump times its length squared.
    switching = np.sqrt((jumps[:-1] + jumps[1:]).sum(axis=1) * steps)
    turning = quaternions.angle_between(nodes.attitudes[:-1], nodes.attitudes[1:])
    parts = ((_BY_TIME, steps), (_BY_TURNING, turning), (_BY_TORQUE, switching))
    density = np.append(
        0, np.cumsum(sum(share * part / (part.sum() or 1) for share, part in parts))
    )
    return resampled(
        nodes, np.interp(np.linspace(0, density[-1], intervals + 1), density, nodes.times)
    )
