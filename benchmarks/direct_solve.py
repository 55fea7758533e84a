"""The minimum-effort path by multiple shooting with RK4: the peer of the geodesic search."""

from __future__ import annotations

import math

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import symbolic
from guidance.base.checks import Array


class DirectSolve:
    """A solver that is built once, with the goal and k as parameters."""

    def __init__(self, solver: str, intervals: int = 40, tolerance: float = 1e-8) -> None:
        self.intervals, step = intervals, 1 / intervals
        goal, k = ca.SX.sym("goal", 4), ca.SX.sym("k")
        states = [ca.SX.sym(f"q{i}", 4) for i in range(intervals + 1)]
        # Fatrop finds the stages from this order: state, control, next state.
        unknowns, constraints, cost = [], [], 0
        for i, q in enumerate(states[:-1]):
            u = ca.SX.sym(f"u{i}", 2)
            w = ca.vertcat(u, 0)
            first = symbolic.quaternion_rate(q, w)
            second = symbolic.quaternion_rate(q + step / 2 * first, w)
            third = symbolic.quaternion_rate(q + step / 2 * second, w)
            fourth = symbolic.quaternion_rate(q + step * third, w)
            unknowns += [q, u]
            constraints.append(
                states[i + 1] - q - step / 6 * (first + 2 * (second + third) + fourth)
            )
            constraints += [q - ca.DM([0, 0, 0, 1])] * (i == 0)
            cost += step * (u[0] ** 2 + k * u[1] ** 2)
        constraints.append(
            symbolic.quaternion_product(symbolic.quaternion_inverse(goal), states[-1])[:3]
        )
        g = ca.vertcat(*constraints)
        program = {
            "x": ca.vertcat(*unknowns, states[-1]),
            "p": ca.vertcat(goal, k),
            "f": cost,
            "g": g,
        }
        options: dict[str, object] = {
            "print_time": False,
            "ipopt": {"print_level": 0, "sb": "yes", "tol": tolerance, "max_iter": 300},
        }
        if solver == "fatrop":
            options = {
                "print_time": False,
                "structure_detection": "auto",
                "equality": [True] * g.numel(),
                "fatrop": {"print_level": 0, "max_iter": 200},
            }
        self.solver = ca.nlpsol("direct", solver, program, options)

    def straight_line(self, goal: Rotation) -> Array:
        """The guess that turns about the goal's own axis."""
        turn = goal.as_rotvec()
        along = Rotation.from_rotvec(
            np.linspace(0, 1, self.intervals + 1)[:, None] * turn
        ).as_quat()
        return np.hstack([along, np.tile(turn[:2], (len(along), 1))]).ravel()[:-2]

    def flown(self, rates: Array) -> Array:
        """The guess that has these rates, a row of two for each interval."""
        along = [Rotation.identity()]
        for turn in Rotation.from_rotvec(np.pad(rates, ((0, 0), (0, 1))) / self.intervals):
            along.append(along[-1] * turn)
        rows = Rotation.concatenate(along).as_quat()
        return np.hstack([rows, np.pad(rates, ((0, 1), (0, 0)))]).ravel()[:-2]

    def solved(self, goal: Rotation, k: float, guess: Array) -> tuple[float, Array]:
        """The length, infinite for a failure, and the rates of the optimum near `guess`."""
        result = self.solver(x0=guess, p=np.append(goal.as_quat(), k), lbg=0, ubg=0)
        length = math.sqrt(float(result["f"])) if self.solver.stats()["success"] else math.inf
        return length, result["x"].full().ravel()[:-4].reshape(-1, 6)[:, 4:]

    def length(self, goal: Rotation, k: float, guess: Array) -> float:
        """The length alone."""
        return self.solved(goal, k, guess)[0]
