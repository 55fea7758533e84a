"""Which column of a table holds what: by their headings, or as the user says."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from guidance.base.errors import InputError, choice, located, log, suggest
from guidance.formats import clocks, headings
from guidance.formats.clocks import Clock
from guidance.formats.headings import Component
from guidance.formats.remarks import Remarks

_QUATERNION, _RATES = ("qx", "qy", "qz", "qw"), ("wx", "wy", "wz")
# The parts of a quaternion in the order x, y, z, w; and those that do not say their order.
_NAMED, _NUMBERED = ("xyzw", "123w"), ("0123", "1234")
# Of the other columns, those that we write ourselves are carried along.
_OURS = {r"h\d+": "Nms", r"u\d+": "Nm", r"m\d+": "Am2", r"thruster\d+": "Nm", "a[xyz]": "rad_s2"}
# Rates with any other prefix than these or the quaternion's may be a wheel's, or a sensor's.
_OF_THE_BODY = {"", "body", "b", "sc", "sat", "twist"}

Groups = dict[tuple[str, ...], dict[str, list[int]]]


class ColumnMap(NamedTuple):
    """Where each quantity stands in a row."""

    times: list[int]  # the time, and then any other columns that may hold a date
    clock: Clock
    quaternion: list[int]  # scalar last
    frame: str | None
    rates: dict[int, float]  # each with its unit, in rad/s
    further: dict[str, int]
    segment: int | None


def parsed(text: str | None) -> dict[str, str] | None:
    """The value of --columns, such as "time=stamp:ms,qx=a", as a dictionary."""
    if text is None:
        return None
    pairs = [part.partition("=") for part in re.split(r",(?=\s*\w+\s*=)", text)]
    if not all(name.strip() for _, _, name in pairs):
        remedy = "Write it as time=stamp:ms,qx=a,qy=b,qz=c,qw=d."
        raise InputError(f"{text[:60]!r} is not a list of columns", remedy, "--columns")
    return {role.strip(): name.strip() for role, _, name in pairs}


def _plain(name: str) -> str:
    return "".join(headings.words(name))


def _named(names: Sequence[str], stated: Mapping[str, str]) -> dict[str, tuple[int, str]]:
    """For each role that the user has `stated`, its column and any unit."""
    plain, found = [_plain(name) for name in names], {}
    for typed, value in stated.items():
        role = choice(typed, ("time", *_QUATERNION, *_RATES), "")
        name, unit = str(value), ""
        if ":" in name and _plain(name) not in plain:
            # Both a heading and a unit may have colons of their own, as UTC+05:30 does.
            cuts = [colon.start() for colon in re.finditer(":", name)][::-1]
            fits = (i for i in cuts if _plain(name[:i]) in plain or name[:i].isdecimal())
            cut = next(fits, cuts[0])
            name, unit = name[:cut], name[cut + 1 :]
        if plain.count(_plain(name)) == 1:
            found[role] = plain.index(_plain(name)), unit
        elif name.isdecimal() and 0 < int(name) <= len(names):
            found[role] = int(name) - 1, unit
        else:
            raise InputError(
                f"there is not exactly one column named {name!r}",
                suggest(name, filter(None, names)),
            )
    for roles in (_QUATERNION, _RATES):
        if 0 < len(found.keys() & roles) < len(roles):
            raise InputError(f"names only some of {', '.join(roles)}", "Name them all.")
    if len({index for index, _ in found.values()}) < len(found):
        raise InputError("names one column twice", "Give each its own.")
    return found


def _groups(names: Sequence[str], component: Callable[[str], Component | None]) -> Groups:
    groups: Groups = {}
    for index, name in enumerate(names):
        if found := component(name):
            groups.setdefault(found.group, {}).setdefault(found.part, []).append(index)
    return groups


def _quaternions(names: Sequence[str]) -> Groups:
    groups = _groups(names, headings.quaternion_component).items()
    return {key: at for key, at in groups if any(set(at) >= set(p) for p in _NAMED + _NUMBERED)}


def is_header(names: Sequence[str], stated: Mapping[str, str]) -> bool:
    """Whether `names` include those of a quaternion."""
    given = [str(name) for role, name in stated.items() if role.lower() in _QUATERNION]
    plain = {_plain(name) for name in names}
    return all(_plain(name) in plain for name in given) if given else bool(_quaternions(names))


def _only(indices: Sequence[int], names: Sequence[str], what: str) -> int:
    if len(indices) > 1:
        one, other = (names[index].strip()[:40] for index in indices[:2])
        cause = f"two columns could be {what}: {one!r} and {other!r}"
        raise InputError(cause, "Delete one, or say which with --columns.")
    return indices[0]


def _quaternion(
    names: Sequence[str], order: str | None, remarks: Remarks
) -> tuple[list[int], tuple[str, ...]]:
    """The columns of the attitude, scalar last, and the words that their names share."""
    groups = _quaternions(names)
    bare = [group for group in groups if "".join(group) == "q"] or list(groups)
    _only([min(min(groups[group].values())) for group in bare], names, "the attitude")
    at = groups[bare[0]]
    parts = next(parts for parts in _NAMED + _NUMBERED if set(at) >= set(parts))
    if parts in _NUMBERED:
        order = remarks.settled("order", order, "the quaternion order given")
        if order is None:
            first, last = (names[at[part][0]].strip() for part in parts[::3])
            raise InputError(
                f"the columns {first}..{last} are ambiguous: the scalar may be first or last",
                "Say which with --quaternion-order wxyz or xyzw, or name them qx, qy, qz, qw.",
            )
        parts = parts[1:] + parts[0] if order == "wxyz" else parts
    else:
        remarks.settled("order", "wxyz" if at["w"] < at[parts[0]] else "xyzw", "the headings")
        if order is not None:
            log.warning("The quaternion order has no effect: the columns' names give it.")
    if (sense := remarks.on("sense")) and sense.value == "axes":
        log.warning(
            "%r is read as in CCSDS: the quaternion turns the reference axes onto the body's.",
            sense.text,
        )
    return [_only(at[part], names, f"q{part}") for part in parts], bare[0]


def _rates(names: Sequence[str], prefix: str) -> list[int]:
    """The columns of the body rate, if there are any. Each may have a unit of its own."""
    groups = {
        group: at
        for group, at in _groups(names, headings.rate_component).items()
        if group[0] == prefix or set(group[0].split()) <= _OF_THE_BODY
    }
    whole = [at for at in groups.values() if len(at) == 3]
    for at in whole:
        try:
            _rate_unit(names[at["x"][0]])
        except InputError:
            continue
        return [_only(at[part], names, f"w{part}") for part in "xyz"]
    loose = [[i for at in groups.values() for i in at.get(part, [])] for part in "xyz"]
    if any(loose) and not all(loose):
        raise InputError(
            f"the rate column {names[max(loose)[0]].strip()[:40]} lacks the other two axes",
            "Give wx_rad_s, wy_rad_s and wz_rad_s (or _deg_s), or no rates.",
        )
    return [_only(indices, names, "one rate") for indices in loose if indices]


def _rate_unit(name: str, unit: str = "", remarks: Remarks | None = None) -> float:
    found = headings.rate_component(name)
    bracket = re.search(r"[(\[](.*)[)\]]", name)
    own = found.group[3] if found else bracket[1] if bracket else ""
    spaced = " ".join(headings.words(name))
    if not (found or own) and (tail := re.search(r"\b(deg|[mu]?rad|dps|rpm).*", spaced)):
        own = tail[0]
    if remarks is None:
        return headings.rate_unit(name, own, unit)
    stated = bool({*headings.words(own), *headings.words(unit)} - {"b", "body", "in"})
    remarks.on("rate_axes")
    if said := remarks.on("rate_unit") or (None if stated else remarks.on("listed_rate_unit")):
        factor = headings.rate_unit(name, said.value)
        if stated and headings.rate_unit(name, own, unit) != factor:
            raise said.refusal(f"contradicts the unit of {name.strip()[:40]!r}")
        return factor
    angles = None if stated else remarks.on("angle_unit")
    if angles and headings.rate_unit(name, f"{angles.value}/s") != 1:
        remedy = f"Say which, in a remark such as Rates: {angles.value}/s or Rates: rad/s."
        raise angles.refusal("leaves the unit of the rates open", remedy)
    return headings.rate_unit(name, own, unit)


def _times(names: Sequence[str]) -> list[int]:
    ranks = {
        i: rank for i, name in enumerate(names) if (rank := headings.time_rank(name)) is not None
    }
    if not ranks:
        remedy = "Name it t_s, or say which it is, as in --columns time=NAME:s."
        raise InputError("no column holds the time", remedy)
    order = sorted(ranks, key=ranks.__getitem__)
    best = [i for i in order if ranks[i] == ranks[order[0]]]
    # Plain headings give the one time in several ways. Those with a prefix may be other clocks.
    same = [i for i in best if ranks[i] == 4 or _plain(names[i]) == _plain(names[best[0]])]
    _only(same, names, "the time")
    return [order[0], *(i for i in order[1:] if ranks[i] < 4)]


def _clock(name: str, unit: str, told: str, remarks: Remarks) -> Clock:
    """The clock of the column `name`: as the user has `told`, or else as the file says."""
    if told:
        clock = headings.clock_as_told(name, told)
        said = headings.clock("time", told)
        fields = ("unit", "origin", "day_first")
        remarks = remarks.without(*(field for field in fields if getattr(clock, field) is not None))
        remarks = remarks.without(*["zone", "system"] * bool(said.system))
    else:
        known = headings.time_rank(name) is not None
        zone, rest = headings.zone_of(name)
        heading = name if known else " ".join(["time", *headings.words(rest)[1:][-1:], zone or ""])
        clock = headings.clock(heading, unit)._replace(name=name.strip())
    # A heading such as "utc" is as much a zone as a system.
    zone = clock.zone or ("+00:00" if clock.system else None)
    if clock.zone and clock.zone[0] not in "+-" and (offset := remarks.on("zone")):
        zone = offset.value
    elif clock.origin not in ("unix", "gps", "j2000"):
        zone = remarks.settled("zone", zone)
    remarks.settled("system", clock.system)
    if clock.zone and not told:
        clocks.offset(clock._replace(zone=zone))
    return clock._replace(
        zone=zone,
        unit=remarks.settled("unit", clock.unit) or remarks.settled("listed_unit"),
        origin=remarks.settled("origin", clock.origin),
        day_first=remarks.settled("day_first", clock.day_first),
    )


def layout(
    names: Sequence[str],
    units: Sequence[str],
    order: str | None,
    stated: Mapping[str, str],
    remarks: Remarks,
) -> ColumnMap:
    """The layout of a table with these headings, these `units` under them, and these `remarks`."""
    with located("columns"):
        given = _named(names, stated)
    if "qx" in given:
        quaternion, prefix, frame = [given[role][0] for role in _QUATERNION], "", None
    else:
        quaternion, group = _quaternion(names, order, remarks)
        prefix, frame = group[0], headings.frame_of(names[quaternion[0]], group)

    time, told = given["time"] if "time" in given else (_times(names)[0], "")
    clock = _clock(names[time], units[time], told, remarks)

    chosen = [given[role] for role in _RATES if role in given]
    taken = {time, *quaternion}
    free = ["" if i in taken else name for i, name in enumerate(names)]
    rates = {
        i: headings.rate_unit(names[i], unit) if unit else _rate_unit(names[i], units[i], remarks)
        for i, unit in chosen or [(i, "") for i in _rates(free, prefix)]
    }
    plain = [_plain(name) for name in free]
    further = {
        f"{match[1]}_{unit}": i
        for i, name in enumerate(plain)
        for pattern, unit in _OURS.items()
        if (match := re.fullmatch(f"({pattern}){_plain(unit)}", name))
    }
    segments = (i for i, name in enumerate(plain) if re.match("segment($|.*frame)", name))
    times = [time] if "time" in given else _times(names)
    return ColumnMap(times, clock, quaternion, frame, rates, further, next(segments, None))
