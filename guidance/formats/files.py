"""Attitude files. The extension picks the format to write; the content, the format to read."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from guidance.base import checks
from guidance.base.errors import InputError, located
from guidance.formats import aem_kvn, aem_xml, basilisk, csv_table, history, saved_json, spice, stk
from guidance.formats.history import Metadata, Segment
from guidance.formats.reference import reference_trajectory
from guidance.formats.saved_json import SavedPlan
from guidance.formats.text import FilePath, read_text
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import Trajectory

SIZE_LIMIT = 512 * 2**20
# Interpolating between written records should be good to this many degrees.
_COARSE = 0.1
# The format is recognised from this many characters.
_HEAD = 65_536

_log = logging.getLogger("slewkit")

Writer = Callable[[Sequence[Segment], FilePath], None]
WRITERS: dict[str, Writer] = {
    ".csv": csv_table.write,
    ".aem": aem_kvn.write,
    ".xml": aem_xml.write,
    ".a": stk.write,
    ".bc": spice.write,
    ".txt": basilisk.write,
    ".json": saved_json.write,
}


def writer_for(path: FilePath) -> Writer:
    """The writer that the extension of `path` names."""
    writer = WRITERS.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(
            "its extension names no format", f"End it in one of {', '.join(WRITERS)}.", str(path)
        )
    return writer


def write_attitudes(segments: Sequence[Segment], path: FilePath) -> None:
    """Write `segments` in the format that the extension of `path` names. The write is atomic."""
    writer = writer_for(path)
    try:
        writer(checks.all_of(Segment, segments, "segments"), path)
    except InputError as error:
        error.key = error.key or str(path)
        raise


def save(
    trajectory: Trajectory,
    path: FilePath,
    *,
    step: float | None = None,
    metadata: Metadata | None = None,
    case_text: str | None = None,
) -> None:
    """Write `trajectory` in the format that the extension of `path` names. The write is atomic.

    A `.json` file holds the plan itself, and `case_text`; the others hold a record every `step`.
    """
    metadata = metadata or Metadata()
    if not isinstance(metadata, Metadata):
        raise InputError("is not a Metadata", "Pass guidance.Metadata(epoch=...).", "metadata")
    metadata = history.dated(metadata, trajectory)
    if writer_for(path) is saved_json.write:
        saved_json.write_plan(SavedPlan(trajectory, metadata, case_text), path)
    else:
        segment = history.sampled(trajectory, step, metadata)
        write_attitudes([segment], path)
        if (error := math.degrees(history.interpolation_error(trajectory, segment))) > _COARSE:
            _log.warning(
                "At this step, a reader that interpolates strays %.2g° from the plan.", error
            )


def _read(path: FilePath, order: str | None, segment: int | None) -> SavedPlan | list[Segment]:
    wanted = None if segment is None else checks.count(segment, "segment")
    if WRITERS.get(Path(path).suffix.lower()) is spice.write:
        raise InputError("SPICE kernels are written, not read", "Start from the plan's .json file.")
    text = read_text(path, SIZE_LIMIT)
    head = text[:_HEAD].lstrip().upper()
    found: Sequence[Segment | None]
    if head.startswith("{"):
        content = saved_json.read(text)
        if isinstance(content, SavedPlan):
            return content
        found = content
    elif re.search(r"^[ \t]*<(\?XML|!|\w*:?(AEM|NDM)\b)", head, re.MULTILINE):
        found = aem_xml.read(text, wanted)
    elif re.search(r"^[ \t]*CCSDS_AEM_VERS", head, re.MULTILINE):
        found = aem_kvn.read(text, wanted)
    elif re.search(r"^[ \t]*(STK\.V\.|BEGIN[ \t]+ATTITUDE)", head, re.MULTILINE):
        found = stk.read(text)
    else:
        found = csv_table.read(text, order)
    chosen = [part for i, part in enumerate(found, 1) if part and wanted in (None, i)]
    if not chosen:
        raise InputError(f"has no segment {segment or 1}", f"It has {len(found)}, counted from 1.")
    return chosen


def read_attitudes(
    path: FilePath, *, quaternion_order: str | None = None, segment: int | None = None
) -> list[Segment]:
    """The segments of an AEM, STK, CSV or JSON file; or only the one numbered `segment`, from 1.

    `quaternion_order`, "xyzw" or "wxyz", settles CSV columns named q0..q3 or q1..q4.
    """
    with located(str(path), ": "):
        content = _read(path, quaternion_order, segment)
    if isinstance(content, SavedPlan):
        return [history.sampled(content.trajectory, None, content.metadata)]
    return content


def load_plan(path: FilePath) -> Trajectory:
    """The `Trajectory` that was saved to a `.json` file."""
    with located(str(path), ": "):
        content = _read(path, "xyzw", None)
        if not isinstance(content, SavedPlan):
            raise InputError("holds attitudes, not a plan", "Read it with load_reference.")
    return content.trajectory


def load_reference(
    path: FilePath,
    spacecraft: Spacecraft,
    *,
    quaternion_order: str | None = None,
    segment: int | None = None,
) -> Trajectory:
    """The attitudes in any readable file, as a `Trajectory` for `spacecraft` to track."""
    with located(str(path), ": "):
        content = _read(path, quaternion_order, segment)
        if isinstance(content, SavedPlan):
            plan = content.trajectory
            if plan.spacecraft.same_model(spacecraft, rods=plan.uses_rods):
                return content.trajectory
            content = [history.sampled(content.trajectory, None, content.metadata)]
        return reference_trajectory(content, spacecraft)


def convert(
    source: FilePath,
    target: FilePath,
    *,
    quaternion_order: str | None = None,
    segment: int | None = None,
    step: float | None = None,
    stated: dict[str, str],
) -> None:
    """Rewrite a file in another format. `stated` supplies metadata that the source lacks."""
    with located(str(source), ": "):
        content = _read(source, quaternion_order, segment)
    if isinstance(content, SavedPlan):
        metadata = _completed(content.metadata, stated)
        save(content.trajectory, target, step=step, metadata=metadata, case_text=content.case_text)
    elif step is not None:
        raise InputError(
            "applies to a saved plan only: records are kept", "Leave it out.", "--step"
        )
    else:
        parts = [replace(part, metadata=_completed(part.metadata, stated)) for part in content]
        write_attitudes(parts, target)
        if any(part.contradicts_itself for part in parts):
            _log.warning("%s: the rates do not match the attitudes. Check their unit.", source)


def _completed(metadata: Metadata, stated: dict[str, str]) -> Metadata:
    """Relabelling a frame or a time would change the meaning of every record, so it is refused."""
    result = replace(metadata, **stated)  # type: ignore[arg-type]
    for name, known in (("epoch", "epoch"), ("time_system", "epoch"), ("frame", "frame")):
        if getattr(metadata, known) and getattr(result, name) != getattr(metadata, name):
            raise InputError(
                f"the file already states {getattr(metadata, name)}",
                "Leave the option out: it only supplies what a file lacks.",
                f"--{name.replace('_', '-')}",
            )
    return result
