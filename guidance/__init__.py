"""Plan slews for a spacecraft with two working reaction wheels.

Describe the vehicle with `Spacecraft` and `Wheel`, or read a case file with `load_case`. `plan`
then returns a `Trajectory`, `verify` checks it against the equations of motion, and `save` exports
it. `schedule` joins many slews into one timeline, `survey` shows what each wheel failure would
cost, and `compare` runs all the planners. The `tracking` package flies a plan in closed loop.

Values are in SI units and radians, unless a name ends in its unit, as `ra_deg` does. An attitude is
a `scipy.spatial.transform.Rotation` that takes body vectors to the inertial frame.

`guidance.Observation` is a target in a schedule. It is unrelated to `tracking.Observation`, which
holds the sensor readings that a control law receives.

The names in `__all__` are the public interface; submodules are not.

Examples
--------
>>> import guidance
>>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
>>> slew.planner, round(slew.duration, 1), guidance.verify(slew).passed
('geodesic', 23.1, True)
"""

from typing import TYPE_CHECKING

from guidance.base.lazy import lazy_exports

if TYPE_CHECKING:
    from guidance.base.errors import InfeasibleError, InputError, NotApplicableError, SlewError
    from guidance.case.loading import Case, load_case, parse_case
    from guidance.examples.catalogue import example
    from guidance.formats.files import (
        load_plan,
        load_reference,
        read_attitudes,
        save,
        write_attitudes,
    )
    from guidance.formats.history import Metadata, Segment
    from guidance.model.effectors.magnetorquers import Magnetorquer
    from guidance.model.effectors.wheels import Wheel
    from guidance.model.spacecraft import Spacecraft
    from guidance.planners.closed_form.geodesic.path import Geodesic
    from guidance.planners.closed_form.geodesic.search import (
        extremals,
        geodesic_lengths,
        shortest_geodesic,
    )
    from guidance.planners.closed_form.tables import slew_times
    from guidance.planners.from_torques import trajectory_from_torques
    from guidance.planners.scheduling.planner import schedule
    from guidance.planners.selection import plan
    from guidance.plots.plan import plot_plan
    from guidance.problem.agenda import Observation
    from guidance.problem.constraints import KeepIn, KeepOut
    from guidance.problem.directions import Site, star
    from guidance.problem.targets import Pointing
    from guidance.result.feasibility import Feasibility, check_reference
    from guidance.result.schedule import Schedule
    from guidance.result.trajectory import Trajectory
    from guidance.result.verification import Replay, replay, verify
    from guidance.studies.comparison import Comparison, compare
    from guidance.studies.survey import Survey, survey
    from guidance.world.environment import Environment
    from guidance.world.orbit import Orbit

__all__ = [
    "Case",
    "Comparison",
    "Environment",
    "Feasibility",
    "Geodesic",
    "InfeasibleError",
    "InputError",
    "KeepIn",
    "KeepOut",
    "Magnetorquer",
    "Metadata",
    "NotApplicableError",
    "Observation",
    "Orbit",
    "Pointing",
    "Replay",
    "Schedule",
    "Segment",
    "Site",
    "SlewError",
    "Spacecraft",
    "Survey",
    "Trajectory",
    "Wheel",
    "check_reference",
    "compare",
    "example",
    "extremals",
    "geodesic_lengths",
    "load_case",
    "load_plan",
    "load_reference",
    "parse_case",
    "plan",
    "plot_plan",
    "read_attitudes",
    "replay",
    "save",
    "schedule",
    "shortest_geodesic",
    "slew_times",
    "star",
    "survey",
    "trajectory_from_torques",
    "verify",
    "write_attitudes",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        ".case.loading": "Case load_case parse_case",
        ".studies.comparison": "Comparison compare",
        ".base.errors": "InfeasibleError InputError NotApplicableError SlewError",
        ".examples.catalogue": "example",
        ".result.feasibility": "Feasibility check_reference",
        ".formats.files": "load_plan load_reference read_attitudes save write_attitudes",
        ".formats.history": "Metadata Segment",
        ".planners.closed_form.geodesic.path": "Geodesic",
        ".planners.closed_form.geodesic.search": "extremals geodesic_lengths shortest_geodesic",
        ".planners.selection": "plan",
        ".planners.from_torques": "trajectory_from_torques",
        ".planners.closed_form.tables": "slew_times",
        ".planners.scheduling.planner": "schedule",
        ".problem.agenda": "Observation",
        ".result.schedule": "Schedule",
        ".studies.survey": "Survey survey",
        ".plots.plan": "plot_plan",
        ".problem.constraints": "KeepIn KeepOut",
        ".problem.directions": "Site star",
        ".world.environment": "Environment",
        ".world.orbit": "Orbit",
        ".problem.targets": "Pointing",
        ".model.spacecraft": "Spacecraft",
        ".model.effectors.wheels": "Wheel",
        ".model.effectors.magnetorquers": "Magnetorquer",
        ".result.trajectory": "Trajectory",
        ".result.verification": "Replay replay verify",
    },
)
