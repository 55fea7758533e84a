"""A file's segments as a reference to track, or the reason why they cannot be one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base.errors import InputError
from guidance.formats import history
from guidance.formats.history import Segment
from guidance.model.spacecraft import Spacecraft
from guidance.problem.slew import Slew
from guidance.result.interpolation import Interpolated
from guidance.result.trajectory import Trajectory
from guidance.space import frames

# A step is a gap if it is this many times as long as both of its neighbours. Between segments,
# which a file does not mean to be interpolated across, the factor is smaller.
_GAP, _SEGMENT_GAP = 5.0, 1.5
# Beyond this turn between records, the path between them is a guess.
_LARGEST_TURN = math.radians(120)


def _usable(segment: Segment) -> Segment:
    if segment.usable is None:
        return segment
    first, last = np.searchsorted(segment.times, np.add(segment.usable, (-1e-6, 1e-6)))
    return history.rows(segment, slice(first, last)) if last > first else segment


def _gap(begins: float, ends: float, where: str) -> InputError:
    return InputError(
        f"there is a gap of {ends - begins:.6g} s {where}, from t = {begins:.6g} s",
        "Fill it, or track one side of it (in a file of segments, with --segment).",
    )


def reference_trajectory(segments: Sequence[Segment], spacecraft: Spacecraft) -> Trajectory:
    """The trajectory through `segments`, with time counted from their first usable record."""
    for meta in (segment.metadata for segment in segments):
        if meta.frame and not frames.is_inertial(meta.frame):
            raise InputError(
                f"the frame {meta.frame} is not inertial, or not known to be",
                "Export the reference in EME2000 or ICRF.",
            )
        if frames.is_equipment(meta.body_frame):
            raise InputError(
                f"the attitudes are those of {meta.body_frame}, not of the spacecraft's body",
                "Export the attitude of SC_BODY_1.",
            )
    parts = history.on_one_clock([_usable(segment) for segment in segments])
    for number, (before, after) in enumerate(pairwise(parts), 2):
        nearby = np.append(np.diff(before.times[-2:]), np.diff(after.times[:2]))
        if after.times[0] - before.times[-1] > _SEGMENT_GAP * nearby.max(initial=1e-6):
            raise _gap(before.times[-1], after.times[0], f"before segment {number}")
    table = history.joined(parts)
    if len(table.times) < 2:
        raise InputError("has one usable record, too few to track", "Give at least two.")

    steps = np.diff(table.times)
    # A very short neighbour is no yardstick: the last step of a table often is one.
    neighbours = np.maximum(np.append(steps[1:], 0), np.append(0, steps[:-1]))
    gaps = np.flatnonzero(steps > _GAP * np.maximum(neighbours, np.median(steps)))
    if len(gaps):
        raise _gap(table.times[gaps[0]], table.times[gaps[0] + 1], "in the records")
    turns = np.linalg.norm(table.turns(), axis=1)
    if turns.max() > _LARGEST_TURN * (1 + 1e-9):
        raise InputError(
            f"the attitude jumps by {math.degrees(turns.max()):.4g}° after "
            f"t = {table.times[turns.argmax()]:.6g} s",
            "Export it with a shorter step.",
        )
    if table.contradicts_itself:
        raise InputError(
            "its rates do not match its attitudes",
            "Check their unit and axes, the quaternion's direction, and that the step is short.",
        )
    start, goal = (Rotation.from_quat(row) for row in table.quaternion_xyzw[[0, -1]])
    slew = Slew(spacecraft, start, goal)
    motion = Interpolated(slew, table.times - table.times[0], table.quaternion_xyzw, table.rates())
    rates = "derived from the attitudes" if table.rate is None else "from the file"
    return Trajectory(slew, "reference", motion, {"records": len(table.times), "rates": rates})
