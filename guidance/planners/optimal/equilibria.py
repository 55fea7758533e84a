"""Where a spacecraft that carries momentum, and has no rods to remove it, can be at rest."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array, Flags
from guidance.base.errors import InfeasibleError
from guidance.model import balance
from guidance.model.spacecraft import Spacecraft
from guidance.problem.constraints import ON_EDGE
from guidance.problem.slew import Slew

# A goal this close, in radians, to an attitude of rest is moved there. It is half of what the
# replay allows, and takes in goals typed to five digits.
_NUDGE = math.radians(0.005)
_ROLLS = 360
# The momentum along the unactuated axis at these rolls gives it at every roll.
PROBES = np.array([0, 0.5, 1]) * math.pi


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


def holdable(slew: Slew, momenta_B: Array) -> Flags:
    """Which of these momenta the wheels can hold at the goal. It is an error if none."""
    loads = np.array([_overload(slew.spacecraft, momentum) for momentum in momenta_B])
    if loads.min() > 1 + 1e-9:
        raise InfeasibleError(
            "the spacecraft cannot rest there: "
            f"holding its {np.linalg.norm(slew.total_momentum):.3g} N m s of momentum "
            f"would take {loads.min():.0%} of a wheel's max_momentum",
            "Dump the momentum first.",
            "slew.goal",
        )
    return loads <= 1 + 1e-9


def require_slight_drift(slew: Slew, momentum_B: Array) -> None:
    """Refuse a goal at which this momentum would turn the spacecraft faster than `max_drift`."""
    craft, free_roll = slew.spacecraft, slew.target.boresight is not None
    stray = float(np.linalg.norm(balance.stray(craft, momentum_B)))
    drift = stray / craft.dead_axis_inertia
    if drift > slew.max_drift and not slew.spins_freely:
        raise InfeasibleError(
            f"the spacecraft cannot rest there{' at any roll' * free_roll}: {stray:.3g} N m s "
            f"of momentum would lie along {checks.shown(craft.wheel_plane_normal)}, "
            f"where no wheel works, and turn it at {math.degrees(drift):.2g}°/s",
            "Dump the momentum first, or plan with magnetorquers in an orbit"
            + ("." if free_roll else ", or free the roll with goal = { point = …, at = … }.")
            + f" If that drift does not matter, raise slew.max_drift from "
            f"{math.degrees(slew.max_drift):.2g}°/s.",
            "slew.goal",
        )


def _settled(craft: Spacecraft, relative: Array) -> Array:
    """`relative`, moved onto the attitudes of rest if it is within `_NUDGE` of them."""
    normal, momentum = craft.wheel_plane_normal, _momentum_at(craft, relative)
    angles = vectors.separation(normal, np.array([momentum, craft.stored_momentum]))
    excess, axis = float(angles[0] - angles[1]), np.cross(normal, momentum)
    if abs(excess) > _NUDGE or not axis.any():
        return relative
    return quaternions.product(relative, quaternions.turn(vectors.unit(axis), excess))


def _sinusoid(unrolled: float, quarter: float, half: float) -> tuple[float, float, float]:
    """The mean, swing and phase of mean + swing · cos(roll − phase), given it at `PROBES`."""
    mean = (unrolled + half) / 2
    return (
        mean,
        math.hypot(unrolled - mean, quarter - mean),
        math.atan2(quarter - mean, unrolled - mean),
    )


def least_stray(unrolled: float, quarter: float, half: float) -> tuple[Array, bool]:
    """The rolls that leave least momentum along the unactuated axis, and whether that is none."""
    mean, swing, phase = _sinusoid(unrolled, quarter, half)
    spread = math.acos(np.clip(-mean / swing, -1, 1)) if swing else 0.0
    return np.array([phase - spread, phase + spread]), abs(mean) < swing


def is_trace(slew: Slew, strays: Sequence[float]) -> bool:
    """Whether the drift is acceptable at every roll, given the stray momentum at `PROBES`."""
    mean, swing, _ = _sinusoid(*strays)
    rounding = 1e-9 * np.linalg.norm(slew.total_momentum)
    return abs(mean) + swing <= max(slew.max_drift * slew.spacecraft.dead_axis_inertia, rounding)


def resting_goals(slew: Slew) -> tuple[Array, bool]:
    """Rotations from the start that meet a fixed goal and allow rest, and whether the roll is free.

    If it is free, they are a sample of the rolls. Raises `InfeasibleError` if there are none.
    """
    craft, free = slew.spacecraft, slew.target.boresight is not None
    constrained = craft.has_momentum and craft.actuated_axes == 2 and not slew.spins_freely
    rolls: Array = np.linspace(0, 2 * math.pi, _ROLLS if free else 1, endpoint=False)
    if free and constrained:
        strays = balance.stray(craft, _momentum_at(craft, slew.relative_goal(PROBES)))[
            :, 0
        ].tolist()
        if not is_trace(slew, strays):
            rolls, free = least_stray(*strays)[0], False
    rows = slew.relative_goal(rolls).reshape(-1, 4)
    if constrained and not free:
        rows = np.array([_settled(craft, row) for row in rows])
        require_slight_drift(slew, _momentum_at(craft, rows[0]))
    ends, clear = (
        rows @ quaternions.left(slew.initial.quaternion_xyzw).T,
        np.ones(len(rows), dtype=bool),
    )
    for index, cone in enumerate(slew.cones):
        clear &= cone.clearance(np.zeros(len(ends)), ends) >= -(ON_EDGE if free else 2 * _NUDGE)
        if not clear.any():
            raise InfeasibleError(
                f"every roll at which the spacecraft can rest is "
                f"{'outside' if cone.keeps_in else 'inside'} {cone.label}"
                + " or breaks a cone before it"
                * bool(index),
                "Change the cone, or the goal.",
                "slew.goal",
            )
    rows = rows[clear]
    if craft.has_momentum:
        rows = rows[:: max(len(rows) // 36, 1)]
        rows = rows[holdable(slew, _momentum_at(craft, rows))]
    return rows, free
