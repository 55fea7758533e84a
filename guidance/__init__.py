"""Plan slews for an underactuated spacecraft, on any wheels, magnetorquers and thrusters.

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

if TYPE_CHECKING:  # the public names, each of which is imported on first use
    from guidance.base.errors import InfeasibleError as InfeasibleError
    from guidance.base.errors import InputError as InputError
    from guidance.base.errors import NotApplicableError as NotApplicableError
    from guidance.base.errors import SlewError as SlewError
    from guidance.case.loading import Case as Case
    from guidance.case.loading import load_case as load_case
    from guidance.case.loading import parse_case as parse_case
    from guidance.examples.catalogue import example as example
    from guidance.formats.files import load_plan as load_plan
    from guidance.formats.files import load_reference as load_reference
    from guidance.formats.files import read_attitudes as read_attitudes
    from guidance.formats.files import save as save
    from guidance.formats.files import write_attitudes as write_attitudes
    from guidance.formats.history import Metadata as Metadata
    from guidance.formats.history import Segment as Segment
    from guidance.model.effectors.magnetorquers import Magnetorquer as Magnetorquer
    from guidance.model.effectors.thrusters import Thruster as Thruster
    from guidance.model.effectors.wheels import Wheel as Wheel
    from guidance.model.spacecraft import Spacecraft as Spacecraft
    from guidance.planners.closed_form.geodesic.path import Geodesic as Geodesic
    from guidance.planners.closed_form.geodesic.search import extremals as extremals
    from guidance.planners.closed_form.geodesic.search import geodesic_lengths as geodesic_lengths
    from guidance.planners.closed_form.geodesic.search import shortest_geodesic as shortest_geodesic
    from guidance.planners.closed_form.tables import slew_times as slew_times
    from guidance.planners.from_torques import trajectory_from_torques as trajectory_from_torques
    from guidance.planners.scheduling.planner import schedule as schedule
    from guidance.planners.selection import plan as plan
    from guidance.plots.plan import plot_plan as plot_plan
    from guidance.problem.agenda import Observation as Observation
    from guidance.problem.constraints import KeepIn as KeepIn
    from guidance.problem.constraints import KeepOut as KeepOut
    from guidance.problem.directions import Site as Site
    from guidance.problem.directions import star as star
    from guidance.problem.targets import Pointing as Pointing
    from guidance.result.feasibility import Feasibility as Feasibility
    from guidance.result.feasibility import check_reference as check_reference
    from guidance.result.schedule import Schedule as Schedule
    from guidance.result.trajectory import Trajectory as Trajectory
    from guidance.result.verification import Replay as Replay
    from guidance.result.verification import replay as replay
    from guidance.result.verification import verify as verify
    from guidance.studies.comparison import Comparison as Comparison
    from guidance.studies.comparison import compare as compare
    from guidance.studies.survey import Survey as Survey
    from guidance.studies.survey import survey as survey
    from guidance.world.environment import Environment as Environment
    from guidance.world.orbit import Orbit as Orbit
else:
    __getattr__, __dir__, __all__ = lazy_exports(__name__)
