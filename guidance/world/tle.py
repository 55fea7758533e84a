"""Two-line element sets, checked: sgp4's fast parser takes a damaged line without a word."""

from __future__ import annotations

import math
import re
from functools import lru_cache

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec
from sgp4.io import compute_checksum

from guidance.base.errors import InputError

SIZE_LIMIT = 2**20
_LENGTH = 69
# SGP4 is tried at this many dates between a TLE's epoch and the date that it is used for.
_TRIALS = 4096
# Where the fixed columns put a blank or a decimal point.
_SHAPES = {
    "1": r"1 [\w ]{5}. .{8} [\d ]{5}\.\d{8} [ +-]\.\d{8} "
    r"[ +-][\d ]{5}[ +-]\d [ +-][\d ]{5}[ +-]\d . [\d ]{4}\d",
    "2": r"2 [\w ]{5}( [\d ]{3}\.\d{4}){2} [\d ]{7}( [\d ]{3}\.\d{4}){2} [\d ]{2}\.\d{8}[\d ]{5}\d",
}


def element_lines(text: str) -> tuple[str, str]:
    """The two lines in `text`. A name, a title and empty lines may stand round them."""
    found = [
        (number, line.strip().replace("\t", " ").upper())
        for number, line in enumerate(text.split("\n"), 1)
        if re.match(r"\s*[12]\s+\w{1,5}[A-Za-z]?\s+\d", line)
        or re.match(r"\s*1\s+\w{1,5}[A-Za-z]\s\s", line)
    ]
    # One short line has lost a character, which may be any. If all are short, that is their form.
    unchecked = all(len(line) == _LENGTH - 1 for _, line in found)
    for number, typed in found:
        line = f"{typed}{compute_checksum(typed)}" if unchecked and typed.isascii() else typed
        if not re.fullmatch(_SHAPES[line[0]], line, re.ASCII):
            raise InputError(
                f"is not a line of a TLE: it has {len(line)} characters where {_LENGTH} belong"
                if len(line) != _LENGTH
                else "is not a line of a TLE: a field is damaged or out of its columns",
                "Copy it again, with its spaces as they are.",
                f"line {number}",
            )
        if compute_checksum(line) != int(line[-1]):
            raise InputError("fails its checksum", "Copy it again.", f"line {number}")
    if [line[0] for _, line in found] != ["1", "2"] or found[0][1][2:7] != found[1][1][2:7]:
        raise InputError(
            f"has {len(found)} lines of elements, where lines 1 and 2 of one satellite belong",
            "Give exactly one TLE; if a line is missing, the file is truncated.",
            f"line {found[min(len(found), 3) - 1][0]}" if found else "",
        )
    return found[0][1], found[1][1]


def has_checksums(text: str) -> bool:
    """Whether the lines in `text` end in their checksums."""
    return len(element_lines(text)[0]) == _LENGTH


def satellite(text: str) -> Satrec:
    """The SGP4 model of the one TLE in `text`."""
    model = Satrec.twoline2rv(*element_lines(text))
    if model.error or not model.no_kozai > 0:
        raise InputError("holds elements that SGP4 cannot use", "Get a fresh TLE.")
    return model


@lru_cache(maxsize=64)
def _first_fault(text: str, days: int) -> tuple[float, int]:
    """The fewest days from its epoch toward `days` at which SGP4 fails, and the code of that."""
    model, last, fault = satellite(text), float(days), 0
    # The first failures are brief dips at perigee, which a second and finer search finds.
    for _ in range(2):
        trials = np.linspace(0, last, _TRIALS)
        faults = model.sgp4_array(np.full(_TRIALS, model.jdsatepoch), model.jdsatepochF + trials)[0]
        if not faults.any():
            break
        first = np.flatnonzero(faults)[0]
        last, fault = float(trials[first]), int(faults[first])
    return abs(last) if fault else math.inf, fault


def require_in_orbit(text: str, day: float) -> None:
    """Refuse a `day`, counted from the TLE's epoch, that the satellite does not live to see.

    Some time after it has reported a decay, SGP4 gives positions again, far from the Earth.
    """
    lifetime, fault = _first_fault(text, int(math.copysign(math.ceil(abs(day)), day)))
    if abs(day) >= lifetime:
        what = f"the satellite decays {lifetime:.1f} days after"
        if day < 0:
            what = f"the orbit fails ({SGP4_ERRORS[fault]}) {lifetime:.1f} days before"
        raise InputError(
            f"by SGP4 {what} the TLE's epoch, and this is day {day:.0f}",
            "Use a TLE from near the date, or change the date.",
            "orbit.tle",
        )
