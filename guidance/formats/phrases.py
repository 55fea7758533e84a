"""What the value of a remark means: "TEME", "in ms", "UTC+2", "scalar first".

Each `read_*` gives the facts that it finds in a value, by the topics of `remarks.Remarks`. Where a
remark is `sure` to be meant for the reader, a value that is not understood is not passed over.
"""

from __future__ import annotations

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from guidance.base.errors import InputError
from guidance.formats import clocks, headings
from guidance.formats.history import Metadata
from guidance.world import dates, frames


class Unclear(NamedTuple):
    """The value of a remark that cannot be honoured. It is refused where it matters."""

    cause: str
    remedy: str


def same(topic: str, one: Any, other: Any) -> bool:
    """Whether two values of `topic` mean the same."""
    if topic == "frame":
        return frames.family(one) == frames.family(other) or all(map(frames.is_gcrf, (one, other)))
    if topic.endswith("rate_unit"):
        return headings.rate_unit("", one) == headings.rate_unit("", other)
    if topic in ("epoch", "start", "frame_epoch") and one != other:
        typed = dates.read(one), dates.read(other)
        return len({date and date[:3] for date in typed}) == 1
    return bool(one == other)


Facts = dict[str, Any]

_BODY = r"(?:body|b|sc|s c|spacecraft|satellite|sat|vehicle)"
RELATIVE = r"relative to|with respect to|w\.?r\.?t\.?|referred to"
_ANY_INERTIAL = {"eci", "inertial", "reference", "ref", "world", "i", "n"}
_PADDING = {"the", "a", "an", "frame", "axes", "system", "coordinates", "of", "in"}
_SPELT_OUT = {
    "true equator mean equinox": "TEME",
    "earth centered earth fixed": "ECEF",
    "earth centred earth fixed": "ECEF",
    "earth fixed": "ECEF",
    "ecliptic j2000": "J2000_ECLIPTIC",
    "local vertical local horizontal": "LVLH",
    "local orbital": "LVLH",
    "orbital": "LVLH",
    "orbit": "LVLH",
}


def _leading_frame(text: str) -> str | None:
    """The known frame that `text` begins with, as in "Earth true of date (IAU 1980)"."""
    if frames.is_reference(text.strip()):
        return text.strip()
    found = headings.words(re.sub(r"(?i)\b(EME|J|B) (?=2000|1950)", r"\1", text))
    for first, word in enumerate(found):
        for last in range(min(len(found), first + 4), first, -1):
            some = found[first:last]
            # An orbital frame's name may go on with anything, which a following word is not.
            joined = "_".join(some)
            joined = joined if frames.is_inertial(joined) or joined in text.lower() else ""
            names = (_SPELT_OUT.get(" ".join(some), ""), joined, "".join(some))
            known = [n for n in names if n not in _ANY_INERTIAL and frames.is_reference(n)]
            if known:
                return known[0].upper()
        if word not in {*_PADDING, *_ANY_INERTIAL, "earth", "centered", "centred", "geocentric"}:
            break
    return None


def read_frame(value: str, *, sure: bool = False) -> Facts:
    if turn := _sense(value):
        return turn
    if name := _leading_frame(value):
        when = re.search(r"(?i)epoch\W+(.*?)\)?$", value)
        epoch = read_frame_epoch(when[1]) if when else {}
        return {"frame": name} | epoch
    found = set(headings.words(value)) - _PADDING - {"earth", "centered", "centred", "fixed"}
    vague = found <= _ANY_INERTIAL | {"right", "handed", "cartesian"}
    if vague or re.match(rf"(?i){_BODY}\b", value):
        return {}
    # Another name is kept as it is, as from an AEM, and so cannot be flown or rotated.
    if re.fullmatch(r"[A-Z][A-Z0-9_-]{2,40}", value):
        return {"frame": value}
    return {"frame": Unclear("names no known frame", "Write it as Frame: EME2000.")} if sure else {}


def read_relative_to(value: str) -> Facts:
    """A frame after words that may as well be followed by anything else, so it must stand alone."""
    found = headings.words(re.split(r"[(,;]", value)[0])
    while found[-1:] and found[-1] in _PADDING | {"inertial", "reference", "coordinate"}:
        found.pop()
    name, shorter = _leading_frame(value), _leading_frame(" ".join(found[:-1])) or ""
    if not name or name.upper() in ("INERTIAL", shorter.upper()):
        return {}
    common = re.fullmatch(r"(?i)(the )?(orbit\w*|fixed|ecliptic)", value)
    return {} if common else {"frame": name}


def read_center(value: str) -> Facts:
    return {"center": value.upper()} if re.fullmatch("[A-Za-z]+", value) else {}


