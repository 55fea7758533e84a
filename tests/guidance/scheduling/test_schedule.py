"""Schedules in free space, against brute force and an independent flight."""

import json
from dataclasses import replace
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.transform import Rotation

import guidance
from guidance import KeepOut, Observation, Pointing, schedule
from guidance.planners.scheduling import ordering, tour
from guidance.result.schedule import Joined
from tests.support import (
    CUBESAT,
    IDENTITY,
    MICROSAT,
    angle,
    edited,
    euler_flight,
    rotation,
    seeds,
    with_momentum,
)

X, Z = np.eye(3)[::2]


def goals(count, seed):
    generator = np.random.default_rng(seed)
    return [rotation(generator) for _ in range(count)]


def named(ends, **keywords):
    return [Observation(f"T{i}", end, **keywords) for i, end in enumerate(ends)]


def chained(craft, ends):
    """The time through `ends` in turn, by `plan` alone."""
    start, total = IDENTITY, 0.0
    for end in ends:
        plan = guidance.plan(craft, start, end)
        start, total = plan.attitude(plan.duration), total + plan.duration
    return total


def test_the_given_order_is_kept_and_each_goal_is_held_within_its_window():
    ends = goals(3, 0)
    wanted = named(ends, hold=20)
    wanted[1] = replace(wanted[1], window=(300, 320))
    day = schedule(CUBESAT, IDENTITY, wanted)
    assert [visit.name for visit in day.observations] == ["T0", "T1", "T2"]
    assert day.observations[1][1:] == pytest.approx((300, 320))
    assert day.duration == pytest.approx(340 + guidance.plan(CUBESAT, *ends[1:]).duration)
    for (_, arrival, end), goal in zip(day.observations, ends, strict=True):
        assert angle(day.attitude(np.linspace(arrival, end, 9)), goal).max() < 1e-9
    assert guidance.verify(day).torque_use.max() == pytest.approx(1, abs=1e-3)
    rows = day.sample(day.times()).quaternion_xyzw
    assert np.abs(np.diff(rows, axis=0)).max() < 0.1


def test_a_wait_at_a_start_with_a_free_roll_ends_as_the_window_opens():
    wanted = [Observation("A", Pointing(Z, X), window=(60, 61))]
    assert schedule(CUBESAT, Pointing(Z, Z), wanted).arrival == pytest.approx(60)


def test_momentum_is_carried_from_leg_to_leg():
    wheels = [guidance.Wheel(axis, 1e-3, 1e-2) for axis in np.eye(3)]
    craft = with_momentum(guidance.Spacecraft([0.02, 0.05, 0.05], wheels), 2e-3, -1e-3, 1e-3)
    ends = goals(2, 1)
    day = schedule(craft, IDENTITY, named(ends), hold=5, duration=60)
    start = IDENTITY, np.zeros(3), craft.wheel_momentum
    attitude, rate, momenta = euler_flight(craft, *start, day.wheel_torque, day.breaks)
    assert angle(attitude, ends[-1]) < 1e-7
    assert np.abs(rate).max() < 1e-9
    assert momenta == pytest.approx(ends[-1].inv().apply(craft.wheel_momentum), abs=1e-9)


def test_the_best_order_of_nine_is_the_best_of_all_permutations():
    ends = goals(9, 2)
    times = guidance.slew_times(MICROSAT, [*ends, IDENTITY], ends)
    orders = np.array(list(permutations(range(9))), dtype=np.int8)
    least = (times[9, orders[:, 0]] + times[orders[:, :-1], orders[:, 1:]].sum(axis=1)).min()
    assert schedule(MICROSAT, IDENTITY, named(ends), order="best").duration < 1.001 * least


def test_the_best_order_allows_for_the_roll_that_each_slew_leaves():
    ends = [Pointing(X, goal.apply(X)) for goal in goals(4, 5)]
    least = min(chained(MICROSAT, order) for order in permutations(ends))
    day = schedule(MICROSAT, IDENTITY, named(ends), order="best")
    assert day.duration == pytest.approx(least, rel=1e-3)


@settings(max_examples=4)
@given(seeds)
def test_the_solver_makes_the_most_observations_soonest(seed):
    generator = np.random.default_rng(seed)
    times, holds = generator.uniform(10, 60, (7, 6)), generator.uniform(0, 100, 6)
    spans = [[(a, a + 60), (a + 300, a + 340)][: 1 + i % 2] for i, a in enumerate(holds[::-1] * 3)]

    def outcome(order):
        now, at, made = 0.0, 6, 0
        for i in order:
            if begins := [
                max(now + times[at, i], a) for a, b in spans[i] if now + times[at, i] <= b
            ]:
                now, at, made = begins[0] + holds[i], i, made + 1
        return -made, now

    found = outcome(ordering.best_order(ordering.Problem(times[6], times[:6], holds, spans)))
    assert found == pytest.approx(min(map(outcome, permutations(range(6)))), rel=1e-2)


