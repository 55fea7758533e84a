"""A request that is taken up again from a later state."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance.model.state import State
from tests.guidance.orbit.cases import text

TLE = """1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927
2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537"""
STATE = State(
    4321.0,
    Rotation.from_rotvec([0.3, -1.0, 0.5]).as_quat(),
    np.array([2e-3, -1e-3, 1e-3]),
    np.array([1e-3, -2e-3, 0.0]),
)


@pytest.mark.parametrize("orbit", [{}, {"orbit": guidance.Orbit(tle=TLE)}])
def test_a_restarted_request_sees_the_same_sky(orbit):
    slew = guidance.parse_case(text()).slew.changed(**orbit)
    later, t = slew.restarted(STATE), np.array([0.0, 900.0])
    assert later.total_momentum == pytest.approx(STATE.total_momentum(slew.spacecraft), abs=1e-15)
    assert later.target.miss(slew.target.quaternions(STATE.time + t), t).max() < 1e-7
    assert later.signals(t) == pytest.approx(slew.signals(STATE.time + t), rel=1e-5, abs=1e-10)
