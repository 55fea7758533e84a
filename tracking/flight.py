"""`fly`, and the `Flight` that it returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from guidance.base import quaternions
from guidance.base.errors import InputError
from guidance.base.tables import validated
from guidance.case.loading import Case
from guidance.formats import files
from guidance.formats.history import Metadata, Segment
from guidance.formats.text import FilePath
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import Trajectory
from guidance.space.environment import Environment
from guidance.space.orbit import Orbit
from tracking import concerns, from_case
from tracking.from_case import Request
from tracking.outcome import Outcome
from tracking.scenario import Scenario
from tracking.settings import Settings
from tracking.simulation.run import Progress, run

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    overrides = settings if law is None else {"law": law, **settings}
    trajectory = reference if isinstance(reference, Trajectory) else None
    if isinstance(reference, Case):
        request = from_case.request(reference, overrides)
    elif isinstance(reference, Trajectory | Spacecraft):
        craft = reference.spacecraft if isinstance(reference, Trajectory) else reference
        request = Request(
            craft, None, None, None, Environment(), validated(Settings, overrides, "")
        )
    else:
        cause = f"is a {type(reference).__name__}"
        raise InputError(cause, "Pass a Trajectory, a Case or a Spacecraft.", "reference")
    given = {
        "craft": (spacecraft, Spacecraft),
        "orbit": (orbit, Orbit),
        "environment": (environment, Environment),
    }
    for name, (value, kind) in given.items():
        if value is not None:
            if not isinstance(value, kind):
                raise InputError(
                    "is of the wrong type",
                    f"Pass {kind.__name__}(...).",
                    kind.__name__.lower(),
                )
            request = replace(request, **{name: value})  # type: ignore[arg-type]
    return flown(request.scenario(trajectory), step, progress)


def flown(
    scenario: Scenario, step: float | None = None, progress: Progress | None = None
) -> Flight:
    """The flight of `scenario`."""
    record = run(scenario, step, progress)
    # A flight that is left to choose its length does not stop in the middle of a manoeuvre.
    open_ended = scenario.settings.duration is None and not scenario.ends_in_motion
    if open_ended and (more := scenario.law.overtime(record.memory)):
        longer = scenario.settings.model_copy(
            update={"duration": scenario.steps * scenario.step + more}
        )
        return flown(replace(scenario, settings=longer), step, progress)
    return Flight(scenario, record)
