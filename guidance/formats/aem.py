"""The meaning of a CCSDS Attitude Ephemeris Message (504.0-B-1 and B-2), in either notation.

A quaternion from frame A to frame B has the same four numbers as SciPy's rotation that takes
vectors of B into A. Euler angles are intrinsic.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InputError, located, log, suggest
from guidance.formats import records, reframing
from guidance.formats.history import Metadata, Segment
from guidance.formats.text import one_line
from guidance.world import epochs, frames

# Values in a record of each attitude type.
_WIDTHS = {
    "QUATERNION": 4,
    "QUATERNION/DERIVATIVE": 8,
    "QUATERNION/ANGVEL": 7,
    "QUATERNION/RATE": 7,
    "EULER_ANGLE": 3,
    "EULER_ANGLE/DERIVATIVE": 6,
    "EULER_ANGLE/ANGVEL": 6,
    "EULER_ANGLE/RATE": 6,
}
_KEYWORDS = [
    "OBJECT_NAME",
    "OBJECT_ID",
    "CENTER_NAME",
    "REF_FRAME_A",
    "REF_FRAME_B",
    "ATTITUDE_DIR",
    "TIME_SYSTEM",
    "START_TIME",
    "USEABLE_START_TIME",
    "USEABLE_STOP_TIME",
    "STOP_TIME",
    "ATTITUDE_TYPE",
    "QUATERNION_TYPE",
    "EULER_ROT_SEQ",
    "RATE_FRAME",
    "ANGVEL_FRAME",
    "INTERPOLATION_METHOD",
    "INTERPOLATION_DEGREE",
]
# A reading of version 1.0's rates is believed if it is this close to the attitudes' own change.
_RATES_AGREE = 0.05


def major_version(value: str, line: int) -> int:
    """1 or 2, from CCSDS_AEM_VERS."""
    if not re.fullmatch(r"[12]([.,]0+)?", value.strip()):
        raise records.at_line(line, f"AEM version {value[:20]!r} is not known", "Use 1.0 or 2.0.")
    return int(value.strip()[0])


class Block:
    """One segment as it is read: its keywords, then its records."""

    def __init__(self, version: int, line: int) -> None:
        self.version, self.line = version, line
        self.keywords: dict[str, tuple[str, int]] = {}
        self.labels: list[str] = []
        self.rows = records.Rows(0)
        self.kind = ""

    def state(self, keyword: str, value: str, line: int) -> None:
        """Take one line of metadata. A misspelt keyword could reverse the attitudes unseen."""
        if keyword not in _KEYWORDS:
            remedy = suggest(keyword, _KEYWORDS)
            raise records.at_line(line, f"{keyword[:40]} is not an AEM keyword", remedy)
        if keyword in self.keywords:
            raise records.at_line(line, f"{keyword} is given twice", "Delete one.")
        self.keywords[keyword] = (value.strip(), line)

    def text(self, keyword: str, default: str | None = None) -> str:
        """A keyword's value; without a default, it is required."""
        value = self.keywords.get(keyword, ("",))[0] or default
        if value is None:
            raise records.at_line(self.line, f"this segment has no {keyword}", "Add it.")
        return value

    def _refuse(self, keyword: str, remedy: str) -> InputError:
        value, line = self.keywords[keyword]
        return records.at_line(line, f"{keyword} = {value[:40]} is not supported", remedy)

    def _one_of(self, keyword: str, values: Sequence[str], default: str | None = None) -> str:
        value = self.text(keyword, default).upper()
        if value not in values:
            raise self._refuse(keyword, f"Use {' or '.join(values)}.")
        return value

    def begin_data(self, delimiter: str | None = None) -> None:
        """Check the attitude type, which says how wide the records are."""
        self.kind = re.sub(r"\s*/\s*", "/", self.text("ATTITUDE_TYPE").upper())
        if self.kind not in _WIDTHS:
            remedy = "Export QUATERNION or EULER_ANGLE data, or pick other data with --segment."
            raise self._refuse("ATTITUDE_TYPE", remedy)
        self.rows = records.Rows(_WIDTHS[self.kind], delimiter)

    def segment(self, line: int, *, by_name: bool) -> Segment:
        """The segment, whose data ended at `line`. In XML, components are found `by_name`."""
        values = self.rows.values(line)
        one, other = self.text("REF_FRAME_A"), self.text("REF_FRAME_B")
        body_is_a = frames.bodiness(one) > frames.bodiness(other)
        backward = body_is_a != (self._one_of("ATTITUDE_DIR", ("A2B", "B2A"), "A2B") == "B2A")
        with located(f"line {self.line}", ": "):
            meta = Metadata(
                time_system=self.text("TIME_SYSTEM"),
                frame=other if body_is_a else one,
                body_frame=one if body_is_a else other,
                object_name=self.text("OBJECT_NAME", "SPACECRAFT"),
                object_id=self.text("OBJECT_ID", "UNKNOWN"),
                center=self.text("CENTER_NAME", "EARTH"),
            )
        counts = epochs.parse_all(self.labels, meta.time_system, self.rows.lines)
        times = (counts - counts[0]) / epochs.SECOND
        records.require_rising(times, self.rows.lines)
        meta = replace(meta, epoch=epochs.label(counts[0], meta.time_system))

        attitudes, own_rate = self._rotations(values, by_name)
        if backward:
            own_rate = None if own_rate is None else -quaternions.rotate(attitudes, own_rate)
            attitudes = quaternions.inverse(attitudes)
        segment = Segment(meta, times, attitudes, usable=self._usable(meta, times))
        return replace(segment, rate=self._rate(segment, values[:, -3:], own_rate, body_is_a))

    def _rotations(self, values: Array, by_name: bool) -> tuple[Array, Array | None]:
        """Quaternions as the file has them, and the rate that its derivatives would imply."""
        if self.kind.startswith("EULER"):
            return _from_euler(self._sequence(), np.radians(values))
        default = None if self.version == 1 else "LAST"
        if not by_name and self._one_of("QUATERNION_TYPE", ("FIRST", "LAST"), default) == "FIRST":
            values = values.copy()
            for at in range(0, values.shape[1] - 3, 4):
                values[:, at : at + 4] = np.roll(values[:, at : at + 4], -1, axis=1)
        attitudes = records.unit_quaternions(values[:, :4], self.rows.lines)
        if self.kind.endswith("DERIVATIVE"):
            turning = quaternions.between(values[:, :4], values[:, 4:])
            return attitudes, 2 * turning[:, :3]
        return attitudes, None

    def _sequence(self) -> str:
        sequence = euler_sequence(self.text("EULER_ROT_SEQ"))
        if sequence is None:
            raise self._refuse("EULER_ROT_SEQ", "Give three axes, such as ZXZ or 313.")
        return sequence

    def _rate(self, segment: Segment, last: Array, own: Array | None, a: bool) -> Array | None:
        """The body rate. `last` holds the records' last three values; `a` says the body is A."""
        if not self.kind.endswith(("ANGVEL", "RATE")):
            return own
        keyword = "ANGVEL_FRAME" if "ANGVEL_FRAME" in self.keywords else "RATE_FRAME"
        names = [self.text(f"REF_FRAME_{end}").upper() for end in "AB"]
        stated = self.kind.endswith("ANGVEL")
        if stated and keyword not in self.keywords:
            keyword = "ANGVEL_FRAME"
        default = None if stated else "REF_FRAME_A" if a else "REF_FRAME_B"
        axes = self._one_of(keyword, (*names, "REF_FRAME_A", "REF_FRAME_B"), default)
        rate = np.radians(last)
        if (axes in (names[0], "REF_FRAME_A")) != a:
            rate = quaternions.unrotate(segment.quaternion_xyzw, rate)
        if stated:
            # The message gives the rate of B relative to A.
            return -rate if a else rate
        # Writers of version 1.0 disagree on what RATE means, so the attitudes must decide.
        readings = [rate, -rate] + ([] if own is None else [own])
        best = min(readings, key=segment.rate_mismatch)
        if len(segment.times) > 1 and segment.rate_mismatch(best) < _RATES_AGREE:
            return best
        log.warning(
            "line %d: the attitudes disagree with the %s rates, which are left out.",
            self.line,
            self.kind,
        )
        return None

    def _usable(self, meta: Metadata, times: Array) -> tuple[float, float] | None:
        ends = [float(times[0]), float(times[-1])]
        for i, keyword in enumerate(("USEABLE_START_TIME", "USEABLE_STOP_TIME")):
            if self.text(keyword, ""):
                with located(f"line {self.keywords[keyword][1]}"):
                    count = epochs.parse(self.text(keyword), meta.time_system)
                ends[i] = (count - meta.start()) / epochs.SECOND
        first, last = max(ends[0], times[0]), min(ends[1], times[-1])
        return (first, last) if first <= last and (first, last) != (times[0], times[-1]) else None


