import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.orbit_reference.world import World
from guidance import Pointing, Site
from guidance.base import extremes
from guidance.problem import directions, targets
from guidance.world.world import FREE_SPACE
from tests.guidance.orbit.cases import NADIR, SITE, SUN, text
from tests.support import seeds

TIMES = np.linspace(0, 90_000, 400)
AROUND = guidance.parse_case(text()).slew.surroundings


@pytest.mark.parametrize(
    "stated",
    [*directions.NAMES, {"latitude_deg": 48.1, "longitude_deg": 11.3, "altitude": 520}],
    ids=str,
)
def test_directions_agree_with_skyfield(stated):
    ours = directions.direction(Site(**stated) if isinstance(stated, dict) else stated, AROUND, "")
    theirs = World(text()).direction(stated, TIMES)
    assert np.degrees(np.linalg.norm(ours.at(TIMES) - theirs, axis=1)).max() < 0.006


def test_a_star_is_placed_by_right_ascension_and_declination():
    assert guidance.star(90, 0) == pytest.approx([0, 1, 0], abs=1e-15)
    assert guidance.star(180, -30) == pytest.approx([-(3**0.5) / 2, 0, -0.5], abs=1e-15)


@pytest.mark.parametrize(
    "goal",
    [NADIR, SUN, f'{{ point = [0, 1, 1], at = {SITE}, align = [1, 0, 0], toward = "velocity" }}'],
)
def test_a_target_and_its_rate_agree_with_skyfield(goal):
    case, t = text(goal=goal), np.linspace(0, 600, 31)
    world, track = World(case), guidance.parse_case(case).slew.target.track(t)
    apart = Rotation.from_quat(track.quaternion_xyzw).inv() * world.attitude(world.goal, t)
    assert np.degrees(apart.magnitude()).max() < 0.01
    np.testing.assert_allclose(track.rate, world.rate(world.goal, t), atol=5e-6)


@given(seeds)
def test_point_lies_on_at_and_align_is_nearest_to_toward(seed):
    point, at, align, toward = np.random.default_rng(seed).normal(size=(4, 3))
    aim = Pointing(point, at, align=align, toward=toward)
    ours = Rotation.from_quat(targets.target(aim, FREE_SPACE, "").quaternions(np.zeros(1))[0])
    theirs = Rotation.align_vectors([aim.at, aim.toward], [aim.point, aim.align], [np.inf, 1])[0]
    assert (ours.inv() * theirs).magnitude() < 1e-9


@given(seeds)
def test_a_dip_between_samples_is_found_however_sharp(seed):
    where, depth = np.random.default_rng(seed).uniform((0, 1e-5), (10, 1e-3))

    def vee(t):
        return np.abs(t - where) - depth

    assert extremes.least(vee, np.arange(11.0)) == pytest.approx((where, -depth), abs=1e-6)
    (span,) = extremes.negative_spans(vee, np.arange(11.0))
    assert span == pytest.approx((where - depth, where + depth), abs=2e-6)
