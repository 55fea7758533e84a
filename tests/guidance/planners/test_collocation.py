import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepOut, Pointing, Spacecraft, Wheel, verify
from guidance.planners.closed_form.geodesic import planner as geodesic
from guidance.planners.optimal import (
    condensed,
    desaturation_guess,
    mesh,
    program,
    refinement,
    seeds,
)
from guidance.planners.optimal.terminal_guesses import aims
from guidance.problem.slew import Slew
from tests.support import (
    CUBESAT,
    IDENTITY,
    KNOWN,
    MICROSAT,
    PYRAMID,
    YAW,
    angle,
    case_of,
    euler_flight,
    peak_uses,
    random_craft,
    rotation,
    with_momentum,
)

LOADED = with_momentum(CUBESAT, 2e-3, -1.5e-3)


def plan(*request, **options):
    return guidance.plan(*request, planner="collocation", **options)


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.name)
def test_known_least_times_without_the_geodesic(known, monkeypatch):
    assert plan(known.craft, known.start, known.goal).duration == pytest.approx(
        known.duration, rel=3e-4
    )
    monkeypatch.delattr(geodesic, "_Family")
    slew = plan(known.craft, known.start, known.goal, seeds="independent")
    assert slew.duration == pytest.approx(known.duration, rel=3e-4)
    assert max(peak_uses(slew)) < 1 + 1e-6


@pytest.mark.parametrize(
    ("wheels", "degrees", "least"), [(3, 180, 3.2432), (3, 90, 2.4212), (2, 90, 4.70572)]
)
@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_classic_yaws_at_any_scale(wheels, degrees, least, scale):
    craft = Spacecraft([scale] * 3, [Wheel(axis, 1e-3, 1e9) for axis in np.eye(3)[:wheels]])
    slew = plan(craft, IDENTITY, Rotation.from_euler("z", degrees, degrees=True))
    assert slew.duration == pytest.approx(least * math.sqrt(scale / 1e-3), rel=3e-4)


@pytest.mark.parametrize("seed", range(8))
def test_random_slews_are_faster_than_the_geodesic(seed):
    generator = np.random.default_rng(seed)
    craft = random_craft(generator)
    goal = Rotation.from_rotvec(rotation(generator).as_rotvec() * [1, 1, 1e-2, 1e-6][seed % 4])
    slew = plan(craft, IDENTITY, goal)
    assert verify(slew).miss < math.radians(0.002)
    # Equal times, or no mesh, would mean that the seed had been handed back.
    assert slew.duration < 0.9999 * guidance.plan(craft, IDENTITY, goal).duration
    assert "intervals" in slew.details


@pytest.mark.parametrize("disabled", [refinement, condensed], ids=["IPOPT", "condensed"])
def test_each_solver_finds_a_least_time_without_the_other(disabled, monkeypatch):
    monkeypatch.setattr(disabled, "solve", lambda *_: None)
    known = KNOWN[2]
    slew = plan(known.craft, known.start, known.goal)
    assert slew.duration == pytest.approx(known.duration, rel=3e-4)
    assert verify(slew).miss < math.radians(0.002)


@pytest.mark.parametrize("wheels", [2, 4])
def test_the_two_solvers_agree_with_a_rate_limit_and_a_free_roll(wheels, monkeypatch):
    craft = random_craft(np.random.default_rng(wheels), wheels)
    goal = Pointing([1, 0, 0], [0, 0.6, 0.8])
    craft = replace(craft, max_rate=0.7 * verify(guidance.plan(craft, IDENTITY, goal)).peak_rate)
    with monkeypatch.context() as patch:
        patch.setattr(refinement, "solve", lambda *_: None)
        quick = plan(craft, IDENTITY, goal)
    assert verify(quick).peak_rate == pytest.approx(craft.max_rate, rel=1e-3)
    monkeypatch.setattr(condensed, "solve", lambda *_: None)
    assert quick.duration == pytest.approx(plan(craft, IDENTITY, goal).duration, rel=1e-3)


def test_threads_give_the_same_plans_as_one():
    def planned(angle):
        goal = Rotation.from_rotvec([0.3, -0.2, angle])
        slew = plan(CUBESAT, IDENTITY, goal, duration=60, hold=5)
        return verify(slew).torque_effort

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(planned, [0.4, 0.5] * 2)) == [planned(0.4), planned(0.5)] * 2


