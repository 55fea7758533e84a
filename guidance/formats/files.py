"""Attitude files. The extension picks the format to write; the content, the format to read."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from guidance.base import checks
from guidance.base.errors import InputError, choice, located, log
from guidance.formats import (
    aem_kvn,
    aem_xml,
    basilisk,
    csv_table,
    history,
    labelling,
    reframing,
    saved_json,
    spice,
    stk,
)
from guidance.formats.csv_table import Hints
from guidance.formats.history import Metadata, Segment
from guidance.formats.reference import reference_trajectory
from guidance.formats.saved_json import SavedPlan
from guidance.formats.text import FilePath, checked_path, read_text
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import Trajectory
from guidance.world import frames

SIZE_LIMIT = 512 * 2**20
# Interpolating between written records should be good to this many degrees.
_COARSE = 0.1
# The format is recognised from this many characters.
_HEAD = 65_536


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
    writer = WRITERS.get(checked_path(path).suffix.lower())
    if writer is None:
        raise InputError(
            "its extension is not a known format",
            f"End it in one of {', '.join(WRITERS)}.",
            str(path),
        )
    return writer


def _write(segments: Sequence[Segment], path: FilePath, *, rotate: bool = True) -> None:
    """Without `rotate`, an AEM stays in its frame even if Orekit does not know that."""
    writer = writer_for(path)
    if writer is aem_kvn.write or writer is aem_xml.write:
        writer = partial(writer, rotate=rotate)  # type: ignore[call-arg]
    try:
        writer(segments, path)
    except InputError as error:
        error.key = error.key or str(path)
        raise


def write_attitudes(segments: Sequence[Segment], path: FilePath) -> None:
    """Write attitude records to a file. The file is written completely or not at all.

    Parameters
    ----------
    segments : sequence of Segment
        One or more tables of attitudes.
    path : str or path-like
        Its extension selects the format, as for `save`.

    Raises
    ------
    InputError
        If a segment is malformed, the extension is unknown, or the file cannot be written.

    Examples
    --------
    >>> import guidance
    >>> label = guidance.Metadata(epoch="2027-03-01T06:00:00", frame="EME2000")
    >>> segment = guidance.Segment(label, [0, 10], [[0, 0, 0, 1], [0.6, 0, 0, 0.8]])
    >>> guidance.write_attitudes([segment], "roll.aem")
    >>> guidance.read_attitudes("roll.aem")[0].times.tolist()
    [0.0, 10.0]
    """
    parts = checks.all_of(Segment, segments, "segments")
    if not parts:
        raise InputError("is empty", "Pass at least one Segment.", "segments")
    for number, part in enumerate(parts, 1):
        with located(f"segments[{number}]"):
            history.require_sound(part)
    _write(parts, path)


def _sampled(trajectory: Trajectory, step: float | None, metadata: Metadata) -> Segment:
    segment = history.sampled(trajectory, step, metadata)
    if (error := math.degrees(history.interpolation_error(trajectory, segment))) > _COARSE:
        log.warning("At this step, a reader that interpolates strays %.2g° from the plan.", error)
    return segment


def save(
    trajectory: Trajectory,
    path: FilePath,
    *,
    step: float | None = None,
    metadata: Metadata | None = None,
    case_text: str | None = None,
) -> None:
    """Write a trajectory to a file. The file is written completely or not at all.

    Parameters
    ----------
    trajectory : Trajectory
        A plan, a schedule or a reference.
    path : str or path-like
        Its extension selects the format. `.json` holds the plan itself, for `load_plan`. The others
        hold samples: `.csv`, `.aem` and `.xml` (CCSDS AEM), `.a` (STK), `.bc` (SPICE) and `.txt`
        (Basilisk).
    step : float, optional
        Seconds between samples. By default, as for `Trajectory.times`.
    metadata : Metadata, optional
        The epoch, frame and names to write. A trajectory that came from a file keeps its own frame
        and epoch unless this gives others; it is then rotated into that frame.
    case_text : str, optional
        The text of the case, to keep inside a `.json` file.

    Raises
    ------
    InputError
        If the extension is unknown, the file cannot be written, or `metadata` conflicts with the
        plan or the format.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> label = guidance.Metadata(epoch="2027-03-01T06:00:00", object_name="CUBESAT")
    >>> guidance.save(slew, "slew.aem", step=0.05, metadata=label)
    >>> guidance.read_attitudes("slew.aem")[0].metadata.object_name
    'CUBESAT'
    """
    wanted = Metadata() if metadata is None else checks.instance(Metadata, metadata, "metadata")
    own = labelling.of_plan(checks.instance(Trajectory, trajectory, "trajectory"), wanted)
    if writer_for(path) is not saved_json.write:
        write_attitudes([labelling.as_wanted(_sampled(trajectory, step, own), wanted)], path)
        return
    if wanted.frame and not wanted._same_frame(own):
        cause = f"a saved plan cannot be rotated from {own.frame} to {wanted.frame}"
        raise InputError(cause, "Leave the frame out, or write another format.", str(path))
    if step is not None:
        log.warning("The step has no effect on a .json file, which holds the plan itself.")
    text = case_text and checks.instance(str, case_text, "case_text")
    saved_json.write_plan(SavedPlan(trajectory, own, text), path)


def _hints(order: str | None, columns: Mapping[str, str] | None) -> Hints:
    named = {} if columns is None else checks.instance(Mapping, columns, "columns")  # type: ignore[type-abstract]
    order = None if order is None else choice(order, ("xyzw", "wxyz"), "quaternion_order")
    return Hints(order, {str(role): str(name) for role, name in named.items()})


def _read(path: FilePath, hints: Hints, segment: int | None) -> SavedPlan | list[Segment]:
    wanted = None if segment is None else checks.count(segment, "segment")
    if WRITERS.get(checked_path(path).suffix.lower()) is spice.write:
        raise InputError("SPICE kernels are written, not read", "Start from the plan's .json file.")
    text = read_text(path, SIZE_LIMIT)
    head, table = text[:_HEAD].lstrip().upper(), False
    found: SavedPlan | Sequence[Segment | None]
    if head.startswith("{"):
        found = saved_json.read(text)
    elif re.search(r"^[ \t]*<(\?XML|!|\w*:?(AEM|NDM)\b)", head, re.MULTILINE):
        found = aem_xml.read(text, wanted)
    elif re.search(r"^[ \t]*CCSDS_AEM_VERS", head, re.MULTILINE):
        found = aem_kvn.read(text, wanted)
    elif re.search(r"^[ \t]*(STK\.V\.|BEGIN[ \t]+ATTITUDE)", head, re.MULTILINE):
        found = stk.read(text)
    else:
        found, table = csv_table.read(text, hints), True
    if not table and (hints.quaternion_order or hints.columns):
        log.warning("%s is not a table: a quaternion order and columns have no effect.", path)
    parts = [found] if isinstance(found, SavedPlan) else found
    if not (chosen := [part for i, part in enumerate(parts, 1) if part and wanted in (None, i)]):
        raise InputError(f"has no segment {segment or 1}", f"It has {len(parts)}, counted from 1.")
    return found if isinstance(found, SavedPlan) else chosen  # type: ignore[return-value]


def read_attitudes(
    path: FilePath,
    *,
    quaternion_order: str | None = None,
    segment: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[Segment]:
    """Read the attitude records in a file.

    Parameters
    ----------
    path : str or path-like
        A CCSDS attitude ephemeris message (AEM), or an STK, CSV or JSON file.
    quaternion_order : {"xyzw", "wxyz"}, optional
        The order of CSV columns named q0..q3 or q1..q4, whose names do not say where the scalar is.
    segment : int, optional
        Read only this segment, counted from 1.
    columns : mapping of str to str, optional
        The names or numbers of CSV columns that cannot be recognised, with any unit, as in
        `{"time": "stamp:ms", "qx": "a", "qy": "b", "qz": "c", "qw": "d"}`.

    Returns
    -------
    list of Segment
        The file's segments. A saved plan is sampled into one.

    Raises
    ------
    InputError
        If the file is unreadable or malformed, or its columns are ambiguous.

    Examples
    --------
    >>> from pathlib import Path
    >>> import guidance
    >>> _ = Path("log.csv").write_text("t_s,q0,q1,q2,q3\\n0,1,0,0,0\\n10,0.8,0.6,0,0\\n")
    >>> (segment,) = guidance.read_attitudes("log.csv", quaternion_order="wxyz")
    >>> segment.quaternion_xyzw[-1].round(3).tolist()
    [0.6, 0.0, 0.0, 0.8]
    """
    with located(str(path), ": "):
        content = _read(path, _hints(quaternion_order, columns), segment)
    if isinstance(content, SavedPlan):
        return [history.sampled(content.trajectory, None, content.metadata)]
    return content


def load_plan(path: FilePath) -> Trajectory:
    """Read back a plan that `save` wrote to a `.json` file.

    Parameters
    ----------
    path : str or path-like
        The saved plan.

    Returns
    -------
    Trajectory
        The plan itself, with its spacecraft. A saved schedule comes back as a `Schedule`.

    Raises
    ------
    InputError
        If the file is unreadable or damaged, or holds only attitudes: use `load_reference` then.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> guidance.save(slew, "plan.json")
    >>> guidance.load_plan("plan.json").duration == slew.duration
    True
    """
    with located(str(path), ": "):
        text = read_text(path, SIZE_LIMIT)
        content = saved_json.read(text) if text.lstrip().startswith("{") else None
        if not isinstance(content, SavedPlan):
            raise InputError("holds attitudes, not a plan", "Read it with load_reference.")
    return labelling.labelled(content.trajectory, content.metadata)


def _moves_alike(plan: Trajectory, craft: Spacecraft) -> bool:
    """Whether the plan's commands would move `craft` as they move its own spacecraft."""
    ours, theirs = craft._thrusters, plan.spacecraft._thrusters
    same = ours.working == theirs.working and np.array_equal(ours.axes, theirs.axes)
    return plan.spacecraft.same_model(craft, rods=plan.uses_rods) and (same or not plan._burns)


