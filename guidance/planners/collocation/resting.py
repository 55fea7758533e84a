"""Where a spacecraft that carries momentum can be at rest."""

from __future__ import annotations

import math

import numpy as np

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError
from guidance.model.spacecraft import Spacecraft
from guidance.problem.constraints import ON_EDGE
from guidance.problem.slew import Slew

# A goal this close, in radians, to an attitude of rest is moved there. It is half of what the
# replay allows, and takes in goals typed to five digits.
_NUDGE = math.radians(0.005)
_ROLLS = 360


def _momentum_at(craft: Spacecraft, relative: Array) -> Array:
    """The total momentum in body axes, after each rotation `relative` from the start."""
    return quaternions.unrotate(relative, craft.stored_momentum)


def _overload(craft: Spacecraft, momentum_B: Array) -> float:
    """The least fraction of its limit that the fullest wheel needs, to hold `momentum_B`."""
    least = craft.wheel_momentum + craft.allocation @ (momentum_B - craft.stored_momentum)
    limits = craft.max_momentum[craft.working]
    uses = least[craft.working] / limits
    spare = len(limits) - craft.actuated_axes
    if spare and np.abs(uses).max() > 1:
        from scipy.optimize import linprog

        idle = np.linalg.svd(craft.wheel_axes[:, craft.working] * limits)[2][-spare:].T
        rows = np.column_stack([np.vstack([idle, -idle]), -np.ones(2 * len(limits))])
        cost = np.append(np.zeros(spare), 1.0)
        return float(linprog(cost, rows, np.append(-uses, uses), bounds=(None, None)).fun)
    return float(np.abs(uses).max())


def _settled(craft: Spacecraft, relative: Array) -> Array | None:
    """`relative` moved onto the attitudes of rest, if it is within `_NUDGE` of them."""
    normal, momentum = craft.wheel_plane_normal, _momentum_at(craft, relative)
    excess = float(
        vectors.separation(normal, momentum) - vectors.separation(normal, craft.stored_momentum)
    )
    if abs(excess) > _NUDGE:
        return None
    axis = np.cross(normal, momentum)
    if not axis.any():
        return relative
    return quaternions.product(relative, quaternions.turn(axis / np.linalg.norm(axis), excess))


def _resting_rolls(slew: Slew) -> Array | None:
    """The rolls that leave no momentum along the unactuated axis. None if all do."""
    craft = slew.spacecraft
    along = _momentum_at(craft, slew.relative_goal(np.array([0, 0.5, 1]) * math.pi))
    unrolled, quarter, half = (along - craft.stored_momentum) @ craft.wheel_plane_normal
    # That momentum is mean + swing · cos(roll − phase).
    mean = (unrolled + half) / 2
    swing, phase = (
        math.hypot(unrolled - mean, quarter - mean),
        math.atan2(quarter - mean, unrolled - mean),
    )
    if abs(mean) + swing < 1e-9 * np.linalg.norm(craft.stored_momentum):
        return None
    spread = math.acos(np.clip(-mean / swing, -1, 1)) if swing else 0.0
    return np.array([phase - spread, phase + spread])


def resting_goals(slew: Slew) -> tuple[Array, bool]:
    """Rotations from the start that meet the goal and allow rest, and whether the roll is free.

    If it is free, they are a sample of the rolls. Raises `InfeasibleError` if there are none.
    """
    craft = slew.spacecraft
    constrained = craft.has_momentum and craft.actuated_axes == 2
    free = slew.target.boresight is not None
    rolls = _resting_rolls(slew) if free and constrained else None
    if rolls is None:
        rolls = np.linspace(0, 2 * math.pi, _ROLLS if free else 1, endpoint=False)
    else:
        free = False
    wanted = slew.relative_goal(rolls).reshape(-1, 4)
    goals = list(wanted)
    if constrained and not free:
        goals = [goal for goal in (_settled(craft, row) for row in wanted) if goal is not None]
    if not goals:
        stray = (_momentum_at(craft, wanted[0]) - craft.stored_momentum) @ craft.wheel_plane_normal
        drift = abs(stray) / (craft.wheel_plane_normal @ craft.inertia @ craft.wheel_plane_normal)
        pointing = slew.target.boresight is not None
        raise InfeasibleError(
            f"the spacecraft cannot rest there{' at any roll' * pointing}: {abs(stray):.3g} N m s "
            f"of momentum would lie along {checks.shown(craft.wheel_plane_normal)}, "
            f"where no wheel works, and turn it at {math.degrees(drift):.2g}°/s",
            "Dump the momentum first"
            + ("." if pointing else ", or free the roll with goal = { point = …, at = … }.")
            + " If that drift does not matter, plan with momentum = 0.",
            "slew.goal",
        )
    rows = np.array(goals)
    clear = np.ones(len(rows), dtype=bool)
    for index, cone in enumerate(slew.keep_out):
        ends = rows @ quaternions.left(slew.initial.quaternion_xyzw).T
        clear &= cone.clearance(ends) >= -(ON_EDGE if free else 2 * _NUDGE)
        if not clear.any():
            raise InfeasibleError(
                f"every roll at which the spacecraft can rest is inside {slew.cone_name(index)}"
                + " or a cone before it" * bool(index),
                "Narrow the cone, or change the goal.",
                "slew.goal",
            )
    rows = rows[clear]
    if craft.has_momentum:
        rows = rows[:: max(len(rows) // 36, 1)]
        loads = np.array([_overload(craft, momentum) for momentum in _momentum_at(craft, rows)])
        if loads.min() > 1 + 1e-9:
            raise InfeasibleError(
                "the spacecraft cannot rest there: "
                f"holding its {np.linalg.norm(craft.stored_momentum):.3g} N m s of momentum "
                f"would take {loads.min():.0%} of a wheel's max_momentum",
                "Dump the momentum first.",
                "slew.goal",
            )
        rows = rows[loads <= 1 + 1e-9]
    return rows, free
