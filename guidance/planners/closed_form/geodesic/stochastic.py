"""The search of Biggs, Bai and Henninger: a stochastic global optimiser on the end error."""

from __future__ import annotations

import math

from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError
from guidance.planners.closed_form.geodesic.path import Geodesic

_ATTEMPTS = 8
# The end error, in radians, that the closed-form search also holds.
_REACHES = 1e-9


def stochastic_geodesic(goal: Rotation, k: float) -> Geodesic:
    """An extremal to `goal`, from differential evolution on eq. 38. Not always the shortest."""
    from scipy import optimize  # slow to import, and only this baseline needs it

    from_goal = goal.inv()

    def error(costate: Array) -> Array:
        return (from_goal * Geodesic.from_costate(costate, k).attitude(1.0)).as_rotvec()

    def trace_error(costate: Array) -> float:
        return 2 - 2 * math.cos(math.hypot(*error(costate)))  # eq. 39

    # The box holds the costate of every shortest path.
    root, longest = math.sqrt(k), math.pi * (1 + math.sqrt(k))
    box = [(-size, size) for size in (longest, root * longest, max(root, 1) * longest)]
    for seed in range(_ATTEMPTS):
        rough = optimize.differential_evolution(
            trace_error,
            box,
            seed=seed,
            maxiter=150,
            polish=False,
            callback=lambda intermediate_result: intermediate_result.fun < 1e-4,
        )
        # Eq. 39 is quadratic at its minimum, so the last digits need the error itself.
        fine = optimize.least_squares(error, rough.x, xtol=1e-15, ftol=1e-15, gtol=1e-15)
        if math.hypot(*fine.fun) < _REACHES:
            return Geodesic.from_costate(fine.x, k)
    raise InfeasibleError(
        f"the stochastic search missed the goal in {_ATTEMPTS} attempts",
        'Use the default, search = "cone".',
        "search",
    )
