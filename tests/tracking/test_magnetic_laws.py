from dataclasses import replace
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from tests.support import case_file, case_of
from tracking import Environment, Orbit, fly
from tracking.fsw.laws.momentum_bias import bias_momentum_gains, dual_spin_gains
from tracking.fsw.laws.safe_mode import Estimate

MOMENTS = np.array([0.494034, 0.56066, 0.44557])
QUIET = Environment(field="dipole", gravity_gradient=False)
ORBIT = Orbit(altitude=650e3, inclination_deg=97.79, raan_deg=72)
SMALL = Rotation.from_rotvec([0.02, 0, -0.03])


def with_rods(case, axes, **changes):
    rods = [
        replace(rod, failed=name not in axes, **changes)
        for name, rod in zip("xyz", case.spacecraft.magnetorquers, strict=True)
    ]
    return replace(case.spacecraft, magnetorquers=rods)


def never_grows(values, slack):
    return (values - np.minimum.accumulate(values)).max() < slack * values[0]


def test_cascade_momentum_error_never_grows_and_any_orbit_attitude_is_held():
    craft, target = case_of("cascade").spacecraft, Rotation.from_rotvec([0.5, -1, 0.3])
    flight = fly(
        craft,
        "cascade",
        orbit=ORBIT,
        environment=QUIET,
        target=target,
        initial_error=Rotation.from_rotvec([2, 1, 0]),
        initial_rate=[0.01, 0.02, 0],
        duration=3 * ORBIT.period,
    )
    position, velocity = ORBIT.state(flight.times[-1:])
    down, normal = -position[0] / np.linalg.norm(position), np.cross(position, velocity)[0]
    normal /= np.linalg.norm(normal)
    frame = Rotation.from_matrix(np.column_stack([np.cross(down, normal), -normal, down]))
    assert ((frame * target).inv() * flight.attitude[-1]).magnitude() < 1e-3
    wanted = np.linalg.norm(craft.inertia @ target.inv().apply([0, ORBIT.rate, 0])) * normal
    zeta = np.linalg.norm(
        wanted - flight.attitude.apply(flight.rate @ craft.inertia + flight.wheel_momentum), axis=1
    )
    assert never_grows(zeta, 1e-6)
    assert zeta[-1] < 0.01 * zeta[0]
    assert flight.gains["k_zeta"] == pytest.approx(2 * ORBIT.rate * (1 + np.sin(np.radians(97.79))))


def test_cascade_meets_the_thesis_claims():
    figures = fly(case_of("cascade"), duration=3 * 5710, steady_from=5710).figures
    assert figures["settling_time_s"] < 0.07 * 5710
    assert figures["steady_quaternion_std"] < 0.002


def test_the_printed_gains_follow_from_the_design():
    gains = bias_momentum_gains(MOMENTS, -0.1, 0.0011, 8.46, 3.82e-4)
    assert gains == pytest.approx([-1.9693e-4, -1.9778e-4, 7.4592e-3, 7.3672e-3], rel=1e-3)


def lyapunov_matrix(bias, rate, gains):
    """The P with Aᵀ P + P A = 0 and Gᵀ P equal to the gains, which the theorems say exists."""
    ix, iy, iz = MOMENTS
    a, b, c = (
        (ix + iz - iy) * rate + bias,
        rate * bias - 4 * (iy - iz) * rate**2,
        rate * bias - (iy - ix) * rate**2,
    )
    plant = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [b / ix, 0, 0, a / ix], [0, c / iz, -a / iz, 0]])
    p = np.zeros((4, 4))
    p[2], p[3] = (
        ix * np.array([0, -gains[0], gains[2], 0]),
        iz * np.array([gains[1], 0, 0, gains[3]]),
    )
    p[:2, 2:] = p[2:, :2].T
    p[:2, :2] = -(plant.T @ p + p @ plant)[:2, 2:]
    scale = np.sqrt(np.outer(np.diag(p), np.diag(p)))
    assert np.abs((plant.T @ p + p @ plant) / scale).max() < 1e-9
    assert np.linalg.eigvalsh(p / scale)[0] > 0
    return p


@pytest.mark.parametrize(
    ("law", "axes", "resolution"),
    [
        ("dual-spin", "yz", 0),
        ("dual-spin", "xz", 0.002),
        ("bias-momentum", "yz", 0.002),
        ("bias-momentum", "z", 0),
        ("bias-momentum", "x", 0),
    ],
)
def test_de_ruiters_lyapunov_function_never_grows_with_failed_saturated_quantised_rods(
    law, axes, resolution
):
    craft = with_rods(
        case_of("bias-momentum", ("-0.095", "-0.1")), axes, max_dipole=0.04, resolution=resolution
    )
    around = QUIET if law == "dual-spin" else Environment(field="dipole")
    flight = fly(
        craft,
        law,
        orbit=ORBIT,
        environment=around,
        initial_error=SMALL,
        gains={"k_w": 1e-3},
        period=0.25 if len(axes) > 1 else 1,
        duration=ORBIT.period * (1 if len(axes) > 1 else 100),  # one rod is slow
    )
    rate = 0 if law == "dual-spin" else ORBIT.rate
    p = lyapunov_matrix(
        -0.1, rate, [flight.gains[name] for name in ("k_g_roll", "k_g_yaw", "k_d_roll", "k_d_yaw")]
    )
    roll, yaw = (np.radians(flight.columns[name]) for name in ("roll_deg", "yaw_deg"))
    x = np.column_stack(
        [roll, yaw, flight.rate[:, 0] + rate * yaw, flight.rate[:, 2] - rate * roll]
    )
    v = np.einsum("ni,ij,nj->n", x, p, x) + 1e-3 * (flight.wheel_momentum[:, 0] + 0.1) ** 2
    assert np.abs(flight.dipoles).max() == pytest.approx(0.04)
    # The theorems are for the linear model, so terms of the order of the angles are left over.
    assert never_grows(v, 0.02)
    assert v[-1] < 0.6 * v[0]


