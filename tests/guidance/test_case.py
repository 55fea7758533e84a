import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import guidance
from guidance.base.units import quantity
from tests.support import YAW, angle, case_file, case_of, edited

GOAL = "goal = { axis = [0, 0, 1], angle_deg = 90 }"
TURN = Rotation.from_euler("ZYX", [30, -20, 50], degrees=True)


def facts(case):
    slew, craft = case.slew, case.spacecraft
    return [
        craft.inertia.tolist(),
        craft.wheel_axes.tolist(),
        craft.max_torque.tolist(),
        craft.working,
        slew.goal.as_quat().tolist(),
        case.metadata,
    ]


@pytest.mark.parametrize(
    "form",
    [
        f"quaternion_xyzw = {TURN.as_quat().round(3).tolist()}",
        f"quaternion_wxyz = {(-TURN.as_quat(scalar_first=True)).round(3).tolist()}",
        f"matrix = {TURN.as_matrix().round(3).tolist()}",
        f"mrp = {TURN.as_mrp().tolist()}",
        f"axis = {TURN.as_rotvec().tolist()}, angle_deg = {math.degrees(TURN.magnitude())}",
        'euler_deg = [30, -20, 50], sequence = "ZYX"',
        'euler_deg = [30, -20, 50], sequence = "3-2-1"',
        'euler_deg = [50, -20, 30], sequence = "xyz", extrinsic = true',
    ],
)
def test_every_form_of_attitude(form):
    assert angle(case_of("cubesat", (GOAL, f"goal = {{ {form} }}")).slew.goal, TURN) < 2e-3


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("4 mNm", "torque", 0.004),
        ("4mN·m", "torque", 0.004),
        ("250 µN m", "torque", 250e-6),
        ("0,5 N-m", "torque", 0.5),
        ("1 oz-in", "torque", 0.00706155181),
        ("30 mN m s", "momentum", 0.03),
        ("1.5 Nms", "momentum", 1.5),
        ("2 kg m^2/s", "momentum", 2),
        ("6000 rpm", "rate", 200 * math.pi),
        ("120 g cm²", "inertia", 1.2e-5),
        ("47.6 Wh", "energy", 171360),
        ("0.004", "torque", 0.004),
    ],
)
def test_data_sheet_units(text, kind, value):
    assert quantity(text, kind) == pytest.approx(value, rel=1e-9)


def test_a_wheel_by_its_speed():
    case = case_of(
        "cubesat", ("max_momentum = 0.01 ", 'spin_inertia = "2e-5 kg m2"\nmax_speed = "6000 rpm" ')
    )
    assert case.spacecraft.max_momentum[0] == pytest.approx(2e-5 * 6000 * math.pi / 30)


INERTIA, TORQUE = "[0.0109, 0.0504, 0.055]", "max_torque = 0.001"
BAD = [
    (INERTIA, "[0.01, -0.05, 0.05]", "spacecraft.inertia: is not positive definite"),
    (INERTIA, "[[1, 2, 0], [2, 1, 0], [0, 0, 1]]", "spacecraft.inertia: is not positive definite"),
    (INERTIA, "[[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]", "spacecraft.inertia: is not symmetric"),
    (INERTIA, "[[1, 0], [0, 1, 0]]", "spacecraft.inertia: is not a number or a regular array"),
    (INERTIA, "[1, nan, 1]", "spacecraft.inertia: is not finite"),
    ("axis = [0, 1, 0]", "axis = [-2, 0, 0]", "spacecraft.wheels: the working wheels are parallel"),
    (
        "axis = [0, 1, 0]",
        "axis = [0, 1, 0]\nfailed = true",
        "spacecraft.wheels: 1 of 2 wheels work",
    ),
    ("axis = [0, 1, 0]", "axis = [0, 0, 0]", "spacecraft.wheels[2].axis: has length 0"),
    ("axis = [0, 1, 0]", "", "spacecraft.wheels[2].axis: is missing"),
    ("axis = [0, 1, 0]", "axis = [0, 1, 0]\nmomentum = 1", "wheels[2].momentum: 1 N m s is beyond"),
    (TORQUE, "max_torque = 0", "wheels[1].max_torque: must be positive"),
    (TORQUE, "max_torque = inf", "wheels[1].max_torque: is not finite"),
    (TORQUE, "max_torque = true", "wheels[1].max_torque: is not a number"),
    (TORQUE, 'max_torque = "4 mN m s"', "a unit of momentum, not of torque"),
    (TORQUE, 'max_torque = "4 mN"', "not a known unit of torque"),
    (TORQUE, 'max_torque = "1,000 mNm"', "may mark decimals or thousands"),
    (TORQUE, "max_torque = 4 mNm", "line 9: this is not valid TOML"),
    (
        TORQUE,
        "max_torq = 0.001",
        "wheels[1].max_torq: is not a known key.\n       Did you mean 'max_torque'?",
    ),
    (TORQUE, f"{TORQUE}\nMax_Torque = 1", "given twice"),
    ("max_momentum = 0.01 ", "max_speed = 600 ", "wheels[1].spin_inertia: is missing"),
    (GOAL, f"{GOAL}\n[slew.keep_out]", "slew.keep_out: is a single table"),
    (GOAL, f"{GOAL}\n[[slew.keep_out]]\nduration = 9", "duration: belongs to [slew]"),
    ("[slew]", "[slow]", "Did you mean 'slew'?"),
    ("[slew]", '[slew]\nplanner = "geodesc"', "slew.planner: 'geodesc' is not known"),
    ("[slew]", '[slew]\nobjective = "effort"', "slew.duration: is missing"),
    (
        "[slew]",
        '[export]\nframe = "ITRF2020"\n[slew]',
        "export.frame: ITRF2020 is not known to be inertial",
    ),
    ("[slew]", '[export]\nepoch = "2015-12-31T23:59:60"\n[slew]', "export.epoch"),
    ("[spacecraft]", "format_version = 2\n[spacecraft]", "format_version: is 2"),
    (GOAL, "goal = [0, 0, 0, 1]", "slew.goal: bare numbers do not state their order"),
    (GOAL, "goal = { quaternion = [0, 0, 0, 1] }", "quaternion_xyzw"),
    (
        GOAL,
        "goal = { quaternion_xyzw = [0, 0, 1, 1] }",
        "slew.goal.quaternion_xyzw: has length 1.414",
    ),
    (
        GOAL,
        "goal = { matrix = [[1, 0, 0], [0, 1, 0], [0, 0, -1]] }",
        "slew.goal.matrix: is a reflection",
    ),
    (
        GOAL,
        "goal = { matrix = [[1, 0.3, 0], [0, 1, 0], [0, 0, 1]] }",
        "slew.goal.matrix: is far from a rotation",
    ),
    (GOAL, "goal = { axis = [0, 0, 1] }", "slew.goal.angle_deg: is missing"),
    (GOAL, "goal = { mrp = [0, 0, 1], point = [1, 0, 0] }", "slew.goal: mixes mrp, point"),
    (GOAL, 'goal = { euler_deg = [1, 2, 3], sequence = "zyx" }', "extrinsic = true"),
    (GOAL, "", "slew.goal: is missing"),
]


