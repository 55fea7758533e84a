"""What the comments and titles round a table say of its meaning.

A remark is a subject and a value, as in "Time zone: UTC+2" or "rates are in deg/s". A subject such
as "time zone" can only be meant for the reader, so a value that is not understood is refused. One
such as "time" also begins ordinary comments, so it counts only if its value is understood.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from guidance.base.errors import InputError
from guidance.formats import clocks, headings, records
from guidance.formats.history import Metadata
from guidance.space import dates, frames

# Only so many characters of a line are read.
_LONGEST = 300


class Remark(NamedTuple):
    """One thing that a line says."""

    value: Any
    line: int
    text: str

    def refusal(self, cause: str, remedy: str = "Correct it, or delete it.") -> InputError:
        """The error that names this remark."""
        return records.at_line(self.line, f"the remark {self.text[:70]!r} {cause}", remedy)


class Unclear(NamedTuple):
    """The value of a remark that cannot be honoured. It is refused where it matters."""

    cause: str
    remedy: str


class Remarks:
    """The remarks of a table, by topic.

    The topics are the fields of a `Clock`; frame, frame_epoch, center and start; a quaternion's
    order and sense; rate_unit, rate_axes and angle_unit; and the listed_unit and listed_rate_unit
    of a list of units, which may be those of other columns.
    """

    def __init__(self, lines: Iterable[tuple[int, str]] = ()) -> None:
        self._said: dict[str, list[Remark]] = {}
        for number, line in lines:
            for text, facts in _statements(line):
                for topic, value in facts.items():
                    self._said.setdefault(topic, []).append(Remark(value, number, text))

    def on(self, topic: str) -> Remark | None:
        """The remark on `topic`, if any. It is refused if it is unclear, or another differs."""
        said = self._said.get(topic, [])
        for remark in said:
            if isinstance(remark.value, Unclear):
                raise remark.refusal(*remark.value)
            if not _same(topic, remark.value, said[0].value):
                raise remark.refusal(f"contradicts line {said[0].line}")
        return said[0] if said else None

    def settled(self, topic: str, known: Any = None, source: str = "the heading") -> Any:
        """What is `known` of `topic` from `source`, or else what a remark says. They must agree."""
        remark = self.on(topic)
        if remark and known is not None and not _same(topic, remark.value, known):
            raise remark.refusal(f"contradicts {source}")
        return remark.value if remark and known is None else known

    def without(self, *topics: str) -> Remarks:
        """The remarks on all other topics."""
        rest = Remarks()
        rest._said = {topic: said for topic, said in self._said.items() if topic not in topics}
        return rest


def _same(topic: str, one: Any, other: Any) -> bool:
    if topic == "frame":
        return frames.family(one) == frames.family(other) or all(map(frames.is_gcrf, (one, other)))
    if topic.endswith("rate_unit"):
        return headings.rate_unit("", one) == headings.rate_unit("", other)
    if topic in ("epoch", "start", "frame_epoch") and one != other:
        typed = dates.read(one), dates.read(other)
        return len({date and date[:3] for date in typed}) == 1
    return bool(one == other)


Facts = dict[str, Any]

_NOTHING = re.compile(r"(?i)\W*(none|n/?a|unknown|unspecified|tb[dc]|default|see .*)?\W*")
_BODY = r"(?:body|b|sc|s c|spacecraft|satellite|sat|vehicle)"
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


def _frame(value: str, sure: bool) -> Facts:
    if turn := _sense(value):
        return turn
    if name := _leading_frame(value):
        when = re.search(r"(?i)epoch\W+(.*?)\)?$", value)
        return {"frame": name} | (
            {"frame_epoch": when[1]} if when and dates.is_date(when[1]) else {}
        )
    found = set(headings.words(value)) - _PADDING - {"earth", "centered", "centred", "fixed"}
    if found <= _ANY_INERTIAL | {"right", "handed", "cartesian"} or re.match(
        f"(?i){_BODY}\\b", value
    ):
        return {}
    # Another name is kept as it is, as from an AEM, and so cannot be flown or rotated.
    if re.fullmatch(r"[A-Z][A-Z0-9_-]{2,40}", value):
        return {"frame": value}
    return {"frame": Unclear("names no known frame", "Write it as Frame: EME2000.")} if sure else {}


def _relative_to(value: str, _: bool) -> Facts:
    """A frame after words that may as well be followed by anything else, so it must stand alone."""
    found = headings.words(re.split(r"[(,;]", value)[0])
    while found[-1:] and found[-1] in _PADDING | {"inertial", "reference", "coordinate"}:
        found.pop()
    name = _leading_frame(value)
    if not name or name.upper() == "INERTIAL" or name == _leading_frame(" ".join(found[:-1])):
        return {}
    common = re.fullmatch(r"(?i)(the )?(orbit\w*|fixed|ecliptic)", value)
    return {} if common else {"frame": name}


def _center(value: str, _: bool) -> Facts:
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
    ends = (
        [" ".join(before[i:]) for i in range(len(before))] if inward else [text[match.start(1) :]]
    )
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


def _order(value: str, sure: bool = False) -> Facts:
    text = " ".join(headings.words(value))
    found = [order for order, pattern in _ORDERS.items() if pattern.search(text)]
    if len(found) == 1 and not re.search(r"\b(not|no|false|was|were|converted|originally)\b", text):
        return {"order": found[0]}
    unclear = Unclear("gives no clear order", "Write it as scalar first or scalar last.")
    return {"order": unclear} if sure and not re.fullmatch(r"(q\w ?){4}", text) else {}


def _quaternion(value: str, _: bool) -> Facts:
    facts = _order(value) | _sense(value)
    if re.match(r"(?i)(the )?(conjugate|inver(se|ted))", value):
        return facts | {"sense": _OPEN_SENSE}
    against = re.search(rf"(?i)\b(?:{_RELATIVE}|in)\s+(.*)", value)
    return _relative_to(against[1] if against else value, False) | facts


def _time(value: str, _: bool = False) -> Facts:
    """What the words of a value would say in the heading of a time."""
    value = re.sub(r"(?i)\b(the|all|given|measured|counted|units?)\b", " ", value).strip()
    if since := re.fullmatch(r"(?i)(.*?)\b(?:since|from|after|past|relative to)\s+(.*)", value):
        origin = _epoch(since[2], False)
        if origin or not since[1].strip(" (") or "epoch" in since[2].lower():
            return _time(since[1]) | origin if since[1].strip(" (") else origin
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


def _time_unit(value: str, sure: bool) -> Facts:
    return _time(value) or ({"unit": _NO_UNIT} if sure else {})


def _time_system(value: str, sure: bool) -> Facts:
    facts = _time(value)
    if facts.get("origin") == "elapsed":  # MET, which an AEM may have as its system
        facts = {}
    if facts or not sure:
        return facts
    if re.fullmatch(r"[A-Za-z]\w{1,20}", value):
        return {"system": value.upper()}
    return {"system": Unclear("names no time system", "Write it as Time system: UTC.")}


def _zone(value: str, sure: bool) -> Facts:
    if re.fullmatch(r"(?i)(etc/)?(utc|gmt|z|zulu|0+(:00)?)( \([a-z ]*\))?", value):
        return {"zone": "+00:00"}
    if "etc/" not in value.lower():  # whose signs are the other way round
        signed = re.sub(r"(?i)^([+-]?)(\d[\d:.]*) *(h|hours?)?$", r"UTC\1\2", value)
        if zone := headings.zone_of(signed.replace("UTC", "UTC+", signed[3:4].isdigit()))[0]:
            return {"zone": zone} if sure or len(headings.words(value)) < 4 else {}
    return {"zone": value} if sure else {}


def _epoch(value: str, sure: bool) -> Facts:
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


def _frame_epoch(value: str, _: bool) -> Facts:
    return {"frame_epoch": value} if dates.is_date(value) else {}


def _start(value: str, _: bool) -> Facts:
    date = _epoch(value, False).get("epoch")
    return {"start": date} if isinstance(date, str) else {}


def _rates(value: str, sure: bool) -> Facts:
    facts: Facts = {}
    for part in re.split(r"(?i)[,;()\[\]]|\b(?:in|and)\b", value):
        if headings.is_rate_unit(part):
            facts["rate_unit"] = part.strip()
        elif re.fullmatch(r"(?i)\s*(counts|lsb|raw|\w+ ?(/| per )\w+)\s*", part):
            odd = part.strip()[0].isalpha() and not re.search(
                "(?i)sampl|rec|row|m ?/|bit|byte", part
            )
            sure = sure or odd
    if sure and not facts:
        facts["rate_unit"] = Unclear("names no known unit of rate", "Give them in rad/s or deg/s.")
    # A rate is relative to the reference frame in any case. Its components must be in the body's.
    axes = re.sub(rf"(?i)\b(?:{_RELATIVE})\s+(the )?\w+", "", value)
    if not re.search(rf"(?i)\b{_BODY}\b", axes.replace("/s", "")):
        for part in re.split(r"(?i)[,;()]|\bin\b", axes):
            if _leading_frame(part) or re.match(r"(?i)\s*(the )?(eci|inertial|reference)\b", part):
                cause = "puts the rates in other axes than the body's"
                facts["rate_axes"] = Unclear(cause, "Give them in body axes, or leave them out.")
    return facts


def _angles(value: str, _: bool) -> Facts:
    return {"angle_unit": value.lower()} if headings.is_rate_unit(f"{value}/s") else {}


def _units(value: str, _: bool) -> Facts:
    """A list of units, each of which shows what it is for."""
    facts: Facts = {}
    for part in re.split(r"[,;\t]| and ", value):
        unit = re.sub(r"(?i)\(.*|\bfor\b.*", "", part).strip(" []")
        found = {"listed_rate_unit": unit} if headings.is_rate_unit(unit) else _angles(unit, False)
        if not found and len(headings.words(unit)) == 1:
            found = {f"listed_{k}": v for k, v in _clock(unit).items() if k == "unit"}
        for topic, said in found.items():
            known = facts.setdefault(topic, said)
            if isinstance(known, Unclear) or not _same(topic, known, said):
                facts[topic] = Unclear("gives two units of a kind", "Put them in the headings.")
    return facts


_RELATIVE = r"relative to|with respect to|w\.?r\.?t\.?|referred to"
_TIME = r"(?:elapsed )?(?:time ?(?:stamps?|tags?|column|values)?|times|t|dates?|epochs)"
_RATE = r"(?:body |angular )*(?:rates?|velocit(?:y|ies)|omega|w ?x.{0,8}w ?z|w)"
_QUATERNION = r"(?:attitude )?(?:quaternions?|quat|q|attitudes?|orientations?)"
# Each subject, who reads its value, and whether it can only be meant for the reader.
_SUBJECTS: tuple[tuple[str, Callable[[str, bool], Facts], bool], ...] = (
    (rf"{_TIME} ?units?|units? (?:of|for) {_TIME}", _time_unit, True),
    (r"time ?(?:system|scale|standard)", _time_system, True),
    (r"time ?zone|tz|(?:utc|gmt) offset|offset (?:from|to) utc", _zone, True),
    (r"(?:frame|equinox|coordinate ?(?:axes|system)) ?epoch", _frame_epoch, False),
    (
        r"(?:(?:ref|reference|scenario|time) ?)?epoch(?: \((?:utc)\))?|time (?:origin|zero)",
        _epoch,
        True,
    ),
    (r"t ?0|t ?= ?0(?: ?s)?|reference (?:time|date)", _epoch, False),
    (r"start(?: ?(?:time|date|epoch))?(?: \(?utc\)?)?", _start, False),
    (rf"{_TIME}(?: ?(?:format|reference|base))?", _time, False),
    (rf"{_RATE} ?units?|units? (?:of|for) {_RATE}", _rates, True),
    (rf"{_RATE}(?: ?(?:frame|axes))?|angvel frame", _rates, False),
    (r"(?:angles?|angular)(?: ?units?)?", _angles, False),
    (r"units?", _units, False),
    (
        r"(?:ref(?:erence)?|coord(?:inates?)?|inertial|attitude|quaternion|base|parent)\.? ?"
        r"(?:frame(?: a)?|sys(?:tem)?|axes)|frame of reference",
        _frame,
        True,
    ),
    (r"frames?(?: ?(?:id|name))?", _frame, False),
    (rf"axes|coordinates|reference|data|{_RELATIVE}", _relative_to, False),
    (r"central ?body|center name", _center, False),
    (rf"{_QUATERNION} ?order(?:ing)?|scalar position", _order, True),
    (
        rf"{_QUATERNION}(?: ?(?:type|format|convention|dir|direction|sense))?|order|convention"
        r"|(?:rotation )?(?:direction|sense)|rotation|transform(?:ation)?|format",
        _quaternion,
        False,
    ),
)
_LINK = (
    r"(?P<link>\s*[:=,;\t]\s*|\s*(?=[(\[])|\s+-\s+|\s+)"
    r"(?:(?:is|are|at|given|expressed|measured|stored|in|corresponds to)\s+)*"
)
_PATTERNS = [
    (re.compile(rf"(?i)(?:(?:all|the) )*(?:{subject}){_LINK}(?P<value>.+)"), reader, sure)
    for subject, reader, sure in _SUBJECTS
]
_ANY_SUBJECT = "|".join(subject for subject, _, _ in _SUBJECTS)
# One line may hold several remarks.
_BREAK = re.compile(
    r"(?i)(?:[,;|:(]|\.\s|\sand\s|\s-\s)\s*"
    rf"(?=(?:(?:all|the) )*(?:{_ANY_SUBJECT})(?:\s*[:=]|\s+(?:is|are|in)\s))"
)
# What follows these words in a line is said of something else than the attitudes.
_ELSEWHERE = re.compile(
    r"(?i)\b(wheels?|rw\d?|motors?|positions?|orbit|ephemeris|tle|magnet\w*|field|sun|targets?"
    r"|camera|video|plot|figure|created|generated|exported|was|were|originally|source|converted)\b"
)


def _facts(text: str) -> Facts:
    """What one remark says."""
    # Underscores join the words of a subject, but belong to the name of a frame.
    spaced = re.sub(r"^[A-Za-z _-]+?(?=\s*[:=,;\t])", lambda m: re.sub("[_-]", " ", m[0]), text)
    for pattern, reader, sure in _PATTERNS:
        match = pattern.fullmatch(spaced)
        if match and not _NOTHING.fullmatch(match["value"]):
            value = match["value"].strip()
            if value[0] in "([" or value.count(")") > value.count("("):
                value = value.strip("()[]")
            keyed = match["link"].strip(" ") != ""  # as opposed to prose
            if facts := reader(value, sure and keyed):
                return facts
    loose = re.search(r"(?i)\b(scalar|wxyz|xyzw)\b", text) and not _ELSEWHERE.search(text)
    return _order(text) if loose else {}


def _statements(line: str) -> Iterator[tuple[str, Facts]]:
    """Each part of `line` that says something, and what."""
    line = re.sub(r"(?i)^\W*(?:comment\b|notes?\b|nb\b)?\W*", "", line[:_LONGEST].replace('"', ""))
    elsewhere = False
    for part in _BREAK.split(re.sub(r"(=\S+)\s+(?=\w+=)", r"\1; ", line)):
        text = part.strip(" \t,;|.*")
        facts = _facts(text)
        # A semicolon, a bar or a full stop begins a new matter.
        if facts and (not elsewhere or re.search(rf"[;|.]\s*{re.escape(text)}", line)):
            yield text, facts
        elsewhere = elsewhere or bool(not facts and _ELSEWHERE.search(text))
