"""A problem of like intervals, as the nonlinear program that IPOPT takes.

Derivatives are worked out for one interval and repeated along the mesh, so that a solver of any
size is built in milliseconds.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base.checks import Array, Indices
from guidance.base.symbolic import Symbol

_OPTIONS = {
    "print_time": False,
    "error_on_fail": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "nlp_scaling_method": "none",
    "bound_relax_factor": 1e-9,
    "fast_step_computation": "yes",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "acceptable_constr_viol_tol": 1e-8,
    "acceptable_tol": 1e-3,
    # A solve that needs more has gone astray, and each of its steps takes tens of times as long.
    "max_hessian_perturbation": 1e4,
}
# Solvers that are kept for each shape of problem.
_KEPT = 12
# The work that one plan may take, in iterations times intervals: about a minute. Counting work
# rather than seconds gives the same answer on every machine.
_MOST_WORK = 100_000
_work_left: ContextVar[float] = ContextVar("work_left", default=float("inf"))


@contextmanager
def budget(times: float = 1.0) -> Iterator[None]:
    """Allow the solves inside so many `times` the usual work. After that, every solve fails."""
    token = _work_left.set(times * _MOST_WORK)
    try:
        yield
    finally:
        _work_left.reset(token)


class Effort(NamedTuple):
    """How hard to try."""

    mu_init: float  # the first barrier parameter: small keeps near the guess
    tol: float
    constr_viol_tol: float
    max_iter: int
    bound_push: float  # how far inside its bounds the guess is moved
    # If not zero, a feasible point also stands once an iteration gains less than this share.
    stall: float = 0.0

    def options(self) -> dict[str, float]:
        """As IPOPT names them."""
        options = self._asdict() | {"compl_inf_tol": self.tol}
        options |= dict.fromkeys(
            ("bound_frac", "slack_bound_push", "slack_bound_frac"), self.bound_push
        )
        if stall := options.pop("stall"):
            options |= {
                "acceptable_obj_change_tol": stall,
                "constr_mult_init_max": 0,  # its first guess at the multipliers is wild there
                "acceptable_iter": 3,
                "acceptable_tol": 1e3,
                "acceptable_constr_viol_tol": self.constr_viol_tol,
                "acceptable_compl_inf_tol": 10 * self.tol,
            }
        return options


class Unknowns(NamedTuple):
    """Values or bounds of the unknowns."""

    stretch: float
    states: Array  # a row for each node
    controls: Array  # a row for each interval

    def flat(self) -> Array:
        """In the order of time, which keeps the linear algebra narrow."""
        body = np.hstack([self.states[:-1], self.controls]).ravel()
        return np.concatenate([[self.stretch], body, self.states[-1]])


class Rows(NamedTuple):
    """Bounds of the constraints, or parameters."""

    intervals: Array  # a row for each
    end: Array


def _function(name: str, inputs: list[Symbol], outputs: list[Symbol]) -> ca.Function:
    return ca.Function(name, inputs, outputs, {"cse": True})


class _Piece:
    """The derivatives of `function`, which takes unknowns and parameters to rows and a cost.

    The second derivatives are those of `rough`, which is like it but may be cheaper. If it is
    `convex`, they are kept so, whatever sign the multipliers take on the way.
    """

    def __init__(self, function: ca.Function, rough: ca.Function, convex: bool = False) -> None:
        z, p = function.sx_in()
        rows, cost = function(z, p)
        weight, prices = ca.SX.sym("weight"), ca.SX.sym("prices", rows.numel())
        near_rows, near_cost = rough(z, p)
        lagrangian = weight * near_cost + ca.dot(ca.fabs(prices) if convex else prices, near_rows)
        curvature = ca.triu(ca.hessian(lagrangian, z)[0])
        self.rows = _function("rows", [z, p], [ca.densify(rows)])
        self.cost = _function("cost", [z, p], [ca.densify(cost)])
        self.gradient = _function("gradient", [z, p], [ca.gradient(cost, z)])
        self.jacobian = _function("jacobian", [z, p], [ca.jacobian(rows, z)])
        self.hessian = _function("hessian", [z, p, weight, prices], [curvature])


def _assembled(
    shape: tuple[int, int], *parts: tuple[ca.Function, list[Symbol], Indices, Indices]
) -> Symbol:
    """The sum of the blocks that functions give. With each function go its arguments, a column
    for each block, and the rows and the columns that each block lands on.
    """
    values, places = [], []
    for function, arguments, rows, columns in parts:
        blocks = function.map(len(rows))(*arguments)
        values.append(ca.sparsity_cast(blocks, ca.Sparsity.dense(blocks.nnz(), 1)))
        i, j = (np.array(index, dtype=int) for index in function.sparsity_out(0).get_triplet())
        places.append((columns[:, j] * shape[0] + rows[:, i]).ravel())
    unique, slots = np.unique(np.concatenate(places), return_inverse=True)
    pattern = ca.Sparsity.triplet(
        *shape, (unique % shape[0]).tolist(), (unique // shape[0]).tolist()
    )
    adding = ca.Sparsity(len(unique), len(slots), list(range(len(slots) + 1)), slots.tolist())
    return ca.sparsity_cast(ca.DM(adding, 1.0) @ ca.vertcat(*values), pattern)


class Program:
    """`interval` takes the stretch, a state, a control and the next state as one vector, and its
    parameters. `end` takes the stretch and the last state, and its own. Each gives rows and a cost.
    """

    def __init__(
        self, interval: ca.Function, rough: ca.Function, end: ca.Function, *, convex: bool
    ) -> None:
        self.interval, self.rough, self.end, self.convex = interval, rough, end, convex
        self.state_size = end.numel_in(0) - 1
        self.stride = interval.numel_in(0) - 1 - self.state_size
        self._solvers: dict[tuple[int, Effort], ca.Function] = {}

    @cached_property
    def _pieces(self) -> tuple[_Piece, _Piece]:
        return _Piece(self.interval, self.rough, self.convex), _Piece(self.end, self.end)

    def _built(self, intervals: int, effort: Effort) -> ca.Function:
        functions, counts = (self.interval, self.end), (intervals, 1)
        starts = (self.stride * np.arange(intervals), np.array([self.stride * intervals]))
        x = ca.MX.sym("x", 1 + intervals * self.stride + self.state_size)
        known = [ca.MX.sym("p", f.numel_in(1), n) for f, n in zip(functions, counts, strict=True)]
        prices = [
            ca.MX.sym("lam", f.numel_out(0), n) for f, n in zip(functions, counts, strict=True)
        ]
        weight, p, lam = ca.MX.sym("weight"), ca.veccat(*known), ca.veccat(*prices)

        cost, rows, gradient, jacobian, hessian, first_row = 0, [], [], [], [], 0
        for piece, at, own, price in zip(self._pieces, starts, known, prices, strict=True):
            columns = at[:, None] + np.arange(piece.rows.numel_in(0))
            columns[:, 0] = 0
            lines = first_row + np.arange(price.numel()).reshape(len(at), -1)
            first_row += price.numel()
            given = [ca.reshape(x[columns.ravel().tolist()], -1, len(at)), own]
            cost += ca.sum2(piece.cost.map(len(at))(*given))
            rows.append(piece.rows.map(len(at))(*given))
            gradient.append((piece.gradient, given, columns, columns * 0))
            jacobian.append((piece.jacobian, given, lines, columns))
            hessian.append((piece.hessian, [*given, weight, price], columns, columns))
        g, size = ca.veccat(*rows), x.numel()
        options = _OPTIONS | {
            "grad_f": ca.Function(
                "grad_f", [x, p], [cost, ca.densify(_assembled((size, 1), *gradient))]
            ),
            "jac_g": ca.Function("jac_g", [x, p], [g, _assembled((g.numel(), size), *jacobian)]),
            "hess_lag": ca.Function(
                "hess_l", [x, p, weight, lam], [_assembled((size, size), *hessian)]
            ),
            "ipopt": _IPOPT | effort.options(),
        }
        return ca.nlpsol("slew", "ipopt", {"x": x, "p": p, "f": cost, "g": g}, options)

    def solve(
        self,
        guess: Unknowns,
        known: Rows,
        bounds: tuple[Unknowns, Unknowns],
        limits: tuple[Rows, Rows],
        effort: Effort,
    ) -> tuple[Unknowns, float] | None:
        """The local optimum near `guess` and its cost, or None if the solver finds none."""
        if _work_left.get() <= 0:
            return None
        size = (len(guess.controls), effort)
        solver = self._solvers.pop(size, None) or self._built(*size)
        self._solvers = dict([*self._solvers.items(), (size, solver)][-_KEPT:])
        result = solver(
            x0=guess.flat(),
            p=np.append(*known),
            lbx=bounds[0].flat(),
            ubx=bounds[1].flat(),
            lbg=np.append(*limits[0]),
            ubg=np.append(*limits[1]),
        )
        outcome = solver.stats()
        if outcome["return_status"] == "NonIpopt_Exception_Thrown":  # how CasADi reports Ctrl-C
            raise KeyboardInterrupt
        _work_left.set(_work_left.get() - size[0] * (outcome.get("iter_count", 0) + 1))
        if not outcome["success"]:
            return None
        x = result["x"].full().ravel()
        rows = np.append(x[1:], np.zeros(self.stride - self.state_size)).reshape(-1, self.stride)
        solved = Unknowns(float(x[0]), rows[:, : self.state_size], rows[:-1, self.state_size :])
        return solved, float(result["f"])