@pytest.mark.parametrize(("old", "new", "message"), BAD)
def test_bad_input_is_one_message_with_its_key(slew, old, new, message):
    printed = slew("plan", case_file("cubesat", (old, new)), status=2)
    assert printed.err.startswith("error: case.toml: ")
    assert message in printed.err
    assert len(printed.err.splitlines()) == 2
    assert printed.out == ""


SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "tabs": lambda text: text.replace(" = ", "\t=\t").encode(),
    "title": lambda text: f"Étude de cas, rev. 2\n\n{text}".encode(),
    "letter case": lambda text: (
        text.replace("spacecraft.wheels", "Spacecraft.WHEELS", 1)
        .replace("max_t", "Max_T")
        .replace("true", "TRUE")
        .replace('"UTC"', '"utc"')
        .encode()
    ),
    "code fence": lambda text: f"```toml\n{text}```\n".encode(),
    "keywords": lambda text: text.replace('"UTC"', '"ＵＴＣ."').replace("max_t", "max-t").encode(),
    "no leading zeros": lambda text: text.replace("= 0.", "= .").encode(),
    "stray byte": lambda text: text.encode() + "# é".encode("cp1252"),
    "loose accents": lambda text: text.replace("é", "e\u0301").encode(),
    "curly quotes": lambda text: text.replace('"ZYX"', "“ZYX”").replace("-35", "−35").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_case_as_people_save_it(form):
    text = edited("pyramid", ("OBSERVATORY", "Télescope"))
    Path("case.toml").write_bytes(SAVED[form](text))
    assert facts(guidance.load_case("case.toml")) == facts(guidance.parse_case(text))


@settings(max_examples=200)
@given(st.sampled_from(["pyramid", "sun-keep-out"]), st.data())
def test_no_edit_of_a_case_ends_in_a_traceback(name, data):
    text = guidance.example(name)
    at = data.draw(st.integers(0, len(text)))
    new = data.draw(
        st.sampled_from(
            [
                "",
                "0",
                "-",
                "e999",
                "nan",
                '"',
                "[",
                "]",
                "{}",
                "\n",
                ",",
                "true",
                "é",
                "9" * 400,
                ".",
            ]
        )
    )
    try:
        case = guidance.parse_case(text[:at] + new + text[at + data.draw(st.integers(0, 12)) :])
    except guidance.InputError as error:
        assert error.key
        assert error.remedy
    else:
        assert np.isfinite(case.spacecraft.inertia).all()


def test_keyword_arguments_override_the_file():
    slew = case_of("cubesat").plan(duration=80, planner="Two_Rotation")
    assert (slew.planner, slew.duration) == ("two-rotation", 80)
    assert angle(slew.attitude(80), YAW) < 1e-12
