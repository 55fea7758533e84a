import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepOut, Pointing, plan
from tests.support import (
    CUBESAT,
    IDENTITY,
    KNOWN,
    PYRAMID,
    THREE_DEGREES,
    YAW,
    angle,
    case_file,
    case_of,
    random_craft,
    rotation,
    with_momentum,
)
from tracking import fly


@pytest.mark.parametrize(
    ("law", "bound"),
    [("lqr", 0.001), ("biggs", 0.1), ("snlc", 0.1), ("qbnc", 0.1), ("switching", 0.1)],
)
@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.name)
def test_default_gains_converge_on_any_spacecraft(known, law, bound):
    slew = plan(known.craft, known.start, known.goal, duration=2 * known.duration)
    flight = fly(slew, law, initial_error=THREE_DEGREES)
    assert np.degrees(angle(flight.attitude[-1], known.goal)) == pytest.approx(
        flight.figures["final_error_deg"], abs=1e-9
    )
    assert flight.figures["final_error_deg"] < bound
    assert not flight.warnings


@pytest.mark.parametrize("seed", range(12))
def test_the_default_law_on_random_spacecraft_hands_over_without_a_jump(seed):
    generator = np.random.default_rng(seed)
    craft, start, goal = random_craft(generator), rotation(generator), rotation(generator)
    slew = plan(craft, start, goal, duration=2 * plan(craft, start, goal).duration)
    flight = fly(slew, initial_error=THREE_DEGREES, duration=3 * slew.duration)
    holding = np.degrees(flight.error[flight.times >= slew.duration])
    assert flight.law == "lqr"
    assert holding.max() < min(holding[0] + 0.005, 0.1)


def test_the_hold_removes_a_large_yaw_error_and_leaves_a_small_one():
    large = fly(CUBESAT, initial_error=Rotation.from_euler("z", 3, degrees=True))
    assert large.figures["final_error_deg"] < 0.05
    small = fly(CUBESAT, initial_error=Rotation.from_rotvec([0.3, 0, 0.2], degrees=True))
    assert small.figures["final_error_deg"] == pytest.approx(0.2, abs=0.005)
    assert small.figures["peak_error_deg"] == pytest.approx(np.hypot(0.3, 0.2))


def test_the_lqr_steers_against_momentum_and_says_what_cannot_be_held():
    slew = plan(CUBESAT, IDENTITY, YAW, duration=60)
    flight = fly(slew, initial_rate=[0, 0, 1e-3], duration=60)
    assert flight.figures["final_error_deg"] < 0.02  # left alone, it would drift 3°
    assert (
        "cannot be held: 5.5e-05 N m s of momentum lies along the unactuated axis [0, 0, 1]"
        in flight.warnings[0]
    )


def test_a_plan_with_stored_momentum_is_tracked():
    slew = plan(
        with_momentum(CUBESAT, 2e-3, -1.5e-3),
        IDENTITY,
        Pointing([1, 0, 0], [0, 0.6, 0.8]),
        duration=40,
    )
    flight = fly(slew)
    assert flight.figures["final_pointing_error_deg"] < 0.01
    assert not flight.warnings


@pytest.mark.parametrize("scale", [0.75, 1.05, 1.25])
def test_a_mistaken_inertia_is_tolerated(scale):
    known = KNOWN[2]
    slew = plan(known.craft, known.start, known.goal, duration=2.5 * known.duration)
    assert scale * guidance.verify(slew).momentum_use.max() < 1  # or no law could fly it
    wrong = {
        "true_inertia": scale * known.craft.inertia,
        "inertia_offset": Rotation.from_rotvec([0.01, 0.01, -0.01]),
    }
    figures = fly(slew, **wrong).figures
    assert figures["final_error_deg"] < 0.1
    assert figures["peak_error_deg"] < 3


@pytest.mark.parametrize("law", ["lqr", "biggs"])
def test_default_gains_allow_for_noisy_sensors(law):
    slew = plan(CUBESAT, IDENTITY, YAW, duration=45)
    flight = fly(slew, law, noise={"attitude_deg": 0.2 if law == "lqr" else 0.01}, duration=300)
    assert flight.figures["peak_error_deg"] < 1.5
    assert flight.figures["saturation_time_s"] < 15


