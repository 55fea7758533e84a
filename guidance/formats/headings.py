"""What the heading of one column says: a quantity, perhaps a prefix, and a unit."""

from __future__ import annotations

import math
import re
import unicodedata
from typing import Any, NamedTuple

from guidance.base.errors import InputError
from guidance.formats.clocks import DAY, ORIGINS, Clock
from guidance.world import dates, epochs, frames

_SECONDS = {
    word: seconds
    for seconds, spellings in {
        1e-9: "ns nsec nanos nanosec nanosecond",
        1e-6: "us usec micros microsec microsecond",
        1e-3: "ms msec millis millisec millisecond",
        1.0: "s sec second epsec",
        60.0: "min minute epmin",
        3600.0: "h hr hour ephr",
        DAY: "d day epday",
    }.items()
    for stem in spellings.split()
    for word in (stem, f"{stem}s" if len(stem) > 1 else stem)
}
_RADIANS = {"rad": 1.0, "radian": 1.0, "mrad": 1e-3, "urad": 1e-6, "rev": 2 * math.pi}
_RADIANS |= {"deg": math.pi / 180, "degree": math.pi / 180, "arcsec": math.pi / 648_000}
_RATE_UNITS = {
    f"{angle}{plural}{per}{time}{power}": radians / _SECONDS[time]
    for angle, radians in _RADIANS.items()
    for time in ("s", "sec", "second", "min", "h", "hr", "hour")
    for plural in ("", "s")
    for per, power in (("", ""), ("per", ""), ("p", ""), ("", "1"))
} | {"dps": math.pi / 180, "rpm": math.pi / 30}

# What each word in the heading of a time means.
_CLOCK_WORDS: dict[str, dict[str, Any]] = {
    **{word: {"unit": seconds} for word, seconds in _SECONDS.items()},
    **{system.lower(): {"system": system} for system in (*epochs.TIME_SYSTEMS, "UT1")},
    **{origin: {"origin": origin} for origin in ORIGINS if origin != "gps"},
    **{word: {"system": "UTC"} for word in ("utcg", "gmt", "z", "zulu")},
    **{word: {"origin": "unix"} for word in ("posix", "1970")},
    **{word: {"origin": "elapsed"} for word in ("elapsed", "relative", "rel", "met", "boot")},
    **{word: {"origin": "jd"} for word in ("julian", "jdate")},
    **{word: {"origin": "mjd"} for word in ("modjdate", "modifiedjulian")},
    **{word: {"calendar": True} for word in ("epoch", "date", "stamp")},
    "gpst": {"system": "GPS"},
    "et": {"origin": "j2000", "system": "TDB"},
    "dmy": {"day_first": True},
    "mdy": {"day_first": False},
}
_TIME_STEMS = {"t", "time", "epoch", "date", "stamp", "utc", "utcg", "jd", "mjd", "unix", "epsec"}
_TIME_STEMS |= {"elapsed", "met", "et"}
_FILLER = {"t", "time", "in", "of", "since", "from", "after", "start", "tag", "iso", "8601", "sim"}
_FILLER |= {"ymd", "yd", "simulation", "mission", "scenario"}
# As a prefix too, these make a column something other than the time of its row, or shift it.
_OTHER_TIME = {"delta", "step", "week", "ticks", "year"}
_OFFSET = re.compile(
    r"(?i)(?:(?<![a-z])(?:utc|gmt) ?|(?<![\w:])(?=[+-]\d\d:?\d\d))"
    r"([+-]) ?(1[0-4]|0?\d)(?::?([0-5]\d)|(\.5|\.75))?(?: ?h(?:ours?|rs?)?\b)?(?![\d.:])"
)
# These change with the season, or mean several zones, so only an offset will do.
_NAMED_ZONE = re.compile(
    r"(?i)(?<![a-z])(local|[cew]es?t|mes?z|[ecmp][sd]t|a[ecw][sd]t|nz[sd]t|[bijk]st|msk|hkt|sgt"
    r"|eastern|pacific|beijing|moscow|(?:europe|america|asia|africa|australia)/\w+)(?![a-z])"
)
_PATTERN = re.compile(r"(?i)\b(yyyy.mm.dd|dd.mm.yyyy|mm.dd.yyyy).?|hh.mm.ss[.sf]*")
_RUN_TOGETHER = re.compile(
    "(unix|posix|gps|utc|tai|sim|elapsed|date|epoch|julian)?(time|t|date|epoch)?(stamp)?"
    f"(utc|{'|'.join(_SECONDS)})?"
)
_QUATERNION = re.compile(
    r"(?P<prefix>(?:\w+ )*?)(?P<stem>q|quat|quaternions?|att|attitude|orientation)"
    r"(?P<middle>(?: \w+)*?) ?(?P<part>[xyzwscijkr0-4]|scalar|real)"
    r"(?P<suffix>(?: [a-z]\w*)*)"
)
_RATE = re.compile(
    r"(?P<prefix>(?:\w+ )*?)(?P<stem>w|omega|rates?|ang(?:ular)? ?(?:vel|velocity|rate))"
    r"(?P<middle>(?: b| body)?) ?(?P<part>[xyz])(?P<suffix>(?:deg|rad|dps|rpm| )[\w ]*|)"
)
_PARTS = {"i": "x", "j": "y", "k": "z", **dict.fromkeys(("s", "c", "r", "scalar", "real"), "w")}
UNITLESS = {"", "1", "none", "unitless", "dimensionless", "nd", "n a", "na", "quat", "float"}
_NO_ATTITUDE = {"dot", "rate", "deriv", "err", "error", "delta", "sigma", "std", "var", "cov"}


