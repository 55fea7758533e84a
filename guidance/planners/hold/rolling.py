"""A hold of the boresight by the wheels alone, in which the roll takes up the other momentum."""

from __future__ import annotations

import math

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError
from guidance.model import balance
from guidance.model.state import State
from guidance.planners.hold.grid import HoldGrid
from guidance.problem.slew import Slew
from guidance.problem.targets import Target
from guidance.result.hermite import Hermite
from guidance.result.integration import divided

# Radians of roll between the nodes of the plan, and the most of them.
_ROLL_STEP, _MOST_NODES = 0.05, 200_000


class Rolling(Hermite):
    """A hold in which the roll goes free."""


def hold(slew: Slew, steady: Target, mesh: Array, arrival: State) -> Hermite:
    """Go on from `arrival`, where the body is on the whole attitude `steady`, with the rods off."""
    craft, boresight = slew.spacecraft, slew.target.boresight
    assert boresight is not None
    normal = craft.wheel_plane_normal
    course = HoldGrid.along(slew, steady, mesh)
    known = CubicSpline(course.times, np.hstack([*course.track[:2], course.signals]))

    def motion(t: Array, y: Array) -> tuple[Array, Array, Array]:
        """The attitude, the rate and the derivative of y, whose rows are the roll and H."""
        unrolled, turning, signals = np.split(known(t), [4, 7], axis=1)
        roll = quaternions.turn(boresight, y[:, 0])
        attitudes, rate = quaternions.product(unrolled, roll), quaternions.unrotate(roll, turning)
        left = quaternions.unrotate(attitudes, y[:, 1:]) - balance.spoken_for(craft, rate)
        spin = (left @ normal / (normal @ craft.inertia @ boresight))[:, None]
        torque = slew.model.torques(attitudes, signals)
        return attitudes, rate + spin * boresight, np.hstack([spin, torque])

    first = np.append(0.0, arrival.total_momentum(craft))
    size = craft.max_momentum.min()
    solved = solve_ivp(
        lambda t, y: motion(np.array([t]), y[None])[2][0],
        mesh[[0, -1]],
        first,
        "DOP853",
        rtol=1e-10,
        atol=1e-11 * np.array([1, size, size, size]),
        dense_output=True,
    )
    slopes = motion(solved.t, solved.y.T)[2]
    nutation = craft.nutation_rate(np.linalg.norm(solved.y[1:], axis=0).max())
    fastest = max(np.abs(slopes[:, 0]).max(), nutation / 4, 1e-9)
    if not solved.success or fastest * slew.hold > _ROLL_STEP * _MOST_NODES:
        raise InfeasibleError(
            "without magnetorquers the spacecraft would spin about its boresight at "
            f"{math.degrees(fastest):.2g}°/s, "
            "for more turns than a plan can hold",
            "Shorten the hold, or dump the momentum first.",
            "slew.hold",
        )
    nodes = divided(mesh, _ROLL_STEP / fastest)
    y = solved.sol(nodes).T
    attitudes, rate, _ = motion(nodes, y)
    attitudes *= np.sign(attitudes[0] @ arrival.quaternion_xyzw)
    carried = quaternions.unrotate(attitudes, y[:, 1:]) @ craft.carrying.T
    drive = (
        arrival.wheel_momentum - carried[0] - (rate - rate[0]) @ (craft.carrying @ craft.inertia).T
    )
    slope = CubicSpline(nodes, drive)(nodes, 1)
    push = np.stack([slope[:-1], slope[1:]], axis=1)
    return Rolling.through(slew, nodes, attitudes, y[:, 1:], drive, push)