def test_the_lqr_recovers_from_far_off_and_does_not_chase_a_drift():
    slew = plan(CUBESAT, IDENTITY, YAW, duration=45)
    lost = fly(slew, initial_error=Rotation.from_rotvec([2, 1, -1.2]))
    assert lost.figures["final_error_deg"] < 0.5
    drifting = fly(CUBESAT, initial_rate=[0, 0, 1e-3], duration=100)
    assert drifting.error[-1] == pytest.approx(0.1, rel=1e-3)
    assert drifting.figures["peak_torque_Nm"] < 1e-9


@pytest.mark.parametrize("error", [THREE_DEGREES, Rotation.from_rotvec([0, 3.1, 0])])
def test_quaternion_feedback_on_four_wheels(error):
    craft = PYRAMID.healthy()
    slew = plan(craft, IDENTITY, YAW, duration=1.3 * plan(craft, IDENTITY, YAW).duration)
    assert fly(slew).figures["peak_error_deg"] < 0.01
    flight = fly(slew, initial_error=error)
    assert (flight.law, flight.figures["final_error_deg"] < 0.01) == ("quaternion", True)


def test_a_wheel_that_fails_in_flight_spoils_it():
    craft = PYRAMID.healthy()
    failing = replace(
        craft, wheels=[replace(w, fails_at=20) if i > 1 else w for i, w in enumerate(craft.wheels)]
    )
    flight = fly(plan(craft, IDENTITY, YAW, duration=300), spacecraft=failing, replan=False)
    assert not flight.wheel_torque[flight.times >= 20, 2:].any()
    assert flight.figures["peak_error_deg"] > 1
    assert "wheel 3 fails at t = 20 s, and the law is not told" in flight.warnings


def test_snlc_decays_as_its_theory_says_and_leaves_a_pure_yaw():
    craft = guidance.Spacecraft(
        [1, 1, 1], [guidance.Wheel(axis, 1e3, 1e3) for axis in np.eye(3)[:2]]
    )
    options = {
        "period": 1e-3,
        "duration": 10,
        "initial_error": Rotation.from_rotvec([0.5, 0.3, 0.2]),
    }
    for law in ("snlc", "qbnc"):
        flight = fly(
            craft, law, gains={"k": 0.1, "g": 0.6, "saturation": 10, "rate_gain": 300}, **options
        )
        q3 = flight.attitude.as_quat()[:, 2]
        np.testing.assert_allclose(q3, q3[0] * np.exp(-0.3 * flight.times), rtol=0.005)
    for law in ("snlc", "switching"):
        assert (
            fly(CUBESAT, law, initial_error=Rotation.from_rotvec([0, 0, 0.5])).figures[
                "final_error_deg"
            ]
            < 0.1
        )


@pytest.mark.parametrize(
    ("name", "figure", "value"),
    [
        ("biggs-tracking", "settling_time_s", 10),  # the paper's "approximately 10 seconds"
        ("thesis-switching", "peak_torque_Nm", 0.061),  # Table 5.2
        ("thesis-horri", "integrated_torque_Nms", 0.71),
    ],
)
def test_the_papers_figures_that_reproduce(name, figure, value):
    assert fly(case_of(name)).figures[figure] == pytest.approx(value, rel=0.02)


def test_qbnc_beats_snlc_and_the_rod_damps_yaw():
    snlc, qbnc = (fly(case_of(name)).figures["settling_time_s"] for name in ("snlc", "qbnc"))
    assert qbnc < snlc
    damped, free = (
        fly(case_of("biggs-disturbed", ("rod_gain = 6", f"rod_gain = {gain}"))) for gain in (6, 0)
    )
    assert np.abs(damped.rate[-500:, 2]).mean() < np.abs(free.rate[-500:, 2]).mean()
    assert not free.dipoles.any()


