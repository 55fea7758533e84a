"""`plan`, and the choice among the planners."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module

from scipy.spatial.transform import Rotation

from guidance.base.errors import InputError, choice
from guidance.model.spacecraft import Spacecraft
from guidance.planners.closed_form import BlockedError
from guidance.problem import ends
from guidance.problem.constraints import KeepOut
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.result.trajectory import Trajectory

# Imported when first used, so that a closed-form plan does not wait for CasADi.
PLANNERS = {
    "geodesic": "guidance.planners.geodesic",
    "two-rotation": "guidance.planners.two_rotation",
    "eigenaxis": "guidance.planners.eigenaxis",
    "collocation": "guidance.planners.collocation.planner",
}


def plan(
    spacecraft: Spacecraft,
    start: Rotation,
    goal: Rotation | Pointing,
    *,
    planner: str | None = None,
    duration: float | None = None,
    keep_out: Sequence[KeepOut] = (),
    c: float | None = None,
    objective: str = "time",
    effort: str = "torque",
    timing: str = "rest-to-rest",
    search: str = "cone",
    first_axis: str = "time",
    seeds: str = "closed-form",
) -> Trajectory:
    """Plan a slew from rest at `start` to rest at `goal`, as fast as the wheels allow.

    planner: "geodesic", "two-rotation", "eigenaxis" or "collocation". By default the geodesic
        where it applies, and otherwise the one that does; `details["reason"]` then says why.
    duration: seconds to take, with a smooth torque where the limits allow.
    keep_out: cones that body axes must stay out of.
    c: the geodesic's cost is ∫ h₁² + c h₂² dt. By default it is tuned for speed.
    objective: "time", or "effort" for the least effort in `duration`.
    effort: what collocation minimises in a duration, "torque" or "momentum", squared.
    timing: "rest-to-rest", or "constant-speed", which starts and ends in motion.
    search: the geodesic's search, "cone" or "stochastic".
    first_axis: what two-rotation minimises, "time", "path" or the first "rotation".
    seeds: collocation's first guesses, "closed-form" or "independent" of the geodesic.

    Raises `InputError` for a malformed request, and `InfeasibleError` if no slew meets it.
    `verify` replays the result through the equations of motion.
    """
    slew = Slew.of(
        spacecraft,
        start,
        goal,
        duration=duration,
        keep_out=keep_out,
        c=c,
        objective=objective,
        effort=effort,
        timing=timing,
        search=search,
        first_axis=first_axis,
        seeds=seeds,
    )
    return plan_slew(slew, planner)


def plan_slew(slew: Slew, planner: str | None = None) -> Trajectory:
    """Plan `slew` with the named planner, or with the one that suits it."""
    require_plannable(slew)
    if planner is not None:
        return _run(choice(planner, PLANNERS, "planner"), slew)
    name, reason = _suited(slew)
    try:
        trajectory = _run(name, slew)
    except BlockedError as error:
        reason = error.headline.removeprefix("slew.")
        trajectory = _run("collocation", slew)
    return replace(trajectory, details={"reason": reason, **trajectory.details})


def require_plannable(slew: Slew) -> None:
    """Refuse a slew that no planner could take."""
    craft = slew.spacecraft
    if len(craft.working) < 2:
        raise InputError(
            f"{len(craft.working)} of {len(craft.wheels)} wheels work, too few to slew",
            "Describe at least two working wheels.",
            "spacecraft.wheels",
        )
    if craft.actuated_axes < 2:
        raise InputError(
            "the working wheels are parallel, so they turn the spacecraft about one axis only",
            "Give two working wheels whose axes are at least 0.2° apart.",
            "spacecraft.wheels",
        )
    if slew.objective == "effort" and slew.duration is None:
        raise InputError(
            "is missing, and the least effort needs one: slower always costs less",
            "Give duration, or --duration.",
            "slew.duration",
        )
    ends.require_clear_ends(slew)


def _suited(slew: Slew) -> tuple[str, str]:
    craft = slew.spacecraft
    if craft.has_momentum:
        return "collocation", "the closed forms need zero total momentum"
    if slew.objective == "effort":
        return "collocation", "the closed forms do not minimise effort within the limits"
    if len(craft.working) == 2:
        return "geodesic", "two wheels work, with zero total momentum"
    if craft.actuated_axes == 3:
        return "eigenaxis", "the working wheels give torque about every axis"
    return "collocation", "more than two wheels work, all in one plane"


def _run(name: str, slew: Slew) -> Trajectory:
    return import_module(PLANNERS[name]).plan(slew)
