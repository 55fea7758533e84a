"""The default law in orbit: wheels and rods together, through the slew and after it."""

import json
import re

import casadi as ca
import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

import guidance
from tests.support import case_file
from tests.tracking.orbiting import NOISE, SUN, TRUE_DIPOLE, case, from_nadir
from tracking import campaign, fly
from tracking.fsw.laws import riccati

UNKNOWN = {"true_residual_dipole": TRUE_DIPOLE, "noise": NOISE, "period": 1}


def test_the_riccati_pass_converges_on_scipys_solution_and_cancels_a_steady_force():
    carry, push = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])
    weights, price, later = np.diag([3.0, 0.5]), np.array([[0.2]]), ca.SX.sym("cost", 2, 3)
    best = riccati.solved(
        riccati.Stage(*map(ca.DM, (carry, push, 2 * push, weights, price))), later
    )
    step = ca.Function("step", [ca.vec(later), ca.SX.sym("knot")], [ca.vec(best.cost), best.gain])
    gains = riccati.backward(step, np.zeros(6), np.zeros((400, 1)))[0]
    cost = solve_discrete_are(carry, push, weights, price)
    expected = np.linalg.solve(price + push.T @ cost @ push, push.T @ cost @ carry)
    assert gains == pytest.approx([*expected.ravel(), 2.0])


def test_a_slew_and_an_orbit_after_it_with_a_dipole_and_an_inertia_that_it_is_not_told():
    asked = case(start=SUN)
    inertia = asked.spacecraft.inertia * np.sqrt(np.outer(*[[1.03, 0.97, 1.03]] * 2))
    flight = fly(asked, duration=6500, true_inertia=inertia, **UNKNOWN)
    errors = from_nadir(flight)[flight.times > flight.trajectory.duration + 60]
    assert (flight.law, flight.warnings, flight.replans) == ("lqr", (), ())
    assert np.percentile(errors, 95) < 0.01
    assert np.degrees(flight.error[flight.times > 600].max()) < 0.1
    estimate = [flight.columns[f"residual_{axis}_Am2"][-1] for axis in "xyz"]
    assert estimate == pytest.approx(TRUE_DIPOLE, abs=2e-3)


@pytest.mark.parametrize(
    ("changes", "settings", "bound"),
    [
        ({"rods": ("resolution = 0.1",) * 3}, {"duty_cycle": 0.5}, 0.03),
        ({"rods": ("", "", "failed = true")}, {"noise": NOISE | {"magnetometer": 1e-6}}, 0.03),
        ({"wheel": "coulomb_friction = 5e-5\nspin_inertia = 5e-5"}, {"period": 0.2}, 0.1),
        ({"third": ""}, {}, 0.01),
    ],
    ids=["coarse rods", "a failed rod", "friction", "three wheels"],
)
def test_real_hardware_is_honoured(changes, settings, bound):
    asked = case(**changes)
    flight = fly(asked, duration=2500, **(UNKNOWN | settings))
    assert (flight.law, flight.warnings, flight.replans) == ("lqr", (), ())
    assert np.percentile(np.degrees(flight.error), 95) < bound
    for rod, dipoles in zip(asked.spacecraft.magnetorquers, flight.dipoles.T, strict=True):
        assert dipoles.any() != rod.failed
        if rod.resolution:
            assert dipoles / rod.resolution == pytest.approx(np.round(dipoles / rod.resolution))


def test_a_nadir_pointing_file_is_flown():
    asked = case()
    t = np.arange(0, 3001, 10.0)
    attitudes = asked.slew.target.track(t).quaternion_xyzw
    np.savetxt(
        "nadir.csv",
        np.column_stack([t, attitudes]),
        delimiter=",",
        header="t_s,qx,qy,qz,qw",
        comments="",
    )
    reference = guidance.load_reference("nadir.csv", asked.spacecraft)
    flight = fly(reference, orbit=asked.slew.surroundings.orbit, **UNKNOWN)
    assert flight.times[-1] == 3000
    assert from_nadir(flight).max() < 0.02
    assert np.degrees(flight.error.max()) < 0.1
    assert np.degrees(flight.error[-1]) < 0.01  # it does not brake for the end of the file


def test_a_plan_brings_its_orbit_and_its_hold_is_followed_by_its_goal():
    flight = fly(case(more="hold = 200").plan(), duration=600, period=1)
    assert from_nadir(flight).max() < 0.005


def test_gains_without_a_law_still_choose_quaternion_feedback_and_idle_gains_are_noted(caplog):
    assert fly(case(third=""), gains={"bandwidth": 0.5}, duration=5).law == "quaternion"
    assert "yaw_weight" not in fly(case(), gains={"yaw_weight": 3}, duration=5).gains
    assert "flight.gains.yaw_weight has no effect" in caplog.text


def test_a_campaign_disperses_the_true_dipole_and_the_law_is_not_told():
    more = "[flight]\nduration = 100\nperiod = 1\n[campaign.disperse]\nresidual_dipole = 0.02"
    flight = campaign(case(more=more), runs=1, jobs=1).flight(1)
    assert flight._scenario.environment.residual_dipole.all()
    assert not flight.columns["residual_x_Am2"][0]


def test_the_example_is_held_and_drawn_on_two_time_scales(slew):
    path = case_file("orbit-hold", ('"190 min"', '"15 min"'))
    summary = json.loads(slew("fly", path, "--json").out)
    assert (summary["replans"], summary["warnings"]) == ([], [])
    assert summary["steady_error_deg"] < 0.02
    cone = '[[slew.keep_out]]\nbody_axis = [0, 0, -1]\ndirection = "earth-limb"\nhalf_angle_deg = 5'
    figure = fly(case('{ point = [0, 0.3, 1], at = "nadir" }', more=cone), duration=400).plot()
    slewing, holding = figure.axes[:2]
    assert slewing.get_yscale() == holding.get_yscale() == "log"
    assert slewing.get_xlim()[1] < 0.3 * holding.get_xlim()[1]
    assert len(slewing.lines[0].get_xdata()) > 20
    labels = " ".join(axes.get_ylabel() for axes in figure.axes)
    assert all(name in labels for name in ("cone margin", "residual dipole", "wheel momentum"))


def test_a_site_that_sets_after_the_plan_is_reported():
    site = "{ point = [0, 0, 1], at = { latitude_deg = 0, longitude_deg = 151 } }"
    asked = case(site, site)
    below = asked.slew.target.at.elevation(np.arange(900.0)) < 0
    (warning,) = fly(asked, duration=900, period=1).warnings
    assert float(re.search(r"horizon from t = (\d+)", warning)[1]) == pytest.approx(
        below.argmax(), abs=1
    )