def test_a_python_law_flies_like_a_built_in_one():
    def proportional(seen):
        error = (seen.reference_attitude.inv() * seen.attitude).as_rotvec()
        return (
            seen.reference_wheel_torque
            + CUBESAT.inertia.diagonal()[:2] * (error + 2 * (seen.rate - seen.reference_rate))[:2]
        )

    flight = fly(plan(CUBESAT, IDENTITY, YAW, duration=40), proportional, period=0.05)
    assert flight.law == "proportional"
    assert flight.figures["final_error_deg"] < 0.01
    with pytest.raises(guidance.InputError, match="Return 2 wheel torques"):
        fly(CUBESAT, lambda seen: [0, 0, 0], duration=1)


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (lambda seen: [np.nan if seen.t > 1 else 0, 0], "not a finite number"),
        (lambda seen: [np.inf, 0], "not a finite number"),
        (lambda seen: [1e-5, 0], "far worse than it began"),
        (lambda seen: [1e-3, 0], "the rate passed"),
    ],
)
def test_a_diverged_run_says_so_and_holds_no_nan(law, words):
    flight = fly(CUBESAT, law, duration=40, period=2)
    assert flight.diverged
    assert words in flight.warnings[0]
    assert flight.figures["settling_time_s"] is None
    flight.save("flight.csv")
    assert np.isfinite(np.loadtxt("flight.csv", delimiter=",", skiprows=1)).all()


def test_entering_a_cone_is_reported():
    cone = KeepOut([0, 0, 1], Rotation.from_rotvec([0.3, 0, 0]).apply([0, 0, 1]), 0.28, name="Sun")
    slew = plan(CUBESAT, IDENTITY, Rotation.from_rotvec([-1, 0, 0]), keep_out=[cone], duration=20)
    assert (
        "into keep_out[1] ('Sun')"
        in fly(slew, initial_error=Rotation.from_rotvec([0.05, 0, 0])).warnings[0]
    )


def test_fly_plans_with_its_margins_and_writes_the_contracts_files(slew):
    case = case_file("cubesat-flight")
    summary = json.loads(
        slew("fly", case, "--json", "--out", "f.csv", "--out", "f.aem", "--plot", "f.png").out
    )
    assert (summary["law"], summary["diverged"]) == ("lqr", False)
    assert summary["final_error_deg"] < 0.1 < summary["peak_error_deg"]
    assert summary["plan"]["duration_s"] == pytest.approx(
        plan(CUBESAT, IDENTITY, YAW).duration / np.sqrt(0.75), rel=1e-3
    )
    rows = np.genfromtxt("f.csv", delimiter=",", names=True)
    assert (
        ",".join(rows.dtype.names[:12])
        == "t_s,qx,qy,qz,qw,wx_rad_s,wy_rad_s,wz_rad_s,h1_Nms,h2_Nms,u1_Nm,u2_Nm"
    )
    assert rows["t_s"][-1] == summary["duration_s"]
    assert rows["t_s"][rows["error_deg"] > 1].max() == pytest.approx(
        summary["settling_time_s"], abs=0.11
    )
    assert "25% of torque and 15% of momentum" in slew("fly", case).out
    assert guidance.read_attitudes("f.aem")[0].metadata.epoch == "2027-03-01T06:00:00"
    assert Path("f.png").stat().st_size > 20_000


def test_figures_do_not_depend_on_the_samples_kept():
    case, seen = case_of("cubesat-flight"), []
    sparse = fly(case, step=7, period=0.01, progress=lambda done, total: seen.append(done / total))
    assert sparse.figures == fly(case, period=0.01).figures
    assert sparse.times[:-1].tolist() == list(range(0, 50, 7))
    assert len(seen) > 2
    assert seen[-1] == 1


@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("[flight]", '[flight]\nlaw = "quaternion"', 2, "Choose the lqr law"),
        ("[flight]", '[flight]\nlaw = "bdot"', 2, "spacecraft.magnetorquers"),
        (
            "[flight]",
            '[flight]\nlaw = "biggs"\ngains = { k11 = 1 }',
            2,
            "flight.gains.k11: is not a known key",
        ),
        ("[flight]", "[flight]\nperiod = 0", 2, "flight.period: must be positive"),
        ("[flight]", "[flight]\nperiod = 1e-12", 2, "steps of"),
        ("[flight]", "[flight]\ntorque_margin = 25", 2, "flight.torque_margin"),
        ("attitude_deg", "atitude_deg", 2, "flight.noise.atitude_deg"),
        ('"550 km"', "550", 2, "orbit.altitude: puts the orbit 0.55 km up"),
        ("[flight]", '[export]\nepoch = "2027-03-01T06:00:01"\n[flight]', 2, "keep export.epoch"),
        ("2027-03", "2031-03", 2, "IGRF-14"),
        ("[slew]", "[slew]\nduration = 24", 3, "flight.torque_margin"),
    ],
)
def test_fly_refuses_by_name(slew, old, new, status, message):
    assert message in slew("fly", case_file("cubesat-flight", (old, new)), status=status).err
