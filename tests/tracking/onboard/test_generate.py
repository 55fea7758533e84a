"""`slew generate`: the files, their self-test, and what is refused."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import guidance
from benchmarks import onboard_cases as cases
from tests.support import CUBESAT, YAW, case_file
from tests.tracking.onboard.builds import needs_compiler
from tracking.onboard import package
from tracking.onboard.library import Library
from tracking.onboard.precision import DOUBLE

needs_tools = pytest.mark.skipif(
    not all(map(shutil.which, ("cc", "c++", "make", "nm"))), reason="there is no C toolchain"
)
FUSSY = "CFLAGS=-O0 -Wconversion -Wdouble-promotion -Wshadow -Wmissing-prototypes"
THIRD_WHEEL = "\n[[spacecraft.wheels]]\naxis = [0, 0, 1]\nmax_torque = 0.001\nmax_momentum = 0.01\n"
CONE = "\n[[slew.keep_out]]\nbody_axis = [0, 0, 1]\ndirection = [1, 0, 0]\nhalf_angle_deg = 10\n"


def shell(*command):
    return subprocess.run(command, capture_output=True, text=True, cwd="code")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


@needs_tools
def test_single_with_magnetorquers_passes_its_self_test_with_no_state_heap_or_double(slew):
    Path("case.toml").write_text(cases.WITH_RODS)
    printed = slew("generate", "case.toml", "--out", "code", "--precision", "single").out
    assert "lqr, every 1 s, with magnetorquers" in printed
    done = shell("make", "test", FUSSY)
    assert done.returncode == 0, done.stdout + done.stderr
    symbols = re.findall(r"^\w* +(\w) _?(\w+)$", shell("nm", "build/libslewkit.a").stdout, re.M)
    assert {kind for kind, _ in symbols} <= set("TtRrSsU")
    outside = {name for kind, name in symbols if kind == "U" and not name.startswith("slewkit_")}
    assert "sqrtf" in outside
    assert all(re.fullmatch(r"[a-z0-9]+f|mem(set|cpy)|_*stack_chk\w+", name) for name in outside)


@needs_tools
def test_a_hostile_name_stays_in_its_string_and_the_self_test_sees_a_wrong_constant(slew):
    name = r"""object_name = "a*/ #error \"\n\\ ??/ --> $(shell x) %s é" """
    slew("generate", case_file("cubesat", more=f"\n[export]\n{name}"), "--out", "code")
    done = shell("make", "test", FUSSY)
    assert "for a__ _error _ _ ___ _-_ __shell x_ _s e: passed" in done.stdout, done.stderr

    Path("code/use.cpp").write_text(
        '#include "slewkit.h"\nint main() { return slewkit_duration(0); }'
    )
    assert (
        shell("c++", "-Wall", "-pedantic", "-Werror", "use.cpp", "build/libslewkit.a").returncode
        == 0
    )

    for file, old, new, check in (
        ("slewkit_schedule.c", "YAW_WEIGHT 10.0", "YAW_WEIGHT 11.0", "wheel torque"),
        ("slewkit_spacecraft.c", "0.0504", "0.0505", "wheel momentum"),
    ):
        source = Path("code", file)
        source.write_text(source.read_text().replace(old, new))
        done = shell("make", "test", FUSSY)
        assert done.returncode
        assert f"FAILED: {check}" in done.stdout


@needs_compiler
@pytest.mark.parametrize(
    ("file", "old", "new", "status"),
    [
        (
            "slewkit_shortest.c",
            "MAX_STEPS BY_PRECISION(100,",
            "MAX_STEPS BY_PRECISION(1,",
            "SEARCH_BOUND",
        ),
        ("slewkit_shortest.c", "tau = 2 * half_time", "tau = 2.00001 * half_time", "INACCURATE"),
    ],
)
def test_a_search_that_goes_wrong_gives_an_error_and_no_plan(file, old, new, status):
    files = package.generated(cases.free_space_request(CUBESAT), DOUBLE, self_test=False).files
    code = Library(files | {file: files[file].replace(old, new)}, DOUBLE)
    with pytest.raises(guidance.InfeasibleError, match=f"SLEWKIT_{status}"):
        code.plan([0, 0, 0, 1], YAW.as_quat())
    assert code.duration == 0
    with pytest.raises(guidance.InfeasibleError, match="SLEWKIT_NO_PLAN"):
        code.prepare(0.0, np.zeros(6))


def test_the_same_case_gives_the_same_bytes_and_other_files_are_left_alone(slew):
    case = case_file("cubesat")
    slew("generate", case, "--out", "new/one")
    slew("generate", case, "--out", "two", "--law", "snlc", "--precision", "single")
    Path("two/mine.c").write_text("mine")
    slew("generate", case, "--out", "two")
    assert contents("two") == contents("new/one") | {Path("mine.c"): b"mine"}


@pytest.mark.parametrize("mine", ["README.md", "Makefile", "test"])
def test_a_file_of_the_users_is_never_replaced(slew, mine):
    Path("code").mkdir()
    Path("code", mine).write_text("mine")
    assert mine in slew("generate", case_file("cubesat"), "--out", "code", status=2).err
    assert [path.name for path in Path("code").iterdir()] == [mine]
    assert Path("code", mine).read_text() == "mine"


@pytest.mark.parametrize(
    ("example", "edits", "more", "options", "words"),
    [
        ("cubesat", [], "", ["--law", "bdot"], "the bdot law cannot be generated"),
        ("cubesat", [], "", ["--precision", "half"], "--precision"),
        ("cubesat", [], THIRD_WHEEL, [], "3 wheels work"),
        ("cubesat", [("[0, 1, 0]", "[1, 0, 0]")], "", [], "parallel"),
        ("cubesat", [], CONE, [], "keep_out[1]: the onboard planner does not steer round cones"),
        ("stored-momentum", [], "", [], "the onboard planner needs zero"),
        ("cubesat", [("0.0109", "0.003")], "", ["--precision", "single"], "k = 282.2"),
        ("cubesat", [("0.001 ", "1e-14 ")], "", ["--precision", "single"], "--precision double"),
        (
            "cubesat-flight",
            [("{ axis = [0, 0, 1], angle_deg = 90 }", '{ point = [0, 0, 1], at = "nadir" }')],
            "",
            [],
            "slew.goal: moves",
        ),
    ],
)
def test_what_cannot_be_generated_is_refused_by_name(slew, example, edits, more, options, words):
    case = case_file(example, *edits, more=more)
    assert words in slew("generate", case, "--out", "code", *options, status=2).err
    assert not Path("code").exists()


def test_keys_that_the_code_does_not_use_are_noted_and_cannot_be_flown(slew):
    case = case_file("biggs-tracking")
    noted = slew("generate", case, "--out", "code").err
    assert "slew.duration is not used" in noted
    assert "slew.timing is not used" in noted
    assert "slew.duration" in slew("fly", case, "--onboard", status=2).err
