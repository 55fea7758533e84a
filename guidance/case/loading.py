"""`Case`, and reading one from a file or from text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.errors import InputError, choice, located, suggest
from guidance.base.tables import validated
from guidance.case.document import parse_toml
from guidance.case.observations import ScheduleTable, observations_of
from guidance.case.schema import ExportTable, SlewTable, SpacecraftTable
from guidance.case.surroundings import surroundings_of
from guidance.formats.history import Metadata
from guidance.formats.text import FilePath, read_text
from guidance.model.spacecraft import Spacecraft
from guidance.planners import selection
from guidance.planners.unused import with_notes
from guidance.problem.agenda import Agenda, Observation, Order
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.result.schedule import Schedule
from guidance.result.trajectory import Trajectory
from guidance.world.world import FREE_SPACE, World

# Every later release must open the files of this version.
FORMAT_VERSION = 1
SIZE_LIMIT = 2**20

# `tracking` checks the last two when it uses them.
_KEYS = (
    "format_version",
    "spacecraft",
    "slew",
    "observations",
    "schedule",
    "export",
    "orbit",
    "environment",
    "flight",
    "campaign",
)
# Parts of a request that may be overridden, beside the keywords of `plan`.
_PARTS = {"spacecraft", "start", "goal", "surroundings"}


@dataclass(frozen=True, eq=False)
class Case:
    """A case file that has been read and checked. `load_case` and `parse_case` return one.

    Attributes
    ----------
    spacecraft : Spacecraft
        From the [spacecraft] table.
    slew : object or None
        The request in [slew], with its `start`, `goal` and options. None if there is no goal.
    planner : str or None
        The planner that the case names, if any.
    metadata : Metadata
        The epoch, frame and names for exported files, from [export].
    text : str
        The TOML text of the case.

    Examples
    --------
    >>> import guidance
    >>> case = guidance.parse_case(guidance.example("cubesat"))
    >>> len(case.spacecraft.wheels), round(case.plan(duration=30).duration, 3)
    (2, 30.0)
    """

    spacecraft: Spacecraft
    slew: Slew | None
    planner: str | None
    metadata: Metadata
    text: str
    _document: Mapping[str, Any]
    _folder: Path  # that file names in it are relative to
    _surroundings: World = FREE_SPACE
    _legs: Slew | None = None  # what [slew] says of every leg, in a case without a goal
    _agenda: Agenda | None = None
    _targets_file: Path | None = None

    @property
    def observations(self) -> tuple[Observation, ...]:
        """The targets of a schedule: those in [[observations]], then in `schedule.targets`."""
        return self._agenda.observations if self._agenda else ()

    def required_slew(self) -> Slew:
        """Return `slew`, or raise `InputError` if the case has none."""
        if self._agenda is not None:
            remedy = "Plan its observations with `slew schedule`, or in Python with Case.schedule."
            raise InputError("is missing, since the case is a schedule", remedy, "slew.goal")
        if self.slew is None:
            remedy = "Add [slew], with a goal such as { axis = [0, 0, 1], angle_deg = 90 }."
            raise InputError("is missing", remedy, "slew")
        return self.slew

    def plan(self, *, planner: str | None = None, **options: Any) -> Trajectory:
        """Plan the case's slew.

        Parameters
        ----------
        planner : str, optional
            Overrides the case's planner. `guidance.plan` lists the names.
        **options
            Keyword arguments of `guidance.plan`, in SI units. They override the case's values.

        Returns
        -------
        Trajectory
            The plan, which has not yet been through `verify`.

        Raises
        ------
        InputError
            If the case has no slew, or an option is malformed.
        InfeasibleError
            If no slew meets the request.
        """
        selection.require_keywords(options.keys() - _PARTS)
        slew = self.required_slew().changed(**options)
        return with_notes(selection.plan_slew(slew, planner or self.planner))

    def schedule(
        self, *, order: str | None = None, planner: str | None = None, **options: Any
    ) -> Schedule:
        """Plan the case's observations as one timeline.

        Parameters
        ----------
        order : {"given", "best"}, optional
            Overrides the case's order. See `guidance.schedule`.
        planner : str, optional
            Overrides the case's planner.
        **options
            Keyword arguments of `guidance.schedule`, which override the case's values. `spacecraft`
            may be given too, for example with lower limits that leave a margin for feedback.

        Returns
        -------
        Schedule
            The timeline, with the observations that were made and those that were skipped.

        Raises
        ------
        InputError
            If the case has no observations, or an option is malformed.
        InfeasibleError
            If the start violates a constraint, or no observation can be made.
        """
        from guidance.planners.scheduling.planner import plan_agenda

        selection.require_keywords(options.keys() - _PARTS)
        if (agenda := self._agenda) is None:
            remedy = "Add [[observations]], each with a name and a goal: see `slew example day`."
            raise InputError("is missing", remedy, "observations")
        changes: dict[str, Any] = {
            "slew": agenda.slew.changed(**options),
            "order": agenda.order if order is None else order,
            "planner": planner or agenda.planner,
        }
        return plan_agenda(replace(agenda, **changes))


def from_document(document: Mapping[str, Any], text: str, folder: Path) -> Case:
    """The case that already parsed tables describe."""
    if document.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        cause = f"is {document['format_version']!r}; this release reads {FORMAT_VERSION}"
        raise InputError(cause, "Upgrade slewkit.", "format_version")
    for key in document:
        if key not in _KEYS:
            raise InputError("is not a known key", suggest(key, _KEYS), key)
    if "spacecraft" not in document:
        raise InputError("is missing", "Start from `slew example cubesat`.", "spacecraft")

    hardware = validated(SpacecraftTable, document["spacecraft"], "spacecraft")
    with located("spacecraft"):
        spacecraft = hardware.spacecraft()
    export = validated(ExportTable, document.get("export", {}), "export")
    with located("export"):
        metadata = export.metadata()
    around = surroundings_of(document, metadata, folder)
    case = Case(spacecraft, None, None, metadata, text, document, folder, around)
    scheduled = "observations" in document or "schedule" in document
    if "slew" not in document and not scheduled:
        return case
    request = validated(SlewTable, document.get("slew", {}), "slew")
    with located("slew"):
        if request.goal is None and not scheduled:
            raise InputError("is missing", "Add it, or else add [[observations]].", "goal")
        if request.goal is not None and "observations" in document:
            raise InputError("is given together with [[observations]]", "Keep one of them.", "goal")
        slew = request.slew(spacecraft, around)
        planner = request.planner and choice(request.planner, selection.PLANNERS, "planner")
    case = replace(case, slew=slew if request.goal else None, planner=planner, _legs=slew)
    options = _schedule_table(case)
    if "observations" not in document and not options.targets:
        return case
    case = replace(case, _targets_file=folder / options.targets if options.targets else None)
    return _with_agenda(case, observations_of(document, options, folder))


def _schedule_table(case: Case) -> ScheduleTable:
    options = validated(ScheduleTable, case._document.get("schedule", {}), "schedule")
    choice(options.order, get_args(Order), "schedule.order")
    return options


def _with_agenda(case: Case, observations: list[Observation]) -> Case:
    start = Rotation.identity()
    slew = case._legs or Slew(case.spacecraft, start, start, surroundings=case._surroundings)
    order: Any = _schedule_table(case).order
    return replace(case, slew=None, _agenda=Agenda(slew, tuple(observations), order, case.planner))


def boresight_of(case: Case) -> Array | None:
    """The body axis that the case points, if there is one such axis."""
    goals = [item.goal for item in case.observations] + [case.slew and case.slew.goal]
    points = [goal.point for goal in goals if isinstance(goal, Pointing)]
    if (stated := _schedule_table(case).point) is not None:
        return stated
    return points[0] if points and np.allclose(points, points[0]) else None


def with_targets(case: Case, path: Path) -> Case:
    """`case`, with the targets in a table in place of its own goal or observations."""
    options = _schedule_table(case).model_copy(update={"point": boresight_of(case)})
    observations = options.listed_in(path)
    with located(str(path), ": "):
        return _with_agenda(case, observations)


def parse_case(text: str) -> Case:
    """Read and check a case from its text.

    Parameters
    ----------
    text : str
        The TOML text of a case. File names inside it are relative to the current folder.

    Returns
    -------
    Case
        The spacecraft and what is asked of it.

    Raises
    ------
    InputError
        If the text is malformed. The error names the key at fault.

    Examples
    --------
    >>> import guidance
    >>> text = guidance.example("cubesat").replace("max_torque = 0.001", 'max_torque = "2 mN m"')
    >>> guidance.parse_case(text).spacecraft.max_torque.tolist()
    [0.002, 0.002]
    """
    return from_document(parse_toml(text), text, Path())


def load_case(path: FilePath) -> Case:
    """Read and check a case file.

    Parameters
    ----------
    path : str or path-like
        A TOML case file. File names inside it are relative to its folder.

    Returns
    -------
    Case
        The spacecraft and what is asked of it.

    Raises
    ------
    InputError
        If the file cannot be read or is malformed. The error names the key at fault.

    Examples
    --------
    >>> from pathlib import Path
    >>> import guidance
    >>> _ = Path("case.toml").write_text(guidance.example("cubesat"))
    >>> guidance.load_case("case.toml").spacecraft.max_torque.tolist()
    [0.001, 0.001]
    """
    with located(str(path), ": "):
        text = read_text(path, SIZE_LIMIT)
        return from_document(parse_toml(text), text, Path(path).resolve().parent)
