"""Quantities typed with the unit of their data sheet, such as "4 mNm" or "6000 rpm".

Each kind of quantity has its own table of spellings. A general parser would not do: to one,
"mNm" is a thousandth of a yarn count, and "4 mN" may be four metre-newtons.
"""

from __future__ import annotations

import math
import re
import unicodedata
from numbers import Real
from typing import Any

from guidance.base import checks
from guidance.base.errors import InputError

_DEGREE = math.pi / 180
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "k": 1e3}


def _prefixed(unit: str) -> dict[str, float]:
    return {f"{prefix}{unit}": factor for prefix, factor in _PREFIXES.items()}


_TORQUE = _prefixed("Nm") | {"Ncm": 1e-2, "Nmm": 1e-3}
_TORQUE |= dict.fromkeys(("ozin", "inoz", "ozfin"), 0.0254 * 4.4482216152605 / 16)
_TORQUE |= dict.fromkeys(("lbfin", "inlbf"), 0.0254 * 4.4482216152605)
_TORQUE |= dict.fromkeys(("lbfft", "ftlbf"), 0.3048 * 4.4482216152605)
_MOMENTUM = {f"{unit}{s}": factor for unit, factor in _TORQUE.items() for s in ("s", "sec")}
_RATE = {"rad/s": 1.0, "deg/s": _DEGREE, "°/s": _DEGREE, "deg/h": _DEGREE / 3600}
_RATE |= dict.fromkeys(("rpm", "RPM", "Rpm", "rev/min", "r/min"), math.pi / 30)
_AREA = {"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6}

# Factors to SI, by spelling without spaces. The first of each is the SI unit.
UNITS: dict[str, dict[str, float]] = {
    "torque": _TORQUE,
    "momentum": _MOMENTUM | {"kgm2/s": 1.0},
    "inertia": {m + a: i * j for m, i in (("kg", 1.0), ("g", 1e-3)) for a, j in _AREA.items()}
    | {"slugft2": 0.3048 * 4.4482216152605, "lbmin2": 0.45359237 * 0.0254**2},
    "rate": _RATE,
    "friction": {"Nms": 1.0}
    | {f"{t}/{r}": i / _RATE[r] for t, i in _TORQUE.items() for r in ("rpm", "RPM")}
    | {f"{unit}{per}": factor for unit, factor in _MOMENTUM.items() for per in ("", "/rad")},
    "dipole": _prefixed("Am2"),
    "field": _prefixed("T") | {"G": 1e-4, "mG": 1e-7},
    "time": {"s": 1.0, "sec": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0, "d": 86400.0},
    "length": {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3},
    "power": _prefixed("W"),
    "energy": {"J": 1.0, "kJ": 1e3, "Wh": 3600.0, "kWh": 3.6e6},
    "number": {},
}
_EXAMPLES = {
    "torque": "4 mN m",
    "momentum": "30 mN m s",
    "inertia": "0.05 kg m2",
    "rate": "6000 rpm",
    "friction": "2 uN m s",
    "dipole": "0.2 A m2",
    "field": "100 nT",
    "time": "90 s",
    "length": "500 km",
    "power": "5 W",
    "energy": "30 Wh",
}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL)


def quantity(value: Any, kind: str) -> float:
    """A number, which is in SI units, or a string with a unit of the right `kind`, in SI units."""
    example = f', or one with its unit such as "{_EXAMPLES[kind]}"' if kind in _EXAMPLES else ""
    remedy = f"Give a number{example}."
    if not isinstance(value, str):
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError("is not a number", remedy)
        return checks.number(value, "")
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", value).strip())
    if not match:
        raise InputError(f"{value[:40]!r} is not a finite number", remedy)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(
            f"the comma in {value[:40]!r} may mark decimals or thousands",
            "Use a point for decimals, and nothing for thousands.",
        )
    unit = re.sub(r"[\s·⋅*.^()-]", "", match[2])
    if unit and unit not in UNITS[kind]:
        other = next((name for name, table in UNITS.items() if unit in table), None)
        what = f"a unit of {other}, not of {kind}" if other else f"not a known unit of {kind}"
        raise InputError(f"{match[2][:40]!r} is {what}" if example else "takes no unit", remedy)
    # Rounding makes "4 mNm" the very same number as 0.004.
    product = float(match[1].replace(",", ".")) * UNITS[kind].get(unit, 1.0)
    return checks.number(float(f"{product:.15g}") if unit else product, "")
