import math

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepOut, Pointing, Spacecraft, Wheel, plan, verify
from tests.support import (
    CUBESAT,
    IDENTITY,
    KNOWN,
    PYRAMID,
    YAW,
    angle,
    euler_flight,
    peak_uses,
    random_craft,
    rotation,
    seeds,
    with_momentum,
)


@given(seeds)
def test_any_two_wheels_and_inertia_reach_the_goal_at_the_limits(seed):
    generator = np.random.default_rng(seed)
    craft, start, goal = random_craft(generator), rotation(generator), rotation(generator)
    slew = plan(craft, start, goal)
    assert verify(slew).miss < 1e-9
    assert 0.999 < max(peak_uses(slew)) < 1 + 1e-5
    np.testing.assert_allclose(slew.rate([0, slew.duration]) * slew.duration, 0, atol=1e-10)


def test_wheel_torques_fly_the_slew_under_scipy():
    known = KNOWN[2]
    slew = plan(known.craft, known.start, known.goal, duration=3 * known.duration)
    attitude, rate, momenta = euler_flight(
        known.craft, known.start, np.zeros(3), np.zeros(4), slew.wheel_torque, slew.breaks
    )
    assert angle(attitude, known.goal) < 1e-8
    np.testing.assert_allclose(np.append(rate, momenta), 0, atol=1e-8)


def test_the_median_duration_is_within_eight_percent_of_the_least():
    ratios = [plan(k.craft, k.start, k.goal).duration / k.duration for k in KNOWN]
    assert 1 < np.median(ratios) < 1.08


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.name)
def test_the_timing_is_as_fast_as_a_linear_program_makes_it(known):
    craft, s = known.craft, np.linspace(0, 1, 801)
    steady = plan(craft, known.start, known.goal, timing="constant-speed", duration=1e4)
    state = steady.sample(1e4 * (s[1:] + s[:-1]) / 2)
    c, dc = (
        state.wheel_momentum * 1e4 / craft.max_torque,
        state.wheel_torque * 1e8 / craft.max_torque,
    )
    rows = np.vstack(
        [
            (
                c[:, [i]] * np.diff(np.eye(801), axis=0) * 400
                + dc[:, [i]] * (np.eye(801)[1:] + np.eye(801)[:-1]) / 2
            )
            for i in craft.working
        ]
    )
    caps = 1 / (np.abs(steady.wheel_momentum(1e4 * s)) * 1e4 / craft.max_momentum).max(axis=1) ** 2
    caps[[0, -1]] = 0
    x = linprog(
        -np.ones(801) / caps.max(),
        np.vstack([rows, -rows]),
        np.ones(2 * len(rows)),
        bounds=np.column_stack([0 * caps, caps]),
    ).x
    least = (2 * np.diff(s) / (np.sqrt(x[1:]) + np.sqrt(x[:-1]))).sum()
    assert plan(craft, known.start, known.goal).duration == pytest.approx(least, rel=0.005)


@pytest.mark.parametrize("factor", [1.001, 1.05, 1.4, 3.0, 1e4])
@pytest.mark.parametrize("planner", ["geodesic", "two-rotation"])
@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known.name)
def test_a_duration_gives_continuous_torque_within_the_limits(known, planner, factor):
    request = (known.craft, known.start, known.goal)
    duration = factor * plan(*request, planner=planner).duration
    slew = plan(*request, planner=planner, duration=duration)
    assert slew.duration == duration
    assert verify(slew).miss < 1e-9
    assert max(peak_uses(slew)) < 1 + 1e-5
    nudge = 1e-12 * duration
    jumps = slew.wheel_torque(slew.breaks + nudge) - slew.wheel_torque(slew.breaks - nudge)
    assert np.abs(jumps).max() < 1e-5 * np.abs(slew.wheel_torque(slew.times())).max()


def test_too_short_a_duration_is_refused_with_one_that_works():
    with pytest.raises(guidance.InfeasibleError, match="shortest possible") as refusal:
        plan(CUBESAT, IDENTITY, YAW, duration=10)
    offered = float(refusal.value.remedy.split()[2])
    assert offered == pytest.approx(plan(CUBESAT, IDENTITY, YAW).duration, rel=1e-5)
    assert verify(plan(CUBESAT, IDENTITY, YAW, duration=offered)).passed


