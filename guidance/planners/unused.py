"""Notes on the options of a request that its planner has not read."""

from __future__ import annotations

from dataclasses import fields

from guidance.base.errors import log
from guidance.problem.slew import MAX_DRIFT
from guidance.result.trajectory import Trajectory

# The field of `Slew` that holds each planner's own options.
_OPTIONS = {"geodesic": "geodesic", "two-rotation": "two_rotation", "collocation": "collocation"}


def with_notes(plan: Trajectory) -> Trajectory:
    """`plan`, after a note on each option that was changed from its default to no effect."""
    for planner, group in _OPTIONS.items():
        options = getattr(plan.slew, group)
        for name in [f.name for f in fields(options) if getattr(options, f.name) != f.default]:
            if planner not in plan.planner.split(" and "):  # a schedule may have several
                log.warning(
                    "%s has no effect: it is an option of the %s planner, not of %s.",
                    *(name, planner, plan.planner),
                )
            elif name == "effort" and plan.slew.duration is None:
                log.warning("effort has no effect without a duration.")
    slew = plan.slew
    if (
        slew.max_drift != MAX_DRIFT
        and plan._as_planned.drift_axis is None
        and (slew.desaturates or slew.spacecraft.actuated_axes != 2)
    ):
        log.warning("max_drift has no effect: it is for two wheels without magnetorquers.")
    for name in ("tolerance_deg", "prefer"):
        if getattr(slew, name) is not None and not any(leg.slew.hold for leg in plan._legs):
            log.warning("%s has no effect without a hold.", name)
    if (stated := slew.surroundings.environment) and stated.test_torque is not None:
        log.warning("environment.test_torque is a test of the feedback: only a flight feels it.")
    return plan