def test_dual_spin_gains_against_eq_23():
    k, k_bar, bias = 2e-5, 70.0, -0.1
    ix, _, iz = MOMENTS
    expected = [
        k / bias,
        k / bias,
        k * (ix / bias**2 + k_bar / (ix * iz)),
        k * (iz / bias**2 + k_bar / (ix * iz)),
    ]
    assert dual_spin_gains(MOMENTS, bias, k / bias, k_bar * bias / (ix * iz)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize("name", ["bias-momentum", "dual-spin"])
def test_default_gains_converge_with_a_failed_rod(name):
    flight = fly(case_of(name), gains={"bias": -0.1})
    assert flight.figures["settling_time_s"] < 0.6 * ORBIT.period
    assert flight.wheel_momentum[-1, 0] == pytest.approx(-0.1, rel=0.005)


def test_one_rod_is_enough_for_bias_momentum():
    case = case_of("bias-momentum")
    gains = {"bias": -0.1, "k_g": -1e-3, "k_d": 0.0375, "k_w": 1e-4}
    flight = fly(
        case, spacecraft=with_rods(case, "z"), gains=gains, noise=None, duration=30 * ORBIT.period
    )
    assert flight.figures["final_error_deg"] < 1


@pytest.mark.parametrize(
    ("name", "axes", "gains", "words"),
    [
        ("dual-spin", "z", {}, "theorem 3"),
        ("bias-momentum", "y", {}, "theorem 5"),
        ("bias-momentum", "yz", {"bias": 3e-4}, "unstable in open loop"),
        ("bias-momentum", "yz", {"bias": 0}, "neither zero"),
        ("dual-spin", "yz", {"k": 2e-4}, "sign of the bias"),
    ],
)
def test_what_the_theorems_do_not_cover_is_refused(name, axes, gains, words):
    case = case_of(name)
    with pytest.raises(guidance.InputError, match=words):
        fly(case, spacecraft=with_rods(case, axes), gains=gains)


def test_bdot_takes_energy_out():
    case = case_of("detumble")
    flight = fly(case, gains={}, environment=QUIET, duration=15_000)
    energy = np.einsum("ni,ij,nj->n", flight.rate, case.spacecraft.inertia, flight.rate)
    assert never_grows(energy, 1e-4)
    assert np.linalg.norm(flight.rate[-1]) < 4 * ORBIT.rate
    assert flight.figures["final_error_deg"] is None


@pytest.mark.parametrize("trust_sun", [False, True])
def test_the_estimator_recovers_the_rate_from_two_directions(trust_sun):
    rate, estimate = np.array([0.01, -0.02, 0.015]), Estimate(*[ca.DM.zeros(3)] * 4)
    for step in range(40):
        field, sun = Rotation.from_rotvec(-0.01 * step * rate).apply([[1, 0, 0], [0, 0.6, 0.8]])
        estimate = estimate.updated(ca.DM(field), ca.DM(sun), 0.01, 0.5)
    assert estimate.rate(trust_sun=trust_sun).full().ravel() == pytest.approx(rate, abs=1e-5)


@pytest.mark.parametrize("name", ["sun-three-axis", "sun-two-axis", "sun-spin"])
@pytest.mark.parametrize("defaults", [False, True])
def test_sun_acquisition_meets_the_papers_requirements(name, defaults):
    flight = fly(case_of(name), **({"gains": {}} if defaults else {}))
    assert flight.figures["depth_of_discharge_percent"] < 30
    assert flight.figures["mean_sunlit_error_after_deg"] < 30
    late_eclipse = (flight.times > 15_000) & (flight.columns["sunlit"] == 0)
    assert late_eclipse.any()
    assert not flight.dipoles[late_eclipse].any()
    if name == "sun-spin":
        assert flight.rate[-500:, 2].mean() == pytest.approx(-0.03, rel=0.35)


def test_the_battery_against_an_integral_of_the_samples():
    flight = fly(case_of("sun-two-axis"), duration=4000, step=0.5)
    power = np.where(flight.columns["sunlit"], 12 - 24 * np.maximum(np.cos(flight.error), 0), 4)
    depth = 0.0
    for watts in power[:-1]:
        depth = max(depth + 100 * watts * 0.5 / (47.6 * 3600), 0)
    assert flight.columns["depth_of_discharge_percent"][-1] == pytest.approx(depth)
    assert depth > 5


@pytest.mark.parametrize("name", ["cascade", "dual-spin", "detumble", "sun-spin"])
def test_each_kind_of_mode_draws_its_figure(slew, name):
    assert "settling" in slew("fly", case_file(name), "--plot", "f.png").out
    assert Path("f.png").stat().st_size > 20_000
