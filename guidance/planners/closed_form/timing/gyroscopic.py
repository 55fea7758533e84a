"""The timing of a turn by wheels on three axes that carry stored momentum round with them.

Each wheel's momentum is then c ṡ + h(s), and its torque is c s̈ + h′(s) ṡ. The speed is kept where
the last term alone is within the limit. Slowing such a timing evenly never passes a limit.
"""

from __future__ import annotations

from math import inf, sqrt

import numpy as np

from guidance.base.checks import Array
from guidance.base.compiled import kernel

# The gyroscopic torque may take this share of a wheel's limit, so that some is left to steer with.
_COASTING = 0.98


@kernel
def _reach(
    c: np.ndarray, slopes: np.ndarray, speed: float, limits: np.ndarray, sign: float
) -> float:
    """The most `sign` · s̈ that every wheel can give at this speed."""
    most = inf
    for wheel in range(len(c)):
        if c[wheel] != 0:
            spent = sign * np.sign(c[wheel]) * slopes[wheel] * speed
            most = min(most, (limits[wheel] - spent) / abs(c[wheel]))
    return max(most, 0.0)


@kernel
def _swept(
    s: np.ndarray, top: np.ndarray, c: np.ndarray, slopes: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """ṡ at each node, below `top`: braking as hard as can be from the end, then speeding up."""
    speeds, last = top.copy(), len(s) - 1
    speeds[0] = speeds[last] = 0.0
    for sign in (-1, 1):
        for k in range(last):
            here, there = (k, k + 1) if sign > 0 else (last - k, last - k - 1)
            known, step = speeds[here], 2 * abs(s[there] - s[here])
            push = _reach(c, slopes[here], known, limits, sign)
            guess = min(speeds[there], sqrt(known**2 + step * push))
            push = min(push, _reach(c, slopes[there], guess, limits, sign))
            speeds[there] = min(guess, sqrt(known**2 + step * push))
    return speeds


def fastest_speeds(s: Array, c: Array, held: Array, slopes: Array, limits: Array) -> Array:
    """ṡ at each node, for wheels that have room for the momentum all the way.

    `held` and `slopes` are h(s) − h(0) and h′(s), and `limits` is the table of `fastest`.
    """
    torque, up, down = limits
    room = np.where(c > 0, up - held, down + held)
    use = np.maximum(np.abs(c) / room, np.abs(slopes) / (_COASTING * torque)).max(axis=1)
    # The greater use of each node's neighbours keeps the limits between them.
    use = np.maximum(use, np.maximum(np.append(use[1:], 0), np.append(0, use[:-1])))
    return _swept(s, 1 / use, c, np.ascontiguousarray(slopes), torque)
