"""The fast way to the least time, for a slew from rest to rest with no momentum and no cones."""

from __future__ import annotations

import numpy as np

from guidance.base import quaternions, vectors
from guidance.base.checks import Array
from guidance.planners.closed_form import routes as closed_form
from guidance.planners.optimal import barrier, shooting
from guidance.planners.optimal.problem import Nodes, Problem
from guidance.planners.optimal.shooting import Shot
from guidance.problem.constraints import RateLimit

# The first and the last gap of the barrier: from a seed, and from a solution on a coarser mesh.
ROUGH, CLOSE = (0.1, 1e-4), (2e-3, 5e-6)
# Each interval is flown in this many parts, to check the plan's cubics between its nodes.
_PARTS = 4


def applies(problem: Problem) -> bool:
    """Whether this is such a slew, and the wheels have room to turn either way."""
    slew, craft = problem.slew, problem.slew.spacecraft
    others = any(not isinstance(limit, RateLimit) for limit in slew.constraints)
    free = not (problem.shape.stored or others or slew.duration)
    roomy = (np.abs(craft.wheel_momentum) < 0.999 * craft.max_momentum)[craft.working].all()
    return bool(free and roomy and slew.timing == "rest-to-rest")


class _Scaled:
    """A problem on the mesh of `nodes`, in the units of their own motion."""

    def __init__(self, problem: Problem, nodes: Nodes) -> None:
        craft, self.period = problem.slew.spacecraft, float(nodes.times[-1])
        per_wheel = -np.linalg.solve(craft.inertia, craft.wheel_axes[:, craft.working]).T
        agility, self.first = np.linalg.norm(per_wheel, axis=1), craft.wheel_momentum[craft.working]
        size = float(np.abs((nodes.momenta - self.first) * agility).max() * self.period)
        self.unit = size / agility / self.period  # the momentum for y = 1, at S = 1
        limits = closed_form.wheel_limits(craft, craft.working)[:, : len(agility)]
        aim, start = np.eye(3), problem.slew.initial.quaternion_xyzw
        if (boresight := problem.goal.boresight) is not None:
            across = vectors.across(boresight)
            aim = np.array([across, vectors.cross(boresight, across)])
        to_rate = per_wheel / agility[:, None]
        self.shot = Shot(
            np.diff(nodes.times) / self.period,
            np.array(size * to_rate, order="C"),
            limits[0] * self.period / self.unit,
            np.array(limits[1:] / self.unit, order="C"),
            (craft.max_rate or 0.0) * self.period,
            problem.goal.quaternions(np.zeros(1))[0] @ quaternions.left(start),
            aim / min(size, 1.0),
            np.array(np.linalg.svd(to_rate.T)[2][: craft.actuated_axes], order="C"),
        )
        self.y = (nodes.momenta[1:] - self.first) / self.unit

    def least_square(self) -> float:
        """The least S at which the motion is within the limits."""
        shot, y = self.shot, self.y
        torque = np.abs(np.diff(y, axis=0, prepend=0)) / np.outer(shot.shares, shot.torque)
        momentum = np.maximum(y / shot.room[0], -y / shot.room[1])
        rate = np.linalg.norm(y @ shot.to_rate, axis=1) / (shot.max_rate or np.inf)
        return float(max(torque.max(), momentum.max() ** 2, rate.max() ** 2))


def solve(problem: Problem, guess: Nodes, gaps: tuple[float, float]) -> Nodes | None:
    """The local optimum near `guess`, on its mesh, or None if none is found."""
    if not np.ptp(guess.momenta, axis=0).any():
        return None
    scaled = _Scaled(problem, guess)
    x = np.append(scaled.y, scaled.least_square() * (1 + gaps[0]))
    if barrier.minimised(scaled.shot, x, *gaps) < 0:
        return None
    stretch, y = (
        float(np.sqrt(x[-1])),
        np.vstack([0 * scaled.first, x[:-1].reshape(scaled.y.shape)]),
    )
    return guess._replace(
        times=guess.times * stretch,
        attitudes=vectors.unit(shooting.attitudes(scaled.shot, x, 2)[::2]),
        momenta=scaled.first + y * scaled.unit / stretch,
        cost=scaled.period * stretch,
    )


def deviation(problem: Problem, nodes: Nodes) -> float:
    """How far the plan of `nodes` is from where its torques take the body, at worst.

    Nothing else needs a check: limits that hold at the nodes hold between them, being convex.
    """
    scaled, plan = _Scaled(problem, nodes), problem.trajectory(nodes)
    flown: Array = shooting.attitudes(scaled.shot, np.append(scaled.y, 1.0), _PARTS)
    t = np.interp(np.arange(len(flown)) / _PARTS, np.arange(len(nodes.times)), nodes.times)
    planned = plan.sample(t).quaternion_xyzw @ quaternions.left(
        problem.slew.initial.quaternion_xyzw
    )
    return float(quaternions.angle_between(flown, planned).max())
