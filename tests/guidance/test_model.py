"""`Model`, against finite differences and SciPy's rotations."""

import casadi as ca
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.transform import Rotation

from guidance import Spacecraft, Wheel
from guidance.model.model import Deviation, Model
from guidance.model.point import Point
from guidance.world.world import FREE_SPACE
from tests.support import random_craft, seeds


@pytest.mark.parametrize("count", range(5))
def test_the_unactuated_axes_are_those_that_no_wheel_serves(count):
    axes = np.random.default_rng(count).normal(size=(count, 3))
    craft = Spacecraft([1, 2, 2.5], [Wheel(axis, 1, 1) for axis in axes])
    basis = Model.of(craft, FREE_SPACE).unactuated
    np.testing.assert_allclose(basis.T @ basis, np.eye(max(3 - count, 0)), atol=1e-12)
    np.testing.assert_allclose(axes @ basis, 0, atol=1e-12)


@settings(max_examples=10)
@given(seeds)
def test_the_linearised_motion_is_the_difference_of_two_free_ones(seed):
    generator, step, small = np.random.default_rng(seed), 1e-6, 1e-4
    rate, momentum, *off = generator.normal(size=(5, 3))
    model = Model.of(random_craft(generator), FREE_SPACE).in_constants()
    found = model.linearised(Point(None, ca.DM(rate), ca.DM(momentum)), Deviation(*map(ca.DM, off)))
    turn, faster, more = small * np.array(off)
    # Each body turns at its own rate, and its momentum stays fixed in inertial axes.
    ours, theirs = Rotation.from_rotvec(step * (rate + faster)), Rotation.from_rotvec(step * rate)
    later = (theirs.inv() * Rotation.from_rotvec(turn) * ours).as_rotvec()
    apart = ours.inv().apply(momentum + more) - theirs.inv().apply(momentum)
    expected = np.concatenate([later - turn, apart - more]) / (step * small)
    assert ca.DM(ca.vertcat(*found)).elements() == pytest.approx(expected, abs=3e-3)