def test_a_drift_limit_or_an_environment_without_effect_is_noted(caplog):
    guidance.plan(CUBESAT, IDENTITY, YAW, max_drift=0.1)
    assert not caplog.text
    guidance.plan(
        MICROSAT.healthy(), IDENTITY, YAW, max_drift=0.1, environment=guidance.Environment()
    )
    assert "max_drift has no effect" in caplog.text
    assert "environment has no effect" in caplog.text


def test_where_the_closed_form_is_the_optimum_it_is_matched():
    goal = Rotation.from_rotvec([0, 2.5, 0])
    assert plan(CUBESAT, IDENTITY, goal).duration <= guidance.plan(CUBESAT, IDENTITY, goal).duration


def test_it_is_no_slower_than_two_rotations_when_momentum_is_the_limit():
    craft = Spacecraft([2, 2, 1], [Wheel(axis, 0.01, 0.001) for axis in np.eye(3)[:2]])
    request = (craft, IDENTITY, YAW * YAW)
    assert plan(*request).duration <= guidance.plan(*request, planner="two-rotation").duration


def test_the_papers_cost_converges_to_the_geodesics_from_above_at_fourth_order():
    craft = Spacecraft([1, 2, 2.5], [Wheel(axis, 1e6, 1e6) for axis in np.eye(3)[:2]])
    goal = Rotation.from_rotvec([0.7, -0.9, 1.2])
    options = {
        "duration": 1.0,
        "objective": "effort",
        "effort": "momentum",
        "timing": "constant-speed",
    }
    exact = guidance.shortest_geodesic(goal, 4).length ** 2
    solved = plan(craft, IDENTITY, goal, seeds="independent", **options)
    assert verify(solved).momentum_effort == pytest.approx(exact, rel=1e-5)

    (aim,) = aims(solved.slew, solved.slew.target)
    guess = seeds.loaded(solved.slew, seeds.path_of(solved.slew, solved), aim.unloading, 1.0)
    excess = np.array(
        [
            program.solve(
                aim.problem,
                mesh.resampled(aim.problem, guess, np.linspace(0, 1, n + 1)),
                refinement.no_allowances(aim.problem, n),
                refinement._THOROUGH,
            ).cost
            - exact
            for n in (6, 12, 24)
        ]
    )
    assert (excess > 0).all()
    np.testing.assert_allclose(np.log2(excess[:-1] / excess[1:]), 4, atol=0.3)


def test_each_effort_is_least_by_its_own_measure():
    options = {"duration": 60, "objective": "effort"}
    torque, momentum = (
        verify(plan(CUBESAT, IDENTITY, YAW, effort=e, **options)) for e in ("torque", "momentum")
    )
    smooth = verify(guidance.plan(CUBESAT, IDENTITY, YAW, duration=60))
    assert torque.torque_effort < min(momentum.torque_effort, smooth.torque_effort)
    assert momentum.momentum_effort < min(torque.momentum_effort, smooth.momentum_effort)


def test_least_torque_about_one_axis_is_the_textbook_ramp():
    slew = plan(CUBESAT, IDENTITY, Rotation.from_rotvec([1, 0, 0]), duration=50, objective="effort")
    assert verify(slew).torque_effort == pytest.approx(12 * 0.0109**2 / 50**3, rel=1e-3)


def test_a_duration_is_met_down_to_the_least_and_refused_below():
    least = plan(CUBESAT, IDENTITY, YAW).duration
    assert verify(plan(CUBESAT, IDENTITY, YAW, duration=1.0005 * least)).passed
    with pytest.raises(guidance.InfeasibleError, match=f"shortest possible .* {least:.3f}"[:-1]):
        plan(CUBESAT, IDENTITY, YAW, duration=0.9 * least)


def test_stored_momentum_points_and_rests_under_scipy():
    slew = guidance.plan(LOADED, IDENTITY, Pointing([1, 0, 0], [0, 0.6, 0.8]))
    assert slew.planner == "collocation"
    assert "momentum" in slew.details["reason"]
    attitude, rate, _ = euler_flight(
        LOADED, IDENTITY, np.zeros(3), LOADED.wheel_momentum, slew.wheel_torque, slew.breaks
    )
    assert attitude.apply([1, 0, 0]) == pytest.approx([0, 0.6, 0.8], abs=1e-5)
    assert np.abs(rate).max() < 1e-6


