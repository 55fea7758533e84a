"""`Case`, and reading one from a file or from text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from guidance.base.errors import InputError, choice, located, suggest
from guidance.base.tables import validated
from guidance.case.document import parse_toml
from guidance.case.schema import ExportTable, SlewTable, SpacecraftTable
from guidance.case.surroundings import surroundings_of
from guidance.formats.history import Metadata
from guidance.formats.text import FilePath, read_text
from guidance.model.spacecraft import Spacecraft
from guidance.planners import selection
from guidance.planners.unused import with_notes
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory
from guidance.space.surroundings import FREE_SPACE, Surroundings

# Every later release must open the files of this version.
FORMAT_VERSION = 1
SIZE_LIMIT = 2**20

# `tracking` checks the last two when it uses them.
_KEYS = (
    "format_version",
    "spacecraft",
    "slew",
    "export",
    "orbit",
    "environment",
    "flight",
    "campaign",
)


@dataclass(frozen=True, eq=False)
class Case:
    """A checked case file. `slew` is None if it has no [slew] table."""

    spacecraft: Spacecraft
    slew: Slew | None
    planner: str | None
    metadata: Metadata
    text: str
    _document: Mapping[str, Any]
    _folder: Path  # that file names in it are relative to
    _surroundings: Surroundings = FREE_SPACE

    def required_slew(self) -> Slew:
        """`slew`, which the case must have."""
        if self.slew is None:
            remedy = "Add [slew], with a goal such as { axis = [0, 0, 1], angle_deg = 90 }."
            raise InputError("is missing", remedy, "slew")
        return self.slew

    def plan(self, *, planner: str | None = None, **options: Any) -> Trajectory:
        """Plan the case's slew. Keyword arguments of `guidance.plan` override the file's."""
        slew = self.required_slew().changed(**options)
        return with_notes(selection.plan_slew(slew, planner or self.planner))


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
    slew = planner = None
    if "slew" in document:
        request = validated(SlewTable, document["slew"], "slew")
        with located("slew"):
            slew = request.slew(spacecraft, around)
            planner = request.planner and choice(request.planner, selection.PLANNERS, "planner")
    return Case(spacecraft, slew, planner, metadata, text, document, folder, around)


def parse_case(text: str) -> Case:
    """The case in `text`, such as that of `example`."""
    return from_document(parse_toml(text), text, Path())


def load_case(path: FilePath) -> Case:
    """The case in a file."""
    with located(str(path), ": "):
        text = read_text(path, SIZE_LIMIT)
        return from_document(parse_toml(text), text, Path(path).resolve().parent)
