"""`Planner`, and the planners in the order in which the default tries them."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

from guidance.planners.closed_form.routes import free_space_fault
from guidance.planners.closed_form.timed_path import TimedPath
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory


class Planner(NamedTuple):
    """A function from a `Slew` to a `Trajectory`, and when it is the one to use.

    `objection` says why it does not suit a slew, and `doubt` why a later planner might improve on
    its plan. Each gives an empty string if there is no reason.
    """

    module: str  # whose `plan` it is; imported on first use, since some load CasADi
    suits: str = ""
    objection: Callable[[Slew], str] = lambda slew: ""
    doubt: Callable[[Trajectory], str] = lambda plan: ""

    def __call__(self, slew: Slew) -> Trajectory:
        return import_module(f"guidance.planners.{self.module}").plan(slew)


def _to_closed_forms(slew: Slew) -> str:
    craft = slew.spacecraft
    if fault := free_space_fault(slew):
        return fault[0]
    if slew.in_orbit and any(cone.moves for cone in slew.cones):
        return "cones move along the orbit"
    if craft.has_momentum and slew.has_rods:
        return "there is stored momentum, and magnetorquers can act on it"
    if craft.has_momentum and (craft.actuated_axes == 2 or slew.timing == "constant-speed"):
        return "the closed forms need zero total momentum"
    if craft.has_momentum and slew.duration is None:
        return "with stored momentum it is much faster than an eigenaxis slew"
    if slew.objective == "effort":
        return "the closed forms do not minimise effort within the limits"
    return ""


def _to_geodesic(slew: Slew) -> str:
    return (
        "more than two wheels work" if len(slew.spacecraft.working) > 2 else _to_closed_forms(slew)
    )


def _to_eigenaxis(slew: Slew) -> str:
    flat = slew.spacecraft.actuated_axes < 3
    return _to_closed_forms(slew) or "more than two wheels work, all in one plane" * flat


def _detour(plan: Trajectory) -> str:
    """A closed form's second choice of path can be several times as slow as steering round."""
    slew, motion = plan.slew, plan._motion
    quickest = slew.duration is None and slew.timing == "rest-to-rest" and slew.geodesic.c is None
    if quickest and isinstance(motion, TimedPath) and motion.detour:
        return f"{motion.detour} forces a detour"
    return ""


PLANNERS = {
    "geodesic": Planner(
        "closed_form.geodesic.planner",
        "two wheels work, with zero total momentum",
        _to_geodesic,
        _detour,
    ),
    "two-rotation": Planner("closed_form.two_rotation", objection=lambda slew: "it is a baseline"),
    "eigenaxis": Planner(
        "closed_form.eigenaxis",
        "the working wheels give torque about every axis",
        _to_eigenaxis,
        _detour,
    ),
    "collocation": Planner("optimal.planner"),
}
