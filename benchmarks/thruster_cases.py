"""Slews on thrusters whose answers are known, as the text of case files."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

BETTS = [5621, 4547, 2364]
_X, _Y, _Z = np.eye(3).tolist()


def case(
    inertia: ArrayLike,
    axes: ArrayLike,
    torque: float,
    about: ArrayLike,
    degrees: float,
    more: str = "",
) -> str:
    """Equal couples on these `axes`, and a turn from the identity. `more` goes in [slew]."""
    lines = ["[spacecraft]", f"inertia = {np.asarray(inertia).tolist()}"]
    for axis in np.asarray(axes).tolist():
        lines += ["[[spacecraft.thrusters]]", f"axis = {axis}", f"max_torque = {torque}"]
    goal = f"goal = {{ axis = {np.asarray(about).tolist()}, angle_deg = {degrees} }}"
    return "\n".join([*lines, "[slew]", goal, more, ""])


def burn_coast_burn(moment: float, torque: float, angle: float, duration: float) -> float:
    """The angular impulse of a turn about a principal axis, at full torque at both ends."""
    return torque * (duration - math.sqrt(duration**2 - 4 * moment * angle / torque))


# With no third couple, a symmetric body never spins about its axis. Its slew is then that of a
# sphere on two wheels, whose least time MAPTOR's example gives.
LEAST_TIMES = {
    "Betts": (case(BETTS, [_X, _Y, _Z], 50, _X, 150), 28.6304),
    "Bilimoria and Wie, 180°": (case([1, 1, 1], [_X, _Y, _Z], 1, _Z, 180), 3.2432),
    "Bilimoria and Wie, 90°": (case([1, 1, 1], [_X, _Y, _Z], 1, _Z, 90), 2.4212),
    "two couples, a yaw of 90°": (case([1, 1, 0.5], [_X, _Y], 1, _Z, 90), 4.70572),
    "two couples, a roll of 90°": (case([1, 1, 0.5], [_X, _Y], 1, _X, 90), math.sqrt(2 * math.pi)),
}
