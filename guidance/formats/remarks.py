"""What the comments and titles round a table say of its meaning.

A remark is a subject and a value, as in "Time zone: UTC+2" or "rates are in deg/s". A subject such
as "time zone" can only be meant for the reader, so a value that is not understood is refused. One
such as "time" also begins ordinary comments, so it counts only if its value is understood.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from guidance.base.errors import InputError
from guidance.formats import phrases, records
from guidance.formats.phrases import Facts, Unclear

# Only so many characters of a line are read.
_LONGEST = 300
_NOTHING = re.compile(r"(?i)\W*(none|n/?a|unknown|unspecified|tb[dc]|default|see .*)?\W*")


class Remark(NamedTuple):
    """One thing that a line says."""

    value: Any
    line: int
    text: str

    def refusal(self, cause: str, remedy: str = "Correct it, or delete it.") -> InputError:
        """The error that names this remark."""
        return records.at_line(self.line, f"the remark {self.text[:70]!r} {cause}", remedy)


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
            if not phrases.same(topic, remark.value, said[0].value):
                raise remark.refusal(f"contradicts line {said[0].line}")
        return said[0] if said else None

    def settled(self, topic: str, known: Any = None, source: str = "the heading") -> Any:
        """What is `known` of `topic` from `source`, or else what a remark says. They must agree."""
        remark = self.on(topic)
        if remark and known is not None and not phrases.same(topic, remark.value, known):
            raise remark.refusal(f"contradicts {source}")
        return remark.value if remark and known is None else known

    def without(self, *topics: str) -> Remarks:
        """The remarks on all other topics."""
        rest = Remarks()
        rest._said = {topic: said for topic, said in self._said.items() if topic not in topics}
        return rest


_TIME = r"(?:elapsed )?(?:time ?(?:stamps?|tags?|column|values)?|times|t|dates?|epochs)"
_RATE = r"(?:body |angular )*(?:rates?|velocit(?:y|ies)|omega|w ?x.{0,8}w ?z|w)"
_QUATERNION = r"(?:attitude )?(?:quaternions?|quat|q|attitudes?|orientations?)"
_FRAME = (
    r"(?:ref(?:erence)?|coord(?:inates?)?|inertial|attitude|quaternion|base|parent)\.? ?"
    r"(?:frame(?: a)?|sys(?:tem)?|axes)"
)
_EPOCH = r"(?:(?:ref|reference|scenario|time) ?)?epoch(?: \(utc\))?"
# Whether a subject can only be meant for the reader, or also begins ordinary comments.
_SURE, _COMMON = True, False
# Who reads each subject's value, and its spellings. The first row that finds something is taken.
_SUBJECTS: tuple[tuple[Callable[..., Facts], bool, str], ...] = (
    (phrases.read_time_unit, _SURE, rf"{_TIME} ?units?|units? (?:of|for) {_TIME}"),
    (phrases.read_time_system, _SURE, r"time ?(?:system|scale|standard)"),
    (phrases.read_zone, _SURE, r"time ?zone|tz|(?:utc|gmt) offset|offset (?:from|to) utc"),
    (phrases.read_frame_epoch, _COMMON, r"(?:frame|equinox|coordinate ?(?:axes|system)) ?epoch"),
    (phrases.read_epoch, _SURE, rf"{_EPOCH}|time (?:origin|zero)"),
    (phrases.read_epoch, _COMMON, r"t ?0|t ?= ?0(?: ?s)?|reference (?:time|date)"),
    (phrases.read_start, _COMMON, r"start(?: ?(?:time|date|epoch))?(?: \(?utc\)?)?"),
    (phrases.read_time, _COMMON, rf"{_TIME}(?: ?(?:format|reference|base))?"),
    (phrases.read_rates, _SURE, rf"{_RATE} ?units?|units? (?:of|for) {_RATE}"),
    (phrases.read_rates, _COMMON, rf"{_RATE}(?: ?(?:frame|axes))?|angvel frame"),
    (phrases.read_angles, _COMMON, r"(?:angles?|angular)(?: ?units?)?"),
    (phrases.read_units, _COMMON, r"units?"),
    (phrases.read_frame, _SURE, rf"{_FRAME}|frame of reference"),
    (phrases.read_frame, _COMMON, r"frames?(?: ?(?:id|name))?"),
    (phrases.read_relative_to, _COMMON, rf"axes|coordinates|reference|data|{phrases.RELATIVE}"),
    (phrases.read_center, _COMMON, r"central ?body|center name"),
    (phrases.read_order, _SURE, rf"{_QUATERNION} ?order(?:ing)?|scalar position"),
    (
        phrases.read_quaternion,
        _COMMON,
        rf"{_QUATERNION}(?: ?(?:type|format|convention|dir|direction|sense))?|order|convention"
        r"|(?:rotation )?(?:direction|sense)|rotation|transform(?:ation)?|format",
    ),
)
_LINK = (
    r"(?P<link>\s*[:=,;\t]\s*|\s*(?=[(\[])|\s+-\s+|\s+)"
    r"(?:(?:is|are|at|given|expressed|measured|stored|in|corresponds to)\s+)*"
)
_PATTERNS = [
    (re.compile(rf"(?i)(?:(?:all|the) )*(?:{subject}){_LINK}(?P<value>.+)"), reader, sure)
    for reader, sure, subject in _SUBJECTS
]
_ANY_SUBJECT = "|".join(subject for _, _, subject in _SUBJECTS)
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
            if facts := reader(value, sure=True) if sure and keyed else reader(value):
                return facts
    loose = re.search(r"(?i)\b(scalar|wxyz|xyzw)\b", text) and not _ELSEWHERE.search(text)
    return phrases.read_order(text) if loose else {}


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
