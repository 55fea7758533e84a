"""Two-line element sets, checked: sgp4's fast parser takes a damaged line without a word."""

from __future__ import annotations

import re

from sgp4.api import Satrec
from sgp4.io import compute_checksum

from guidance.base.errors import InputError

SIZE_LIMIT = 2**20
_LENGTH = 69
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
    for number, line in found:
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


def satellite(text: str) -> Satrec:
    """The SGP4 model of the one TLE in `text`."""
    model = Satrec.twoline2rv(*element_lines(text))
    if model.error or not model.no_kozai > 0:
        raise InputError("holds elements that SGP4 cannot use", "Get a fresh TLE.")
    return model
