"""Names of reference frames, as CCSDS, STK and SPICE spell them."""

from __future__ import annotations

import re

DEFAULT = "EME2000"

_STK = {
    "EME2000": "J2000",
    "ICRF": "ICRF",
    "MOD": "MeanOfDate",
    "TOD": "TrueOfDate",
    "TEME": "TEMEOfDate",
    "B1950": "B1950",
    "ITRF": "Fixed",
}
# SPICE treats its J2000 and the ICRF as one frame; they differ by 0.02 arcseconds.
_SPICE = {"EME2000": "J2000", "ICRF": "J2000", "B1950": "B1950"}
_SYNONYMS = {"J2000": "EME2000", "GCRF": "ICRF", "INERTIAL": "ICRF"}
_SYNONYMS |= {stk.upper(): name for name, stk in _STK.items()}
# The frames of date turn by under a minute of arc in a year.
_INERTIAL = {"EME2000", "ICRF", "MOD", "TOD", "TEME", "B1950", "MCI"}
_ORBITAL = re.compile(r"(LVLH|VVLH|QSW|RSW|RTN|RIC|TNW|NTW|VNC)(_\w+)?")
_EQUIPMENT = re.compile(
    r"(ACC|ACTUATOR|AST|CSS|DSS|ESA|GYRO|GYRO_FRAME|IMU_FRAME|INSTRUMENT|MTA|RW|SA|SENSOR"
    r"|STARTRACKER|TAM)(_?\w{1,2})?"
)


def family(frame: str) -> str:
    """The CCSDS name of `frame`, less the year or number of its realisation."""
    name = frame.upper()
    return name[:4] if re.fullmatch(r"(ITRF|ICRF)-?\d*", name) else _SYNONYMS.get(name, name)


def is_inertial(frame: str) -> bool:
    """Whether `frame` is known not to rotate."""
    return family(frame) in _INERTIAL


def is_equipment(frame: str) -> bool:
    """Whether `frame` belongs to a sensor or an actuator."""
    return bool(_EQUIPMENT.fullmatch(frame.upper()))


def bodiness(frame: str) -> int:
    """A rank from −1 for a known reference frame to 2 for the spacecraft's body."""
    if "BODY" in frame.upper():
        return 2
    if family(frame) in {*_INERTIAL, "ITRF", "GTOD"} or _ORBITAL.fullmatch(frame.upper()):
        return -1
    return int(is_equipment(frame))


def from_stk(axes: str) -> str:
    """The CCSDS name of STK's CoordinateAxes, or their own where there is none."""
    return _SYNONYMS.get(axes.upper(), axes)


def to_stk(frame: str) -> str | None:
    """STK's CoordinateAxes for `frame`, if it has them."""
    return _STK.get(family(frame))


def to_spice(frame: str) -> str | None:
    """The built-in SPICE frame for `frame`, if there is one."""
    return _SPICE.get(family(frame))
