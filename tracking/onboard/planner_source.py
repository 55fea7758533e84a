"""The spacecraft as the C planner's constants, and the refusal of what it cannot plan for."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from guidance.base import checks
from guidance.base.errors import NotApplicableError
from guidance.model.spacecraft import Spacecraft
from guidance.planners import selection
from guidance.planners.closed_form import routes as closed_form
from guidance.problem.slew import Slew
from tracking.onboard.precision import SINGLE, Precision

# A slew has room for the grid of a path whose k is this many times the spacecraft's own. The search
# seldom goes further, and the grid is then coarser than Python's.
_TUNED = 128
# The grid of slewkit_timing.c, and the phase that a path may cover beyond π√k.
_INTERVALS, _PER_RADIAN, _SPARE_PHASE = 400, 24, 4.0
# In single precision the timing squares the time of a turn twice, so that must lie in this range.
_SINGLE_SECONDS = (1e-2, 1e5)
# And the cost squares the inertia, which must lie in this range, in kg m².
_SINGLE_INERTIA = (1e-8, 1e10)
# A wheel that is nearer to its limit than this fraction has no room in one direction.
_FULL = 1e-4


def natural_k(craft: Spacecraft, c: float | None = None) -> float:
    """The k that the search starts from: that of `c`, or the greater that the limits suggest."""
    rate_map = closed_form.wheel_plane(craft).rate_map
    limits = craft.max_torque[craft.working], craft.max_momentum[craft.working]
    weights = [np.array([1.0, c**-0.5])] if c else limits
    return max(float(np.linalg.cond(rate_map * weight)) ** 2 for weight in weights)


def max_intervals(craft: Spacecraft, c: float | None, precision: Precision) -> int:
    """The size of the timing's grid that a slew has room for."""
    k = min(_TUNED * natural_k(craft, c), precision.k_max)
    span = math.ceil(math.pi * math.sqrt(k) + _SPARE_PHASE)
    return min(_INTERVALS + _PER_RADIAN * span, precision.max_intervals)


def require_supported(
    craft: Spacecraft, c: float | None, momentum_margin: float, precision: Precision
) -> None:
    """Refuse a spacecraft for which the C planner's plans would be wrong."""
    if len(craft.working) > 2:
        raise NotApplicableError(
            f"{len(craft.working)} wheels work, and the onboard planner is for exactly two",
            "Mark the others failed = true.",
            "spacecraft.wheels",
        )
    selection.require_plannable(Slew(craft, Rotation.identity(), Rotation.identity()))
    if craft.has_momentum:
        raise NotApplicableError(
            f"the total momentum is {checks.shown(craft.stored_momentum)} N m s, "
            "and the onboard planner needs zero",
            "Give the momenta that the wheels have once it has been dumped.",
            "spacecraft.wheels.momentum",
        )
    for index in craft.working:
        allowed = (1 - momentum_margin) * craft.max_momentum[index]
        if abs(craft.wheel_momentum[index]) > (1 - _FULL) * allowed:
            raise NotApplicableError(
                f"leaves no room below {allowed:g} N m s, and the onboard planner needs some",
                "Lower it, or lower flight.momentum_margin.",
                f"spacecraft.wheels[{index + 1}].momentum",
            )
    k = natural_k(craft, c)
    if precision is SINGLE:
        _require_single(craft, k)
    elif c and k > precision.k_max:
        raise NotApplicableError(
            f"{c:g} gives k = {k:.4g} on this spacecraft, beyond the verified {precision.k_max:g}",
            "Leave c out, and the weights are chosen inside the range.",
            "slew.c",
        )


def _require_single(craft: Spacecraft, k: float) -> None:
    remedy, key = "Use --precision double.", "spacecraft"
    if k > SINGLE.k_max:
        raise NotApplicableError(
            f"it turns {math.sqrt(k):.3g} times as easily about one axis as about another "
            f"(k = {k:.4g}), and single precision is accurate only up to k = {SINGLE.k_max:g}",
            remedy,
            key,
        )
    per_radian = np.linalg.norm(closed_form.wheel_plane(craft).wheel_map, axis=1)
    seconds = max(
        math.sqrt((per_radian / craft.max_torque).max()),
        (per_radian / (craft.max_momentum - np.abs(craft.wheel_momentum) + 1e-300)).max(),
        1 / (craft.max_rate or math.inf),
    )
    scales = (
        ("the time to turn one radian", seconds, "s", _SINGLE_SECONDS),
        ("the inertia", craft.inertia.max(), "kg m²", _SINGLE_INERTIA),
    )
    for name, value, unit, (low, high) in scales:
        if not low <= value <= high:
            cause = f"{name} is about {value:.3g} {unit}, and single precision is accurate only"
            raise NotApplicableError(f"{cause} from {low:g} to {high:g}", remedy, key)


def spacecraft_source(
    craft: Spacecraft, c: float | None, margins: list[float], precision: Precision
) -> str:
    """slewkit_spacecraft.c. `margins` are those of torque, momentum and rate."""
    plane, working = closed_form.wheel_plane(craft), craft.working
    constants: dict[str, ArrayLike] = {
        "frame": plane.frame,
        "rate_map": plane.rate_map,
        "to_wheels": plane.wheel_map[working] @ plane.frame[:, :2],
        "max_torque": craft.max_torque[working],
        "max_momentum": craft.max_momentum[working],
        "wheel_momentum": craft.wheel_momentum,
        "max_rate": craft.max_rate or 0.0,
        "c": c or 0.0,
        "k_max": precision.k_max,
    }
    fields = [f".working = {{{working[0]}, {working[1]}}}"]
    for name, value in constants.items():
        rows = precision.initializer(value).replace("}, {", "},\n" + " " * (len(name) + 9) + "{")
        fields.append(f".{name} = {rows}")
    return (
        "/* The spacecraft, as the planner needs it. slewkit_internal.h describes each field. */\n"
        '#include "slewkit_internal.h"\n\nconst slewkit_spacecraft slewkit_craft = {\n'
        + "".join(f"    {field},\n" for field in fields)
        + "};\n\nconst slewkit_margins slewkit_flight_margins = "
        + f"{precision.initializer(margins)};\n"
    )
