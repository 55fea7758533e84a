"""What of a case the flight code can do. The rest is refused by name."""

from __future__ import annotations

from collections.abc import Iterator

from scipy.spatial.transform import Rotation

from guidance.base.errors import NotApplicableError
from guidance.case.loading import Case
from guidance.planners.closed_form.routes import require_axes
from guidance.problem.options import GeodesicOptions
from guidance.problem.slew import Slew
from tracking.simulation.from_case import Request

LAWS = ("lqr", "biggs", "switching", "snlc", "qbnc")


def require_case(case: Case) -> None:
    """Refuse a list of observations, whose windows and cones the flight code would not know of."""
    if case.slew is None and (listed := {"observations", "schedule"} & case._document.keys()):
        raise NotApplicableError(
            "the onboard planner plans one slew at a time",
            "Leave this out, and give any one goal as slew.goal.",
            min(listed),
        )


def require_law(request: Request) -> None:
    """Refuse a law that does not track a slew with two wheels."""
    if request.settings.law is not None and (name := request.law[0]) not in LAWS:
        raise NotApplicableError(
            f"the {name} law cannot be generated, since it does not track a slew on two wheels",
            f"Choose one of {', '.join(LAWS)} with --law.",
            "flight.law",
        )


def require_slew(slew: Slew | None) -> None:
    """Refuse a slew whose plan on board would be unsafe, or would go somewhere else."""
    if slew is None:
        return
    if slew.cones:
        raise NotApplicableError(
            "the onboard planner does not steer round cones",
            "Leave the cones out, and check each plan with slewkit_sample before it is flown.",
            f"slew.{slew.cone_name(0)}",
        )
    if slew.ends_move:
        raise NotApplicableError(
            "moves, and the onboard planner goes from rest to rest",
            "Give a fixed attitude or a fixed direction.",
            "slew.goal" if slew.target.moves else "slew.start",
        )


def unused(request: Request) -> Iterator[tuple[str, str]]:
    """The keys that change a flight in Python but not on board, and what happens instead."""
    if slew := request.slew:
        if slew.duration is not None:
            yield "slew.duration", "the onboard planner takes the minimum time along its path"
        if slew.timing != "rest-to-rest":
            yield "slew.timing", "the onboard planner goes from rest to rest"
        if slew.objective != "time":
            yield "slew.objective", "the onboard planner seeks the minimum time"
        if slew.geodesic.search != "cone":
            yield "slew.search", "the onboard planner always uses the cone search"
    if request.planner not in (None, "geodesic"):
        yield "slew.planner", "the onboard planner is the geodesic"
    if request.settings.replan:
        yield "flight.replan", "the onboard code plans only when it is called"


def onboard_slew(request: Request) -> Slew:
    """The slew of `request` as the onboard planner takes it. With none, it holds its target."""
    craft, slew = request.craft, request.slew
    require_axes(craft, 2, "the flight code", "Describe two working wheels.")
    if slew is None:
        return Slew(craft, request.settings.held, request.settings.held)
    start = Rotation.from_quat(slew.initial.quaternion_xyzw)
    options = GeodesicOptions(slew.geodesic.c)
    return Slew(craft, start, slew.goal, geodesic=options, surroundings=slew.surroundings)
