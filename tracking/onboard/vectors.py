"""The self-test's vectors, from the Python planner."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.planners import closed_form, geodesic
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.result.trajectory import Trajectory
from tracking.onboard.precision import Precision

_CANDIDATES, _SHAKES, _SLEWS, _POINTINGS = 32, 8, 4, 2
_FRACTIONS = np.array([0.0, 0.2, 0.5, 0.9, 1.0])
# Rounding on board changes a trial's duration by less than this fraction.
_ROUNDING = 1e-4
# Plans whose durations are this close have the same path.
_SAME = 1e-9
# Last digits may differ from one machine to the next, and are left out.
_DIGITS = 11


class _Family(geodesic._Family):
    """The geodesics that a precision allows. A `shake` above zero disturbs their durations."""

    def __init__(self, slew: Slew, precision: Precision, shake: int) -> None:
        super().__init__(slew)
        self.k_max, self.shake = precision.k_max, shake

    def metric(self, ratio: float, skew: float) -> geodesic.Metric:
        k, angle = super().metric(ratio, skew)
        return min(k, self.k_max), angle

    def duration(self, ratio: float, skew: float, roll: float = 0.0) -> float:
        error = _ROUNDING * math.sin(1e3 * self.shake * sum(self.metric(ratio, skew)))
        return super().duration(ratio, skew, roll) * (1 + error)


def planned(slew: Slew, precision: Precision, shake: int = 0) -> Trajectory:
    """The Python planner's answer to `slew`, among the paths that `precision` allows."""
    family = _Family(slew, precision, shake)
    return closed_form.timed(slew, family.best_route(*geodesic._parameters(family)), "geodesic")


def steady_slews(request: Slew, count: int, precision: Precision) -> list[Slew]:
    """Random slews for the spacecraft of `request`, on which no near tie decides the path."""
    ends = Rotation.from_quat(np.random.default_rng(0).normal(size=(2 * _CANDIDATES, 4)))
    steady: list[Slew] = []
    others: list[Slew] = []
    while len(steady) < count and (tried := len(steady) + len(others)) < _CANDIDATES:
        slew = request.changed(start=ends[2 * tried], goal=ends[2 * tried + 1])
        durations = [planned(slew, precision, shake).duration for shake in range(_SHAKES)]
        (steady if np.ptp(durations) < _SAME * durations[0] else others).append(slew)
    return (steady or others)[:count]


def row(precision: Precision, *parts: object) -> str:
    """The fields of a struct, each a number or an array, without the braces."""
    arrays = [np.asarray(part, dtype=float) for part in parts]
    places = [_DIGITS - math.ceil(math.log10(np.abs(a).max(initial=0) or 1)) for a in arrays]
    return ", ".join(precision.initializer(a.round(n)) for a, n in zip(arrays, places, strict=True))


def _slew_vector(slew: Slew, precision: Precision) -> str:
    plan = planned(slew, precision)
    state, whole = plan.sample(plan.duration * _FRACTIONS), plan.sample(plan.breaks)
    samples = zip(_FRACTIONS, state.quaternion_xyzw, state.rate, state.wheel_momentum, strict=True)
    ends = slew.initial.quaternion_xyzw, state.quaternion_xyzw[-1]
    peaks = np.abs(whole.rate).max(), np.abs(whole.wheel_momentum).max()
    rows = ",\n      ".join(f"{{{row(precision, *sample)}}}" for sample in samples)
    return f"{{{row(precision, *ends, plan.duration, *peaks)},\n     {{{rows}}}}}"


def _pointing_vector(slew: Slew, precision: Precision) -> str:
    assert isinstance(slew.goal, Rotation)
    point = np.array([0.36, 0.48, 0.8])
    at = slew.goal.apply(point)
    duration = planned(slew.changed(goal=Pointing(point, at)), precision).duration
    return f"{{{row(precision, slew.initial.quaternion_xyzw, point, at, duration)}}}"


def table(kind: str, name: str, rows: list[str]) -> str:
    """The definition of a constant array."""
    return f"static const {kind} {name}[] = {{\n" + "".join(f"    {r},\n" for r in rows) + "};\n"


def planner_vectors(request: Slew, precision: Precision) -> str:
    """The tables `slews` and `pointings` of test/vectors.h."""
    slews = steady_slews(request, _SLEWS, precision)
    pointings = [_pointing_vector(slew, precision) for slew in slews[:_POINTINGS]]
    return (
        table("slew_vector", "slews", [_slew_vector(slew, precision) for slew in slews])
        + "\n"
        + table("pointing_vector", "pointings", pointings)
    )
