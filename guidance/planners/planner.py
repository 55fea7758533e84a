"""`Planner`, and the planners in the order in which the default tries them."""

from __future__ import annotations

import math
from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np

from guidance.base import quaternions, vectors
from guidance.planners.closed_form.routes import free_space_fault
from guidance.planners.closed_form.timed_path import TimedPath
from guidance.planners.surrogate import wheels_turn_it
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory

# A closed form stands in orbit if the torques that it leaves out move its end by under this angle.
# That is estimated from so many samples.
_SLIGHT, _SAMPLES = math.radians(0.1), 33


class Doubt(NamedTuple):
    """Why a plan should be tried again. If the doubt is `grave`, any later plan is better."""

    reason: str
    grave: bool


class Planner(NamedTuple):
    """A function from a `Slew` to a `Trajectory`, and when it is the one to use.

    `objection` says why it does not suit a slew, or gives an empty string. `doubt` says why a later
    planner might improve on its plan, given whether that is made for a law to track.
    """

    module: str  # whose `plan` it is; imported on first use, since some load CasADi
    suits: str = ""
    objection: Callable[[Slew], str] = lambda slew: ""
    doubt: Callable[[Trajectory, bool], Doubt | None] = lambda plan, tracked: None

    def plan(self, slew: Slew) -> Trajectory:
        """The slew, up to its arrival."""
        return import_module(f"guidance.planners.{self.module}").plan(slew)


def _to_closed_forms(slew: Slew) -> str:
    craft = slew.spacecraft
    if slew.few_wheels:
        return "the closed forms need wheels on two axes"
    if slew.desaturates and (slew.model.commands.burning or not wheels_turn_it(slew)):
        return "the closed forms use the wheels alone"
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


def _pushed_off(plan: Trajectory) -> float:
    """To first order, the angle by which the disturbances would move the end of a closed form."""
    model, t = plan.slew.model, np.linspace(0, plan.duration, _SAMPLES)
    attitudes = plan.sample(t).quaternion_xyzw
    torque = model.torques(attitudes, plan.slew.surroundings.rough.signals(model.signals, t))
    gained = quaternions.unrotate(
        attitudes, vectors.running_sum(torque[1:] + torque[:-1]) * t[1] / 2
    )
    rate = quaternions.rotate(attitudes, gained @ model.inverse_inertia)
    return float(np.linalg.norm(np.trapezoid(rate, t, axis=0)))


def _of_closed_form(plan: Trajectory, tracked: bool) -> Doubt | None:
    slew, motion = plan.slew, plan._motion
    if slew.timing != "rest-to-rest" or slew.geodesic.c is not None:  # that very path is asked for
        return None
    if slew.in_orbit and not tracked and (miss := _pushed_off(plan)) > _SLIGHT:
        angle = math.degrees(miss)
        return Doubt(
            f"the orbit's torques would move a closed form's end by about {angle:.2g}°", True
        )
    # Its second choice of path can be several times as slow as steering round.
    if slew.duration is None and isinstance(motion, TimedPath) and motion.detour:
        return Doubt(f"{motion.detour} forces a detour", False)
    return None


PLANNERS = {
    "geodesic": Planner(
        "closed_form.geodesic.planner",
        "two wheels work, with zero total momentum",
        _to_geodesic,
        _of_closed_form,
    ),
    "two-rotation": Planner("closed_form.two_rotation", objection=lambda slew: "it is a baseline"),
    "eigenaxis": Planner(
        "closed_form.eigenaxis",
        "the working wheels give torque about every axis",
        _to_eigenaxis,
        _of_closed_form,
    ),
    "collocation": Planner("optimal.planner"),
}
