"""The self-test's vectors, from the Python planner."""

from __future__ import annotations

import math

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.planners.closed_form.geodesic import planner as geodesic
from guidance.planners.closed_form.geodesic.path import K_MAX
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing
from guidance.result.trajectory import Trajectory
from tracking.onboard.planner_source import natural_k
from tracking.onboard.precision import Precision

_SLEWS, _POINTINGS = 4, 2
_FRACTIONS = np.array([0.0, 0.2, 0.5, 0.9, 1.0])
# Last digits may differ from one machine to the next, and are left out.
_DIGITS = 11


def random_slews(request: Slew) -> list[Slew]:
    """The self-test's slews, for the spacecraft of `request`."""
    ends = Rotation.from_quat(np.random.default_rng(0).normal(size=(2 * _SLEWS, 4)))
    return [request.changed(start=ends[2 * i], goal=ends[2 * i + 1]) for i in range(_SLEWS)]


def _given_cost(slew: Slew) -> float | None:
    """The slew's own c, or else the one that the torque limits suggest, if its k is in range."""
    first, second = slew.spacecraft.max_torque[slew.spacecraft.working]
    c = slew.geodesic.c or float(first / second) ** 2
    return c if natural_k(slew.spacecraft, c) < K_MAX else None


def untuned_plan(slew: Slew) -> Trajectory:
    """The plan at the self-test's `given_cost`. The effort objective is c = 1, at any k."""
    c = _given_cost(slew)
    return geodesic.plan(slew.changed(c=c) if c else slew.changed(objective="effort"))


def row(precision: Precision, *parts: object) -> str:
    """The fields of a struct, each a number or an array, without the braces."""
    arrays = [np.asarray(part, dtype=float) for part in parts]
    places = [_DIGITS - math.ceil(math.log10(np.abs(a).max(initial=0) or 1)) for a in arrays]
    return ", ".join(precision.initializer(a.round(n)) for a, n in zip(arrays, places, strict=True))


def _slew_vector(slew: Slew, precision: Precision) -> str:
    plan, tuned = untuned_plan(slew), geodesic.plan(slew)
    state, whole = plan.sample(plan.duration * _FRACTIONS), plan.sample(plan.breaks)
    samples = zip(_FRACTIONS, state.quaternion_xyzw, state.rate, state.wheel_momentum, strict=True)
    ends = slew.initial.quaternion_xyzw, state.quaternion_xyzw[-1]
    peaks = np.abs(whole.rate).max(), np.abs(whole.wheel_momentum).max()
    rows = ",\n      ".join(f"{{{row(precision, *sample)}}}" for sample in samples)
    return f"{{{row(precision, *ends, tuned.duration, plan.duration, *peaks)},\n     {{{rows}}}}}"


def _pointing_vector(slew: Slew, precision: Precision) -> str:
    assert isinstance(slew.goal, Rotation)
    point = np.array([0.36, 0.48, 0.8])
    at = slew.goal.apply(point)
    duration = geodesic.plan(slew.changed(goal=Pointing(point, at))).duration
    return f"{{{row(precision, slew.initial.quaternion_xyzw, point, at, duration)}}}"


def table(kind: str, name: str, rows: list[str]) -> str:
    """The definition of a constant array."""
    lines = "".join(f"    {entry},\n" for entry in rows)
    return f"\nstatic const {kind} {name}[] = {{\n{lines}}};\n"


def planner_vectors(request: Slew, precision: Precision) -> str:
    """The planner's part of test/vectors.h."""
    slews = random_slews(request)
    pointings = [_pointing_vector(slew, precision) for slew in slews[:_POINTINGS]]
    cost = precision.literal(_given_cost(request) or 1.0)
    return (
        f"static const slewkit_real given_cost = {cost};\n"
        + table("slew_vector", "slews", [_slew_vector(slew, precision) for slew in slews])
        + table("pointing_vector", "pointings", pointings)
    )
