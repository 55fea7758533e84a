"""A file's segments as a reference to track, or the reason why they cannot be one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError, log
from guidance.formats import digits, history, labelling, smoothing
from guidance.formats.history import Segment
from guidance.model.spacecraft import Spacecraft
from guidance.problem.slew import Slew
from guidance.result.interpolation import Interpolated
from guidance.result.trajectory import Trajectory
from guidance.world import frames

# A step is a gap if it is this many times as long as both of its neighbours. Between segments,
# which a file does not mean to be interpolated across, the factor is smaller.
_GAP, _SEGMENT_GAP = 5.0, 1.5
# So are up to this many long steps in a row, or this many at an end. More are a change of pace.
_LONGEST_GAP, _LONGEST_END_GAP = 8, 2
# Long steps in a row hide nothing if each turns by less than this, in radians.
_STILL = math.radians(0.1)
# Rates are left out if they miss more than this share of the turning.
_UNEXPLAINED = 0.01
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


def _first_gap(steps: Array, turns: Array) -> tuple[int, int] | None:
    """The records on either side of the first gap, if there is one."""
    # A very short neighbour is no yardstick: the last step of a table often is one.
    usual, padded = np.median(steps), np.pad(steps, 1)
    alone = steps > _GAP * np.maximum(np.maximum(padded[2:], padded[:-2]), usual)
    gaps = [(int(i), int(i) + 1) for i in np.flatnonzero(alone)[:1]]
    runs = np.flatnonzero(np.diff(np.pad(steps > _GAP * usual, 1))).reshape(-1, 2)
    for first, last in runs.tolist():
        longest = _LONGEST_END_GAP if first == 0 or last == len(steps) else _LONGEST_GAP
        abrupt = steps[first:last].min() > _GAP * max(padded[first], padded[last + 1])
        if abrupt and last - first <= longest and turns[first:last].max() > _STILL:
            gaps.append((first, last))
            break
    return min(gaps, default=None)


def _with_sound_rates(table: Segment, angles: Array) -> Segment:
    """`table`, less its rates if they leave out a part of what the attitudes do."""
    if table.rate is None:
        return table
    unexplained, whole = history.unexplained_turning(table, table.rate)
    if history.is_contradiction(unexplained, whole):
        raise InputError(
            "its rates do not match its attitudes",
            "Check their unit and axes, the quaternion's direction, and that the step is short.",
        )
    if smoothing.has_differenced_noise(table, angles):
        return replace(table, rate=None)
    # Between records a rate may swing by about as much as it changes from one to the next.
    unseen = np.linalg.norm(np.diff(table.rate, axis=0), axis=1) @ np.diff(table.times) / 2
    if unexplained <= unseen + _UNEXPLAINED * whole:
        return table
    log.warning(
        "The rates miss %.3g° of the attitudes' turning, so they are derived from the attitudes.",
        math.degrees(unexplained),
    )
    return replace(table, rate=None)


def through(table: Segment, spacecraft: Spacecraft, **known: Any) -> Trajectory:
    """The trajectory through the records of `table`, with time counted from the first.

    What is `known` of the records is given as the optional fields of `Interpolated`.
    """
    rows, times = table.quaternion_xyzw, table.times - table.times[0]
    slew = Slew(spacecraft, Rotation.from_quat(rows[0]), Rotation.from_quat(rows[-1]))
    motion = Interpolated(slew, times, rows, table.rates(), **known)
    trajectory = Trajectory(slew, "reference", motion, motion.details())
    return labelling.labelled(trajectory, table.metadata._later(float(table.times[0])))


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

    moves = table.turns()
    turns = np.linalg.norm(moves, axis=1)
    if gap := _first_gap(np.diff(table.times), turns):
        raise _gap(table.times[gap[0]], table.times[gap[1]], "in the records")
    if turns.max() > _LARGEST_TURN * (1 + 1e-9):
        raise InputError(
            f"the attitude jumps by {math.degrees(turns.max()):.4g}° after "
            f"t = {table.times[turns.argmax()]:.6g} s",
            "Export it with a shorter step.",
        )
    angles = vectors.running_sum(moves)
    table = _with_sound_rates(table, angles)
    rate = history.derivative(angles, table.times) if table.rate is None else table.rate
    trajectory = through(
        replace(table, rate=rate),
        spacecraft,
        rates_derived=table.rate is None,
        rounding=digits.of_attitudes(table.quaternion_xyzw),
        rate_rounding=0.0 if table.rate is None else digits.of_rates(table.rate),
    )
    return smoothing.without_noise(trajectory, table, angles)