def euler_sequence(text: str) -> str | None:
    """`text`, such as 313 or z-x-z, as SciPy's name of an intrinsic sequence, if it is one."""
    axes = re.sub(r"[\s-]", "", text.upper()).translate(str.maketrans("123", "XYZ"))
    return axes if re.fullmatch(r"([XYZ])(?!\1)([XYZ])(?!\2)[XYZ]", axes) else None


def _from_euler(sequence: str, values: Array) -> tuple[Array, Array | None]:
    """Quaternions from three angles a row, and the rate if three more are their derivatives."""
    attitudes = quaternions.continuous(Rotation.from_euler(sequence, values[:, :3]).as_quat())
    if values.shape[1] == 3:
        return attitudes, None
    rate: Array = np.zeros((len(values), 3))
    for i, name in enumerate(sequence):
        axis = np.eye(3)["XYZ".index(name)]
        rate = quaternions.rotate(quaternions.turn(axis, -values[:, i]), rate)
        rate += np.outer(values[:, 3 + i], axis)
    return attitudes, rate


def header() -> dict[str, str]:
    """The header's keywords, after the version."""
    return {"CREATION_DATE": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}", "ORIGINATOR": "SLEWKIT"}


def _named(segment: Segment, *, rotate: bool) -> tuple[Segment, str, dict[str, str]]:
    """`segment` in a frame that readers know, the name of that, and any comment on it.

    Orekit knows fewer frames than the registry has, and AEM has no keyword for a frame's epoch.
    """
    meta = segment.metadata
    frame, family = meta.frame or frames.DEFAULT, meta._family
    if known := frames.to_orekit(frame, meta.center):
        return segment, known, {}
    name = frames.to_sana(frame, meta.center)
    described = name + f" of {meta.frame_epoch} UTC" * bool(meta.frame_epoch)
    comment = {"COMMENT": f"The reference frame is {described}"} if meta.frame_epoch else {}
    if family not in frames.EARTH_INERTIAL:
        return segment, name, comment
    if not rotate or (family in frames.OF_EPOCH and not meta.frame_epoch):
        log.warning("%s is the registry's name, but Orekit does not know that frame.", name)
        return segment, name, comment
    log.warning("Orekit does not know %s, so the AEM is rotated to EME2000.", described)
    comment = {"COMMENT": f"Rotated to EME2000 from {described}"}
    return reframing.in_frame(segment, "EME2000"), "EME2000", comment


