import mpmath
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import guidance
from guidance import Geodesic
from tests.support import angle, turning

S = np.linspace(0, 1, 23)
CASES = {
    "circling e3": ([0.3, 2.0, 5.0], 4.0),
    "circling e1": ([-4.0, 2.0, 1.0], 4.0),
    "on the separatrix": ([1.0, 3.0, 1.0], 2.0),
    "k = 1": ([2.8, -1.7, -3.6], 1.0),
    "k = 1 in the plane": ([2.0, 1.0, 0.0], 1.0),
    "k just above 1": ([2.0, 1.0, 1e-7], 1 + 1e-14),
    "k below 1": ([1.0, -0.3, 2.0], 0.05),
    "about e1": ([-2.0, 0.0, 0.0], 9.0),
    "about e2": ([0.0, 20.0, 0.0], 9.0),
    "about e3": ([0.0, 0.0, 2.0], 9.0),
    "at rest": ([0.0, 0.0, 0.0], 9.0),
    "many periods": ([5.0, -90.0, -140.0], 21.4),
}


@pytest.mark.parametrize(("costate", "k"), CASES.values(), ids=CASES)
def test_closed_form_against_an_ode_solver(costate, k):
    def slopes(_, y):
        w = y[4:] * (1, 1 / k, 0)
        return np.append(turning(y[:4], w), np.cross(y[4:], w))

    solved = solve_ivp(
        slopes, (0, 1), [0, 0, 0, 1, *costate], "DOP853", S, rtol=1e-13, atol=1e-14
    ).y.T
    path = Geodesic.from_costate(costate, k)
    np.testing.assert_allclose(path.attitude(S).as_quat(), solved[:, :4], atol=2e-10)
    np.testing.assert_allclose(path.costate_at(S), solved[:, 4:], atol=1e-9)
    changes = np.array([slopes(0, y)[4:] for y in solved]) * (1, 1 / k, 0)
    np.testing.assert_allclose(path.acceleration(S), changes, atol=1e-8)
    assert path.length == pytest.approx(np.sqrt(costate[0] ** 2 + costate[1] ** 2 / k), abs=1e-12)


@pytest.mark.parametrize("k", [1e-4, 0.01, 100.0, 1e4])
@pytest.mark.parametrize("turn", [[0.3, 2.9, 0.2], [2.9, 0.3, -0.2], [0.0, 0.0, 3.0]])
def test_rates_of_paths_that_hug_the_separatrix_fly_to_the_goal(k, turn):
    goal = Rotation.from_rotvec(turn)
    path = guidance.shortest_geodesic(goal, k)
    options = {"rtol": 1e-12, "atol": 1e-13, "max_step": 0.02}
    flown = solve_ivp(
        lambda s, q: turning(q, path.rate(s)), (0, 1), [0, 0, 0, 1], "DOP853", S, **options
    )
    assert angle(path.attitude(S), Rotation.from_quat(flown.y.T)).max() < 1e-9
    assert angle(goal, Rotation.from_quat(flown.y[:, -1])) < 1e-9
    rates = path.rate(S)
    np.testing.assert_allclose(rates[:, 0] ** 2 + k * rates[:, 1] ** 2, path.length**2, rtol=1e-12)


def test_costate_at_large_k_against_a_taylor_solver_at_thirty_digits():
    k = 100
    path = guidance.shortest_geodesic(Rotation.from_rotvec([0.3, 2.9, 0.2]), k)
    with mpmath.workdps(30):
        start = [mpmath.mpf(x) for x in path.costate_at(0.5)]
        solution = mpmath.odefun(
            lambda _, y: [-y[1] * y[2] / k, y[0] * y[2], y[0] * y[1] * (1 - k) / mpmath.mpf(k)],
            0,
            start,
        )
        end = [float(x) for x in solution(0.5)]
    np.testing.assert_allclose(path.costate_at(1.0), end, rtol=1e-11)


def test_scalars_give_single_values_and_the_parameter_is_bounded():
    path = Geodesic.from_costate([1, 2, 3], 2)
    assert path.attitude(0.3).single
    assert path.rate(0.3).shape == (3,)
    assert path.rate(S).shape == (len(S), 3)
    with pytest.raises(guidance.InputError, match="outside"):
        path.rate(2.0)
