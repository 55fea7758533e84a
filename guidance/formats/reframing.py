"""The same attitudes, measured from another of the Earth's inertial frames."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InputError, keyword, log, suggest
from guidance.formats.history import Metadata, Segment
from guidance.world import axes, epochs, frames

# The turn between two frames is worked out this many seconds apart. Between, it is interpolated,
# to 0.0001 arcseconds.
_KNOTS = 3600.0


def checked_target(frame: str, key: str) -> str:
    """`frame`, which must be one that attitudes can be turned into."""
    name = "_".join(keyword(frame).upper().split())
    known = ["GCRF", *(f for f in frames.EARTH_INERTIAL if f not in frames.OF_EPOCH)]
    if frames.family(name) not in known:
        raise InputError(f"attitudes cannot be rotated into {frame!r}", suggest(name, known), key)
    return name


def frame_epoch(segment: Segment) -> str:
    """The UTC date at which a frame of epoch stands still. AEM has no keyword for it."""
    meta = segment.metadata
    if meta.frame_epoch is None:
        first = meta._later(float(segment.times[0])).utc_epoch()
        log.warning("%s has no epoch, so that of the first record is used: %s.", meta.frame, first)
        return first
    return meta.frame_epoch


def _since_j2000(count: int, system: str) -> float:
    # A frame moves 0.0001 arcseconds in the minute by which other time systems differ from TT.
    count = epochs.converted(count, system, "TT") if system in epochs.TIME_SYSTEMS else count
    return (count - epochs.J2000) / epochs.SECOND


def _from_eme2000(segment: Segment, t: Array) -> Array:
    meta, family = segment.metadata, segment.metadata._family
    if family not in frames.EARTH_INERTIAL:
        raise InputError(
            f"the frame {meta.frame} is not one of the Earth's inertial frames, so its attitudes "
            "cannot be rotated",
            "Export them in EME2000 or ICRF.",
        )
    if family in frames.OF_EPOCH:
        stopped = _since_j2000(epochs.parse(frame_epoch(segment), "UTC"), "UTC")
        return axes.from_eme2000(frames.OF_EPOCH[family], np.full(len(t), stopped))
    start = _since_j2000(meta.start(), meta.time_system) if family in frames.OF_DATE else 0.0
    return axes.from_eme2000(family, start + t)


def in_frame(segment: Segment, frame: str, epoch: str | None = None) -> Segment:
    """`segment` from `frame`, which may have an `epoch` of its own.

    Rates are in body axes and stay as they are: a frame of date turns at only 10⁻¹¹ rad/s.
    """
    meta: Metadata = replace(segment.metadata, frame=frame, frame_epoch=epoch)
    result, times = replace(segment, metadata=meta), segment.times
    if meta._same_frame(segment.metadata):
        return replace(segment, metadata=replace(segment.metadata, frame=frame))
    if {meta._family, segment.metadata._family} & set(frames.OF_DATE):
        epochs.after(meta.start(), times)  # refuses dates that the theories do not cover
    count = 2 + (times[-1] - times[0]) / _KNOTS
    knots = np.linspace(times[0], times[-1], int(count)) if count < len(times) else times
    matrices = _from_eme2000(result, knots) @ _from_eme2000(segment, knots).transpose(0, 2, 1)
    turns = quaternions.continuous(Rotation.from_matrix(matrices).as_quat(canonical=True))
    turns = np.column_stack([np.interp(times, knots, part) for part in turns.T])
    return replace(result, quaternion_xyzw=quaternions.product(turns, segment.quaternion_xyzw))
