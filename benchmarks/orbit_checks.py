"""Hands a plan to the independent checker."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.orbit_reference import check
from benchmarks.orbit_reference.world import World
from guidance import Trajectory, replay


def failures(case_text: str, plan: Trajectory) -> list[str]:
    """What the checker finds wrong with the slew alone, and then with the whole plan."""
    world, found = World(case_text), []
    for end in dict.fromkeys((plan.arrival, plan.duration)):
        if end == 0:
            continue
        edges = plan.breaks[plan.breaks <= end]
        # Rows on both sides of each jump of torque or dipole.
        t = (edges[:-1, None] + np.diff(edges)[:, None] * np.linspace(1e-9, 1 - 1e-9, 41)).ravel()
        t = np.concatenate([[0], t, [end]])
        attitudes, rate, _, momentum, torque = plan.sample(t)
        strays = end > plan.arrival and plan.slew.may_stray
        stated = math.degrees(replay(plan).hold_error) if strays else 0.0
        rows = attitudes, rate, momentum, torque, plan.dipoles(t)
        found += check.check(world, t, *rows, plan.arrival, plan.thruster_torque(t), stated)
    return found
