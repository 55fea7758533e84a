"""First guesses: closed-form slews of the spacecraft's surrogate, without the momentum or cones.

Each is a path first. It is then slowed to the time that the rods need, and given the momentum.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import SlewError
from guidance.model import balance
from guidance.planners.closed_form import eigenaxis, two_rotation
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.closed_form.geodesic import planner as geodesic
from guidance.planners.optimal.desaturation_guess import Desaturation
from guidance.planners.optimal.problem import Nodes
from guidance.planners.surrogate import surrogate
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory

_SAMPLES = 97


class Path(NamedTuple):
    """A slew from rest to rest with no stored momentum, a row for each time."""

    times: Array
    attitudes: Array  # quaternions from the start attitude
    momenta: Array  # of the working wheels
    lent: Array = np.zeros(3)  # the momentum that other actuators give, in body axes


def path_of(slew: Slew, *legs: Trajectory) -> Path:
    """The path that flies `legs` in turn."""
    start, stand_in, real = (
        slew.initial.quaternion_xyzw,
        surrogate(slew),
        len(slew.spacecraft.wheels),
    )
    times, attitudes = [np.zeros(1)], [start]
    momenta: list[Array] = [np.zeros(len(stand_in.wheels))]
    for leg in legs:
        t = np.linspace(0, leg.duration, _SAMPLES)[1:]
        state = leg.sample(t)
        times.append(times[-1][-1] + t)
        attitudes.append(state.quaternion_xyzw)
        momenta.append(state.wheel_momentum)
    relative = quaternions.continuous(np.vstack(attitudes) @ quaternions.left(start))
    every = np.vstack(momenta)
    lent = -every[:, real:] @ stand_in.wheel_axes[:, real:].T
    return Path(np.concatenate(times), relative, every[:, slew.spacecraft.working], lent)


def _plain(slew: Slew, goal: Array | None, start: Array = quaternions.IDENTITY) -> Slew:
    """The bare slew between rotations from the start; a `goal` of None is the slew's own."""
    origin = Rotation.from_quat(slew.initial.quaternion_xyzw)
    end = slew.goal if goal is None else origin * Rotation.from_quat(goal)
    return Slew(surrogate(slew), origin * Rotation.from_quat(start), end)


def _simple(slew: Slew) -> Trajectory:
    """The plan that owes nothing to the geodesic."""
    return (eigenaxis if slew.spacecraft.actuated_axes == 3 else two_rotation).plan(slew)


def _uses_geodesic(slew: Slew) -> bool:
    return slew.collocation.seeds == "closed-form" and surrogate(slew).actuated_axes == 2


def bare_duration(slew: Slew, goal: Array) -> float:
    """About how long the turn alone needs to reach `goal`, a rotation from the start."""
    return (geodesic.plan if _uses_geodesic(slew) else _simple)(_plain(slew, goal)).duration


def direct(slew: Slew, goal: Array | None) -> Iterator[Path]:
    """Paths that go straight to `goal`, or to the slew's own, the likeliest first."""
    plain = _plain(slew, goal)
    if slew.cones:
        cones = {"keep_out": slew.keep_out, "keep_in": slew.keep_in}
        guarded = plain.changed(surroundings=slew.surroundings, **cones)
        for planner in [geodesic.plan] * _uses_geodesic(slew) + [_simple]:
            with suppress(SlewError):
                yield path_of(slew, planner(guarded))
    if _uses_geodesic(slew) and closed_form.turns(plain):
        effort = slew.duration is not None and slew.collocation.effort == "momentum"
        for plan in geodesic.rivals(replace(plain, objective="effort") if effort else plain):
            yield path_of(slew, plan)
    yield path_of(slew, _simple(plain))


def detours(slew: Slew, goals: Array, duration: float) -> Iterator[tuple[int, Path]]:
    """Paths without end to one of `goals`, each by way of a random attitude that is clear."""
    generator, start = np.random.default_rng(0), slew.initial.quaternion_xyzw
    for attempt in range(1000):
        index = int(generator.integers(len(goals)))
        goal = Rotation.from_quat(goals[index])
        # Near the middle of the direct turn at first, and then further and further off.
        spread = min(0.25 * goal.magnitude() ** 0.5 * (1 + attempt) ** 0.7, 3.0) or 0.5
        half_way = Rotation.from_rotvec(goal.as_rotvec() / 2)
        via = (half_way * Rotation.from_rotvec(generator.normal(size=3) * spread)).as_quat()
        if (
            slew.least_clearance(np.array([duration / 2]), quaternions.product(start, via[None]))
            > 0
        ):
            legs = _plain(slew, via), _plain(slew, goals[index], via)
            yield index, path_of(slew, *map(_simple, legs))


