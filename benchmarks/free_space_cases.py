"""Times requests in free space that every release can plan. It prints JSON.

It uses released names only, so that it can also run against an older checkout.
"""

from __future__ import annotations

import json
import math
import time
from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import guidance

Request = tuple[tuple[Any, ...], dict[str, Any]]

_EXAMPLES = ("cubesat", "pyramid", "stored-momentum", "sun-keep-out", "biggs-guidance")


def _craft(*momenta: float) -> guidance.Spacecraft:
    wheels = [
        guidance.Wheel(axis, 0.004, 0.03, momentum=0.03 * share)
        for axis, share in zip(np.eye(3), momenta, strict=False)
    ]
    return guidance.Spacecraft([0.16, 0.13, 0.06], wheels)


def _families() -> Iterator[tuple[str, list[Request]]]:
    for name in _EXAMPLES:
        case = guidance.parse_case(guidance.example(name))
        slew: Any = case.slew
        options = {key: getattr(slew, key) for key in ("duration", "keep_out", "c", "timing")}
        request = (case.spacecraft, slew.start, slew.goal), options | {"planner": case.planner}
        yield f"example {name}", [request] * 5
    generator, start = np.random.default_rng(0), Rotation.identity()
    goals = [Rotation.from_quat(row) for row in generator.normal(size=(20, 4))]
    aims = [guidance.Pointing([1, 0, 0], goal.apply([1, 0, 0])) for goal in goals]
    two, three, loaded = _craft(0, 0), _craft(0, 0, 0), _craft(0.1, -0.05)
    yield "geodesic", [((two, start, goal), {}) for goal in goals * 5]
    yield "geodesic, roll free", [((two, start, aim), {}) for aim in aims * 5]
    yield "eigenaxis", [((three, start, goal), {}) for goal in goals * 5]
    yield "collocation", [((two, start, goal), {"planner": "collocation"}) for goal in goals]
    yield "stored momentum, roll free", [((loaded, start, aim), {}) for aim in aims[:10]]
    detours: list[Request] = []
    for goal in goals[:10]:
        plan = guidance.plan(two, start, goal)
        centre = plan.attitude(plan.duration / 2).apply([0, 0, 1])
        cone = guidance.KeepOut([0, 0, 1], centre, math.radians(15))
        detours.append(((two, start, goal), {"keep_out": [cone]}))
    yield "a cone in the way", detours
    full = _craft(0.3, -0.3, 0.3)
    yield "three wheels 30% full", [((full, start, goal), {}) for goal in goals[:10]]


def measured() -> dict[str, dict[str, Any]]:
    """For each family: the durations, None where refused, and the median warm planning time."""
    results = {}
    for name, requests in _families():
        durations: list[float | None] = []
        times = []
        for arguments, options in [requests[0], *requests]:
            began = time.perf_counter()
            try:
                durations.append(guidance.plan(*arguments, **options).duration)
            except guidance.InfeasibleError:
                durations.append(None)
            times.append(time.perf_counter() - began)
        results[name] = {"durations": durations[1:], "seconds": median(times[1:])}
    return results


if __name__ == "__main__":
    print(json.dumps(measured()))