def test_the_guess_along_attitudes_of_rest_keeps_to_them_and_ends_at_the_goal():
    goal = Rotation.from_rotvec(LOADED.stored_momentum * -900) * Rotation.from_rotvec([0, 0, 2.5])
    slew = Slew(LOADED, IDENTITY, goal)
    paths = seeds.along_rest(
        slew, goal.as_quat(), desaturation_guess.in_time(slew, slew.target, 1.0)
    )
    assert len(paths) == 4
    for attitudes in (Rotation.from_quat(path.attitudes) for path in paths):
        assert angle(attitudes[-1], goal) < 1e-12
        along_z = attitudes.inv().apply(LOADED.stored_momentum)[:, 2]
        np.testing.assert_allclose(along_z, 0, atol=1e-15)


def test_a_goal_of_rest_typed_to_five_digits_is_flown():
    turn = Rotation.from_rotvec(LOADED.stored_momentum * 300) * YAW
    assert verify(plan(LOADED, IDENTITY, Rotation.from_quat(turn.as_quat().round(5)))).passed


@pytest.mark.parametrize(
    ("craft", "goal", "words"),
    [
        (
            LOADED,
            Rotation.from_rotvec([0, math.pi / 2, 0]),
            r"0\.002 N m s of momentum would lie along \[0, 0, 1\]",
        ),
        (LOADED, Pointing([0, 0, 1], [1, 0, 0]), "at any roll"),
        (
            with_momentum(CUBESAT, 0.009, 0.009),
            Rotation.from_rotvec([0, 0, math.pi / 4]),
            "127% of a wheel",
        ),
        (
            with_momentum(MICROSAT.healthy(), 0.1, 0, 0.1),
            Rotation.from_rotvec([0, 0, math.pi / 4]),
            "118% of a wheel",
        ),
    ],
)
def test_a_goal_without_rest_is_refused_before_solving(craft, goal, words, monkeypatch):
    monkeypatch.delattr(refinement, "solve")
    with pytest.raises(guidance.InfeasibleError, match=words):
        plan(craft, IDENTITY, goal)


def test_four_wheels_with_momentum_and_three_in_a_plane():
    assert verify(
        guidance.plan(with_momentum(PYRAMID.healthy(), 3, -2, 1, 4), IDENTITY, YAW)
    ).passed
    flat = Spacecraft(CUBESAT.inertia, [*CUBESAT.wheels, Wheel([1, 1, 0], 1e-3, 1e-2)])
    slew = guidance.plan(flat, IDENTITY, YAW)
    assert verify(slew).passed
    assert slew.duration < plan(CUBESAT, IDENTITY, YAW).duration


def test_several_cones_hold_between_nodes():
    case = case_of("sun-keep-out")
    slew = case.plan()
    attitudes = slew.attitude(np.linspace(0, slew.duration, 50_000))
    nearest = [
        np.degrees(np.arccos((attitudes.apply(c.body_axis) @ c.direction).max()) - c.half_angle)
        for c in case.slew.keep_out
    ]
    assert -0.003 < min(nearest) < 0.05
    assert angle(attitudes[-1], case.slew.goal) < 1e-6


def test_with_no_planner_named_a_blocked_geodesic_gives_way_to_collocation():
    wall = KeepOut([0, 0, 1], [0, 0, -1], math.radians(150))
    slew = guidance.plan(CUBESAT, IDENTITY, Rotation.from_rotvec([0, 0, 0.6]), keep_out=[wall])
    assert slew.planner == "collocation"
    assert "keep_out[1]" in slew.details["reason"]
    assert verify(slew).clearances[0] > -1e-4


@pytest.mark.parametrize(("direction", "end"), [([1, 0, 0], "start"), ([0, 1, 0], "goal")])
def test_an_end_inside_a_cone_is_refused_by_name(direction, end):
    cones = [KeepOut([0, 0, 1], [0, 0, -1], 0.1), KeepOut([1, 0, 0], direction, 0.3, name="Sun")]
    with pytest.raises(guidance.InfeasibleError, match=rf"slew\.{end}: .*keep_out\[2\] \('Sun'\)"):
        plan(CUBESAT, IDENTITY, YAW, keep_out=cones)


def test_a_solver_failure_is_never_a_plan(monkeypatch):
    monkeypatch.setattr(refinement, "solve", lambda *_: None)
    monkeypatch.setattr(condensed, "solve", lambda *_: None)
    with pytest.raises(guidance.InfeasibleError, match="found no slew"):
        plan(CUBESAT, IDENTITY, YAW)