def contents(
    segments: Sequence[Segment], *, rotate: bool
) -> Iterator[tuple[dict[str, str], list[str], list[Array]]]:
    """For each segment of a version 2.0 message: its keywords, time labels and columns."""
    for segment, frame, comment in (_named(segment, rotate=rotate) for segment in segments):
        meta = segment.metadata
        start = meta.start()
        counts = epochs.after(start, segment.times)
        if (np.diff(counts) <= 0).any():
            raise InputError("two records are under a nanosecond apart", "Use a longer step.")
        labels = epochs.labels(counts, meta.time_system)
        keywords = {
            **comment,
            "OBJECT_NAME": meta.object_name if one_line(meta.object_name) else "SPACECRAFT",
            "OBJECT_ID": one_line(meta.object_id) or "UNKNOWN",
            "CENTER_NAME": one_line(meta.center) or "EARTH",
            "REF_FRAME_A": frame,
            "REF_FRAME_B": meta.body_frame,
            "TIME_SYSTEM": meta.time_system,
            "START_TIME": labels[0],
        }
        if segment.usable:
            usable = epochs.labels(epochs.after(start, np.array(segment.usable)), meta.time_system)
            keywords |= {"USEABLE_START_TIME": usable[0], "USEABLE_STOP_TIME": usable[1]}
        keywords |= {"STOP_TIME": labels[-1], "ATTITUDE_TYPE": "QUATERNION"}
        columns = [segment.quaternion_xyzw]
        if segment.rate is not None:
            keywords |= {"ATTITUDE_TYPE": "QUATERNION/ANGVEL", "ANGVEL_FRAME": meta.body_frame}
            columns.append(np.degrees(segment.rate))
        keywords |= {"INTERPOLATION_METHOD": "LINEAR", "INTERPOLATION_DEGREE": "1"}
        yield keywords, labels, columns