def test_the_shortest_duration_may_be_asked_for_as_it_is_printed():
    shortest = plan(CUBESAT, IDENTITY, YAW).duration
    assert verify(plan(CUBESAT, IDENTITY, YAW, duration=shortest * (1 - 4e-6))).passed


def test_torque_runs_smoothly_where_the_limiting_wheel_reverses():
    slew = guidance.parse_case(guidance.example("pyramid")).plan()
    t = np.linspace(0, slew.duration, 3000)
    reversal = t[np.flatnonzero(np.diff(np.sign(slew.wheel_momentum(t[1:-1])[:, 1])))[0]]
    nearby = slew.breaks[np.abs(slew.breaks - reversal) < 5]
    torque = slew.wheel_torque((nearby[1:] + nearby[:-1]) / 2)[:, 0]
    assert (np.diff(torque) > 0).all()


def test_the_papers_torques_and_constant_speed_scaling():
    case = guidance.parse_case(guidance.example("biggs-guidance"))
    slew, t = case.plan(), np.linspace(0, 100, 41)
    assert slew.details["k"] == pytest.approx(1)
    assert slew.rate(0.0) == pytest.approx([0.0280745, -0.0173597, 0], abs=2e-5)
    # The amplitudes of eq. 44, and the duration of eq. 42.
    amplitudes = np.hypot(*(slew.wheel_torque(t) * 1e4 / [0.129696, 0.599696]).T)
    np.testing.assert_allclose(amplitudes, 1, atol=1e-3)
    assert case.plan(duration=None).duration == pytest.approx(math.sqrt(0.599696 / 0.01), rel=1e-3)


def test_c_gives_the_least_of_the_papers_cost():
    def cost(weight, c):
        slew = plan(PYRAMID, IDENTITY, YAW, c=c, timing="constant-speed", duration=2000)
        return (slew.wheel_momentum(np.linspace(0, 2000, 2001))[:, :2] ** 2 @ [1, weight]).mean()

    assert cost(3, 3) < min(cost(3, 2.5), cost(3, 3.6))


@pytest.mark.parametrize("size", [0, 1e-9, 1e-6, math.pi])
@pytest.mark.parametrize("axis", [[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.6, 0, 0.8]])
def test_tiny_slews_principal_axes_and_half_turns(size, axis):
    start = Rotation.from_rotvec([0.3, 0.2, -1])
    slew = plan(CUBESAT, start, start * Rotation.from_rotvec(size * np.array(axis)))
    assert verify(slew).miss < 1e-11
    assert (slew.duration == 0) == (size == 0)


def test_a_turn_about_one_wheel_takes_the_bang_bang_time():
    slew = plan(CUBESAT, IDENTITY, Rotation.from_rotvec([0, 1, 0]))
    assert slew.duration == pytest.approx(2 * math.sqrt(0.0504 / 0.001), rel=1e-6)


@pytest.mark.parametrize("inertia", [[1e-5, 1, 1], [1, 1e-3, 1]])
def test_a_slender_spacecraft_is_planned_inside_the_verified_range(inertia):
    craft = Spacecraft(inertia, CUBESAT.wheels)
    slew = plan(craft, IDENTITY, Rotation.from_rotvec([1, 1.5, -0.7]))
    assert slew.details["k"] <= 1e4
    assert verify(slew).miss < 1e-9
    with pytest.raises(guidance.InputError, match=r"slew\.c: .* verified"):
        plan(craft, IDENTITY, YAW, c=1)


def test_nearly_parallel_wheels_still_get_a_plan():
    craft = Spacecraft([1, 2, 3], [Wheel([1, 0, 0], 0.01, 1), Wheel([1, 0.005, 0], 0.01, 1)])
    assert verify(plan(craft, IDENTITY, YAW)).miss < 1e-9


