"""`fly`, and the `Flight` that it returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from guidance.base import quaternions
from guidance.base.exclusive import CASADI
from guidance.case.loading import Case
from guidance.formats import files
from guidance.formats.history import Metadata, Segment
from guidance.formats.text import FilePath
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import Trajectory
from guidance.space.environment import Environment
from guidance.space.orbit import Orbit
from tracking import concerns, from_case
from tracking.controller import Controller
from tracking.outcome import Outcome
from tracking.scenario import Scenario
from tracking.simulation.run import Progress, run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A flight of the default length is lengthened at most this many times.
_EXTENSIONS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Flight(Outcome):
    """A closed-loop flight: its figures, taken at every step, and its samples, a row each."""

    def __repr__(self) -> str:
        return f"Flight(law={self.law!r}, final_error_deg={self.figures['final_error_deg']})"

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the figures do not say: divergence, a goal that cannot be held, and the like."""
        diverged = [f"the flight diverged: {self._record.divergence}"] * self.diverged
        return (*diverged, *concerns.of(self))

    def save(self, path: FilePath, *, metadata: Metadata | None = None) -> None:
        """Write the samples in the format that the extension of `path` names."""
        metadata, orbit = metadata or Metadata(), self._scenario.orbit
        if metadata.epoch is None and orbit and (orbit.epoch or orbit.tle):
            metadata = replace(metadata, epoch=orbit.start, time_system="UTC")
        attitudes = quaternions.continuous(self._record.columns["q"])
        segment = Segment(metadata, self.times, attitudes, self.rate, self.columns)
        files.write_attitudes([segment], path)

    def plot(self, path: FilePath | None = None) -> Figure:
        """The figure that suits the law; saved to any `path`."""
        from tracking.plots.flight import plot_flight

        return plot_flight(self, path)


def fly(
    reference: Trajectory | Case | Spacecraft,
    law: Any = None,
    *,
    spacecraft: Spacecraft | None = None,
    orbit: Orbit | None = None,
    environment: Environment | None = None,
    step: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Flight:
    """Fly in closed loop on the full plant.

    reference: a `Trajectory` to track as it is; a `Case`, whose slew is planned with margins for
        the feedback; or a `Spacecraft`, for a law that needs no trajectory.
    law: a name, or a function of an `Observation`. By default "lqr" or "quaternion".
    spacecraft: the one that flies, if the trajectory was planned for a derated copy.
    orbit, environment: by default the case's, or free space.
    step: seconds between the samples that are kept. By default there are 2,000 to 5,000.
    progress: is told the steps done and due.
    settings: any key of [flight], such as `gains`, `duration`, `initial_error` or `noise`.
    """
    if isinstance(law, Controller):  # it has made its plan already
        settings = {"period": law.period, **settings}
    with CASADI:
        request, trajectory = from_case.given(
            reference, law, settings, spacecraft=spacecraft, orbit=orbit, environment=environment
        )
        trajectory = trajectory or (law.trajectory if isinstance(law, Controller) else None)
        return flown(request.scenario(trajectory), step, progress)


def flown(
    scenario: Scenario, step: float | None = None, progress: Progress | None = None
) -> Flight:
    """The flight of `scenario`."""
    # A flight that is left to choose its length does not stop in the middle of a manoeuvre.
    open_ended = scenario.settings.duration is None and not scenario.ends_in_motion
    with CASADI:
        record = run(scenario, step, progress)
        for _ in range(_EXTENSIONS if open_ended else 0):
            law, end = record.pilot.law, scenario.steps * scenario.step
            needed = max(end + law.overtime(record.memory), law.flight_time)
            if needed < end + law.period or record.divergence.startswith("at"):
                break
            longer = scenario.settings.model_copy(update={"duration": needed})
            scenario = replace(scenario, settings=longer)
            record = run(scenario, step, progress)
    return Flight(scenario, record)
