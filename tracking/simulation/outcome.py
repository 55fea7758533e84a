"""A flight's figures and samples by name: what its warnings and its plot are drawn from."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.formats import history
from guidance.problem.targets import Pointing
from guidance.result.trajectory import Trajectory
from tracking.fsw.flight_software import Replan
from tracking.fsw.laws.interface import Aim
from tracking.simulation.run import Record
from tracking.simulation.scenario import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """What was flown, and what came of it. `Flight` adds the warnings, the files and the plot."""

    _scenario: Scenario
    _record: Record

    @property
    def law(self) -> str:
        """The law's name."""
        return self._scenario.fsw.name

    @property
    def gains(self) -> Mapping[str, Any]:
        """The gains in force, the defaults included."""
        return {name: np.asarray(value).item() for name, value in self._scenario.law.gains.items()}

    @property
    def trajectory(self) -> Trajectory | None:
        """The plan with which the flight began, if the law tracked one."""
        return self._scenario.trajectory

    @property
    def figures(self) -> Mapping[str, float | None]:
        """Errors, settling time, torque and so on, by names that end in their units."""
        return self._record.figures | _pointing(self)

    @property
    def replans(self) -> tuple[Replan, ...]:
        """Each change of course, with its time and its cause."""
        return self._record.fsw.replans

    @property
    def diverged(self) -> bool:
        """Whether the flight ran away. It then has a warning, and may have been cut short."""
        return bool(self._record.divergence)

    @property
    def times(self) -> Array:
        """Seconds from the start. The last is the end of the flight."""
        return self._record.times

    @property
    def attitude(self) -> Rotation:
        """The true attitude, body to inertial."""
        return Rotation.from_quat(self._record.columns["q"])

    @property
    def rate(self) -> Array:
        """The true body rate, rad/s."""
        return self._record.columns["rate"]

    @property
    def wheel_momentum(self) -> Array:
        """Each wheel's momentum relative to the body, N m s."""
        return self._record.columns["h"]

    @property
    def wheel_torque(self) -> Array:
        """Each motor's torque over the next step, N m."""
        return self._record.columns["u"]

    @property
    def dipoles(self) -> Array:
        """Each magnetorquer's dipole while it is on, A m²."""
        return self._record.columns["dipoles"]

    @property
    def error(self) -> Array:
        """The angle from the reference, or from the panel's normal to the Sun, rad."""
        return self._record.columns["error"][:, 0]

    @property
    def columns(self) -> dict[str, Array]:
        """The samples that the CSV has after the rates, by their names there."""
        raw, aim = self._record.columns, self._scenario.law.aim
        columns = history.wheel_columns(self.wheel_momentum, self.wheel_torque)
        if aim is not Aim.REST:
            columns["error_deg"] = np.degrees(self.error)
        if aim not in (Aim.REST, Aim.SUN):
            m = Rotation.from_quat(raw["error_q"]).as_matrix()
            roll = np.arctan2(-m[:, 1, 2], np.hypot(m[:, 1, 0], m[:, 1, 1]))
            columns["roll_deg"] = np.degrees(roll)
            columns["pitch_deg"] = np.degrees(np.arctan2(m[:, 0, 2], m[:, 2, 2]))
            columns["yaw_deg"] = np.degrees(np.arctan2(m[:, 1, 0], m[:, 1, 1]))
        columns |= history.command_columns(self._scenario.craft._rods, self.dipoles)
        if self._scenario.magnetic:
            columns |= {f"b{axis}_T": raw["field"][:, i] for i, axis in enumerate("xyz")}
        if "dipole_estimate" in raw:
            estimates = zip("xyz", raw["dipole_estimate"].T, strict=True)
            columns |= {f"residual_{axis}_Am2": values for axis, values in estimates}
        if "sunlit" in raw:
            columns["sunlit"] = raw["sunlit"][:, 0]
        if "depth" in raw:
            columns["depth_of_discharge_percent"] = 100 * raw["depth"][:, 0]
        return columns


def _pointing(flight: Outcome) -> dict[str, float | None]:
    course, end = flight._record.fsw.known.course, flight.times[-1:]
    leg = course.leg_at(end[0])
    if not isinstance(leg.slew.goal, Pointing):
        return {}
    miss = leg.pointed.miss(flight._record.columns["q"][-1:], end - leg.begins).item()
    return {"final_pointing_error_deg": math.degrees(miss)}
