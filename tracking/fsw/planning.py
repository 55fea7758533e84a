"""Plans that are made to be flown: they leave margins for the feedback."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import quaternions
from guidance.base.errors import InfeasibleError, log
from guidance.model.spacecraft import Spacecraft
from guidance.planners import selection
from guidance.planners.scheduling.planner import plan_agenda
from guidance.problem.agenda import Agenda
from guidance.problem.constraints import Cone, KeepIn, KeepOut
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.result.trajectory import Trajectory
from tracking.fsw.settings import Settings

# The default margin round each cone under a law with rods, in degrees.
_CONE_MARGIN = 0.5
# Under such a law, a plan keeps this fraction of `max_rate` in hand.
_RATE_MARGIN = 0.02
# A start lies at least this far outside a cone that has been narrowed for it, in radians.
_CLEAR = math.radians(0.05)


def derated(craft: Spacecraft, settings: Settings, *, rods: bool) -> Spacecraft:
    """`craft` less the margins. Unless the law drives the `rods`, the plan does without them.

    No law fires thrusters.
    """
    wheels = [
        replace(
            wheel,
            max_torque=wheel.max_torque * (1 - settings.torque_margin),
            max_momentum=max(
                wheel.max_momentum * (1 - settings.momentum_margin), abs(wheel.momentum)
            ),
        )
        for wheel in craft.wheels
    ]
    share = settings.duty_cycle * (1 - settings.dipole_margin)
    weaker = [
        replace(
            rod, max_dipole=rod.max_dipole * share, resolution=0.0, failed=rod.failed or not rods
        )
        for rod in craft.magnetorquers
    ]
    max_rate = craft.max_rate and craft.max_rate * (1 - _RATE_MARGIN * rods)
    return Spacecraft(craft.inertia, wheels, weaker, max_rate=max_rate)


def roll_freed(slew: Slew) -> Slew | None:
    """`slew` with only its goal's pointed axis, if it has one and asks for more."""
    goal = slew.goal
    if not isinstance(goal, Pointing) or goal.align is None:
        return None
    return slew.changed(goal=Pointing(goal.point, goal.at))


def _resized(cone: Cone, margin: float) -> KeepOut | KeepIn | None:
    """The cone with `margin` radians less room, or None if that leaves nothing to keep to."""
    half_angle = cone.stated.half_angle + (-margin if cone.keeps_in else margin)
    return replace(cone.stated, half_angle=half_angle) if 0 < half_angle < math.pi else None


def with_room(slew: Slew, margin: float, *, braking: float = 0.0) -> Slew:
    """`slew` with cones that leave `margin` radians less room, but none that its start needs.

    A start in motion needs the room in which it stops, which takes `braking` seconds.
    """
    start = slew.initial
    coasted = Rotation.from_rotvec(np.outer(np.linspace(0, braking, 16), start.rate)).as_quat()
    attitudes = quaternions.product(start.quaternion_xyzw, coasted)
    cones = [
        _resized(cone, min(margin, cone.clearance(np.zeros(16), attitudes).min() - _CLEAR))
        for cone in slew.cones
    ]
    return slew.changed(
        keep_out=[cone for cone in cones if isinstance(cone, KeepOut)],
        keep_in=[cone for cone in cones if isinstance(cone, KeepIn)],
    )


def cone_margin(settings: Settings, *, rods: bool) -> float:
    """In radians."""
    stated = settings.cone_margin_deg
    return math.radians(_CONE_MARGIN * rods if stated is None else stated)


def _margins(settings: Settings, *, rods: bool) -> dict[str, float]:
    margins = {"torque_margin": settings.torque_margin, "momentum_margin": settings.momentum_margin}
    return margins | ({"dipole_margin": settings.dipole_margin} if rods else {})


def scheduled(agenda: Agenda, settings: Settings, *, rods: bool) -> Trajectory:
    """The schedule of `agenda`, with margins. What it then has to skip is noted."""
    slew = agenda.slew.changed(spacecraft=derated(agenda.slew.spacecraft, settings, rods=rods))
    if slew.cones and (margin := cone_margin(settings, rods=rods)):
        selection.require_plannable(slew.changed(hold=0.0, duration=None, objective="time"))
        slew = with_room(slew, margin)
    day = plan_agenda(replace(agenda, slew=slew))
    for name, reason in day.skipped:
        log.warning("%s is skipped: %s.", name, reason)
    return replace(day, details={**day.details, **_margins(settings, rods=rods)})


def planned(slew: Slew, planner: str | None, settings: Settings, *, rods: bool) -> Trajectory:
    """The plan of `slew`, with margins. Those round the cones are given up if they must be."""
    slew = slew.changed(spacecraft=derated(slew.spacecraft, settings, rods=rods))
    margins, trajectory = _margins(settings, rods=rods), None
    try:
        if slew.cones and (margin := cone_margin(settings, rods=rods)):
            selection.require_plannable(slew)
            with suppress(InfeasibleError):
                trajectory = selection.plan_slew(with_room(slew, margin), planner, tracked=True)
        trajectory = trajectory or selection.plan_slew(slew, planner, tracked=True)
    except InfeasibleError as error:
        if any(margins.values()):
            error.remedy += (
                f" The plan keeps {kept(margins)} for feedback: see flight.{', '.join(margins)}."
            )
        raise
    return replace(trajectory, details={**trajectory.details, **margins})


def kept(details: Mapping[str, Any]) -> str:
    """The margins among a plan's `details`, in words."""
    *others, last = (
        f"{details[name]:.0%} of {name.removesuffix('_margin')}"
        for name in ("torque_margin", "momentum_margin", "dipole_margin")
        if name in details
    )
    return f"{', '.join(others)} and {last}"
