"""STK attitude files (.a). Their quaternions are SciPy's; rates are in deg/s, in body axes."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InputError, located, log
from guidance.formats import aem, atomic, clocks, history, records, reframing
from guidance.formats.clocks import Clock
from guidance.formats.history import Metadata, Segment
from guidance.formats.text import FilePath, ascii_line
from guidance.world import dates, epochs, frames

# Each keyword's value and line.
Keywords = dict[str, tuple[str, int]]

# Values after the time, in each kind of data.
_WIDTHS = {
    "attitudetimequaternions": 4,
    "attitudetimequatscalarfirst": 4,
    "attitudetimequatangvels": 7,
    "attitudetimeeulerangles": 3,
}
# Each TimeFormat. Those without a unit are dates.
_CLOCKS = {
    "epsec": Clock("EpSec", 1.0, "elapsed"),
    "epmin": Clock("EpMin", 60.0, "elapsed"),
    "ephr": Clock("EpHr", 3600.0, "elapsed"),
    "epday": Clock("EpDay", clocks.DAY, "elapsed"),
    "jdate": Clock("JDate", clocks.DAY, "jd", "UTC"),
    "modjdate": Clock("ModJDate", clocks.DAY, "mjd", "UTC"),
    "isoymd": Clock("ISO-YMD", system="UTC"),
    "isoyd": Clock("ISO-YD", system="UTC"),
    "utcg": Clock("UTCG", system="UTC"),
    "taig": Clock("TAIG", system="TAI"),
    "gpsg": Clock("GPSG", system="GPS"),
    "tdtg": Clock("TDTG", system="TT"),
    "tdbg": Clock("TDBG", system="TDB"),
}
_HONOURED = [
    "ScenarioEpoch",
    "CentralBody",
    "CoordinateAxes",
    "CoordinateAxesEpoch",
    "TimeFormat",
    "Sequence",
    "NumberOfAttitudePoints",
]
# These say nothing of the attitudes at the records.
_HARMLESS = re.compile(
    r"stk\.v\..*|begin|end|writtenby|messagelevel|blockingfactor|interpolation\w+|trending\w+"
    r"|attitudedeviations|initialattitude|[\d.+-].*"
)
_MEANINGFUL = re.compile("unit|time|epoch|coord|frame|axes|axis|body|scal|quat")
_NAME = "# Object: "


def _gregorian(utc: str) -> str:
    (label,) = epochs.labels(np.array([epochs.parse(utc, "UTC")]), "UTC")
    year, month, day, clock = re.split("[-T]", label)
    return f"{int(day)} {dates.MONTHS[int(month) - 1][:3]} {year} {clock}"


def write(segments: Sequence[Segment], path: FilePath) -> None:
    """Write one series, from a UTC epoch."""
    table = history.joined(segments)
    meta = table.metadata
    known = frames.to_stk(meta.frame or frames.DEFAULT, meta.center)
    if known is None:
        raise InputError(
            f"STK has no built-in axes for the frame {meta.frame}",
            "Write CSV, or rotate it with slew convert --to-frame EME2000.",
        )
    axes, center = known
    if axes.endswith("Epoch"):
        axes += f"\nCoordinateAxesEpoch {_gregorian(reframing.frame_epoch(table))}"
    kind, columns = "Quaternions", [table.times, table.quaternion_xyzw]
    if table.rate is not None:
        kind, columns = "QuatAngVels", [*columns, np.degrees(table.rate)]
    with atomic.writing(path) as file:
        file.write(
            f"stk.v.11.0\n{_NAME}{ascii_line(meta.object_name)}\n\nBEGIN Attitude\n\n"
            f"NumberOfAttitudePoints {len(table.times)}\n"
            f"ScenarioEpoch {_gregorian(meta.utc_epoch())}\n"
            f"CentralBody {ascii_line(center).title().split(' ')[0] or 'Earth'}\n"
            f"CoordinateAxes {axes}\nInterpolationOrder 1\n\nAttitudeTime{kind}\n\n"
        )
        width = 5 if table.rate is None else 8
        file.writelines(records.formatted(" ".join(["%.16e"] * width) + "\n", columns))
        file.write("\nEND Attitude\n")


def _state(keywords: Keywords, line: str, number: int) -> None:
    """Take one line above the data. A keyword that is passed over could change every record."""
    typed, *rest = line.replace("=", " ").split() or [""]
    keyword, value = typed.lower().replace("coordinatesystem", "coordinateaxes"), " ".join(rest)
    known = {name.lower(): name for name in _HONOURED}
    if keyword in known:
        if keywords.setdefault(keyword, (value, number))[0].lower() != value.lower():
            cause = f"{typed} contradicts line {keywords[keyword][1]}"
            raise records.at_line(number, cause, "Delete one of them.")
    elif not _HARMLESS.fullmatch(keyword):
        near = difflib.get_close_matches(keyword[:40], known, n=1, cutoff=0.7)
        if near or _MEANINGFUL.search(keyword):
            remedy = f"Did you mean {known[near[0]]}?" if near else "Export the file without it."
            raise records.at_line(number, f"the keyword {typed[:40]} is not supported", remedy)
        log.warning("line %d: the keyword %s is not known, and is ignored.", number, typed[:40])


def _clock(keywords: Keywords) -> Clock:
    typed, line = keywords.get("timeformat", ("EpSec", 0))
    clock = _CLOCKS.get(typed.lower().replace("-", ""))
    if clock is None:
        remedy = f"Export in one of {', '.join(known.name for known in _CLOCKS.values())}."
        raise records.at_line(line, f"TimeFormat {typed[:20]} is not supported", remedy)
    return clock


def _metadata(keywords: Keywords, name: str) -> Metadata:
    center = keywords.get("centralbody", ("",))[0].upper() or "EARTH"
    meta = Metadata(frame=frames.from_stk("Inertial", center), object_name=name, center=center)
    for keyword, (value, line) in keywords.items():
        with located(f"line {line}", ": "):
            if keyword == "scenarioepoch":
                meta = replace(meta, epoch=value)
            elif keyword == "coordinateaxes":
                meta = replace(meta, frame=frames.from_stk(value, center))
            elif keyword == "coordinateaxesepoch":
                meta = replace(meta, frame_epoch=value)
    of_epoch = keywords.get("coordinateaxes", ("",))[0].lower().endswith("epoch")
    return meta if of_epoch else replace(meta, frame_epoch=None)


def _require_whole(keywords: Keywords, count: int, last: int, *, ended: bool) -> None:
    stated, line = keywords.get("numberofattitudepoints", ("", 0))
    if not (stated or ended):
        raise records.ends_early(last, "END Attitude")
    with suppress(ValueError):
        if not stated or float(stated.replace(",", ".")) == count:
            return
    raise records.at_line(
        last,
        f"there are {count} records, where line {line} promises {stated[:20]}",
        "Correct NumberOfAttitudePoints, unless the file is truncated.",
    )


def read(text: str) -> list[Segment]:
    """The one segment of a file of quaternions or Euler angles."""
    keywords: Keywords = {}
    kind, name, last, begun, ended = "", "SPACECRAFT", 1, False, False
    rows, clock, labels = records.Rows(0), _CLOCKS["epsec"], []
    for number, line in enumerate(text.split("\n"), 1):
        if kind and clock.unit and line[:1].isdigit():  # the usual line, taken quickly
            last = number
            rows.add(number, line)
            continue
        fields = line.split(None, 1)
        if not fields or fields[0][0] == "#":
            name = line.removeprefix(_NAME) if line.startswith(_NAME) else name
            continue
        last, keyword = number, fields[0].lower()
        if kind and keyword == "end":
            ended = True
            break
        if kind and clock.unit:
            rows.add(number, line)
        elif kind:  # a date may have spaces in it
            label, *cells = line.rsplit(None, rows.width)
            labels.append(label.strip(' \t"'))
            rows.add(number, " ".join(cells))
        elif keyword.startswith("attitudetime"):
            if keyword not in _WIDTHS:
                remedy = "Export AttitudeTimeQuaternions."
                raise records.at_line(number, f"{fields[0][:40]} is not supported", remedy)
            kind, clock = keyword, _clock(keywords)
            rows = records.Rows(_WIDTHS[keyword] + bool(clock.unit))
        elif begun := begun or keyword.startswith(("stk.v.", "begin")):  # above these is a title
            _state(keywords, line, number)
    if not kind:
        raise records.ends_early(last, "a line such as AttitudeTimeQuaternions")
    values, meta = rows.values(last), _metadata(keywords, name)
    _require_whole(keywords, len(values), last, ended=ended)
    if clock.unit:
        times, meta = clocks.from_numbers(values[:, 0], clock, meta, dated=True)
    else:
        times, meta = clocks.from_labels(labels, clock, meta, rows.lines)
    records.require_rising(times, rows.lines)
    return [Segment(meta, times, *_motion(kind, values[:, -_WIDTHS[kind] :], keywords, rows.lines))]


def _motion(
    kind: str, values: Array, keywords: Keywords, lines: Sequence[int]
) -> tuple[Array, Array | None]:
    """The quaternions and any rates, from the `values` after each time."""
    if kind.endswith("eulerangles"):
        typed, at = keywords.get("sequence", ("313", 0))
        sequence = aem.euler_sequence(typed)
        if sequence is None:
            raise records.at_line(at, f"{typed[:20]!r} is not a sequence", "Give one such as 313.")
        turned = Rotation.from_euler(sequence, values, degrees=True)
        attitudes = quaternions.continuous(turned.as_quat())
    else:
        shift = -1 if kind.endswith("scalarfirst") else 0
        attitudes = records.unit_quaternions(np.roll(values[:, :4], shift, axis=1), lines)
    return attitudes, np.radians(values[:, 4:]) if kind.endswith("angvels") else None