def _sense(value: str) -> Facts:
    """What words such as "inertial to body" say. They are read as they are in a heading."""
    text = " ".join(headings.words(re.sub(r"-+>|=>|→", " to ", value)))
    text = re.sub(r"\b([abin])2([abin])\b", r"\1 to \2", text.replace(" into ", " to "))
    text = re.sub(r"\b(the|frame|axes|coordinates|from) ?", "", text).strip()
    inward = re.search(rf"(\w+) to {_BODY}\b", text)
    outward = re.search(rf"\b{_BODY} (?:fixed )?to (\w+)", text)
    if not (match := inward or outward):
        return {}
    before = text[: match.end(1)].split()
    tails = [" ".join(before[i:]) for i in range(len(before))]
    ends = tails if inward else [text[match.start(1) :]]
    frame = next(filter(None, (_leading_frame(end) for end in ends if end != "inertial")), None)
    if frame is None and match[1] not in {*_ANY_INERTIAL, "a"}:
        return {}
    facts: Facts = {"frame": frame} if frame else {}
    # Said of vectors, body to reference is our sense. Said of axes, reference to body is.
    of_vectors = re.search(r"\b(scipy|sci py|active|vectors?|ros|eigen)\b", text)
    if bool(of_vectors) == bool(outward):
        return facts | {"sense": "axes" if inward else "vectors"}
    return facts | {"sense": _OPEN_SENSE}


_OPEN_SENSE = Unclear(
    "may mean the inverse of an attitude as SciPy writes one, which turns vectors from body to "
    "reference",
    "If so, negate qx, qy and qz. Then, or if not, delete the remark or name the columns with "
    "--columns qx=…,qy=…,qz=…,qw=….",
)
_SCALAR = r"(scalar|real|\bq?w)( part| component| term)?( is| comes)?"
_ORDERS = {
    order: re.compile(
        rf"{_SCALAR} {place}|{place} \w* ?is (the )?scalar|^{place}$|\b{letters}\b"
        rf"|\b{part} (is )?(the )?(scalar|real|w\b)|scalar( part)?( is)? {part}"
    )
    for order, place, letters, part in (
        ("wxyz", "first", "q?[ws] ?q?x ?q?y ?q?z", "q0"),
        ("xyzw", "last", "q?x ?q?y ?q?z ?q?[ws]", "q[34]"),
    )
}


def read_order(value: str, *, sure: bool = False) -> Facts:
    text = " ".join(headings.words(value))
    found = [order for order, pattern in _ORDERS.items() if pattern.search(text)]
    if len(found) == 1 and not re.search(r"\b(not|no|false|was|were|converted|originally)\b", text):
        return {"order": found[0]}
    unclear = Unclear("gives no clear order", "Write it as scalar first or scalar last.")
    return {"order": unclear} if sure and not re.fullmatch(r"(q\w ?){4}", text) else {}


def read_quaternion(value: str) -> Facts:
    facts = read_order(value) | _sense(value)
    if re.match(r"(?i)(the )?(conjugate|inver(se|ted))", value):
        return facts | {"sense": _OPEN_SENSE}
    against = re.search(rf"(?i)\b(?:{RELATIVE}|in)\s+(.*)", value)
    return read_relative_to(against[1] if against else value) | facts


def read_time(value: str) -> Facts:
    """What the words of a value would say in the heading of a time."""
    value = re.sub(r"(?i)\b(the|all|given|measured|counted|units?)\b", " ", value).strip()
    if since := re.fullmatch(r"(?i)(.*?)\b(?:since|from|after|past|relative to)\s+(.*)", value):
        origin = read_epoch(since[2])
        if origin or not since[1].strip(" (") or "epoch" in since[2].lower():
            return read_time(since[1]) | origin if since[1].strip(" (") else origin
        return _clock(value) or _clock(since[1])
    if facts := _clock(value):
        return facts
    # An aside need not be understood, but a zone in it counts.
    facts, zone = _clock(re.sub(r"\(.*", "", value)), headings.zone_of(value)[0]
    return facts | {"zone": zone} if facts and zone else facts


def _clock(value: str) -> Facts:
    with suppress(InputError):
        said = headings.clock("time", value)._asdict()
        return {k: v for k, v in said.items() if v is not None and k not in ("name", "calendar")}
    odd = re.fullmatch(r"(?i)(\w+ )?(ticks|counts|cycles|frames|samples|weeks|years|orbits)", value)
    return {"unit": _NO_UNIT} if odd and not value[0].isdigit() else {}


_NO_UNIT = Unclear("names no known unit of time", "Give the times in s, ms, min or the like.")


def read_time_unit(value: str, *, sure: bool = False) -> Facts:
    return read_time(value) or ({"unit": _NO_UNIT} if sure else {})


