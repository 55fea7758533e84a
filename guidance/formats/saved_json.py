"""Our own JSON: a plan that reloads exactly, or plain segments of attitudes.

Every later release must open what this one writes. To change the layout, raise its version
and migrate older documents as they are read; tests/data keeps a sample of each version.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from guidance.base import checks
from guidance.base.errors import InputError
from guidance.formats import atomic, records, saved_request
from guidance.formats.history import Metadata, Segment
from guidance.formats.text import FilePath
from guidance.planners.closed_form.timed_path import TimedPath
from guidance.problem.slew import Slew
from guidance.result.hermite import Hermite
from guidance.result.interpolation import Interpolated, completed_record
from guidance.result.schedule import Joined, Schedule, Skip, Visit
from guidance.result.trajectory import Motion, Trajectory

_PLAN, _ATTITUDES = "slewkit-plan", "slewkit-attitudes"
VERSIONS = {_PLAN: 3, _ATTITUDES: 1}
_MOTIONS: dict[str, Callable[[dict[str, Any], Slew], Motion]] = {
    "timed-path": TimedPath.from_record,
    "held-torque": Hermite.from_record,
    "carried": Hermite.from_record,
    "interpolated": Interpolated.from_record,
}


class SavedPlan(NamedTuple):
    """A plan, with what was saved beside it."""

    trajectory: Trajectory
    metadata: Metadata
    case_text: str | None


def _dump(kind: str, body: dict[str, Any], path: FilePath) -> None:
    document = {
        "format": kind,
        "format_version": VERSIONS[kind],
        "slewkit_version": version("slewkit"),
    }
    entries = (
        f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in (document | body).items()
    )
    with atomic.writing(path) as file:
        file.write("{\n" + ",\n".join(entries) + "\n}\n")


def write_plan(plan: SavedPlan, path: FilePath) -> None:
    """Write the request, the planner's own representation of the motion, and the case's text."""
    trajectory = plan.trajectory
    body = {
        "duration_s": trajectory.duration,
        "metadata": asdict(plan.metadata),
        "case": plan.case_text,
    }
    _dump(_PLAN, body | _record(trajectory), path)


def _record(trajectory: Trajectory) -> dict[str, Any]:
    request = {
        "planner": trajectory.planner,
        "details": dict(trajectory.details),
        **saved_request.record(trajectory.slew),
    }
    if isinstance(trajectory, Schedule):
        return request | {
            "observations": [visit._asdict() for visit in trajectory.observations],
            "skipped": [skip._asdict() for skip in trajectory.skipped],
            "legs": [_record(leg) for leg in trajectory._plans],
        }
    hold = trajectory._hold and trajectory._hold.record()
    return request | {
        "motion": trajectory._motion.record(),
        "hold": hold,
        "left_off": trajectory._left_off,
    }


def write(segments: Sequence[Segment], path: FilePath) -> None:
    """Write attitudes that are not a plan."""
    entries = [
        {
            "metadata": asdict(segment.metadata),
            "t_s": segment.times.tolist(),
            "quaternion_xyzw": segment.quaternion_xyzw.tolist(),
            "rate_rad_s": None if segment.rate is None else segment.rate.tolist(),
            "columns": {name: column.tolist() for name, column in segment.columns.items()},
            "usable_s": segment.usable,
        }
        for segment in segments
    ]
    _dump(_ATTITUDES, {"segments": entries}, path)


@contextmanager
def _intact() -> Iterator[None]:
    """Report any fault of structure as damage: these files are not written by hand."""
    try:
        with np.errstate(over="raise", invalid="raise"):
            yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        what = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(f"is damaged: {what}", "Write it again from its source.") from None


def _document(text: str) -> dict[str, Any]:
    def refuse(constant: str) -> None:
        line = text.count("\n", 0, text.find(constant)) + 1
        raise records.at_line(line, f"{constant} is not a finite number", "Write the file again.")

    try:
        document = json.loads(text, parse_constant=refuse)
    except json.JSONDecodeError as error:
        raise records.at_line(
            error.lineno,
            f"the JSON is broken: {error.msg}",
            "Correct the line; if it is the last, the file is truncated.",
        ) from None
    except RecursionError:
        document = None
    if not isinstance(document, dict) or document.get("format") not in (_PLAN, _ATTITUDES):
        raise InputError("was not written by slewkit", "Write one with slew plan --out plan.json.")
    latest = VERSIONS[document["format"]]
    if document.get("format_version") not in range(1, latest + 1):
        raise InputError(
            f"has format version {document.get('format_version')!r}; "
            f"this release reads up to {latest}",
            "Upgrade slewkit.",
        )
    return document


def _leg(entry: dict[str, Any]) -> Trajectory:
    slew = saved_request.slew_of(entry)
    if entry["motion"]["kind"] == "interpolated":
        entry = entry | {"motion": completed_record(entry["motion"], entry["details"])}
    left_off = tuple((str(key), int(index)) for key, index in entry.get("left_off", ()))
    motion, hold = (
        part and _MOTIONS[part["kind"]](part, slew.without(left_off))
        for part in (entry["motion"], entry["hold"])
    )
    return Trajectory(
        slew, str(entry["planner"]), motion, dict(entry["details"]), hold, _left_off=left_off
    )


def _schedule(document: dict[str, Any]) -> Schedule:
    visits = (
        Visit(str(entry["name"]), float(entry["arrival"]), float(entry["end"]))
        for entry in document["observations"]
    )
    return Schedule(
        saved_request.slew_of(document),
        str(document["planner"]),
        Joined(tuple(map(_leg, document["legs"] or [{}]))),
        dict(document["details"]),
        observations=tuple(visits),
        skipped=tuple(Skip(str(skip["name"]), str(skip["reason"])) for skip in document["skipped"]),
    )


def _plan(document: dict[str, Any]) -> SavedPlan:
    if document["format_version"] == 1:
        document = saved_request.from_version_1(document)
    trajectory = _schedule(document) if "legs" in document else _leg(document)
    breaks = trajectory.breaks
    if breaks[0] != 0 or (np.diff(breaks) < 0).any():
        raise ValueError("its times are out of order")
    probe = trajectory.sample(np.append(breaks, breaks[-1] * np.linspace(0, 1, 9)))
    unit = np.abs(np.linalg.norm(probe.quaternion_xyzw, axis=1) - 1) < 1e-9
    if not (unit.all() and all(np.isfinite(part).all() for part in probe)):
        raise ValueError("its motion is not one of rotations")
    return SavedPlan(trajectory, _metadata(document), document["case"])


def _metadata(entry: dict[str, Any]) -> Metadata:
    return Metadata(**entry["metadata"])


def _segment(entry: dict[str, Any]) -> Segment:
    times = checks.finite_array(entry["t_s"], "t_s").ravel()

    def rows(values: Any, *width: int) -> checks.Array:
        return checks.finite_array(values, "segments").reshape(len(times), *width)

    attitudes = rows(entry["quaternion_xyzw"], 4)
    if (np.diff(times) < 1e-12).any() or np.abs(np.linalg.norm(attitudes, axis=1) - 1).max() > 1e-6:
        raise ValueError("its times are out of order, or a quaternion is not of unit length")
    rate, usable = entry["rate_rad_s"], entry["usable_s"]
    if not all(name.isidentifier() for name in entry["columns"]):
        raise ValueError("a column's name is not a word")
    columns = {name: rows(column) for name, column in entry["columns"].items()}
    usable = usable and (float(usable[0]), float(usable[1]))
    return Segment(_metadata(entry), times, attitudes, rate and rows(rate, 3), columns, usable)


def read(text: str) -> SavedPlan | list[Segment]:
    """Whichever the file holds."""
    with _intact():
        document = _document(text)
        if document["format"] == _PLAN:
            return _plan(document)
        return [_segment(entry) for entry in document["segments"] or [{}]]
