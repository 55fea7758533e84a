"""What the closed-form planners share: they offer routes, and the first clear one is timed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from guidance.base import checks, extremes, quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, NotApplicableError
from guidance.model.spacecraft import Spacecraft
from guidance.planners.closed_form.timed_path import TimedPath
from guidance.planners.closed_form.timing import profiles
from guidance.planners.closed_form.timing.paths import Turn, turning
from guidance.planners.closed_form.timing.profiles import PathSegment, Profile
from guidance.problem.constraints import Cone, RateLimit
from guidance.problem.relative import NO_ROTATION
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory

# A rotation whose quaternion has a smaller scalar part than this is as short either way round.
HALF_TURN = 1e-12
# Paths are checked against cones at this spacing, in radians, and then round each dip.
_CONE_STEP = 0.05
# A path may graze a cone by this share of what the replay allows.
_GRAZE = 0.01
# The shortest duration, rounded to the six digits that are printed, may be asked for.
_AS_PRINTED = 5e-6
# A wheel with less room than this fraction of its limit cannot be used in that direction.
_NO_ROOM = 1e-9


class Route(NamedTuple):
    """A way to the goal, not yet timed. It has no legs if the start is the goal."""

    legs: tuple[PathSegment, ...]
    details: dict[str, float | str]


class BlockedError(InfeasibleError):
    """Every route of a closed-form planner breaks a cone, or overfills a wheel."""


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


def wheel_limits(craft: Spacecraft, wheels: list[int] | slice = slice(None)) -> Array:
    """Rows of torque limits, room to speed up and room to slow down, a column for each of `wheels`.

    Any `max_rate` follows as one more column: see `profiles.with_turning`.
    """
    room = craft.max_momentum + np.outer((-1, 1), craft.wheel_momentum)
    limits = np.vstack([craft.max_torque, np.maximum(room, _NO_ROOM * craft.max_momentum)])[
        :, wheels
    ]
    if craft.max_rate:
        limits = np.column_stack([limits, [np.inf, craft.max_rate, craft.max_rate]])
    return np.ascontiguousarray(limits)


@lru_cache(maxsize=8)
def surrogate(craft: Spacecraft) -> Spacecraft:
    """`craft` without momentum, and with only the best two of three or more coplanar wheels."""
    kept = tuple(craft.working)
    if craft.actuated_axes == 2:
        torques = (craft.wheel_axes * craft.max_torque).T
        kept = max(
            combinations(kept, 2), key=lambda two: np.linalg.norm(np.cross(*torques[list(two)]))
        )
    wheels = [replace(w, momentum=0.0, failed=i not in kept) for i, w in enumerate(craft.wheels)]
    return Spacecraft(craft.inertia, wheels, max_rate=craft.max_rate)


def free_space_fault(slew: Slew) -> tuple[str, str] | None:
    """What in `slew` no closed form can plan, and its key."""
    if slew.ends_move:
        end = "goal" if slew.target.moves else "start"
        return f"the {end} moves, and the closed forms go from rest to rest", f"slew.{end}"
    if slew.hold and slew.in_orbit:
        return (
            "a hold in orbit must allow for its torques, and the closed forms do not",
            "slew.hold",
        )
    for constraint in slew.constraints:
        if not isinstance(constraint, Cone | RateLimit):
            return f"the closed forms cannot keep to {constraint.label}", "slew"
    return None


def require_two_wheels(craft: Spacecraft, planner: str) -> None:
    """Refuse a spacecraft that has other than two working wheels, on two axes."""
    if len(craft.working) > 2:
        other = "eigenaxis or collocation" if craft.actuated_axes == 3 else "collocation"
        raise NotApplicableError(
            f"{len(craft.working)} wheels work, and the {planner} planner is for exactly two",
            f"Mark the others failed = true, or choose {other}.",
            "spacecraft.wheels",
        )
    require_axes(craft, 2, f"the {planner} planner")


def require_axes(craft: Spacecraft, needed: int, user: str, remedy: str = "") -> None:
    """Refuse a spacecraft whose wheels serve fewer axes than are `needed`."""
    if craft.actuated_axes < needed:
        have = f"{len(craft.working)} of {len(craft.wheels)} wheels work, which is too few"
        if not craft.wheels:
            have = "there are no wheels"
        elif len(craft.working) >= 2:
            lie = "lie in one plane" if craft.actuated_axes == 2 else "are parallel"
            have = f"the {len(craft.working)} working wheels {lie}"
        wanted = (
            "two that are not parallel"
            if needed == 2
            else "three or more that are not in one plane"
        )
        other = "geodesic" if len(craft.working) == craft.actuated_axes == 2 else "collocation"
        raise NotApplicableError(
            f"{have}: {user} needs {wanted}",
            remedy or f"Choose the {other} planner.",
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


def turns(slew: Slew) -> bool:
    """Whether the goal is anywhere but at the start."""
    return math.hypot(*slew.seen_goal[0][:3]) >= NO_ROTATION


def _entered(slew: Slew, route: Route) -> int | None:
    """The index of a fixed cone that `route` enters, whatever its timing."""
    attitude = slew.initial.quaternion_xyzw
    for leg in route.legs if slew.cones else ():
        s, left = (
            np.linspace(0, 1, 16 + int(turning(leg.path) / _CONE_STEP)),
            quaternions.left(attitude),
        )

        def attitudes(s: Array, leg: PathSegment = leg, left: Array = left) -> Array:
            return leg.path.quaternions(s) @ left.T

        fixed = [(index, cone) for index, cone in enumerate(slew.cones) if not cone.moves]
        if (index := _first_entered(fixed, attitudes, s)) is not None:
            return index
        attitude = attitudes(s[-1:])[0]
    return None


def _first_entered(
    cones: list[tuple[int, Cone]], attitudes: extremes.Function, grid: Array
) -> int | None:
    """The index of the first cone that is entered, between the points of `grid` too."""
    rows = attitudes(grid)
    sampled = [(index, cone, cone.clearance(grid, rows)) for index, cone in cones]
    # The samples first, since most routes that are blocked are blocked by a wide margin.
    for index, cone, values in sampled:
        if values.min() < -_GRAZE * cone.tolerance:
            return index
    for index, cone, values in sampled:

        def clearance(t: Array, cone: Cone = cone) -> Array:
            return cone.clearance(t, attitudes(t))

        if (extremes.dips(clearance, grid, values, 0.0)[1] < -_GRAZE * cone.tolerance).any():
            return index
    return None


def _entered_in_time(plan: Trajectory, route: Route) -> int | None:
    """The index of a moving cone that `plan` enters."""
    moving = [(index, cone) for index, cone in enumerate(plan.slew.cones) if cone.moves]
    if not moving:
        return None
    points = 32 + 3 * sum(turning(leg.path) for leg in route.legs) / _CONE_STEP + plan.duration / 10
    grid = np.linspace(0, plan.duration, int(min(points, 1e5)))
    return _first_entered(moving, lambda t: plan.sample(t).quaternion_xyzw, grid)


def fly_first_clear(slew: Slew, routes: Iterable[Route], planner: str) -> Trajectory:
    """Time the first of `routes` that respects the cones."""
    if fault := free_space_fault(slew):
        raise NotApplicableError(fault[0], "Choose the collocation planner.", fault[1])
    blocking: list[int] = []
    for route in routes:
        index = _entered(slew, route)
        if index is None:
            plan = timed(slew, route, planner, slew.cone_name(blocking[0]) if blocking else "")
            index = _entered_in_time(plan, route)
            if index is None:
                return plan
        blocking.append(index)
    raise BlockedError(
        f"none of the {planner} planner's {len(blocking)} paths respects this cone"
        + (" and the others" if len(set(blocking)) > 1 else ""),
        "Choose the collocation planner, which steers round cones.",
        f"slew.{slew.cone_name(blocking[0])}",
    )


class TooShortError(InfeasibleError):
    """The planner cannot be as quick as was asked."""


def too_short(duration: float, shortest: float, planner: str, remedy: str = "") -> TooShortError:
    """The refusal of a duration, with the shortest rounded up so that it can be asked for."""
    enough = checks.rounded_up(shortest, 6)
    return TooShortError(
        f"{duration:g} s is too short: the shortest possible with the {planner} planner is "
        f"{enough} s",
        f"Ask for {enough} s or more, or leave the duration out{remedy}.",
        "slew.duration",
    )


def at_rest(slew: Slew, planner: str) -> Trajectory:
    """The plan of a slew whose start is its goal."""
    craft = slew.spacecraft
    still = PathSegment(Turn(np.eye(3)[0], 0.0), np.zeros((len(craft.wheels), 3)))
    rest = Profile(np.array([0.0, slew.duration or 0.0]), np.zeros((1, 1)))
    motion = TimedPath(
        slew.initial.quaternion_xyzw, craft.wheel_momentum, ((still, rest),), rest.duration
    )
    return Trajectory(slew, planner, motion, {"timing": "at rest"})


def timed(slew: Slew, route: Route, planner: str, detour: str = "") -> Trajectory:
    """`route` at its fastest, or in the slew's duration."""
    if not route.legs:
        return at_rest(slew, planner)
    craft = slew.spacecraft
    limits = wheel_limits(craft)
    _require_room(craft, route, limits)
    steady = slew.timing == "constant-speed"
    quickest = profiles.constant_speed_profile if steady else profiles.fastest_profile
    laws = [quickest(leg, limits) for leg in route.legs]
    shortest = sum(law.duration for law in laws)
    details = {**route.details, "timing": "constant-speed" if steady else "fastest"}
    details |= {"detour": detour} if detour else {}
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
        slew.initial.quaternion_xyzw, craft.wheel_momentum, legs, slew.duration or shortest, detour
    )
    return Trajectory(slew, planner, motion, details)


def _require_room(craft: Spacecraft, route: Route, limits: Array) -> None:
    """Refuse a route that would speed up a wheel that is already at its limit."""
    if not all(profiles.can_carry(leg, limits) for leg in route.legs):
        raise BlockedError(
            "on this path a wheel would have to hold more than its max_momentum",
            "Dump some momentum first, or choose the collocation planner.",
            "spacecraft.wheels.momentum",
        )
    for index, wheel in enumerate(craft.wheels):
        if not wheel.failed and abs(wheel.momentum) > (1 - _NO_ROOM) * wheel.max_momentum:
            change = np.vstack([leg.wheel_rates(np.linspace(0, 1, 200))[0] for leg in route.legs])
            if (change[:, index] * np.sign(wheel.momentum)).max() > _NO_ROOM * np.abs(change).max():
                raise BlockedError(
                    "is at its limit, and this path would raise it",
                    "Dump some momentum first, or choose the collocation planner.",
                    f"spacecraft.wheels[{index + 1}].momentum",
                )
