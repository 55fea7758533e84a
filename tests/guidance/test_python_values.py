"""Frozen values stay as they are, arguments are checked, and threads do not disturb each other."""

import copy
import operator
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import InputError, Metadata, Segment, Spacecraft, Wheel
from tests.guidance.formats import samples
from tests.support import CUBESAT, YAW, case_file

STILL = np.array([[0.0, 0, 0, 1]] * 2)
DATED = Metadata(epoch="2027-03-01T12:00:00")


def arrays():
    craft = Spacecraft([1, 2, 2], [Wheel([1, 0, 0], 1, 1), Wheel([0, 1, 0], 1, 1)])
    return [
        craft.inertia,
        craft.wheels[0].axis,
        craft.wheel_axes[:, 0],
        craft.wheel_plane_normal,
        pickle.loads(pickle.dumps(craft)).wheel_axes.T,
        copy.deepcopy(craft).inertia,
        guidance.KeepOut([1, 0, 0], [0, 1, 0], 0.1).direction,
        guidance.Pointing([1, 0, 0], [0, 1, 0]).at,
        guidance.Environment(residual_dipole=[1, 2, 3]).residual_dipole,
        Segment(DATED, np.arange(2.0), STILL, np.zeros((2, 3))).rate,
        samples.slew().state(1).rate,
    ]


def test_arrays_of_frozen_values_refuse_writes():
    for array in arrays():
        for write in (
            lambda a: operator.setitem(a, 0, -1),
            lambda a: operator.imul(a, 2),
            lambda a: a.fill(0),
            lambda a: np.negative(a, out=a),
        ):
            with pytest.raises(ValueError, match="read-only"):
                write(array)


def test_the_breaks_of_a_plan_refuse_writes():
    with pytest.raises(ValueError, match="read-only"):
        samples.slew().breaks[-1] = 0


def test_frozen_arrays_still_serve_scipy_and_give_writable_copies():
    for array in arrays():
        before = array.tolist()
        np.testing.assert_array_equal(YAW.apply(array), YAW.apply(before))
        Rotation.from_rotvec(array)
        for other in (array.copy(), 2 * array, np.zeros_like(array), array[[0, 1]]):
            other[0] = 7
            other += 1
        assert array.tolist() == before


def segments(times=(0, 1), rows=STILL, **parts):
    return [Segment(DATED, np.array(times), np.array(rows), **parts)]


@pytest.mark.parametrize(
    ("key", "parts"),
    [
        ("quaternion_xyzw: is not finite", segments(rows=[[0, 0, 0, 1], [np.nan, 0, 0, 1]])),
        ("quaternion_xyzw: has rows", segments(rows=2 * STILL)),
        ("times", segments(times=(1, 0))),
        ("rate", segments(rate=np.zeros((3, 3)))),
        ("h1_Nms", segments(columns={"h1_Nms": np.array([0, np.inf])})),
        ("segments: is empty", []),
    ],
)
def test_unsound_segments_are_not_written(key, parts):
    with pytest.raises(InputError, match=key):
        guidance.write_attitudes(parts, "out.aem")
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("key", "call"),
    [
        ("failed", lambda: Wheel([1, 0, 0], 1, 1, failed="false")),
        ("failed", lambda: guidance.Magnetorquer([1, 0, 0], 1, failed="no")),
        ("max_torque", lambda: Wheel([1, 0, 0], True, 1)),
        ("axis", lambda: Wheel(np.array([1j, 1, 0]), 1, 1)),
        ("path", lambda: guidance.read_attitudes(3)),
        ("text", lambda: guidance.parse_case(Path("case.toml"))),
        ("spacecraft", lambda: guidance.load_reference("in.csv", "cubesat")),
        ("quaternion_order", lambda: guidance.read_attitudes("in.csv", quaternion_order="first")),
        ("trajectory", lambda: guidance.save(CUBESAT, "out.csv")),
        ("trajectory", lambda: guidance.check_reference("in.csv")),
        ("extra", lambda: guidance.compare(CUBESAT, goal=YAW, extra=[guidance.plan])),
    ],
)
def test_a_bad_argument_is_named(key, call):
    with pytest.raises(InputError, match=f"{key}: "):
        call()


def test_an_option_without_effect_is_noted(slew):
    case = case_file("cubesat", more="[flight]\nduration = 1")
    for arguments in (
        ["plan", case, "--step", 1],
        ["plan", case, "--step", 1, "--out", "plan.json"],
        ["convert", samples.saved("plan.csv"), "out.a", "--quaternion-order", "wxyz"],
        ["convert", "out.a", "out.csv", "--columns", "time=t"],
        ["fly", case, "--segment", 1],
    ):
        assert "no effect" in slew(*arguments).err
    assert not slew("plan", case, "--step", 0.1, "--out", "plan.json", "--out", "plan.csv").err


def test_another_planners_option_is_noted(caplog):
    guidance.plan(CUBESAT, YAW, YAW, planner="two-rotation", first_axis="path")
    assert "no effect" not in caplog.text
    guidance.plan(CUBESAT, YAW, YAW, planner="two-rotation", c=2)
    assert "c has no effect" in caplog.text


def test_files_are_written_and_read_in_threads():
    def kernel_size(number):
        guidance.parse_case(guidance.example("orbit"))
        samples.saved(f"{number}.aem", 0.2)
        assert len(guidance.read_attitudes(f"{number}.aem")[0].times) == 501
        return samples.saved(f"{number}.bc", 0.2).stat().st_size

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(kernel_size, range(1, 13))) == {kernel_size(0)}