@settings(max_examples=25)
@given(seeds)
def test_pointing_with_c_is_shorter_than_any_roll(seed):
    generator = np.random.default_rng(seed)
    craft, point = random_craft(generator), generator.normal(size=3)
    goal = Pointing(point, point + generator.normal(size=3) * generator.choice([1e-3, 0.3, 10]))
    slew = plan(craft, IDENTITY, goal, c=1)
    assert verify(slew).miss < 1e-9
    rolls = Rotation.from_rotvec(np.outer(np.linspace(0, 2 * np.pi, 40), goal.point))
    lengths = [
        plan(craft, IDENTITY, slew.attitude(slew.duration) * r, c=1).details["length"]
        for r in rolls
    ]
    assert slew.details["length"] <= min(lengths) * (1 + 1e-9)


@pytest.mark.parametrize("planner", ["geodesic", "two-rotation", "collocation"])
@pytest.mark.parametrize("point", [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 2, -2]])
def test_pointing_exactly_opposite_and_exactly_ahead(planner, point):
    start = Rotation.from_rotvec([0.3, 0.2, -1])
    opposite = plan(CUBESAT, start, Pointing(point, -start.apply(point)), planner=planner)
    assert verify(opposite).miss < 1e-6
    assert plan(CUBESAT, start, Pointing(point, start.apply(point)), planner=planner).duration == 0


@pytest.mark.parametrize("planner", ["geodesic", "two-rotation"])
def test_closed_forms_go_round_a_cone_or_say_that_they_cannot(planner):
    goal = Rotation.from_rotvec([0.4, 1.5, 0.5])
    free = plan(CUBESAT, IDENTITY, goal, planner=planner)
    cone = KeepOut([0, 0, 1], free.attitude(free.duration / 2).apply([0, 0, 1]), 0.2, name="Sun")
    slew = plan(CUBESAT, IDENTITY, goal, planner=planner, keep_out=[cone])
    cosines = slew.attitude(np.linspace(0, slew.duration, 20_000)).apply([0, 0, 1]) @ cone.direction
    assert math.acos(cosines.max()) > 0.2 - 1e-4
    assert slew.duration > free.duration
    # The z axis may then hardly leave its place, as a yaw needs it to.
    wall = KeepOut([0, 0, 1], [0, 0, -1], math.radians(170), name="wall")
    with pytest.raises(guidance.InfeasibleError, match=r"wall.*none of .* collocation"):
        plan(CUBESAT, IDENTITY, YAW, planner=planner, keep_out=[wall])


def test_momentum_that_cancels_is_planned_within_the_room_left():
    wheels = [
        Wheel([1, 0, 0], 1e-3, 0.004, momentum=0.003),
        CUBESAT.wheels[1],
        Wheel([1, 0, 0], 1e-3, 0.01, momentum=-0.003, failed=True),
    ]
    slew = plan(Spacecraft(CUBESAT.inertia, wheels), IDENTITY, YAW)
    assert slew.planner == "geodesic"
    assert verify(slew).momentum_use[0] == pytest.approx(1, abs=1e-3)


def test_total_momentum_is_refused():
    with pytest.raises(guidance.NotApplicableError, match=r"momentum.*collocation"):
        plan(with_momentum(CUBESAT, 1e-3, 0), IDENTITY, YAW, planner="geodesic")


def test_the_stochastic_search_can_be_selected():
    slew = plan(
        CUBESAT, IDENTITY, Rotation.from_rotvec([0.5, 0.2, 0.3]), c=0.05, search="stochastic"
    )
    assert verify(slew).miss < 1e-8


def test_a_free_roll_is_not_slower_than_a_fixed_one_where_the_shortest_path_is_slow():
    inertia = [[2.1, 0.12, -0.08], [0.12, 2.6, 0.15], [-0.08, 0.15, 1.6]]
    wheels = [Wheel([1, y, 0.8], 0.02, 0.4) for y in (1, -1)]
    craft, at = Spacecraft(inertia, wheels, max_rate=math.radians(3)), [0.346, -0.101, -0.933]
    rolls = Rotation.from_rotvec(np.outer(np.radians(np.arange(0, 360, 10)), [0, 0, 1]))
    fixed = guidance.slew_times(craft, IDENTITY, Rotation.align_vectors(at, [0, 0, 1])[0] * rolls)
    assert plan(craft, IDENTITY, Pointing([0, 0, 1], at)).duration < 1.01 * fixed.min()
