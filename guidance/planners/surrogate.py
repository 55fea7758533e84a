"""A spacecraft with wheels alone that slews about as fast as the real one, for first estimates."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.model.effectors.wheels import Wheel
from guidance.model.model import Model
from guidance.model.spacecraft import Spacecraft, span
from guidance.planners.closed_form import routes
from guidance.problem.slew import Slew
from guidance.world.world import World

# Signals are averaged over these seconds from the start.
_SOON = np.linspace(0, 600, 5)
# Other actuators take a part in the turning if they have this share of the wheels' torque.
_STRONG = 0.25
# An axis that nothing serves gets this share of the torque, so that a turn can be timed at all.
_TOKEN = 1e-3
# A stand-in's momentum lasts this many seconds at full torque: it never fills.
_NEVER_FULL = 1e7


@lru_cache(maxsize=8)
def typical_levers(craft: Spacecraft, world: World) -> Array:
    """`Model.levers` in body axes, over √3, with signals of their usual size along x, y and z."""
    model = Model.of(craft, world)
    sizes = [
        np.linalg.norm(world.rough.signal(name, _SOON), axis=1).mean() for name in model.signals
    ]
    return model.levers(quaternions.IDENTITY, np.kron(sizes, np.eye(3)).reshape(3, -1)) / np.sqrt(3)


def levers(slew: Slew) -> Array:
    """For each of the model's commands, the usual size of the torque that a unit of it gives."""
    return np.linalg.norm(typical_levers(slew.spacecraft, slew.surroundings), axis=(0, 2))


@lru_cache(maxsize=8)
def _surrogate(craft: Spacecraft, world: World) -> Spacecraft:
    commands, torques = Model.of(craft, world).commands, np.zeros((3, 3))
    if commands.size:
        each = typical_levers(craft, world) * commands.highest[:, None]
        # Two actuators that act one way each make one that acts both ways.
        torques = (each * np.where(commands.lowest, 1, 0.5**0.5)[:, None]).reshape(-1, 3).T
    axes, strengths, _ = np.linalg.svd(torques)
    working = [not wheel.failed for wheel in craft.wheels]
    _, own, _ = np.linalg.svd(craft.wheel_axes * craft.max_torque * working)
    if craft.actuated_axes >= 2 and strengths[0] < _STRONG * own[craft.actuated_axes - 1]:
        return routes.surrogate(craft)
    most = max([strengths[0], *own])
    added = [(a, s) for a, s in zip(axes.T, strengths, strict=True) if s > 1e-9 * strengths[0]]
    served = [*(axis for axis, _ in added), *craft.wheel_axes.T[craft.working]]
    if span(np.column_stack(served)) < 2:
        added += [(axis, _TOKEN * most) for axis in np.eye(3)]
    stand_ins = [Wheel(axis, torque, torque * _NEVER_FULL) for axis, torque in added]
    return routes.surrogate(replace(craft, wheels=(*craft.wheels, *stand_ins)))


def surrogate(slew: Slew) -> Spacecraft:
    """It has no momentum. After the real wheels come any that stand in for other actuators."""
    return _surrogate(slew.spacecraft, slew.surroundings)


def wheels_turn_it(slew: Slew) -> bool:
    """Whether the wheels do the turning, and any other actuators only manage the momentum."""
    return len(surrogate(slew).wheels) == len(slew.spacecraft.wheels)
