"""A `Trajectory` from wheel torques, for planners of the user's own."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from guidance.base import checks, vectors
from guidance.base.errors import InputError
from guidance.model.spacecraft import Spacecraft
from guidance.model.state import State
from guidance.problem.slew import Slew
from guidance.result import integration
from guidance.result.hermite import Hermite
from guidance.result.trajectory import Trajectory

# The intervals are cut to about this many, so that a cubic follows the attitude in each.
_NODES = 500


def trajectory_from_torques(
    spacecraft: Spacecraft, start: Rotation, times: ArrayLike, torques: ArrayLike
) -> Trajectory:
    """Build a trajectory by integrating piecewise-constant wheel torques from rest.

    This is how a planner of your own makes its result. The goal is wherever the motion ends. The
    limits are not checked here: `verify` does that.

    Parameters
    ----------
    spacecraft : Spacecraft
        With the wheels' momenta at the start.
    start : Rotation
        The initial attitude, which takes body vectors to the inertial frame.
    times : array_like, shape (n + 1,)
        The ends of the intervals, in seconds, increasing from zero.
    torques : array_like, shape (n, wheels)
        Row i is held from `times[i]` to `times[i + 1]`, in N m. There is a column for each wheel,
        failed ones included. The body receives the opposite torque.

    Returns
    -------
    Trajectory
        The motion in free space.

    Raises
    ------
    InputError
        If the times do not increase from zero, or `torques` has the wrong shape.

    Examples
    --------
    >>> import guidance
    >>> craft = guidance.parse_case(guidance.example("cubesat")).spacecraft
    >>> from scipy.spatial.transform import Rotation
    >>> bang_bang = [[-0.001, 0], [0.001, 0]]
    >>> roll = guidance.trajectory_from_torques(craft, Rotation.identity(), [0, 2, 4], bang_bang)
    >>> round(float(roll.attitude(4).as_rotvec(degrees=True)[0]), 1)
    21.0
    """
    checks.attitude(start, "start")
    times, torques = checks.finite_array(times, "times"), checks.finite_array(torques, "torques")
    if times.ndim != 1 or len(times) < 2 or times[0] != 0 or (np.diff(times) <= 0).any():
        raise InputError("do not increase from zero", "Give the ends of the intervals.", "times")
    shape = (len(times) - 1, len(spacecraft.wheels))
    if torques.shape != shape:
        remedy = f"Give a row for each interval and a column for each wheel: {shape}."
        raise InputError(f"has shape {torques.shape}", remedy, "torques")

    edges = integration.divided(times, times[-1] / _NODES)
    held = torques[np.searchsorted(times, (edges[1:] + edges[:-1]) / 2) - 1]
    gained = vectors.running_sum(held * np.diff(edges)[:, None])
    first = State(0.0, start.as_quat(), np.zeros(3), spacecraft.wheel_momentum)
    flown = integration.integrate(spacecraft, first, edges, held[:, None])[:, :4]
    attitudes = checks.finite_array(flown / np.linalg.norm(flown, axis=1)[:, None], "torques")
    slew = Slew(spacecraft, start, Rotation.from_quat(attitudes[-1]))
    motion = Hermite.conserving(slew, edges, attitudes, spacecraft.wheel_momentum + gained)
    return Trajectory(slew, "given-torques", motion, {"timing": "as given"})
