"""The tables [[observations]] and [schedule], and the list of targets that the latter may name."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from guidance.base import checks
from guidance.base.errors import InputError, located
from guidance.base.tables import Direction, Table, each, scalar, validated
from guidance.base.units import quantity
from guidance.case.attitudes import AttitudeTable
from guidance.case.directions import AnyDirection
from guidance.formats import target_list
from guidance.problem.agenda import Observation
from guidance.problem.targets import Pointing


def _instant(value: Any) -> Any:
    spelt = isinstance(value, str) and ("-" in value[2:] or ":" in value)
    return value if spelt or isinstance(value, date) else quantity(value, "time")


def _window(value: Any) -> Any:
    return [_instant(end) for end in value] if isinstance(value, list) else value


def _name(value: Any) -> Any:
    return str(value) if type(value) is int else value


class ObservationTable(Table):
    """[[observations]]."""

    name: Annotated[str, BeforeValidator(_name)]
    goal: AttitudeTable
    hold: Annotated[float | None, scalar("time", checks.non_negative)] = None
    window: Annotated[Any, BeforeValidator(_window)] = None

    def observation(self) -> Observation:
        """The observation."""
        with located("goal"):
            goal = self.goal.end()
        return Observation(self.name, goal, hold=self.hold, window=self.window)


class ScheduleTable(Table):
    """[schedule]. The last three keys make a goal of each row of `targets`."""

    order: str = "given"
    targets: str | None = None
    point: Direction = None
    align: Direction = None
    toward: AnyDirection = None

    def listed_in(self, path: Path) -> list[Observation]:
        """The observations in a table of targets."""
        if self.point is None:
            remedy = (
                "Under [schedule], give the body axis for the targets, as in point = [0, 0, 1]."
            )
            raise InputError("is missing", remedy, "schedule.point")
        with located("schedule"):
            Pointing(self.point, self.point, align=self.align, toward=self.toward)
        found = []
        with located(str(path), ": "):
            for line, name, direction, hold, window in target_list.read(path):
                goal = Pointing(self.point, direction, align=self.align, toward=self.toward)
                with located(f"line {line}", ": "):
                    found.append(Observation(name, goal, hold=hold, window=window))
        return found


def observations_of(
    document: Mapping[str, Any], options: ScheduleTable, folder: Path
) -> list[Observation]:
    """A case's own observations, and then those in its table of targets."""
    entries = document.get("observations", [])
    if not isinstance(entries, list):
        remedy = "Head each entry with double brackets: [[observations]]."
        raise InputError("is not a list of tables", remedy, "observations")
    found = each(
        "observations", entries, lambda e: validated(ObservationTable, e, "").observation()
    )
    return found + (options.listed_in(folder / options.targets) if options.targets else [])
