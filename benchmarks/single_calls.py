"""The CPU time of single calls that every release has. It prints JSON.

It uses released names only, so that it can also run against an older checkout.
"""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.measuring import known_slews, random_rotations


def _each(call: Callable[[Any], Any], arguments: Sequence[Any]) -> float:
    """The mean CPU time of a warm call."""
    call(arguments[0])
    began = time.process_time()
    for argument in arguments:
        call(argument)
    return (time.process_time() - began) / len(arguments)


def measured() -> dict[str, float]:
    """Seconds for a call of each kind, and the worst excess of collocation over a least time."""
    known, goals, x = known_slews(), list(random_rotations(100, 0)), np.eye(3)[0]
    pointings = [guidance.Pointing(x, goal.apply(x)) for goal in goals]
    plan = partial(guidance.plan, known[1].craft, Rotation.identity())

    def excess(slew: Any) -> float:
        found = guidance.plan(slew.craft, slew.start, slew.goal, planner="collocation")
        return found.duration / slew.duration - 1

    return {
        "shortest_geodesic": _each(lambda goal: guidance.shortest_geodesic(goal, 4.0), goals * 30),
        "whole": _each(plan, goals),
        "pointing": _each(plan, pointings),
        "excess": max(map(excess, known)),
        "collocation, known slews": _each(excess, known * 2),
        "collocation, random slews": _each(partial(plan, planner="collocation"), goals[:8]),
    }


if __name__ == "__main__":
    print(json.dumps(measured()))
