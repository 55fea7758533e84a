"""`--plot FILE.gif` shows the motion of a plan, a schedule and a flight."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation

import guidance
from tests.support import CUBESAT, IDENTITY, ROOT, case_file

OBSERVATION = '[[observations]]\nname = "A"\ngoal = { point = [0, 0, 1], at = [0, 0.6, 0.8] }\n'


def frames(path):
    with Image.open(path) as image:
        for index in range(image.n_frames):
            image.seek(index)
            yield np.asarray(image.convert("RGB"))


@pytest.mark.parametrize("command", ["plan", "schedule", "fly"])
def test_the_body_moves(slew, command):
    spacecraft = guidance.example("cubesat").partition("[slew]")[0]
    goal = "[slew]\ngoal = { axis = [1, 0, 0], angle_deg = 60 }"
    Path("case.toml").write_text(spacecraft + (OBSERVATION if command == "schedule" else goal))
    slew(command, "case.toml", "--plot", "motion.gif")
    first, *between, last = frames("motion.gif")
    middle = np.s_[150:270, 150:270]  # where the body is
    assert len(between) > 30
    assert (first[middle] != last[middle]).any(axis=2).mean() > 0.1


def test_a_plan_that_goes_nowhere_has_one_frame():
    guidance.plot_plan(guidance.plan(CUBESAT, IDENTITY, Rotation.identity()), "still.gif")
    assert len(list(frames("still.gif"))) == 1


def test_a_figure_with_no_motion_refuses_before_any_work(slew):
    printed = slew("compare", case_file("cubesat"), "--plot", "x.gif", status=2)
    assert "no motion to animate" in printed.err


def test_the_readmes_animation_is_under_a_megabyte():
    assert (ROOT / "docs/figures/sun-keep-out.gif").stat().st_size < 1e6