def load_reference(
    path: FilePath,
    spacecraft: Spacecraft,
    *,
    quaternion_order: str | None = None,
    segment: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> Trajectory:
    """Read the attitudes in a file as a trajectory for a spacecraft to track.

    The file's frame and epoch stay with the trajectory, and `tracking.fly` and `save` use them.
    `check_reference` says whether the spacecraft can fly it.

    Parameters
    ----------
    path : str or path-like
        A CCSDS attitude ephemeris message (AEM), or an STK, CSV or JSON file.
    spacecraft : Spacecraft
        The spacecraft that is to track it.
    quaternion_order : {"xyzw", "wxyz"}, optional
        The order of CSV columns named q0..q3 or q1..q4, whose names do not say where the scalar is.
    segment : int, optional
        Read only this segment, counted from 1.
    columns : mapping of str to str, optional
        The names or numbers of CSV columns that cannot be recognised, with any unit, as in
        `{"time": "stamp:ms", "qx": "a", "qy": "b", "qz": "c", "qw": "d"}`.

    Returns
    -------
    Trajectory
        It interpolates between the records. If they are noisy, it is the smooth motion through
        them, and a warning says so.

    Raises
    ------
    InputError
        If the file is unreadable or malformed, its frame is not inertial, or its attitudes have a
        gap or a jump.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> guidance.save(slew, "slew.csv")
    >>> reference = guidance.load_reference("slew.csv", slew.spacecraft)
    >>> reference.planner, round(reference.duration, 1)
    ('reference', 23.1)
    """
    checks.instance(Spacecraft, spacecraft, "spacecraft")
    with located(str(path), ": "):
        content = _read(path, _hints(quaternion_order, columns), segment)
        if isinstance(content, SavedPlan):
            plan = content.trajectory
            if _moves_alike(plan, spacecraft):
                # It moves as planned, but its limits are its own.
                ours = replace(plan, slew=replace(plan.slew, spacecraft=spacecraft))
                return labelling.labelled(ours, content.metadata)
            content = [history.sampled(plan, None, content.metadata)]
        return reference_trajectory(content, spacecraft)


def convert(
    source: FilePath,
    target: FilePath,
    *,
    quaternion_order: str | None = None,
    segment: int | None = None,
    columns: Mapping[str, str] | None = None,
    step: float | None = None,
    to_frame: str | None = None,
    stated: dict[str, str],
) -> None:
    """Rewrite a file in another format. `stated` supplies metadata that the source lacks."""
    frame = None if to_frame is None else reframing.checked_target(to_frame, "--to-frame")
    hints = _hints(quaternion_order, columns)._replace(
        time_system=stated.get("time_system", "UTC"), dated="epoch" in stated
    )
    with located(str(source), ": "):
        content = _read(source, hints, segment)
    if isinstance(content, SavedPlan):
        plan, metadata = content.trajectory, _completed(content.metadata, stated)
        if frame is None:
            save(plan, target, step=step, metadata=metadata, case_text=content.case_text)
            return
        metadata = labelling.of_plan(plan, metadata)
        if plan.slew.in_orbit or labelling.follows_sky(plan.slew):
            metadata = replace(metadata, frame=metadata.frame or "GCRF")
        parts = [_sampled(plan, step, metadata)]
    elif step is not None:
        raise InputError(
            "applies to a saved plan only: records are kept", "Leave it out.", "--step"
        )
    else:
        parts = [replace(part, metadata=_completed(part.metadata, stated)) for part in content]
        if any(part.contradicts_itself for part in parts):
            log.warning("%s: the rates do not match the attitudes. Check their unit.", source)
    with located("--to-frame"):
        parts = [_rotated(part, frame) for part in parts] if frame else parts
    _write(parts, target, rotate=frame is None)


def _rotated(segment: Segment, frame: str) -> Segment:
    meta = segment.metadata
    if meta.frame is None:
        raise InputError("the file does not say which frame it is in", "Say so with --frame.")
    moving = {meta._family} ^ {frames.family(frame)}
    dated = {*frames.OF_DATE, *([] if meta.frame_epoch else frames.OF_EPOCH)}
    if meta.epoch is None and moving & dated:
        raise InputError("a frame of date needs a date, and the file has none", "Give --epoch.")
    return reframing.in_frame(segment, frame)


def _completed(metadata: Metadata, stated: dict[str, str]) -> Metadata:
    """Relabelling a frame or a time would change the meaning of every record, so it is refused."""
    result = replace(metadata, **stated)  # type: ignore[arg-type]
    if metadata.frame and result._same_frame(metadata):
        metadata = replace(metadata, frame=result.frame)
    for name, known in (("time_system", "epoch"), ("epoch", "epoch"), ("frame", "frame")):
        if getattr(metadata, known) and getattr(result, name) != getattr(metadata, name):
            raise InputError(
                f"the file already states {getattr(metadata, name)}",
                "Leave the option out: it only supplies what a file lacks.",
                f"--{name.replace('_', '-')}",
            )
    return result
