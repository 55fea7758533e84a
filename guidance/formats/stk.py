"""STK attitude files (.a). Their quaternions are SciPy's; rates are in deg/s, in body axes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import quaternions
from guidance.base.errors import InputError, located
from guidance.formats import aem, atomic, history, records
from guidance.formats.history import Metadata, Segment
from guidance.formats.text import FilePath, ascii_line
from guidance.space import epochs, frames

_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
# Values after the time, in each kind of data.
_WIDTHS = {
    "attitudetimequaternions": 4,
    "attitudetimequatscalarfirst": 4,
    "attitudetimequatangvels": 7,
    "attitudetimeeulerangles": 3,
}
_NAME = "# Object: "


def write(segments: Sequence[Segment], path: FilePath) -> None:
    """Write one series, from a UTC epoch."""
    table = history.joined(segments)
    meta = table.metadata
    axes = frames.to_stk(meta.frame or frames.DEFAULT)
    if axes is None:
        raise InputError(
            f"STK has no built-in axes for the frame {meta.frame}",
            "Write AEM or CSV, which keep the frame's name.",
        )
    utc = epochs.labels(np.array([epochs.converted(meta.start(), meta.time_system, "UTC")]), "UTC")
    year, month, day, clock = re.split("[-T]", utc[0])
    kind, columns = "Quaternions", [table.times, table.quaternion_xyzw]
    if table.rate is not None:
        kind, columns = "QuatAngVels", [*columns, np.degrees(table.rate)]
    with atomic.writing(path) as file:
        file.write(
            f"stk.v.11.0\n{_NAME}{ascii_line(meta.object_name)}\n\nBEGIN Attitude\n\n"
            f"NumberOfAttitudePoints {len(table.times)}\n"
            f"ScenarioEpoch {int(day)} {_MONTHS[int(month) - 1]} {year} {clock}\n"
            f"CentralBody {ascii_line(meta.center).title().split(' ')[0] or 'Earth'}\n"
            f"CoordinateAxes {axes}\nInterpolationOrder 1\n\nAttitudeTime{kind}\n\n"
        )
        width = 5 if table.rate is None else 8
        file.writelines(records.formatted(" ".join(["%.16e"] * width) + "\n", columns))
        file.write("\nEND Attitude\n")


def _iso(value: str) -> str:
    """A date such as 1 Jun 2002 12:00:00.000 in ISO form; anything else as it is."""
    match = re.fullmatch(r"(\d\d?)\s+([A-Za-z]{3})[A-Za-z]*\s+(\d{4})\s+(\S+)", value)
    if match and match[2].title() in _MONTHS:
        return f"{match[3]}-{_MONTHS.index(match[2].title()) + 1:02}-{int(match[1]):02}T{match[4]}"
    return value


def _metadata(keywords: dict[str, tuple[str, int]], name: str) -> Metadata:
    meta = Metadata(
        frame="ICRF", object_name=name, center=keywords.get("centralbody", ("Earth",))[0].upper()
    )
    for keyword, (value, line) in keywords.items():
        with located(f"line {line}", ": "):
            if keyword == "scenarioepoch":
                meta = replace(meta, epoch=_iso(value))
            elif keyword == "coordinateaxes":
                meta = replace(meta, frame=frames.from_stk(value))
            elif keyword == "timeformat" and value.lower() != "epsec":
                raise InputError(f"TimeFormat {value[:20]} is not supported", "Export in EpSec.")
    return meta


def read(text: str) -> list[Segment]:
    """The one segment of a file of quaternions or Euler angles."""
    keywords: dict[str, tuple[str, int]] = {}
    kind, name, last, ended = "", "SPACECRAFT", 1, False
    rows = records.Rows(0)
    for number, line in enumerate(text.split("\n"), 1):
        fields = line.split(None, 1)
        if not fields or fields[0][0] == "#":
            name = line.removeprefix(_NAME) if line.startswith(_NAME) else name
            continue
        last, keyword = number, fields[0].lower()
        if kind and keyword == "end":
            ended = True
            break
        if kind:
            rows.add(number, line)
        elif keyword.startswith("attitudetime"):
            if keyword not in _WIDTHS:
                remedy = "Export AttitudeTimeQuaternions."
                raise records.at_line(number, f"{fields[0][:40]} is not supported", remedy)
            kind, rows = keyword, records.Rows(1 + _WIDTHS[keyword])
        else:
            keywords[keyword] = (" ".join(line.split()[1:]), number)
    if not kind:
        raise records.ends_early(last, "a line such as AttitudeTimeQuaternions")
    values = rows.values(last)
    stated, line_stated = keywords.get("numberofattitudepoints", ("", 0))
    if stated and stated.lstrip("0") != str(len(values)):
        raise records.at_line(
            last,
            f"there are {len(values)} records, where line {line_stated} promises {stated[:20]}",
            "Correct NumberOfAttitudePoints, unless the file is truncated.",
        )
    if not (stated or ended):
        raise records.ends_early(last, "END Attitude")
    records.require_rising(values[:, 0], rows.lines)

    if kind.endswith("eulerangles"):
        typed, at = keywords.get("sequence", ("313", 0))
        sequence = aem.euler_sequence(typed)
        if sequence is None:
            raise records.at_line(at, f"{typed[:20]!r} is not a sequence", "Give one such as 313.")
        turned = Rotation.from_euler(sequence, values[:, 1:], degrees=True)
        attitudes = quaternions.continuous(turned.as_quat())
    else:
        shift = -1 if kind.endswith("scalarfirst") else 0
        attitudes = records.unit_quaternions(np.roll(values[:, 1:5], shift, axis=1), rows.lines)
    rate = np.radians(values[:, 5:]) if kind.endswith("angvels") else None
    return [Segment(_metadata(keywords, name), values[:, 0], attitudes, rate)]
