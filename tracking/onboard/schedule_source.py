"""How each law's gains are computed on board: which loop, with what constants, in how much room."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from guidance.base.checks import Array
from guidance.base.packing import length, unpacked
from guidance.world import earth
from tracking.fsw.laws import look_ahead, lqr
from tracking.fsw.laws.interface import Law, LawContext
from tracking.fsw.laws.magnetic_lqr import MagneticLqr
from tracking.onboard.precision import SINGLE, Precision

# Knots between the costs that are kept. More save memory, and lengthen the slowest control step.
SEGMENT = 48
# Seconds between the rows of the field ahead. Cubics then follow IGRF to about a part in a million.
AHEAD_STEP = 20.0
# Room for the knots that a fast slew adds to a window.
_SLEW_KNOTS = 480
_CUBIC = 4


class Schedule(NamedTuple):
    """`source` names a file in c/schedules, which is given the `constants`."""

    source: str
    constants: dict[str, Any]
    step: ca.Function | None = None  # of the Riccati equation
    knots: int = 0  # the maximum number that have gains at one time
    ahead_rows: int = 0

    def sizes(self) -> dict[str, int]:
        """The lengths of the arrays that the pass needs."""
        if self.step is None:
            return {"GAINS": 0}
        return {
            "GAINS": self.step.numel_out(1),
            "COSTS": self.step.numel_in(0),
            "KNOT": self.step.numel_in(1),
            "SEGMENT": SEGMENT,
            "SEGMENTS": math.ceil(self.knots / SEGMENT),
        }

    def definitions(self, precision: Precision) -> str:
        """`constants` in C: a macro for each number, and a constant for each array."""
        lines = []
        for name, value in self.constants.items():
            if isinstance(value, np.ndarray):
                lines.append(precision.array(name, value))
            else:
                text = value if isinstance(value, int) else precision.literal(value)
                lines.append(f"#define {name} {text}")
        return "\n".join(lines)


def _places(prefix: str, layout: Any) -> dict[str, int]:
    """Where each part of `layout` begins in its packed vector."""
    parts = unpacked(np.arange(length(layout)), layout)._asdict()
    return {f"{prefix}_{name.upper()}": int(at[0]) for name, at in parts.items() if len(at)}


def _along_slew(law: lqr.Lqr, precision: Precision) -> Schedule:
    gains, cost = law.hold
    constants = {
        "KNOTS": lqr.KNOTS,
        "MOST_KNOTS": lqr.MOST_KNOTS,
        "WHOLE": 1e-3 if precision is SINGLE else 1e-9,
        "NATURAL": law.natural,
        "ENOUGH_TURNING": lqr.ENOUGH_TURNING,
        "YAW_WEIGHT": float(law.gains["yaw_weight"]),
        "FINAL_WEIGHT": float(law.gains["final_weight"]),
        "FINISH": law.finish,
        "YAW_BY_YAW": 2 * len(cost) + 2,
        **_places("KNOT", lqr.Knot(1, 4, 3, 3, 1)),
        **_places("SCHEDULED", law.layout),
        "hold_gains": gains,
        "hold_cost": cost.ravel(order="F"),
    }
    return Schedule("along_slew.c", constants, law.step, lqr.MOST_KNOTS + 1)


def _look_ahead(law: MagneticLqr) -> Schedule:
    known, window = law.wheels.known, law.ahead.window
    craft, longest = known.craft, max(look_ahead.LONGEST_STEP, law.period)
    horizon = window * (1 + look_ahead.AHEAD / look_ahead.WINDOW)
    failed = np.array([wheel.failed for wheel in craft.wheels])
    constants = {
        "WINDOW": window,
        "HORIZON": horizon,
        "LONGEST": longest,
        "TURN_PER_STEP": look_ahead.TURN_PER_STEP,
        "FADE": look_ahead.FADE,
        "THREE_MU": 3 * earth.MU * known.environment.gravity_gradient,
        **_places("KNOT", look_ahead.Knot(1, 3, 3, 3, 3)),
        **_places("SCHEDULED", law.layout),
        "inertia": craft.inertia,
        "failed_momentum": craft.wheel_axes @ (failed * craft.wheel_momentum),
    }
    rows = max(math.ceil(horizon / AHEAD_STEP) + 1, _CUBIC)
    knots = math.ceil(window / longest) + _SLEW_KNOTS
    return Schedule("look_ahead.c", constants, law.ahead.step, knots, rows)


def schedule_of(law: Law, precision: Precision) -> Schedule:
    """The schedule of one of the laws that can be generated."""
    if isinstance(law, MagneticLqr):
        return _look_ahead(law)
    if isinstance(law, lqr.Lqr):
        return _along_slew(law, precision)
    assert not law.schedule_width
    return Schedule("constant.c", {})


def ahead(known: LawContext, t: float, rows: int) -> Array:
    """The `slewkit_ambient` rows for gains that begin at `t`."""
    times = t + AHEAD_STEP * np.arange(rows)
    if known.orbit is None or not rows:
        return np.zeros((1, 6))
    field = known.surroundings.signal("field", times)
    return np.hstack([known.orbit.state(times)[0], field])
