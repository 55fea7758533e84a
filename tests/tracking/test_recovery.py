"""The boresight before the roll, new plans in flight, and the same law outside the simulator."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepOut, Pointing, Spacecraft, Wheel, plan
from guidance.planners.hold.roll_choice import at_easiest_roll
from tests.support import CUBESAT, IDENTITY, YAW, case_file, case_of
from tests.tracking.orbiting import NOISE, SUN, TRUE_DIPOLE, case, from_nadir
from tracking import Controller, Observation, fly

SIX_U = Spacecraft([0.13, 0.1, 0.05], [Wheel(axis, 7e-3, 0.05) for axis in np.eye(3)[:2]])
STAR = np.array([0, 0.6, 0.8])


def pointed(goal, **settings):
    slew = plan(SIX_U, IDENTITY, goal, duration=1.5 * plan(SIX_U, IDENTITY, goal).duration)
    flight = fly(slew, **settings)
    return flight, np.degrees(np.linalg.norm(flight.attitude.apply(goal.point) - STAR, axis=1))


@pytest.mark.parametrize("spin", [0.001, 0.003])
def test_a_spin_about_the_boresight_is_no_error(spin):
    flight, errors = pointed(Pointing([0, 0, 1], STAR), initial_rate=[0, 0, spin], duration=1500)
    assert errors[flight.times > flight.trajectory.duration].max() < 0.01
    assert flight.figures["peak_error_deg"] < 0.01
    assert (flight.warnings, flight.replans, flight.figures["settling_time_s"]) == ((), (), 0)


@pytest.mark.parametrize("axis", [[1, 0, 1], [1, 0, 0.2], [1, 0, 0]])
def test_any_boresight_is_held_against_momentum_by_the_law_alone(axis):
    goal = Pointing(axis, STAR)
    flight, errors = pointed(goal, initial_rate=[0, 0, 0.003], duration=1500, replan=False)
    assert errors[-1] < 0.01
    assert not flight.warnings


@pytest.mark.parametrize("axis", [[0, 0, 1], [1, 0, 0]])
def test_a_whole_attitude_that_cannot_be_held_keeps_its_pointed_axis_and_says_so(axis):
    goal = Pointing(axis, STAR, align=[0, 1, 0], toward=[1, 0, 0])
    flight, errors = pointed(goal, initial_rate=[0, 0, 0.003], duration=600)
    assert errors[-1] < 0.01
    (warning,) = flight.warnings
    assert "the roll is let go" in warning


def test_a_start_far_from_the_reference_is_planned_again_round_the_cones():
    cone = KeepOut([0, 0, 1], Rotation.from_rotvec([0.6, 0, 0]).apply([0, 0, 1]), 0.3)
    slew = plan(CUBESAT, IDENTITY, Rotation.from_rotvec([-0.2, 0, 0]), keep_out=[cone], duration=20)
    far = {"initial_error": Rotation.from_rotvec([1.2, 0, 0])}
    flight, alone = fly(slew, cone_margin_deg=0.5, **far), fly(slew, replan=False, **far)
    (replan,) = flight.replans
    assert (replan.time, replan.cause) == (0, "the error was 68.8° in the slew")
    assert cone.clearance(flight.attitude.as_quat()).min() > 0
    assert (flight.figures["final_error_deg"] < 0.1, flight.warnings) == (True, ())
    assert flight.figures["peak_error_deg"] == pytest.approx(np.degrees(1.2))
    assert flight.error[0] == pytest.approx(1.2)
    assert flight.figures["settling_time_s"] == pytest.approx(replan.trajectory.arrival)
    assert not alone.replans
    assert "into keep_out[1]" in alone.warnings[-1]
    assert not fly(slew, "biggs", **far).replans


@pytest.mark.parametrize(("start", "when"), [(SUN, 1.5), (None, 100)], ids=["slew", "hold"])
def test_the_goal_is_reached_again_after_a_wheel_fails(start, when):
    asked = case(third=f"fails_at = {when}", **({"start": start} if start else {}))
    flight = fly(asked, duration=2500, period=0.5, true_residual_dipole=TRUE_DIPOLE, noise=NOISE)
    assert flight.replans[0].cause == "wheel 3 stopped responding"
    assert flight.replans[0].time > when
    assert from_nadir(flight)[-200:].max() < 0.02
    assert np.degrees(flight.error[-200:].max()) < 0.1
    assert not any("not told" in warning for warning in flight.warnings)


def test_the_easiest_roll_lays_a_spinning_failed_wheel_along_the_orbit_normal():
    # Wheel 3 starts along the velocity, where turning it with the orbit takes much of the rods.
    start = '{ point = [1, 0, 0], at = "nadir", align = [0, 0, 1], toward = "velocity" }'
    goal = '{ point = [1, 0, 0], at = "nadir" }'
    still = case(goal, start).plan()
    assert at_easiest_roll(still) is still
    eased = at_easiest_roll(case(goal, start, third="momentum = 0.006\nfailed = true").plan())
    normal = np.cross(*eased.slew.surroundings.orbit.state(np.zeros(1)))[0]
    wheel = eased.attitude(eased.arrival).apply([0, 0, 1])
    assert abs(wheel @ normal) > 0.98 * np.linalg.norm(normal)
    assert guidance.verify(eased).passed


def test_a_tumble_is_damped_and_then_planned_from():
    flight = fly(case(), initial_rate=np.radians([2, -3, 6]), period=0.5)
    causes = [replan.action for replan in flight.replans]
    assert causes[0] == "the tumble is damped first"
    assert flight.replans[-1].trajectory is not None
    assert from_nadir(flight)[-1] < 0.02


@pytest.mark.parametrize("friction", [{"coulomb_friction": 5e-4}, {"viscous_friction": 4e-7}])
def test_without_rods_a_failed_wheel_runs_down_before_the_new_plan(friction):
    dying = Wheel([0, 0, 1], 7e-3, 0.05, fails_at=2, spin_inertia=3e-5, **friction)
    craft = replace(SIX_U, wheels=[*SIX_U.wheels, dying])
    flight = fly(plan(craft, IDENTITY, Rotation.from_rotvec([1, 1, 1]), duration=12))
    waiting, *again = flight.replans
    assert waiting.action == "the failed wheel runs down first"
    assert len(again) == ("coulomb_friction" in friction)  # in the longer wait the law gets there
    assert abs(flight.wheel_momentum[-1, 2]) < 1e-6
    assert (flight.figures["final_error_deg"] < 0.5, flight.diverged) == (True, False)


def test_an_observation_that_a_late_arrival_cuts_short_is_named():
    stars = {"A": [0, 0.6, 0.8], "B": [0.6, 0, 0.8]}
    wanted = [guidance.Observation(n, Pointing([0, 0, 1], at), hold=10) for n, at in stars.items()]
    day = guidance.schedule(SIX_U, IDENTITY, wanted, order="given", duration=9)
    assert not fly(day).warnings
    flight = fly(day, initial_error=Rotation.from_rotvec([2, 0, 0]))
    boresight = flight.attitude[(flight.times >= 9) & (flight.times <= 19)].apply([0, 0, 1])
    lost = np.mean(boresight @ stars["A"] < np.cos(np.radians(1)))
    (warning,) = flight.warnings
    assert warning.startswith(f"observation A is over 1° off for {lost:.0%} of")


def test_quaternion_feedback_hands_over_to_lqr_when_two_wheels_are_left():
    craft = replace(SIX_U, wheels=[*SIX_U.wheels, Wheel([0, 0, 1], 7e-3, 0.05, fails_at=0)])
    flight = fly(plan(craft, IDENTITY, YAW, duration=15))
    assert flight.replans[0].cause == "wheel 3 stopped responding"
    assert (flight.law, flight.figures["final_error_deg"] < 0.1) == ("quaternion", True)


def test_the_summary_lists_each_new_plan(slew):
    path = case_file(
        "cubesat",
        ("[slew]", "[flight]\ninitial_error = { axis = [1, 0, 0], angle_deg = 40 }\n[slew]"),
    )
    assert "at t = 0 s the error was 40° in the slew: geodesic" in slew("fly", path).out
    (replan,) = json.loads(slew("fly", path, "--json").out)["replans"]
    assert replan["arrival_s"] > replan["time_s"]


def test_a_cone_is_judged_between_the_rows_and_between_the_steps():
    cone = KeepOut([0, 0, 1], Rotation.from_rotvec([0.3, 0, 0]).apply([0, 0, 1]), np.radians(0.05))
    slew = plan(CUBESAT, IDENTITY, Rotation.from_rotvec([-0.2, 0, 0]), keep_out=[cone], duration=20)
    flight = fly(slew, initial_error=Rotation.from_rotvec([0.6, 0, 0]), replan=False, step=10)
    assert "goes 0.05° into keep_out[1]" in flight.warnings[-1]


@pytest.mark.parametrize(
    ("asked", "settings"),
    [
        (
            case(start=SUN),
            {
                "duration": 150,
                "period": 0.5,
                "duty_cycle": 0.5,
                "true_residual_dipole": TRUE_DIPOLE,
            },
        ),
        (case_of("cubesat-flight"), {"duration": 30}),
        (case_of("biggs-tracking"), {"duration": 2}),
        (case_of("sun-two-axis"), {"duration": 300}),
    ],
    ids=["with rods", "lqr", "biggs", "sun"],
)
def test_a_controller_gives_the_commands_of_fly(asked, settings):
    settings = {"noise": NOISE, "integration_step": 1e3, **settings}
    controller, inside = Controller(asked, **settings), fly(asked, **settings)
    outside = fly(asked, controller, **settings)
    for name in ("wheel_torque", "dipoles"):
        wanted = getattr(inside, name)
        assert getattr(outside, name) == pytest.approx(
            wanted, abs=1e-5 * np.abs(wanted).max(initial=0)
        )


def test_a_controller_plans_again_when_fly_does():
    asked = case(third="fails_at = 20")
    settings = {"duration": 150, "period": 0.5, "noise": NOISE, "true_residual_dipole": TRUE_DIPOLE}
    controller = Controller(asked, **settings)
    fly(asked, controller, **settings)
    (ours,), (theirs,) = controller.replans, fly(asked, **settings).replans
    assert (ours.time, ours.cause) == (theirs.time, theirs.cause)
    assert ours.trajectory.arrival == pytest.approx(theirs.trajectory.arrival, rel=1e-4)


def test_a_controller_steers_to_the_orbit_frame_as_fly_does():
    asked, settings = case_of("cascade"), {"noise": None, "period": 1, "steady_from": None}
    flight, controller = fly(asked, duration=200, step=1, **settings), Controller(asked, **settings)
    field = np.column_stack([flight.columns[f"b{axis}_T"] for axis in "xyz"])
    rows = zip(
        flight.times, flight.attitude, flight.rate, flight.wheel_momentum, field, strict=True
    )
    dipoles = [controller(Observation(*row))[1] for row in rows]
    assert dipoles == pytest.approx(flight.dipoles, abs=1e-5 * np.abs(flight.dipoles).max())


def test_a_controller_refuses_bad_readings_by_name_and_starts_afresh_at_zero():
    controller = Controller(case(), period=1)
    seen = Observation(
        0.0, controller.trajectory.attitude(0), [0, 0, 0], [0, 0, 0], [2e-5, 0, 1e-5]
    )
    first = controller(seen)
    for change, key in [
        ({"t": 5.0}, "observation.t"),
        ({"rate": [0, np.nan, 0]}, "observation.rate"),
        ({"wheel_momentum": [0, 0]}, "observation.wheel_momentum"),
        ({"field": np.zeros(3)}, "observation.field"),
        ({"field": [2e4, 0, 1e4]}, "in tesla, not in nT"),
    ]:
        with pytest.raises(guidance.InputError, match=key):
            controller(replace(seen, **({"t": 1.0} | change)))
    controller(replace(seen, t=1.0))
    np.testing.assert_equal(controller(seen), first)


def test_flights_in_threads_are_those_of_one_thread():
    def flown(duration):
        return fly(plan(CUBESAT, IDENTITY, YAW, duration=duration)).figures

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(flown, range(30, 38))) == [flown(d) for d in range(30, 38)]


def test_the_example_flies_inside_basilisk():
    pytest.importorskip("Basilisk")
    from examples import inside_basilisk

    times, errors, arrival = inside_basilisk.fly(200)
    assert errors[times > arrival].max() < 0.05


def test_a_plan_with_no_margin_is_warned_of_and_a_short_slew_is_finished():
    off = {"initial_error": Rotation.from_rotvec([0.03, 0.03, 0.03])}
    assert "no margin for feedback" in fly(plan(CUBESAT, IDENTITY, YAW), **off).warnings[0]
    short = plan(CUBESAT, IDENTITY, Rotation.from_rotvec([0.17, 0, 0]), duration=10)
    flight = fly(short, initial_error=Rotation.from_rotvec([0, 0, 0.005]))
    assert (flight.figures["final_error_deg"] < 0.05, flight.warnings) == (True, ())


def test_magnetorquers_that_a_test_torque_overwhelms_are_left_off():
    flight = fly(case_of("biggs-disturbed"), "lqr")
    assert (flight.figures["final_error_deg"] < 0.5, flight.dipoles.any()) == (True, False)