def words(heading: str) -> list[str]:
    """The words of `heading` in small letters, however they are joined."""
    text = unicodedata.normalize("NFKC", heading[:200])
    for sign, word in (("μ", "u"), ("°", "deg"), ("ω", "omega")):
        text = text.replace(sign, word)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).lower()
    text = re.sub(r"\b(ep|milli|micro|nano|modified) (?=sec|min|hr|day|julian)", r"\1", text)
    # The 2 of eci2body is a word, and no component.
    return re.findall("[a-z0-9]+", re.sub(r"(?<=[a-z0]{2})2(?=[a-z]{2})", " to ", text))


def _clock_words(heading: str) -> list[str]:
    found: list[str] = []
    for word in words(heading):
        match = None if word in _CLOCK_WORDS else _RUN_TOGETHER.fullmatch(word)
        found += filter(None, match.groups()) if match else [word]
    return found


def zone_of(text: str) -> tuple[str | None, str]:
    """The time zone in `text`, as +02:00 or else by its name, and the rest of `text`."""
    named = _NAMED_ZONE.search(text)
    rest = _NAMED_ZONE.sub(" ", text)
    if offset := _OFFSET.search(rest):
        minutes = int(offset[3] or 60 * float(offset[4] or 0))
        sign = offset[1] if int(offset[2]) or minutes else "+"
        return f"{sign}{int(offset[2]):02}:{minutes:02}", rest.replace(offset[0], " ", 1)
    return (named[0] if named else None), rest


def time_rank(heading: str) -> int | None:
    """How plainly `heading` names the time of a row, from 0; or None if it does not."""
    zone, rest = zone_of(heading)
    if zone:  # a column in UTC beside it is plainer
        bare_offset = zone[0] in "+-" and not words(rest)
        return 4 if bare_offset or time_rank(rest) is not None else None
    found = _clock_words(_PATTERN.sub(" ", heading.partition(" since ")[0]))
    units_alone = len(found) == 1 and found[0] in _SECONDS and len(found[0]) > 2
    if not (units_alone or _TIME_STEMS & set(found)):
        return None
    if _OTHER_TIME & set(found) or any(w not in _CLOCK_WORDS and w not in _FILLER for w in found):
        return 4
    if found in (["t", "s"], ["time", "s"]):
        return 0
    return 1 if units_alone or {"t", "time"} & set(found) else 3 if found == ["date"] else 2


def _since(text: str) -> tuple[str | None, str]:
    """The date in "seconds since 2027-03-01", if there is one, and the text before it."""
    since = re.search(r"(?i)since +([^)\]]+)", text)
    return (since[1], text[: since.start()]) if since and dates.is_date(since[1]) else (None, text)


def clock(heading: str, unit: str = "") -> Clock:
    """What the heading of a column of times, and any `unit` beside it, say."""
    said: dict[str, Any] = {}
    epoch, text = _since(f"{heading} {unit}".strip())
    if epoch:
        said["epoch"] = epoch
    zone, text = zone_of(text)
    if zone:
        said |= {"zone": zone, "system": "UTC"}
    # A pattern such as dd/mm/yyyy says only which comes first.
    text = re.sub(r"(?i)\bdd.mm.yyyy\b", "dmy", re.sub(r"(?i)\bmm.dd.yyyy\b", "mdy", text))
    found = _clock_words(_PATTERN.sub(" ", text))
    stem = next((i for i, word in enumerate(found) if word in _TIME_STEMS), 0)
    for i, word in enumerate(found):
        meaning = _CLOCK_WORDS.get(word)
        if meaning is None and (word in _OTHER_TIME or (word not in _FILLER and i >= stem)):
            raise InputError(
                f"{word!r} in the heading {text[:60]!r} is not a known unit or kind of time",
                f"Say what the column holds, as in --columns 'time={heading[:60] or 'NAME'}:s'.",
            )
        for key, value in (meaning or {}).items():
            if said.setdefault(key, value) != value:
                cause = f"the heading {text[:60]!r} gives more than one {key}"
                raise InputError(cause, "Keep the right one.")
    if said.get("origin") == "elapsed" or said.get("unit"):
        said["calendar"] = False
    return Clock(heading, **said)


