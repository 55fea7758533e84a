"""The table [flight] of a case, and the plan that it is to fly."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from guidance.base.errors import InfeasibleError
from guidance.base.tables import validated
from guidance.case.loading import Case
from guidance.model.spacecraft import Spacecraft
from guidance.planners import selection
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory
from guidance.space.environment import Environment
from guidance.space.orbit import Orbit
from guidance.space.surroundings import Surroundings
from tracking import laws, scenario
from tracking.laws.interface import Aim
from tracking.settings import Settings


@dataclass(frozen=True, eq=False)
class Request:
    """A flight before its planning. It refers to no file, so it can go to another machine."""

    craft: Spacecraft
    slew: Slew | None
    planner: str | None
    orbit: Orbit | None
    environment: Environment
    settings: Settings

    def scenario(self, trajectory: Trajectory | None = None) -> scenario.Scenario:
        """The flight of `trajectory`, or else of the slew, planned with margins for feedback."""
        aim = laws.chosen(self.settings.law, self.craft)[1].aim
        if trajectory is None and self.slew is not None and aim is Aim.SLEW:
            trajectory = self._planned(self.slew)
        return scenario.build(self.craft, trajectory, self.orbit, self.environment, self.settings)

    def _planned(self, slew: Slew) -> Trajectory:
        torque, momentum = self.settings.torque_margin, self.settings.momentum_margin
        wheels = [
            replace(
                wheel,
                max_torque=wheel.max_torque * (1 - torque),
                max_momentum=max(wheel.max_momentum * (1 - momentum), abs(wheel.momentum)),
            )
            for wheel in self.craft.wheels
        ]
        derated = slew.changed(
            spacecraft=replace(self.craft, wheels=tuple(wheels)),
            surroundings=Surroundings(
                self.orbit, self.environment, None if self.orbit else slew.surroundings.date
            ),
        )
        try:
            trajectory = selection.plan_slew(derated, self.planner)
        except InfeasibleError as error:
            if torque or momentum:
                error.remedy += (
                    f" The plan keeps {torque:.0%} of the torque and {momentum:.0%} of the "
                    "momentum for feedback: see flight.torque_margin and momentum_margin."
                )
            raise
        margins = {"torque_margin": torque, "momentum_margin": momentum}
        return replace(trajectory, details={**trajectory.details, **margins})


def request(case: Case, overrides: Mapping[str, Any]) -> Request:
    """What `case` asks for, with `overrides` for keys of [flight]."""
    stated = validated(Settings, case._document.get("flight", {}), "flight")
    values = stated.given() | dict(overrides)
    # The file's gains belong to the file's law.
    if stated.gains and "gains" not in overrides:
        theirs, ours = (
            laws.chosen(law, case.spacecraft)[0] for law in (stated.law, values.get("law"))
        )
        values["gains"] = stated.gains if theirs == ours else {}
    return Request(
        case.spacecraft,
        case.slew,
        case.planner,
        case._surroundings.orbit,
        case._surroundings.environment or Environment(),
        validated(Settings, values, "flight"),
    )
