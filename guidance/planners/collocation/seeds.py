"""First guesses: closed-form slews of the same spacecraft without its momentum or its cones."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import SlewError
from guidance.model.spacecraft import Spacecraft
from guidance.planners import eigenaxis, geodesic, two_rotation
from guidance.planners.collocation.program import Nodes
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory

_SAMPLES = 97
# Detours in a batch, and the batches of them that are tried when all else has failed.
_DETOURS, _RETRIES = 4, 4
# Radians of nutation beyond which the coarse mesh cannot follow a slew.
_STIFF = 24.0


def surrogate(craft: Spacecraft) -> Spacecraft:
    """`craft` without momentum, and with only the best two of three or more coplanar wheels."""
    kept = tuple(craft.working)
    if craft.actuated_axes == 2:
        torques = (craft.wheel_axes * craft.max_torque).T
        kept = max(
            combinations(kept, 2), key=lambda two: np.linalg.norm(np.cross(*torques[list(two)]))
        )
    wheels = [replace(w, momentum=0.0, failed=i not in kept) for i, w in enumerate(craft.wheels)]
    return Spacecraft(craft.inertia, wheels)


def held_momenta(slew: Slew, attitudes: Array) -> Array:
    """The working wheels' momenta that come nearest to rest, at attitudes from the start."""
    craft = slew.spacecraft
    turned = quaternions.unrotate(attitudes, craft.stored_momentum)
    held = craft.wheel_momentum + (turned - craft.stored_momentum) @ craft.allocation.T
    return held[:, craft.working]


def nodes_of(slew: Slew, *legs: Trajectory) -> Nodes:
    """A guess that flies `legs`, planned without stored momentum, in turn; with it added."""
    craft = slew.spacecraft
    times, attitudes, momenta = (
        [np.zeros(1)],
        [slew.initial.quaternion_xyzw],
        [0 * craft.wheel_momentum],
    )
    for leg in legs:
        t = np.linspace(0, leg.duration, _SAMPLES)[1:]
        state = leg.sample(t)
        times.append(times[-1][-1] + t)
        attitudes.append(state.quaternion_xyzw)
        momenta.append(state.wheel_momentum)
    relative = quaternions.continuous(
        np.vstack(attitudes) @ quaternions.left(slew.initial.quaternion_xyzw)
    )
    total = np.vstack(momenta)[:, craft.working] + held_momenta(slew, relative)
    return Nodes(np.concatenate(times), relative, total)


def _simple(slew: Slew) -> Trajectory:
    """The plan that owes nothing to the geodesic."""
    return (eigenaxis if slew.spacecraft.actuated_axes == 3 else two_rotation).plan(slew)


def direct(slew: Slew, goal: Array | None) -> Iterator[Nodes]:
    """Guesses that go straight to `goal`, or to the slew's own, the likeliest first."""
    craft = surrogate(slew.spacecraft)
    target = slew.goal if goal is None else slew.start * Rotation.from_quat(goal)
    plain = Slew(craft, slew.start, target)
    use_geodesic = slew.collocation.seeds == "closed-form" and craft.actuated_axes == 2
    if slew.keep_out:
        for planner in [geodesic.plan] * use_geodesic + [_simple]:
            with suppress(SlewError):
                yield nodes_of(slew, planner(replace(plain, keep_out=slew.keep_out)))
    if use_geodesic:
        effort = slew.duration is not None and slew.collocation.effort == "momentum"
        for plan in geodesic.rivals(replace(plain, objective="effort") if effort else plain):
            yield nodes_of(slew, plan)
    yield nodes_of(slew, _simple(plain))


def along_rest(slew: Slew, goal: Array) -> Nodes:
    """A guess for two wheels that keeps to attitudes of rest, as much momentum forces a slew to.

    Those are a turn about the total momentum, followed by one about the unactuated axis.
    """
    craft, normal = slew.spacecraft, slew.spacecraft.wheel_plane_normal
    total = craft.stored_momentum / np.linalg.norm(craft.stored_momentum)
    after = quaternions.unrotate(goal, total)
    across = after @ total - (after @ normal) * (total @ normal)
    yaw = np.arctan2(np.cross(after, total) @ normal, across)
    rest = quaternions.product(goal, quaternions.turn(normal, -yaw))
    swing = 2 * np.arctan2(rest[:3] @ total * np.copysign(1, rest[3]), abs(rest[3]))

    x = np.linspace(0, 1, _SAMPLES)
    s, speed = x * x * (3 - 2 * x), 6 * x * (1 - x)
    second = quaternions.turn(normal, yaw * s)
    attitudes = quaternions.product(quaternions.turn(total, swing * s), second)
    axis = swing * quaternions.unrotate(second, total) + yaw * normal
    moving = -(speed[:, None] * axis) @ (craft.allocation @ craft.inertia).T[:, craft.working]
    held, limits = held_momenta(slew, attitudes), craft.max_torque[craft.working]
    on_held, on_moving = (np.abs(np.gradient(h, x, axis=0) / limits).max() for h in (held, moving))
    duration = on_held + np.sqrt(on_moving) or 1.0
    return Nodes(duration * x, attitudes, held + moving / duration)


def detours(slew: Slew, goals: Array) -> Iterator[Nodes]:
    """Guesses without end, each by way of a random attitude that is clear of the cones."""
    craft, generator = surrogate(slew.spacecraft), np.random.default_rng(0)
    for attempt in range(1000):
        goal = Rotation.from_quat(goals[generator.integers(len(goals))])
        # Near the middle of the direct turn at first, and then further and further off.
        spread = min(0.25 * goal.magnitude() ** 0.5 * (1 + attempt) ** 0.7, 3.0) or 0.5
        half_way = Rotation.from_rotvec(goal.as_rotvec() / 2)
        via = slew.start * half_way * Rotation.from_rotvec(generator.normal(size=3) * spread)
        if all(cone.clearance(via.as_quat()) > 0 for cone in slew.keep_out):
            legs = (Slew(craft, slew.start, via), Slew(craft, via, slew.start * goal))
            yield nodes_of(slew, *map(_simple, legs))


def is_stiff(slew: Slew, guess: Nodes) -> bool:
    """Whether the spacecraft nutates many times about its momentum in the course of `guess`."""
    craft = slew.spacecraft
    moments = np.linalg.eigvalsh(craft.inertia)
    nutation = np.linalg.norm(craft.stored_momentum) / np.sqrt(moments[0] * moments[1])
    return bool(nutation * guess.times[-1] > _STIFF)


def batches(slew: Slew, goals: Array, free_roll: bool) -> Iterator[list[Nodes]]:
    """Lists of guesses. Each is for when none of those before it has led to a slew."""
    craft, others = slew.spacecraft, detours(slew, goals)
    sample = goals[:: max(len(goals) // 3, 1)]
    targets = [None] if free_roll and not craft.has_momentum else list(sample)
    guesses = [guess for goal in targets for guess in direct(slew, goal)]
    if craft.has_momentum and craft.actuated_axes == 2:
        resting = [along_rest(slew, goal) for goal in sample]
        if all(is_stiff(slew, guess) for guess in guesses):
            # Against that much momentum detours seldom succeed, and are slow to fail.
            yield resting + guesses[:_DETOURS]
            return
        guesses += resting
    plain = craft.actuated_axes == 2 and slew.collocation.seeds == "closed-form"
    # Where the geodesic does not apply, the direct guesses say less about the best basin.
    if slew.keep_out or craft.has_momentum or not plain:
        guesses += islice(others, _DETOURS)
    yield guesses
    for _ in range(_RETRIES):
        yield list(islice(others, _DETOURS))
