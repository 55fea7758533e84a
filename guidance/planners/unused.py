"""Notes on the options of a request that its planner has not read."""

from __future__ import annotations

import logging
from dataclasses import fields

from guidance.problem.slew import MAX_DRIFT
from guidance.result.trajectory import Trajectory

_log = logging.getLogger("slewkit")

# The field of `Slew` that holds each planner's own options.
_OPTIONS = {"geodesic": "geodesic", "two-rotation": "two_rotation", "collocation": "collocation"}


def with_notes(plan: Trajectory) -> Trajectory:
    """`plan`, after a note on each option that was changed from its default to no effect."""
    for planner, group in _OPTIONS.items():
        options = getattr(plan.slew, group)
        for name in [f.name for f in fields(options) if getattr(options, f.name) != f.default]:
            if planner not in plan.planner.split(" and "):  # a schedule may have several
                _log.warning(
                    "%s has no effect: it is an option of the %s planner, not of %s.",
                    *(name, planner, plan.planner),
                )
            elif name == "effort" and plan.slew.duration is None:
                _log.warning("effort has no effect without a duration.")
    slew = plan.slew
    if slew.max_drift != MAX_DRIFT and (slew.has_rods or slew.spacecraft.actuated_axes == 3):
        _log.warning("max_drift has no effect: it is for two wheels without magnetorquers.")
    return plan