def along_rest(slew: Slew, goal: Array, unloading: Desaturation) -> list[Path]:
    """Paths for two wheels that keep to attitudes of rest, as much momentum forces a slew to.

    Those are a turn about the total momentum, and one about the unactuated axis, while the body
    leans with the momentum as the rods move that. Each turn may go either way round.
    """
    craft, normal = slew.spacecraft, slew.spacecraft.wheel_plane_normal
    x = np.linspace(0, 1, _SAMPLES)
    total = vectors.unit(unloading.at(x).total)
    lean = quaternions.smallest_turn(total[0], total)
    upright = quaternions.between(lean[-1], goal)
    after = quaternions.unrotate(upright, total[0])
    across = after @ total[0] - (after @ normal) * (total[0] @ normal)
    yaw = np.arctan2(np.cross(after, total[0]) @ normal, across)
    rest = quaternions.product(upright, quaternions.turn(normal, -yaw))
    swing = 2 * np.arctan2(rest[:3] @ total[0] * np.copysign(1, rest[3]), abs(rest[3]))

    paths, s = [], x * x * (3 - 2 * x)
    ways = [(angle, angle - np.copysign(2 * np.pi, angle)) for angle in (swing, yaw)]
    for first, second in sorted(product(*ways), key=lambda pair: np.hypot(*pair)):
        turned = quaternions.product(
            quaternions.turn(total[0], first * s), quaternions.turn(normal, second * s)
        )
        attitudes = quaternions.product(lean, turned)
        rates = 2 * quaternions.between(attitudes, np.gradient(attitudes, x, axis=0))[:, :3]
        rates[[0, -1]] = 0
        moving = -rates @ (craft.carrying @ craft.inertia).T[:, craft.working]
        held = _held(slew, attitudes, unloading.at(x).total)
        limits = craft.max_torque[craft.working]
        on_held, on_moving = (
            np.abs(np.gradient(h, x, axis=0) / limits).max() for h in (held, moving)
        )
        duration = max(
            on_held + np.sqrt(on_moving),
            np.abs(moving / craft.max_momentum[craft.working]).max(),
            np.linalg.norm(rates, axis=1).max() / (craft.max_rate or np.inf),
        )
        duration = duration or 1.0
        paths.append(Path(duration * x, attitudes, moving / duration))
    return paths


def _held(slew: Slew, attitudes: Array, total: Array) -> Array:
    """The working wheels' momenta that come nearest to rest, at attitudes from the start."""
    craft = slew.spacecraft
    beyond = quaternions.unrotate(attitudes, total) - craft.stored_momentum
    return (craft.wheel_momentum + beyond @ craft.carrying.T)[:, craft.working]


def loaded(slew: Slew, path: Path, unloading: Desaturation, duration: float) -> Nodes:
    """`path`, flown in `duration` with the momentum of `unloading` and commands to match."""
    quickest = path.times[-1]
    x = path.times / quickest if quickest else np.linspace(0, 1, len(path.times))
    along = unloading.at(x)
    momenta = path.momenta * quickest / duration + _held(slew, path.attitudes, along.total)
    total = along.total + quaternions.rotate(path.attitudes, path.lent) * quickest / duration
    commands = _commands(slew, duration * x, path.attitudes, total)
    return Nodes(duration * x, path.attitudes, momenta, total, commands)


def dumping_first(slew: Slew, path: Path, duration: float) -> Nodes:
    """`path`, flown in `duration` once all the momentum that can be dumped has been.

    With much momentum and no wheels to carry it, a body precesses rather than turns.
    """
    craft, start, now = slew.spacecraft, slew.initial.quaternion_xyzw, np.linspace(0, duration, 5)
    kept = balance.spoken_for(craft, np.zeros(3))
    excess = quaternions.unrotate(start, slew.total_momentum) - kept
    toward = -vectors.unit(quaternions.rotate(start, excess) + 1e-30)
    push = sum(
        kind.mean_push(toward, slew.surroundings, now) @ toward for kind in slew.model.external
    )
    wait = max(float(np.linalg.norm(excess) / np.mean(push)), duration / 100)
    x, slower = np.linspace(0, 1, _SAMPLES)[:-1], path.times[-1] / duration
    times = np.append(wait * x, wait + np.linspace(0, duration, len(path.times)))
    attitudes = np.vstack([np.tile(quaternions.IDENTITY, (len(x), 1)), path.attitudes])
    lent = np.vstack([np.outer(1 - x, excess), slower * path.lent])
    momenta = np.vstack(
        [np.outer(1 - x, craft.wheel_momentum[craft.working]), slower * path.momenta]
    )
    total = quaternions.rotate(attitudes, kept + lent)
    return Nodes(times, attitudes, momenta, total, _commands(slew, times, attitudes, total))


def _commands(slew: Slew, t: Array, attitudes: Array, total: Array) -> Array:
    """The commands that come nearest to changing H as `total` does, in each interval."""
    start, limits = slew.initial.quaternion_xyzw, slew.model.commands
    if not limits.size:
        return np.zeros((len(t) - 1, 0))
    levers = slew.model.levers(quaternions.product(start, attitudes[1:]), slew.signals(t[1:]))
    torque = quaternions.rotate(start, np.diff(total, axis=0) / np.diff(t)[:, None])
    uses = torque[:, None] @ np.linalg.pinv(levers * limits.highest[:, None], rcond=1e-6)
    return np.clip(uses[:, 0] * limits.highest, limits.lowest, limits.highest)


def nutation(slew: Slew, duration: float) -> float:
    """Radians through which the spacecraft would nutate about its momentum in `duration`."""
    return slew.spacecraft.nutation_rate(np.linalg.norm(slew.total_momentum) * duration)
