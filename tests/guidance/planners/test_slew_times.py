"""The table of slew times, against `plan`, the formula of a turn, and a linear program."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

import guidance
from guidance import Pointing, Spacecraft, Wheel, slew_times

INERTIA = [[0.16, 0.002, -0.001], [0.002, 0.13, 0.003], [-0.001, 0.003, 0.06]]
PYRAMID = [[1, 0, 0.7], [0, 1, 0.7], [-1, 0, 0.7], [0, -1, 0.7]]
LAYOUTS = {
    "two": [[1, 0, 0], [0.2, 1, 0.1]],
    "three": np.eye(3),
    "pyramid": PYRAMID,
    "redundant": [[1, 0, 0], [0, 1, 0], [1, 1, 0], [0, 0, 1], [0, 0, 1]],
}


def craft_of(axes, momentum=0.02, **keywords):
    wheels = [Wheel(axis, 0.004 + 0.001 * i, momentum) for i, axis in enumerate(axes)]
    return Spacecraft(INERTIA, wheels, **keywords)


def attitudes(count, seed):
    return Rotation.from_quat(np.random.default_rng(seed).normal(size=(count, 4)))


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=3)
@given(seed=st.integers(0, 1000), max_rate=st.sampled_from([None, 0.05]))
def test_every_pair_takes_as_long_as_its_plan(layout, seed, max_rate):
    craft, (start, *others) = craft_of(LAYOUTS[layout], max_rate=max_rate), attitudes(4, seed)
    special = Rotation.from_rotvec([[0, 0, 0], [0, 0, 1], [0, np.pi, 0], [1e-3, 0, 2e-3]])
    wholes = [*others, *(start * special)]
    goals = wholes + [Pointing(axis, w.apply(axis)) for w in wholes for axis in np.eye(3)[::2]]
    goals.append(Pointing([1, 0, 0], [1, 2, 3], align=[0, 1, 0], toward=[0, 0, 1]))
    starts = [start, Pointing([0, 0, 1], [1, -1, 0.3])]
    planned = [[guidance.plan(craft, a, b).duration for b in goals] for a in starts]
    assert slew_times(craft, starts, goals) == pytest.approx(np.array(planned), rel=5e-3, abs=1e-6)


@pytest.mark.parametrize("layout", ["pyramid", "redundant"])
def test_spare_wheels_share_a_turn_as_a_linear_program_would(layout):
    craft, goals = craft_of(LAYOUTS[layout], momentum=10), attitudes(12, 1)
    for turn, duration in zip(
        goals.as_rotvec(), slew_times(craft, Rotation.identity(), goals)[0], strict=True
    ):
        most = -linprog(
            [0] * len(craft.wheels) + [-1],
            A_eq=np.column_stack([craft.wheel_axes, craft.inertia @ turn]),
            b_eq=np.zeros(3),
            bounds=[*((-u, u) for u in craft.max_torque), (0, None)],
        ).fun
        assert duration == pytest.approx(2 / np.sqrt(most), rel=1e-7)


def test_threads_and_shapes():
    craft, starts, goals = craft_of(LAYOUTS["two"]), attitudes(20, 2), attitudes(30, 3)
    times = slew_times(craft, starts, goals, threads=3)
    assert np.array_equal(times, slew_times(craft, starts, goals, threads=1))
    assert slew_times(craft, starts[7], goals[11]).tolist() == [[times[7, 11]]]
    assert slew_times(craft, starts, []).shape == (20, 0)


TWO, ONE = craft_of(LAYOUTS["two"]), Rotation.identity()
LOADED = replace(TWO, wheels=[replace(wheel, momentum=0.01) for wheel in TWO.wheels])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((None, ONE, ONE), "spacecraft: is not a Spacecraft"),
        ((TWO, np.array([[0, 0, 0, 1.0]]), ONE), "starts: is a ndarray"),
        ((TWO, ONE, [ONE, Pointing([1, 0, 0], "sun")]), r"goals\[1\]: moves"),
        ((LOADED, ONE, ONE), "zero total momentum"),
        ((craft_of(LAYOUTS["redundant"][:3]), ONE, ONE), "all in one plane"),
        ((craft_of([[1, 0, 0]]), ONE, ONE), "too few"),
        ((TWO, *[Rotation.identity(20_000)] * 2), "in parts"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(guidance.InputError, match=message):
        slew_times(*arguments)
