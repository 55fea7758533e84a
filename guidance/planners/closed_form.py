"""What the closed-form planners share: they offer routes, and the first clear one is timed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from guidance.base import checks, quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, NotApplicableError
from guidance.model.spacecraft import Spacecraft
from guidance.problem.slew import Slew
from guidance.result.timed_path import TimedPath
from guidance.result.trajectory import Trajectory
from guidance.timing import profiles
from guidance.timing.paths import Turn, turning
from guidance.timing.profiles import Leg, Profile

# A rotation whose quaternion has a smaller vector part than this is rounding error.
NO_ROTATION = 2e-15
# Paths are checked against cones at this spacing, in radians; what it can miss is its square.
_CONE_STEP = 4e-3
# A path may graze a cone by this many radians, a tenth of what the replay allows.
_GRAZE = math.radians(0.001)
# The shortest duration, rounded to the six digits that are printed, may be asked for.
_AS_PRINTED = 5e-6
# A wheel with less room than this fraction of its limit cannot be used in that direction.
_NO_ROOM = 1e-9


class Route(NamedTuple):
    """A way to the goal, not yet timed. It has no legs if the start is the goal."""

    legs: tuple[Leg, ...]
    details: dict[str, float | str]


class BlockedError(InfeasibleError):
    """Every route of a closed-form planner enters a keep-out cone."""


class WheelPlane(NamedTuple):
    """The plane in which two wheels can put the body rate, when the total momentum is zero."""

    frame: Array  # body-fixed and right-handed; the third column is normal to the plane
    rate_map: Array  # 2×2, from the working wheels' momenta to the rate in `frame`
    wheel_map: Array  # from the body rate to every wheel's momentum


@lru_cache(maxsize=8)
def wheel_plane(craft: Spacecraft) -> WheelPlane:
    """The plane of ω = −J⁻¹A h, in the frame P of the SVD with torque limits as weights."""
    per_momentum = -np.linalg.solve(craft.inertia, craft.wheel_axes[:, craft.working])
    frame = np.linalg.svd(per_momentum * craft.max_torque[craft.working])[0]
    frame[:, 2] *= np.sign(np.linalg.det(frame))
    rate_map = frame[:, :2].T @ per_momentum
    wheel_map = np.zeros((len(craft.wheels), 3))
    wheel_map[craft.working] = np.linalg.solve(rate_map, frame[:, :2].T)
    return WheelPlane(frame, rate_map, wheel_map)


def wheel_limits(craft: Spacecraft) -> Array:
    """Rows of torque limits, room to speed up and room to slow down, a column for each wheel."""
    room = craft.max_momentum + np.outer((-1, 1), craft.wheel_momentum)
    return np.vstack([craft.max_torque, np.maximum(room, _NO_ROOM * craft.max_momentum)])


def require_two_wheels(craft: Spacecraft, planner: str) -> None:
    """Refuse a spacecraft that has more than two working wheels."""
    if len(craft.working) > 2:
        other = "eigenaxis or collocation" if craft.actuated_axes == 3 else "collocation"
        raise NotApplicableError(
            f"{len(craft.working)} wheels work, and the {planner} planner is for exactly two",
            f"Mark the others failed = true, or choose {other}.",
            "spacecraft.wheels",
        )


def require_no_momentum(craft: Spacecraft, planner: str) -> None:
    """Refuse a spacecraft whose total momentum is not zero."""
    if craft.has_momentum:
        raise NotApplicableError(
            f"the total momentum is {checks.shown(craft.stored_momentum)} N m s, "
            f"and the {planner} planner needs zero",
            "Choose the collocation planner, or dump the momentum first.",
            "spacecraft.wheels.momentum",
        )


def _blocking_cone(slew: Slew, route: Route) -> int | None:
    """The index of a cone that `route` enters."""
    attitude = slew.initial.quaternion_xyzw
    for leg in route.legs if slew.keep_out else ():
        # A coarse look first, since most routes that are blocked are blocked by a wide margin.
        for step in (25 * _CONE_STEP, _CONE_STEP):
            s = np.linspace(0, 1, 16 + int(turning(leg.path) / step))
            rows = leg.path.quaternions(s) @ quaternions.left(attitude).T
            for index, cone in enumerate(slew.keep_out):
                if cone.clearance(rows).min() < -_GRAZE:
                    return index
        attitude = rows[-1]
    return None


def fly_first_clear(slew: Slew, routes: Iterable[Route], planner: str) -> Trajectory:
    """Time the first of `routes` that stays out of the cones."""
    blocking: list[int] = []
    for route in routes:
        index = _blocking_cone(slew, route)
        if index is None:
            return timed(slew, route, planner)
        blocking.append(index)
    raise BlockedError(
        f"none of the {planner} planner's {len(blocking)} paths stays out of this cone"
        + (" and the others" if len(set(blocking)) > 1 else ""),
        "Choose the collocation planner, which steers round cones.",
        f"slew.{slew.cone_name(blocking[0])}",
    )


def too_short(duration: float, shortest: float, planner: str, remedy: str = "") -> InfeasibleError:
    """The refusal of a duration, with the shortest rounded up so that it can be asked for."""
    unit = 10.0 ** (math.floor(math.log10(shortest)) - 5)
    enough = f"{math.ceil(shortest / unit) * unit:.6g}"
    return InfeasibleError(
        f"{duration:g} s is too short: the shortest possible with the {planner} planner is "
        f"{enough} s",
        f"Ask for {enough} s or more, or leave the duration out{remedy}.",
        "slew.duration",
    )


def at_rest(slew: Slew, planner: str) -> Trajectory:
    """The plan of a slew whose start is its goal."""
    craft = slew.spacecraft
    still = Leg(Turn(np.eye(3)[0], 0.0), np.zeros((len(craft.wheels), 3)))
    rest = Profile(np.array([0.0, slew.duration or 0.0]), np.zeros((1, 1)))
    motion = TimedPath(
        slew.initial.quaternion_xyzw, craft.wheel_momentum, ((still, rest),), rest.duration
    )
    return Trajectory(slew, planner, motion, {"timing": "at rest"})


def timed(slew: Slew, route: Route, planner: str) -> Trajectory:
    """`route` at its fastest, or in the slew's duration."""
    if not route.legs:
        return at_rest(slew, planner)
    craft = slew.spacecraft
    limits = wheel_limits(craft)
    steady = slew.timing == "constant-speed"
    quickest = profiles.constant_speed_profile if steady else profiles.fastest_profile
    laws = [quickest(leg, limits) for leg in route.legs]
    shortest = sum(law.duration for law in laws)
    _require_room(craft, route)
    details = {**route.details, "timing": "constant-speed" if steady else "fastest"}
    if slew.duration is not None:
        if slew.duration < shortest * (1 - _AS_PRINTED):
            raise too_short(slew.duration, shortest, planner, "; collocation may be faster")
        details["shortest_duration_s"] = shortest
        for index, (leg, law) in enumerate(zip(route.legs, laws, strict=True)):
            share = slew.duration * (law.duration / shortest)
            if steady:
                laws[index] = law.stretched(share)
            else:
                laws[index], details["timing"] = profiles.smooth_profile(leg, law, share, limits)
    legs = tuple(zip(route.legs, laws, strict=True))
    motion = TimedPath(
        slew.initial.quaternion_xyzw, craft.wheel_momentum, legs, slew.duration or shortest
    )
    return Trajectory(slew, planner, motion, details)


def _require_room(craft: Spacecraft, route: Route) -> None:
    """Refuse a route that would speed up a wheel that is already at its limit."""
    for index, wheel in enumerate(craft.wheels):
        if not wheel.failed and abs(wheel.momentum) > (1 - _NO_ROOM) * wheel.max_momentum:
            change = np.vstack([leg.wheel_rates(np.linspace(0, 1, 200))[0] for leg in route.legs])
            if (change[:, index] * np.sign(wheel.momentum)).max() > _NO_ROOM * np.abs(change).max():
                raise BlockedError(
                    "is at its limit, and this path would raise it",
                    "Dump some momentum first, or choose the collocation planner.",
                    f"spacecraft.wheels[{index + 1}].momentum",
                )
