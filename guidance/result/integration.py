"""Euler's equations, integrated from torques alone by Dormand and Prince's method of order 8.

This states the physics a second time, and owes nothing to `Model`. No planner uses this method, or
these variables: the state is (q, ω, A h).
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cache

import casadi as ca
import numpy as np
from scipy.integrate import DOP853

from guidance.base import symbolic
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.layout import Layout
from guidance.base.symbolic import Symbol
from guidance.model.effectors.disturbances import GRAZING, SOLAR_PRESSURE
from guidance.model.spacecraft import Spacecraft
from guidance.model.state import State
from guidance.world.world import World

# The weight of each stage of a step in an integral over it.
WEIGHTS = DOP853.B
# Steps in one compiled block.
_BLOCK = 32
# What the external torque depends on at one stage: in body axes, and then in inertial axes.
_OUTSIDE = Layout(thrust=3, dipole=3, areas=3, centre=3, field=3, zenith=3, air=3, light=3)


def outside(craft: Spacecraft, world: World, t: Array, commands: Mapping[str, Array]) -> Array:
    """What the external torque depends on, a row for each time and its `commands`."""
    rows, stated = np.zeros((len(t), _OUTSIDE.size)), world.environment
    parts = _OUTSIDE.named(rows)
    parts.thrust[:] = commands["thruster_torque"] @ craft._thrusters.axes.T
    if world.orbit and stated:
        parts.dipole[:] = commands["dipoles"] @ craft.rod_axes.T + world.residual_dipole
        parts.field[:] = world.signal("field", t) if parts.dipole.any() else 0
        parts.zenith[:] = world.signal("zenith", t) if stated.gravity_gradient else 0
        if stated.dimensions is not None:
            parts.areas[:] = stated.dimensions.prod() / stated.dimensions
            parts.centre[:] = stated.centre_of_pressure
            # Each of these points to where a pressure of its length squared comes from.
            parts.air[:] = math.sqrt(stated.drag_coefficient) * world.signal("wind", t)
            shine = SOLAR_PRESSURE * stated.radiation_coefficient
            parts.light[:] = math.sqrt(shine) * world.signal("sunlight", t)
    return rows


def _external_torque(q: Symbol, inertia: Symbol, given: Symbol) -> Symbol:
    parts, to_body = _OUTSIDE.named(given), symbolic.rotation_matrix(q).T
    zenith = to_body @ parts.zenith
    torque = ca.cross(parts.dipole, to_body @ parts.field) + ca.cross(zenith, inertia @ zenith)
    for source in (to_body @ parts.air, to_body @ parts.light):
        cosines = source / (ca.norm_2(source) + 1e-30)
        area = ca.dot(parts.areas, cosines**2 / ca.sqrt(cosines**2 + GRAZING**2))
        torque += area * ca.norm_2(source) * ca.cross(source, parts.centre)
    return torque + parts.thrust


@cache
def _block(forced: bool) -> ca.Function:
    """`_BLOCK` steps. Each stage is given A u and, if `forced`, a row of `outside`."""
    state, step, width = ca.SX.sym("state", 10), ca.SX.sym("step"), 3 + _OUTSIDE.size * forced
    inputs = ca.SX.sym("inputs", width * DOP853.n_stages)
    inertia, inverse = ca.SX.sym("inertia", 3, 3), ca.SX.sym("inverse", 3, 3)
    slopes = ca.SX(10, 0)
    for stage, given in enumerate(ca.vertsplit(inputs, width)):
        at = state + step * slopes @ DOP853.A[stage, :stage] if stage else state
        (q, w, wheels_B), motors_B = ca.vertsplit(at, [0, 4, 7, 10]), given[:3]
        torque_B = -motors_B - ca.cross(w, inertia @ w + wheels_B)
        if forced:
            torque_B += _external_torque(q, inertia, given[3:])
        turning = symbolic.quaternion_rate(q, w)
        slopes = ca.horzcat(slopes, ca.vertcat(turning, inverse @ torque_B, motors_B))
    after = state + step * slopes @ WEIGHTS
    return ca.Function("step", [state, step, inputs, inertia, inverse], [after]).mapaccum(_BLOCK)


def stage_times(edges: Array) -> Array:
    """A row of times for each step, just inside it so that a jump is seen from the right side."""
    steps = np.diff(edges)[:, None]
    inset = np.minimum(8 * math.ulp(edges[-1]), steps / 2)
    return np.clip(
        edges[:-1, None] + steps * DOP853.C, edges[:-1, None] + inset, edges[1:, None] - inset
    )


def integrate(
    craft: Spacecraft, first: State, edges: Array, torques: Array, given: Array | None = None
) -> Array:
    """(q, ω, A h) at each of `edges`, from the wheel torques at each stage of each step.

    Under external torque, `given` has a row of `outside` for each stage.
    """
    count, forced = len(edges) - 1, given is not None
    padded = -(-count // _BLOCK) * _BLOCK
    steps, inputs = (
        np.zeros(padded),
        np.zeros((padded, DOP853.n_stages, 3 + _OUTSIDE.size * forced)),
    )
    steps[:count], inputs[:count, :, :3] = np.diff(edges), torques @ craft.wheel_axes.T
    if given is not None:
        inputs[:count, :, 3:] = given
    inertias = [np.tile(m.ravel(), _BLOCK) for m in (craft.inertia, np.linalg.inv(craft.inertia))]
    states = np.empty((padded + 1, 10))
    states[0] = [*first.quaternion_xyzw, *first.rate, *(craft.wheel_axes @ first.wheel_momentum)]
    with CASADI:
        buffer, evaluate = _block(forced).buffer()
        for at in range(0, padded, _BLOCK):
            block = slice(at, at + _BLOCK)
            for index, argument in enumerate([states[at], steps[block], inputs[block], *inertias]):
                buffer.set_arg(index, argument.data)
            buffer.set_res(0, states[at + 1 : at + 1 + _BLOCK].data)
            evaluate()
        del buffer, evaluate  # freeing them is a use of CasADi too
    return states[: count + 1]


def divided(breaks: Array, longest: float) -> Array:
    """`breaks`, with each gap cut into equal steps of at most `longest`."""
    counts = np.maximum(np.ceil(np.diff(breaks) / (longest or 1.0)), 1).astype(int)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), breaks)
