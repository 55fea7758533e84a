"""The replay: a plan's wheel torques, and nothing else of it, through the equations of motion.

The integrator is Dormand and Prince's of order 8, which no planner uses. Its steps end at the
plan's breaks, and are halved until the result stands still.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import casadi as ca
import numpy as np
from scipy.integrate import DOP853

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError
from guidance.model import dynamics
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import Trajectory

MISS_LIMIT = math.radians(0.01)
# Torque and momentum may pass their limits by this fraction.
LIMIT_SLACK = 1e-3
# At rest means that, over the slew's own duration, the rate left would turn the body less than
# this: ten times what the miss may be.
_DRIFT_LIMIT = 10 * MISS_LIMIT
# The first pass has at least this many steps. It stands when halving moves its end by less than
# this many radians.
_FEWEST_STEPS, _SETTLED = 96, 1e-10
_MOST_STEPS = 100_000
# Steps in one compiled block.
_BLOCK = 32


@dataclass(frozen=True, eq=False)
class Replay:
    """What the replay measured. Angles are in radians; arrays have an entry for each wheel."""

    miss: float  # from the goal, at the end
    deviation: float  # from the plan's own attitude, at worst
    end_rate: float  # rad/s
    peak_torque: Array  # N m
    peak_momentum: Array  # N m s
    torque_use: Array  # the peak as a fraction of the limit
    momentum_use: Array
    clearances: tuple[float, ...]  # the least angle outside each keep-out cone
    path_length: float  # ∫ |ω| dt
    torque_effort: float  # ∫ Σ u² dt
    momentum_effort: float  # ∫ Σ h² dt, over the working wheels
    failures: tuple[str, ...]  # empty if the plan can be flown

    @property
    def passed(self) -> bool:
        """Whether the plan reaches the goal within the limits and outside the cones."""
        return not self.failures


@cache
def _block() -> ca.Function:
    """`_BLOCK` steps on the state (q, ω, A h), given A u at each stage."""
    state, step = ca.SX.sym("state", 10), ca.SX.sym("step")
    torques = ca.SX.sym("torques", 3 * DOP853.n_stages)
    inertia, inverse = ca.SX.sym("inertia", 3, 3), ca.SX.sym("inverse", 3, 3)
    slopes = ca.SX(10, 0)
    for stage, torque_B in enumerate(ca.vertsplit(torques, 3)):
        at = state + step * slopes @ DOP853.A[stage, :stage] if stage else state
        q, w, wheels_B = at[:4], at[4:7], at[7:]
        spin_up = dynamics.angular_acceleration(inertia, inverse, w, wheels_B, -torque_B)
        slopes = ca.horzcat(slopes, ca.vertcat(dynamics.quaternion_rate(q, w), spin_up, torque_B))
    after = state + step * slopes @ DOP853.B
    return ca.Function("step", [state, step, torques, inertia, inverse], [after]).mapaccum(_BLOCK)


def _stage_times(edges: Array) -> Array:
    """A row of times for each step, just inside it so that a jump is seen from the right side."""
    steps = np.diff(edges)[:, None]
    inset = np.minimum(8 * math.ulp(edges[-1]), steps / 2)
    return np.clip(
        edges[:-1, None] + steps * DOP853.C, edges[:-1, None] + inset, edges[1:, None] - inset
    )


def integrate(craft: Spacecraft, first: Array, edges: Array, torques: Array) -> Array:
    """(q, ω, A h) at each of `edges`, from the wheel torques at each stage of each step."""
    count = len(edges) - 1
    padded = -(-count // _BLOCK) * _BLOCK
    steps, body_torques = np.zeros(padded), np.zeros((padded, DOP853.n_stages, 3))
    steps[:count], body_torques[:count] = np.diff(edges), torques @ craft.wheel_axes.T
    inertias = [np.tile(m.ravel(), _BLOCK) for m in (craft.inertia, np.linalg.inv(craft.inertia))]
    states = np.empty((padded + 1, 10))
    states[0] = first
    buffer, evaluate = _block().buffer()
    for at in range(0, padded, _BLOCK):
        block = slice(at, at + _BLOCK)
        for index, argument in enumerate(
            [states[at], steps[block], body_torques[block], *inertias]
        ):
            buffer.set_arg(index, argument.data)
        buffer.set_res(0, states[at + 1 : at + 1 + _BLOCK].data)
        evaluate()
    return states[: count + 1]


def divided(breaks: Array, longest: float) -> Array:
    """`breaks`, with each gap cut into equal steps of at most `longest`."""
    counts = np.maximum(np.ceil(np.diff(breaks) / (longest or 1.0)), 1).astype(int)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), breaks)


def replay(trajectory: Trajectory) -> Replay:
    """Fly the wheel torques of `trajectory` open loop, and measure the result."""
    slew, craft = trajectory.slew, trajectory.spacecraft
    steady = slew.timing == "constant-speed"
    start = trajectory.sample(0.0)
    rate = start.rate if steady else np.zeros(3)
    momentum = start.wheel_momentum if steady else craft.wheel_momentum
    first = np.concatenate([slew.initial.quaternion_xyzw, rate, craft.wheel_axes @ momentum])

    fewest = _FEWEST_STEPS * (4 if slew.keep_out else 1)
    edges = divided(trajectory.breaks, trajectory.duration / fewest)
    before = None
    while True:
        between = trajectory.sample(_stage_times(edges))
        torques = between.wheel_torque
        states = integrate(craft, first, edges, torques)
        moved = math.inf if before is None else quaternions.angle_between(before, states[-1, :4])
        if not moved > _SETTLED or len(edges) > _MOST_STEPS:
            break
        before = states[-1, :4]
        edges = np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)

    steps = np.diff(edges)
    changes = steps[:, None] * np.einsum("s,nsw->nw", DOP853.B, torques)
    momenta = momentum + np.vstack([np.zeros_like(momentum), np.cumsum(changes, axis=0)])
    flown = states[:, :4] / np.linalg.norm(states[:, :4], axis=1, keepdims=True)
    # The plan's own values between the steps serve for peaks and integrals, since the deviation
    # shows whether they are the flown ones.
    planned = np.vstack([between.quaternion_xyzw[:, 0], between.quaternion_xyzw[-1:, -1]])
    peak_torque = np.abs(torques).max(axis=(0, 1))
    peak_momentum = np.maximum(
        np.abs(momenta).max(axis=0), np.abs(between.wheel_momentum).max(axis=(0, 1))
    )
    attitudes = (
        np.vstack([flown, between.quaternion_xyzw.reshape(-1, 4)]) if slew.keep_out else flown
    )

    def integral(values: Array) -> float:
        return float(steps @ values @ DOP853.B)

    speeds = np.linalg.norm(states[:, 4:7], axis=1)
    measured = Replay(
        miss=slew.miss(flown[-1]),
        deviation=float(quaternions.angle_between(flown, planned).max()),
        end_rate=float(speeds[-1]),
        peak_torque=peak_torque,
        peak_momentum=peak_momentum,
        torque_use=peak_torque / craft.max_torque,
        momentum_use=peak_momentum / craft.max_momentum,
        clearances=tuple(float(cone.clearance(attitudes).min()) for cone in slew.keep_out),
        path_length=integral(np.linalg.norm(between.rate, axis=2)),
        torque_effort=integral((torques**2).sum(axis=2)),
        momentum_effort=integral((between.wheel_momentum[..., craft.working] ** 2).sum(axis=2)),
        failures=(),
    )
    return replace(measured, failures=_failures(trajectory, measured, steady))


def _failures(trajectory: Trajectory, measured: Replay, steady: bool) -> tuple[str, ...]:
    # Each test is written so that NaN fails it.
    found = []
    if not measured.miss <= MISS_LIMIT:
        found.append(f"it misses the goal by {math.degrees(measured.miss):.3g}°")
    elif not measured.deviation <= MISS_LIMIT:
        found.append(f"it strays {math.degrees(measured.deviation):.3g}° from its own attitudes")
    if not steady and not measured.end_rate * trajectory.duration <= _DRIFT_LIMIT:
        found.append(f"it ends turning at {measured.end_rate:.3g} rad/s")
    for index, wheel in enumerate(trajectory.spacecraft.wheels):
        if wheel.failed and measured.peak_torque[index] > 0:
            found.append(f"it drives wheel {index + 1}, which has failed")
        for name, uses in (("torque", measured.torque_use), ("momentum", measured.momentum_use)):
            if not uses[index] <= 1 + LIMIT_SLACK:
                found.append(f"wheel {index + 1} reaches {uses[index]:.1%} of its {name} limit")
    for index, clearance in enumerate(measured.clearances):
        if not clearance >= -MISS_LIMIT:
            cone = trajectory.slew.cone_name(index)
            found.append(f"it goes {math.degrees(-clearance):.3g}° into {cone}")
    return tuple(found)


def verify(trajectory: Trajectory) -> Replay:
    """`replay`, raising `InfeasibleError` if the plan cannot be flown."""
    result = replay(trajectory)
    if not result.passed:
        raise InfeasibleError(
            f"the {trajectory.planner} plan fails its replay: {'; '.join(result.failures)}",
            "Do not fly it. Try another planner, or a longer duration.",
        )
    return result
