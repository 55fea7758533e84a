"""The tables [orbit] and [environment]."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from guidance.base.errors import InputError, located
from guidance.base.tables import validated
from guidance.formats.history import Metadata
from guidance.formats.text import read_text
from guidance.world import epochs
from guidance.world.world import World


def _with_tle(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """`table` with the lines of its `tle_file` in place of the name."""
    from guidance.world import tle

    if "tle" in table:
        raise InputError("is given together with tle", "Give one of them.", "orbit.tle_file")
    name = str(table.pop("tle_file"))
    with located(f"orbit.tle_file: {name}", ": "):
        lines = tle.element_lines(read_text(folder / name, tle.SIZE_LIMIT))
    return table | {"tle": "\n".join(lines)}


def surroundings_of(document: Mapping[str, Any], metadata: Metadata, folder: Path) -> World:
    """The surroundings of a case whose [export] is `metadata`. [orbit] may be an epoch alone."""
    exported = metadata.utc_epoch() if metadata.epoch else None
    table, orbit, epoch, environment = document.get("orbit"), None, exported, None
    if "environment" in document:
        from guidance.world.environment import Environment

        environment = validated(Environment, document["environment"], "environment")
    if isinstance(table, dict) and set(table) == {"epoch"}:
        with located("orbit.epoch"):
            epoch = epochs.label(epochs.parse(str(table["epoch"]), "UTC"), "UTC")
    elif table is not None:
        from guidance.world.orbit import Orbit

        if isinstance(table, dict):
            table = {"epoch": exported, **table}
            table = _with_tle(table, folder) if "tle_file" in table else table
        orbit = validated(Orbit, table, "orbit")
        epoch = exported and orbit.start
    if exported and epoch != exported:
        cause = f"is not the instant of export.epoch, {exported} UTC"
        raise InputError(cause, "Both say when t = 0 is: keep export.epoch alone.", "orbit.epoch")
    return World(orbit, environment, None if orbit else epoch)
