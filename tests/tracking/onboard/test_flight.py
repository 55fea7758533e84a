"""The generated C in the loop, against the Python planner and law."""

import json

import numpy as np
import pytest

import guidance
from benchmarks import onboard_cases as cases
from tests.support import YAW, case_file
from tests.tracking.onboard.builds import built, needs_compiler
from tracking.flight import flown
from tracking.onboard.flight import onboard_scenario
from tracking.onboard.precision import DOUBLE

FLIGHTS = {
    "roll free": (cases.POINTING, {}),
    # It lasts over half an orbit, so the gains run out once.
    "magnetorquers": (cases.WITH_RODS, {"period": 4.0}),
    "biggs": (guidance.example("cubesat-flight"), {"law": "biggs", "period": 0.1, "duration": 25}),
}


@needs_compiler
@pytest.mark.parametrize("name", FLIGHTS)
def test_it_is_the_python_flight(name):
    text, settings = FLIGHTS[name]
    request = cases.request_of(text, **settings)
    python, onboard = flown(request.scenario()), flown(onboard_scenario(request, DOUBLE))
    assert python.error[0] > np.radians(0.9)
    assert (python.attitude.inv() * onboard.attitude).magnitude().max() < 1e-6
    for key in ("final_error_deg", "integrated_torque_Nms", "saturation_time_s"):
        assert onboard.figures[key] == pytest.approx(python.figures[key], rel=1e-4)


@needs_compiler
def test_the_command_flies_in_single_precision(slew):
    case = case_file("cubesat-flight")
    flight = json.loads(slew("fly", case, "--onboard", "--precision", "single", "--json").out)
    assert flight["plan"]["onboard"] == "single"
    assert flight["plan"]["duration_s"] == float(np.float32(flight["plan"]["duration_s"]))
    assert flight["final_error_deg"] < 0.05


@pytest.mark.parametrize(
    ("compiler", "words"), [("no-such-cc", "needs a C compiler"), ("false", "could not build")]
)
def test_a_missing_or_broken_compiler_is_named(slew, monkeypatch, compiler, words):
    monkeypatch.setenv("CC", compiler)
    assert words in slew("fly", case_file("cubesat"), "--onboard", status=2).err


@needs_compiler
@pytest.mark.parametrize(
    ("t", "attitude", "rate", "status"),
    [
        (1.0, [0, 0, 0, 1], [np.nan, 0, 0], "NOT_FINITE"),
        (np.inf, [0, 0, 0, 1], [0, 0, 0], "NOT_FINITE"),
        (1.0, [0, 0, 0, 2], [0, 0, 0], "NOT_UNIT"),
        (-1.0, [0, 0, 0, 1], [0, 0, 0], "NO_GAINS"),
        (1.0, [0, 0, 0, 1], [1e300, 1e300, 1e300], "INACCURATE"),
    ],
)
def test_a_bad_reading_is_named_and_is_not_remembered(t, attitude, rate, status):
    code = built("cubesat", "double")
    code.plan([0, 0, 0, 1], YAW.as_quat())
    code.prepare(0.0, np.zeros(6))
    torques, _ = code.control(0.0, [0.6, 0, 0, 0.8], [0, 0.1, 0], [0, 0], [np.nan] * 3)
    assert np.abs(torques).max() == 0.001
    before = code.memory.copy()
    with pytest.raises(guidance.InfeasibleError, match=f"SLEWKIT_{status}"):
        code.control(t, attitude, rate, [0, 0], [0, 0, 0])
    assert before.any()
    assert (code.memory == before).all()
