"""`fly`, and the `Flight` that it returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from guidance.base import quaternions
from guidance.base.casadi_lock import CASADI
from guidance.case.loading import Case
from guidance.formats import files, labelling
from guidance.formats.history import Metadata, Segment
from guidance.formats.text import FilePath
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import Trajectory
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit
from tracking.simulation import from_case, warnings
from tracking.simulation.controller import Controller
from tracking.simulation.outcome import Outcome
from tracking.simulation.run import Progress, run
from tracking.simulation.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A flight of the default length is lengthened at most this many times.
_EXTENSIONS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Flight(Outcome):
    """The result of a closed-loop simulation. `fly` returns one.

    The arrays have a row for each of `times`. `figures` are gathered at every integration step,
    however few rows are kept.

    Examples
    --------
    >>> import guidance, tracking
    >>> flight = tracking.fly(guidance.parse_case(guidance.example("cubesat")))
    >>> flight.law, flight.diverged, flight.warnings
    ('lqr', False, ())
    >>> flight.wheel_torque.shape == (len(flight.times), 2)
    True
    """

    def __repr__(self) -> str:
        return f"Flight(law={self.law!r}, final_error_deg={self.figures['final_error_deg']})"

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the figures do not say: divergence, a goal that cannot be held, and the like."""
        diverged = [f"the flight diverged: {self._record.divergence}"] * self.diverged
        return (*diverged, *warnings.of(self))

    def save(self, path: FilePath, *, metadata: Metadata | None = None) -> None:
        """Write the time history to a file.

        Parameters
        ----------
        path : str or path-like
            Its extension selects the format, as for `guidance.save`. A CSV file also has `columns`.
        metadata : Metadata, optional
            The epoch, frame and names to write.

        Raises
        ------
        InputError
            If the extension is unknown, or the file cannot be written.
        """
        attitudes = quaternions.continuous(self._record.columns["q"])
        segment = Segment(metadata or Metadata(), self.times, attitudes, self.rate, self.columns)
        segment = labelling.of_flight(segment, self.trajectory, self._scenario.orbit)
        files.write_attitudes([segment], path)

    def plot(self, path: FilePath | None = None) -> Figure:
        """Plot the flight, with the panels that suit its control law.

        Parameters
        ----------
        path : str or path-like, optional
            A `.png`, `.pdf` or `.svg` file to save the figure in. A `.gif` file gets an animation
            of the motion instead.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, whether or not it was saved.
        """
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

    Parameters
    ----------
    reference : Trajectory, Case or Spacecraft
        A `Trajectory` is tracked as it is. A `Case` has its slew planned, with margins for the
        feedback. A `Spacecraft` suits a law that needs no trajectory.
    law : str or callable, optional
        A built-in law's name, or a function of an `Observation`. By default "lqr", or "quaternion"
        for wheels on three axes with no magnetorquers.
    spacecraft : Spacecraft, optional
        The one that flies, if the trajectory was planned for a weaker copy of it.
    orbit : Orbit, optional
        By default that of the case or the trajectory, or else free space.
    environment : Environment, optional
        The disturbances. By default those of the case or the trajectory.
    step : float, optional
        Seconds between the rows that are kept. By default there are 2,000 to 5,000 rows.
    progress : callable, optional
        Called with the number of steps finished and the total.
    **settings
        Any key of a case's [flight], such as `gains`, `duration`, `initial_error` or `noise`.
        Numbers are in SI units unless a key ends in `_deg`. An attitude may be a `Rotation`.

    Returns
    -------
    Flight
        A flight that diverges is returned too, and says so.

    Raises
    ------
    InputError
        If a setting is malformed, or the law does not suit the spacecraft.
    InfeasibleError
        If the case's slew cannot be planned with the margins.

    Examples
    --------
    >>> import guidance, tracking
    >>> from scipy.spatial.transform import Rotation
    >>> case = guidance.parse_case(guidance.example("cubesat"))
    >>> flight = tracking.fly(case, initial_error=Rotation.from_euler("x", 3, degrees=True))
    >>> flight.figures["final_error_deg"] < 0.1
    True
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
            law, end = record.fsw.law, scenario.steps * scenario.step
            needed = max(end + law.overtime(record.memory), law.flight_time)
            if record.fsw.waits:
                needed = max(needed, record.fsw.quiet_until + 2 * law.period)
            cut_short = record.times[-1] < end - scenario.step / 2
            if cut_short or needed < end + law.period:
                break
            longer = scenario.settings.model_copy(update={"duration": needed})
            scenario = replace(scenario, settings=longer)
            record = run(scenario, step, progress)
    return Flight(scenario, record)