def read_time_system(value: str, *, sure: bool = False) -> Facts:
    facts = read_time(value)
    if facts.get("origin") == "elapsed":  # MET, which an AEM may have as its system
        facts = {}
    if facts or not sure:
        return facts
    if re.fullmatch(r"[A-Za-z]\w{1,20}", value):
        return {"system": value.upper()}
    return {"system": Unclear("names no time system", "Write it as Time system: UTC.")}


def read_zone(value: str, *, sure: bool = False) -> Facts:
    if re.fullmatch(r"(?i)(etc/)?(utc|gmt|z|zulu|0+(:00)?)( \([a-z ]*\))?", value):
        return {"zone": "+00:00"}
    if "etc/" not in value.lower():  # whose signs are the other way round
        signed = re.sub(r"(?i)^([+-]?)(\d[\d:.]*) *(h|hours?)?$", r"UTC\1\2", value)
        if zone := headings.zone_of(signed.replace("UTC", "UTC+", signed[3:4].isdigit()))[0]:
            return {"zone": zone} if sure or len(headings.words(value)) < 4 else {}
    return {"zone": value} if sure else {}


def read_epoch(value: str, *, sure: bool = False) -> Facts:
    value = re.sub(r"(?i)^(?:the )?(?:epoch|of|at) +", "", value)
    plain = re.sub(r"[()\[\]]", "", value).strip()
    zone, rest = headings.zone_of(plain)
    for date in (plain, rest.strip() + (zone or ""), re.sub(r" *\(.*", "", value) * (not zone)):
        if dates.is_date(date):
            return {"epoch": date}
    number = re.search(r"(?<![\w.-])\d{5,}(\.\d*)?(?![\w.-])", value)
    with suppress(InputError):
        clock = headings.clock("time", value.replace(number[0], " ") if number else value)
        if clock.origin in clocks.ORIGINS and number:
            meta = clocks.from_numbers(np.array([float(number[0])]), clock, Metadata(), dated=True)
            return {"epoch": f"{meta[1].epoch} {meta[1].time_system}"}
        if clock.origin in clocks.ORIGINS and not sure:
            return {"origin": clock.origin}
    if re.search(r"\d{4}", value) and (sure or dates.is_date(rest)):
        remedy = "Write it as Epoch: 2027-03-01T06:00:00, with any zone as +02:00, or delete it."
        return {"epoch": Unclear("gives no clear date for t = 0", remedy)}
    return {}


def read_frame_epoch(value: str) -> Facts:
    return {"frame_epoch": value} if dates.is_date(value) else {}


def read_start(value: str) -> Facts:
    date = read_epoch(value).get("epoch")
    return {"start": date} if isinstance(date, str) else {}


def read_rates(value: str, *, sure: bool = False) -> Facts:
    facts: Facts = {}
    for part in re.split(r"(?i)[,;()\[\]]|\b(?:in|and)\b", value):
        if headings.is_rate_unit(part):
            facts["rate_unit"] = part.strip()
        elif re.fullmatch(r"(?i)\s*(counts|lsb|raw|\w+ ?(/| per )\w+)\s*", part):
            harmless = re.search("(?i)sampl|rec|row|m ?/|bit|byte", part)
            sure = sure or (part.strip()[0].isalpha() and not harmless)
    if sure and not facts:
        facts["rate_unit"] = Unclear("names no known unit of rate", "Give them in rad/s or deg/s.")
    # A rate is relative to the reference frame in any case. Its components must be in the body's.
    axes = re.sub(rf"(?i)\b(?:{RELATIVE})\s+(the )?\w+", "", value)
    if not re.search(rf"(?i)\b{_BODY}\b", axes.replace("/s", "")):
        for part in re.split(r"(?i)[,;()]|\bin\b", axes):
            if _leading_frame(part) or re.match(r"(?i)\s*(the )?(eci|inertial|reference)\b", part):
                cause = "puts the rates in other axes than the body's"
                facts["rate_axes"] = Unclear(cause, "Give them in body axes, or leave them out.")
    return facts


def read_angles(value: str) -> Facts:
    return {"angle_unit": value.lower()} if headings.is_rate_unit(f"{value}/s") else {}


def read_units(value: str) -> Facts:
    """A list of units, each of which shows what it is for."""
    facts: Facts = {}
    for part in re.split(r"[,;\t]| and ", value):
        unit = re.sub(r"(?i)\(.*|\bfor\b.*", "", part).strip(" []")
        found = {"listed_rate_unit": unit} if headings.is_rate_unit(unit) else read_angles(unit)
        if not found and len(headings.words(unit)) == 1:
            found = {f"listed_{k}": v for k, v in _clock(unit).items() if k == "unit"}
        for topic, said in found.items():
            known = facts.setdefault(topic, said)
            if isinstance(known, Unclear) or not same(topic, known, said):
                facts[topic] = Unclear("gives two units of a kind", "Put them in the headings.")
    return facts
