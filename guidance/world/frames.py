"""Names of reference frames, as the SANA registry, Orekit, STK and SPICE spell them."""

from __future__ import annotations

import re

DEFAULT = "EME2000"

# STK's axes: the frame that they are at the Earth, and at any other central body.
_STK = {
    "J2000": ("EME2000", "EME2000"),
    "ICRF": ("ICRF", "ICRF"),
    "Inertial": ("ICRF", "INERTIAL_CB"),
    "MeanOfDate": ("MOD", "MOD_CB"),
    "TrueOfDate": ("TOD", "TOD_CB"),
    "TEMEOfDate": ("TEME", "TEME"),
    "MeanOfEpoch": ("MOE_EARTH", "MOE_CB"),
    "TrueOfEpoch": ("TOE_EARTH", "TOE_CB"),
    "TEMEOfEpoch": ("TEMEOFEPOCH", "TEMEOFEPOCH"),
    "AlignmentAtEpoch": ("ALIGN_EARTH", "ALIGN_CB"),
    "B1950": ("B1950", "B1950"),
    "Fixed": ("ITRF", "FIXED_CB"),
}
# SPICE treats its J2000 and the ICRF as one frame; they differ by 0.02 arcseconds.
_SPICE = {"EME2000": "J2000", "ICRF": "J2000", "B1950": "B1950", "J2000_ECLIPTIC": "ECLIPJ2000"}
_AT_EARTH = {other: own for own, other in _STK.values()}
_SYNONYMS = {stk.upper(): own for stk, (own, _) in _STK.items()} | {
    **dict.fromkeys(("J2000A", "J2K", "MJ2000EQ", "EARTHMJ2000EQ"), "EME2000"),
    **dict.fromkeys(("GCRF", "GCRS", "ICRS"), "ICRF"),
    **dict.fromkeys(("ECLIPTIC", "ECLIPJ2000", "MJ2000EC", "EARTHMJ2000EC"), "J2000_ECLIPTIC"),
    **dict.fromkeys(("FIXED_EARTH", "ECEF", "ITRS"), "ITRF"),
    "MOD_EARTH": "MOD",
    "TOD_EARTH": "TOD",
    "CIRF": "CIRS",
}
# The frames of date turn by under a minute of arc in a year.
OF_DATE = ("MOD", "TOD", "TEME", "CIRS", "TRUE_ECLIPTIC")
# These are frames of date, stopped at an epoch of their own.
OF_EPOCH = {"MOE_EARTH": "MOD", "TOE_EARTH": "TOD", "TEMEOFEPOCH": "TEME"}
EARTH_INERTIAL = ("EME2000", "ICRF", "B1950", "J2000_ECLIPTIC", *OF_DATE, *OF_EPOCH)
_OTHER_INERTIAL = re.compile(r"MCI|MOON_MEIAUE|ALIGN_EARTH|(INERTIAL|ALIGN|[MT]O[DE])_(CB|MOON)")
_ROTATING = re.compile(r"ITRF|GTOD|TDR|GRC|EFG|TIRS|WGS84|DTRF\d*|FIXED_CB|MOON_(ME|PA\d*)")
_ORBITAL = re.compile(r"(LVLH|VVLH|QSW|RSW|RTN|RIC|TNW|NTW|VNC|NED|ENU)(_\w+)?")
_EQUIPMENT = re.compile(
    r"(ACC|ACTUATOR|AST|CSS|DSS|ESA|GYRO|GYRO_FRAME|IMU_FRAME|INSTRUMENT|MTA|RW|SA|SENSOR"
    r"|STARTRACKER|TAM)(_?\w{1,2})?"
)


def family(frame: str, center: str = "EARTH") -> str:
    """One name for all the spellings and realisations of `frame`, at a central body."""
    name = frame.upper()
    name = name[:4] if re.fullmatch(r"(ITRF|ICRF|GCRF)[-_]?\d*", name) else name
    name = _SYNONYMS.get(name, name)
    if name == "INERTIAL_CB":
        name = {"MARS": "MCI", "SUN": "ICRF"}.get(center.upper(), name)
    return _AT_EARTH.get(name, name) if center.upper() == "EARTH" else name


def is_inertial(frame: str) -> bool:
    """Whether `frame` is known not to rotate."""
    return family(frame) in EARTH_INERTIAL or bool(_OTHER_INERTIAL.fullmatch(family(frame)))


def is_gcrf(frame: str) -> bool:
    """Whether `frame` has the axes of GCRF, to 0.02 arcseconds."""
    return family(frame) in ("ICRF", "EME2000")


def is_reference(frame: str) -> bool:
    """Whether `frame` is known as one that attitudes are measured from."""
    name = family(frame)
    return is_inertial(name) or bool(_ROTATING.fullmatch(name) or _ORBITAL.fullmatch(name))


def is_equipment(frame: str) -> bool:
    """Whether `frame` belongs to a sensor or an actuator."""
    return bool(_EQUIPMENT.fullmatch(frame.upper()))


def bodiness(frame: str) -> int:
    """A rank from −1 for a known reference frame to 2 for the spacecraft's body."""
    if "BODY" in frame.upper():
        return 2
    return -1 if is_reference(frame) else int(is_equipment(frame))


def to_orekit(frame: str, center: str) -> str | None:
    """The name by which Orekit knows `frame` in a CCSDS message, if it does."""
    if re.fullmatch(r"J2000|ITRF-?\d*", frame):
        return frame
    name = "GCRF" if frame.startswith("GCR") else family(frame, center)
    return name if name in ("EME2000", "GCRF", "ICRF", "TOD", "TEME", "ITRF", "MCI") else None


def to_sana(frame: str, center: str) -> str:
    """The registry's name for one of the Earth's inertial frames; any other name as it is."""
    name = family(frame, center)
    return {"MOD": "MOD_EARTH"}.get(name, name) if name in EARTH_INERTIAL else frame


def from_stk(axes: str, center: str) -> str:
    """The frame that STK's CoordinateAxes are at a central body, or else their own name."""
    for name, (own, other) in _STK.items():
        if name.upper() == axes.upper():
            return own if center == "EARTH" else family(other, center)
    return axes


def to_stk(frame: str, center: str) -> tuple[str, str] | None:
    """STK's CoordinateAxes for `frame`, and the CentralBody that gives them that meaning."""
    name = family(frame, center)
    if name == "MCI":
        return "Inertial", "MARS"
    for axes, (own, other) in _STK.items():
        if name in (own, other):
            return axes, "EARTH" if name == own and not is_gcrf(name) else center
    return None


def to_spice(frame: str, center: str) -> str | None:
    """The built-in SPICE frame for `frame`, if there is one."""
    return _SPICE.get(family(frame, center))
