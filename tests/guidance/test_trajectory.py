"""`Trajectory`, and the replay that checks it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepOut, Spacecraft, Wheel, plan, replay, trajectory_from_torques, verify
from guidance.base import quaternions
from tests.support import CUBESAT, IDENTITY, PYRAMID, YAW, angle, euler_flight, with_momentum


@pytest.mark.parametrize("planner", ["geodesic", "two-rotation", "collocation"])
def test_rates_accelerations_and_torques_are_derivatives(planner):
    slew = plan(PYRAMID, YAW, Rotation.from_rotvec([1, -1, 2]), planner=planner)
    t, dt = (slew.breaks[1:] + slew.breaks[:-1]) / 2, 1e-4
    before, now, after = (slew.sample(t + shift) for shift in (-dt, 0, dt))
    turned = (slew.attitude(t - dt).inv() * slew.attitude(t + dt)).as_rotvec()
    np.testing.assert_allclose(turned / (2 * dt), now.rate, atol=1e-7)
    np.testing.assert_allclose((after.rate - before.rate) / (2 * dt), now.acceleration, atol=1e-10)
    np.testing.assert_allclose(
        (after.wheel_momentum - before.wheel_momentum) / (2 * dt), now.wheel_torque, atol=1e-8
    )
    assert np.abs(np.diff(now.quaternion_xyzw, axis=0)).max() < 1
    assert not now.wheel_torque[:, 2:].any()


@pytest.mark.parametrize("timing", ["rest-to-rest", "constant-speed"])
def test_it_rests_before_the_start_and_after_the_end(timing):
    slew = plan(CUBESAT, IDENTITY, YAW, timing=timing)
    state = slew.sample([-5, slew.duration + 5])
    assert (
        angle(
            Rotation.from_quat(state.quaternion_xyzw), Rotation.concatenate([IDENTITY, YAW])
        ).max()
        < 1e-12
    )
    np.testing.assert_allclose(np.hstack(state[1:]), 0, atol=1e-15)


def test_shapes_follow_the_times():
    slew = plan(PYRAMID, IDENTITY, YAW)
    assert slew.attitude(1.0).single
    assert slew.wheel_torque(np.ones((2, 5))).shape == (2, 5, 4)
    assert slew.rate([]).shape == (0, 3)
    with pytest.raises(guidance.InputError, match="not finite"):
        slew.rate(np.nan)


def test_times_end_at_the_end_once():
    slew = plan(CUBESAT, IDENTITY, YAW, duration=30)
    assert slew.times(0.1).tolist() == [i / 10 for i in range(301)]
    assert slew.times(7).tolist() == pytest.approx([0, 7, 14, 21, 28, 30])
    assert slew.times(100).tolist() == [0, 30]


def test_given_torques_and_their_replay_against_scipy():
    craft = with_momentum(PYRAMID.healthy(), 5, -3, 2, 1)
    torques, times = np.random.default_rng(0).uniform(-0.1, 0.1, (6, 4)), np.arange(7) * 40.0
    slew = trajectory_from_torques(craft, YAW, times, torques)
    attitude, rate, momenta = euler_flight(
        craft, YAW, np.zeros(3), craft.wheel_momentum, lambda t: torques[int(t // 40)], times
    )
    assert angle(slew.attitude(240), attitude) < 1e-9
    np.testing.assert_allclose(slew.wheel_momentum(240), momenta, atol=1e-8)
    flown = replay(slew)
    assert flown.end_rate == pytest.approx(np.linalg.norm(rate), rel=1e-8)
    assert flown.torque_effort == pytest.approx(40 * (torques**2).sum())
    assert "ends turning" in flown.failures[0]


X, Y = CUBESAT.wheels
WRONGS = {
    "misses the goal": {"spacecraft": Spacecraft(CUBESAT.inertia * 1.001, [X, Y])},
    "of its torque limit": {
        "spacecraft": Spacecraft(CUBESAT.inertia, [replace(X, max_torque=0.998e-3), Y])
    },
    "of its momentum limit": {
        "spacecraft": Spacecraft(CUBESAT.inertia, [X, replace(Y, max_momentum=0.005)])
    },
    "which has failed": {
        "spacecraft": Spacecraft(CUBESAT.inertia, [X, Wheel([0, 1, 0], 1, 1, failed=True)])
    },
    "into keep_out": {"keep_out": [KeepOut([1, 0, 0], [1, 1, 0], 0.6)]},
}


@pytest.mark.parametrize("words", WRONGS)
def test_the_replay_catches_a_wrong_plan(words):
    slew = plan(CUBESAT, IDENTITY, YAW)
    assert verify(slew).passed
    with pytest.raises(guidance.InfeasibleError, match=f"fails verification: .*{words}"):
        verify(replace(slew, slew=replace(slew.slew, **WRONGS[words])))


def test_quaternions_of_matrices_are_scipys_at_half_turns_too():
    turns = Rotation.from_quat(
        np.vstack([np.eye(4), np.random.default_rng(0).normal(size=(99, 4))])
    )
    found = Rotation.from_quat(quaternions.from_matrices(turns.as_matrix()))
    assert (found.inv() * turns).magnitude().max() < 1e-15


def test_rotation_vectors_are_scipys():
    edges = [[0, 0, 0, 1], [0, 0, 0, -1], [1e-12, 0, 0, -1]]
    turns = Rotation.from_quat(np.vstack([edges, np.random.default_rng(0).normal(size=(99, 4))]))
    found = quaternions.rotation_vectors(turns.as_quat())
    np.testing.assert_allclose(found, turns.as_rotvec(), rtol=1e-14)