def clock_as_told(heading: str, told: str) -> Clock:
    """The clock of a column whose meaning the user has `told`.

    Its heading need not be understood, but any zone, system or date in it holds unless replaced.
    """
    own = clock("time", told)._replace(name=heading)
    # With a unit and no origin, the user has said that the times are from the start.
    own = own._replace(origin=own.origin or ("elapsed" if own.unit else None))
    own = own._replace(origin="gps") if told.strip().lower() == "gps" else own
    epoch, heading = _since(heading)
    if own.origin not in ORIGINS:
        own = own._replace(epoch=own.epoch or epoch)
    if own.system:
        return own._replace(zone=own.zone or ("+00:00" if own.system == "UTC" else None))
    zone, rest = zone_of(heading)
    systems = [_CLOCK_WORDS.get(word, {}).get("system") for word in _clock_words(rest)]
    return own._replace(zone=zone, system="UTC" if zone else next(filter(None, systems), None))


def is_rate_unit(text: str) -> bool:
    """Whether `text` is a unit of rate, and not the plural of an angle."""
    spelt = words(text)
    return "".join(spelt) in _RATE_UNITS and (len(spelt) > 1 or spelt[0][:-1] not in _RADIANS)


def rate_unit(heading: str, *units: str) -> float:
    """Radians a second in the unit of a rate. Each of `units` may state it, or end it."""
    typed = [[w for w in words(unit) if w not in ("b", "body", "in")] for unit in units]
    spelt = sorted(("".join(unit) for unit in typed if unit), key=len, reverse=True) or ["rads"]
    factor = _RATE_UNITS.get(spelt[0])
    if factor is None or any(_RATE_UNITS.get(s) != factor and s != "s" for s in spelt):
        raise InputError(
            f"the rate column {heading[:60]!r} has no clear unit: {' and '.join(spelt)[:60]}",
            "Give rates in body axes, in rad/s or deg/s.",
        )
    return factor


class Component(NamedTuple):
    """One column of a quaternion or a rate. Those of one quantity have the same `group`."""

    group: tuple[str, ...]  # the prefix, the stem, and the words before and after the part
    part: str


def _component(pattern: re.Pattern[str], heading: str) -> Component | None:
    found = words(heading)[:12]
    for spelt in (found, ["".join(found)]):
        if match := pattern.fullmatch(" ".join(spelt)):
            group = tuple(match[name].strip() for name in ("prefix", "stem", "middle", "suffix"))
            return Component(group, _PARTS.get(match["part"], match["part"]))
    return None


def quaternion_component(heading: str) -> Component | None:
    """The component that `heading` names, such as x for sat_q_x or q1 (x), or 0 for q[0]."""
    heading = re.sub(r"(?i)\d\s*[(\[]([xyzw]|scalar)[)\]]", r" \1", heading[:200])
    heading = re.sub(r"(?i)^\s*([xyzw])[ _.](quat\w*)", r"\2 \1", heading)
    found = _component(_QUATERNION, heading)
    if found is None or _NO_ATTITUDE & set(" ".join(found.group).split()):
        return None
    return found._replace(group=(*found.group[:3], "")) if found.group[3] in UNITLESS else found


def rate_component(heading: str) -> Component | None:
    """The component that `heading` names. The last of its group is its unit."""
    return _component(_RATE, heading)


def frame_of(heading: str, group: tuple[str, ...]) -> str | None:
    """The reference frame that the words round a quaternion's name give, as q_teme_x does."""
    found = " ".join(group).split()
    pairs = ["_".join(found[i : i + 2]) for i in range(len(found) - 1)]
    named = [w for w in pairs + found if w not in ("inertial", "mod") and frames.is_reference(w)]
    backward = re.search(r"\b(body|b|sc) to\b|\bb2[ain]\b|\b(conj|inv)", " ".join(found))
    if backward or {"deg", "rad"} & set(found):
        raise InputError(
            f"the heading {heading[:60]!r} leaves it open what the quaternion rotates",
            "If it is an attitude as SciPy writes one, from body to reference, name its columns "
            "with --columns qx=…,qy=…,qz=…,qw=….",
        )
    return named[0].upper() if named else "LVLH" if "orbit" in found else None