@pytest.mark.parametrize("work", [4000, 0])
def test_a_tour_goes_round_clusters_that_first_close_on_themselves(work, monkeypatch):
    monkeypatch.setattr(tour, "_MOST_WORK", work)
    places = np.random.default_rng(0).permutation(
        np.add.outer([10, 30, 50, 70], np.arange(5)).ravel()
    )
    order = tour.shortest_tour(places * 1.0, np.abs(np.subtract.outer(places, places)) * 1.0)
    assert sorted(order) == list(range(20))
    assert np.abs(np.diff(places[order], prepend=0)).sum() <= (74 if work else 2 * 74)


@pytest.mark.parametrize("order", ["given", "best"])
def test_what_cannot_be_done_is_skipped_with_its_reason(order):
    wanted = [
        Observation("blinded", Pointing(Z, [0, 0, -1])),
        Observation("brief", Pointing(Z, [0, 1, 1]), hold=50, window=(100, 120)),
        Observation("fine", Pointing(Z, [1, 0, 1])),
        Observation("early", Pointing(Z, [1, 1, 0]), window=(0, 1)),
    ]
    sun = KeepOut(Z, [0, 0.1, -1], 0.5, name="Sun")
    day = schedule(CUBESAT, IDENTITY, wanted, order=order, keep_out=[sun])
    assert [visit.name for visit in day.observations] == ["fine"]
    reasons = dict(day.skipped)
    assert "inside keep_out[1] ('Sun')" in reasons["blinded"]
    assert "shorter than its hold" in reasons["brief"]
    assert "no room" in reasons["early"]
    with pytest.raises(guidance.InfeasibleError, match=r"no observation can be made\. blinded"):
        schedule(CUBESAT, IDENTITY, wanted[:1], order=order, keep_out=[sun])


def test_a_schedule_reloads_to_the_bit_and_a_gap_in_it_fails_the_replay():
    wanted = [*named(goals(3, 3), hold=4), Observation("late", IDENTITY, window=(0, 1))]
    day = schedule(CUBESAT, IDENTITY, wanted)
    guidance.save(day, "day.json")
    again, t = guidance.load_plan("day.json"), day.times()
    assert all(map(np.array_equal, again.sample(t), day.sample(t)))
    assert (again.observations, again.skipped) == (day.observations, day.skipped)
    assert all(a.ends == b.begins for a, b in pairwise(again._legs))
    with pytest.raises(guidance.InfeasibleError, match="attitude is not continuous"):
        guidance.verify(replace(day, _motion=Joined(day._plans[::2])))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: named([IDENTITY]) * 2, r"observations\[2\].name: 'T0' is a duplicate"),
        (lambda: [], "observations: is empty"),
        (lambda: named([IDENTITY] * 1001), "limit of 1,000"),
        (lambda: named([IDENTITY], window=(9, 3)), "'T0' ends 6 s before it starts"),
        (lambda: named([IDENTITY], window=("2027-03-01", "2027-03-02")), "when t = 0 is"),
        (lambda: named([IDENTITY], window=5), "two times"),
        (lambda: named([IDENTITY], hold=-1), "hold"),
        (lambda: named([[0, 0, 0, 1]]), "not a scipy Rotation"),
        (lambda: [IDENTITY], "not a list of Observation"),
    ],
)
def test_bad_lists_are_refused_by_name(make, message):
    with pytest.raises(guidance.InputError, match=message):
        schedule(CUBESAT, IDENTITY, make())


def test_an_unknown_option_is_refused():
    with pytest.raises(guidance.InputError, match="Did you mean 'keep_out'"):
        schedule(CUBESAT, IDENTITY, named([IDENTITY]), keepout=[])


def test_the_command_takes_a_case_and_a_table_and_writes_every_format(slew):
    Path("stars.csv").write_text("name,ra,dec,hold\nVega,279.23,38.78,30\nM31,10.68,41.27,\n")
    Path("case.toml").write_text(
        edited("cubesat").partition("[slew]")[0]
        + """
[orbit]
epoch = 2027-03-01T06:00:00
[schedule]
targets = "stars.csv"
point = [0, 0, 1]
[slew]
hold = 10
[[observations]]
name = "turn"
goal = { axis = [1, 0, 0], angle_deg = 40 }
window = ["2027-03-01T06:05:00", "1 h"]
"""
    )
    outs = [f"--out=day.{end}" for end in ("csv", "aem", "xml", "a", "txt", "json")]
    printed = slew("schedule", "case.toml", "--order", "best", "--json", "--plot", "day.png", *outs)
    summary = json.loads(printed.out)
    held = {row["name"]: row["end_s"] - row["arrival_s"] for row in summary["observations"]}
    assert held == pytest.approx({"turn": 10, "Vega": 30, "M31": 10})
    assert (summary["duration_s"], summary["skipped"]) == (pytest.approx(310), [])
    (segment,) = guidance.read_attitudes("day.aem")
    assert angle(Rotation.from_quat(segment.quaternion_xyzw[-1]), IDENTITY) == pytest.approx(
        np.radians(40)
    )
    assert "2 of 2" in slew("schedule", "case.toml", "--targets", "stars.csv").out
    assert "slew schedule" in slew("plan", "case.toml", status=2).err
    assert slew("schedule", "case.toml", "--out", "stars.csv", status=2).err
