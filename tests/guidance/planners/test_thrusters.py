"""Thrusters, alone and beside wheels and rods."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.spatial.transform import Rotation

import guidance
import tracking
from benchmarks.orbit_reference.world import World
from benchmarks.thruster_cases import BETTS, LEAST_TIMES, burn_coast_burn, case
from guidance import Spacecraft, Thruster
from tests.guidance.orbit.cases import BOX, NO_WHEEL, SUN, planned, text, thrusters
from tests.support import CUBESAT, IDENTITY, YAW, angle, case_file, edited, euler_flight

X, Y, Z = np.eye(3).tolist()
STILL = "{ quaternion_xyzw = [0.1, 0.5, 0.3, 0.806225774829855] }"


def arrives_under_scipy(plan):
    craft, axes = plan.spacecraft, np.array([each.axis for each in plan.spacecraft.thrusters])
    state = IDENTITY, np.zeros(3), craft.wheel_momentum
    for span in zip(plan.breaks[:-1], plan.breaks[1:], strict=True):
        thrust = plan.thruster_torque(np.mean(span)) @ axes
        state = euler_flight(craft, *state, plan.wheel_torque, span, lambda t, R, u=thrust: u)
    return angle(state[0], plan.slew.goal) < 1e-4 and np.abs(state[1]).max() * plan.duration < 1e-4


@pytest.mark.parametrize("name", LEAST_TIMES)
def test_known_least_times(name):
    stated, least = LEAST_TIMES[name]
    plan = guidance.parse_case(stated).plan()
    assert plan.duration == pytest.approx(least, rel=1e-3)
    assert guidance.verify(plan).thruster_use.max() == pytest.approx(1, abs=1e-3)
    assert arrives_under_scipy(plan)


@pytest.mark.parametrize(("axes", "duration"), [([X, Y, Z], 28), ([X, Y, Z], 1000), ([X], 100)])
def test_the_fuel_of_a_roll_is_that_of_burn_coast_burn(axes, duration):
    more = f'objective = "fuel"\nduration = {duration}'
    plan = guidance.parse_case(case(BETTS, axes, 50, X, 90, more)).plan()
    fuel, middles = guidance.verify(plan).fuel, (plan.breaks[1:] + plan.breaks[:-1]) / 2
    assert fuel == pytest.approx(burn_coast_burn(BETTS[0], 50, math.pi / 2, duration), rel=5e-3)
    assert fuel == pytest.approx(
        np.diff(plan.breaks) @ np.abs(plan.thruster_torque(middles)).sum(1)
    )


def test_four_couples_that_act_one_way_are_never_reversed():
    corners = [[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]
    plan = guidance.plan(
        Spacecraft(BETTS, thrusters=[Thruster(a, 50, one_way=True) for a in corners]), IDENTITY, YAW
    )
    assert plan.thruster_torque(plan.times()).min() >= 0
    assert arrives_under_scipy(plan)


def test_a_failed_couple_is_not_fired_and_the_replay_would_see_it():
    whole = guidance.parse_case(case(BETTS, [X, Y, Z], 50, Z, 90))
    x, y, z = whole.spacecraft.thrusters
    lamed = replace(whole.spacecraft, thrusters=(x, y, replace(z, failed=True)))
    plan, healthy = whole.plan(spacecraft=lamed), whole.plan()
    assert not plan.thruster_torque(plan.times())[:, 2].any()
    assert plan.duration > 2 * healthy.duration
    assert arrives_under_scipy(plan)
    for other, words in [
        (replace(z, failed=True), "drives thruster 3, which has failed"),
        (replace(z, one_way=True), "reverses thruster 3"),
        (replace(z, max_torque=40), "thruster 3 reaches 125.0% of its torque limit"),
        (replace(z, axis=[0, 0.01, 1]), "misses the goal"),
    ]:
        slew = healthy.slew.changed(spacecraft=replace(lamed, thrusters=(x, y, other)))
        assert words in "; ".join(guidance.replay(replace(healthy, slew=slew)).failures)


def test_beside_wheels_they_are_faster_and_burn_only_what_they_must():
    craft = replace(CUBESAT, thrusters=[Thruster(Z, 1e-3)])
    fastest, alone = guidance.plan(craft, IDENTITY, YAW), guidance.plan(CUBESAT, IDENTITY, YAW)
    assert fastest.duration < 0.85 * alone.duration
    guidance.save(fastest, "plan.json")
    assert arrives_under_scipy(fastest)
    assert guidance.verify(guidance.load_plan("plan.json")).miss == guidance.verify(fastest).miss
    roomy, tight = (
        guidance.verify(guidance.plan(craft, IDENTITY, YAW, objective="fuel", duration=duration))
        for duration in (40, 1.05 * fastest.duration)
    )
    assert 0 == roomy.fuel < tight.fuel < guidance.replay(fastest).fuel


def least_impulse(stated, plan, axes):
    """∫ |τ · axis| dt of the disturbances on the goal, summed over these body axes."""
    world, t = World(stated), np.linspace(0, plan.duration, 4000)
    on_goal = world.attitude(world.goal, t)
    torque_B = on_goal.inv().apply(world.torque_I(t, on_goal, np.zeros((len(t), 0))))
    return trapezoid(np.abs(torque_B @ np.transpose(axes)), t, axis=0).sum()


@pytest.mark.parametrize(
    ("edits", "unactuated"),
    [([("momentum = 0.003\n", ""), ("momentum = -0.0015\n", "")], [Z]), (NO_WHEEL, [X, Y, Z])],
    ids=["two wheels", "none"],
)
def test_a_hold_burns_just_the_momentum_that_no_wheel_can_take(edits, unactuated):
    stated = text(STILL, STILL, "hold = 2000", edits=edits + BOX + thrusters([X, Y, Z]), rods=False)
    flown = guidance.replay(plan := planned(stated))
    assert math.degrees(flown.hold_error) < 0.005
    assert flown.fuel == pytest.approx(least_impulse(stated, plan, unactuated), rel=0.01)


def test_a_hold_that_rods_can_make_burns_nothing():
    plan = planned(
        text(SUN, SUN, "hold = 1000", edits=thrusters([Z, [0, 0, -1]], more="one_way = true"))
    )
    assert guidance.replay(plan).fuel == 0


def test_the_example_through_every_command(slew):
    stated = case_file("thrusters")
    outs = [part for name in ("p.json", "p.csv", "p.aem") for part in ("--out", name)]
    summary = json.loads(slew("plan", stated, "--json", *outs, "--plot", "p.png").out)
    again, (table,) = guidance.load_plan("p.json"), guidance.read_attitudes("p.csv")
    assert guidance.verify(again).fuel == summary["fuel_Nms"]
    np.testing.assert_allclose(
        table.columns["thruster2_Nm"], again.thruster_torque(table.times)[:, 1]
    )
    assert guidance.check_reference(guidance.load_reference("p.json", again.spacecraft)).flyable
    assert (
        "fuel"
        in slew("plan", stated, "--objective", "fuel", "--duration", 60, "--plot", "p.gif").out
    )
    (row,) = (
        r for r in json.loads(slew("compare", stated, "--json").out)["planners"] if r["applies"]
    )
    assert row["fuel_Nms"] == pytest.approx(summary["fuel_Nms"])


def test_a_schedule_sums_its_fuel():
    craft = guidance.parse_case(guidance.example("thrusters")).spacecraft
    wanted = [
        guidance.Observation(str(a), Rotation.from_rotvec([a, 0, 0]), hold=20) for a in (1, 2)
    ]
    day = guidance.schedule(craft, IDENTITY, wanted, duration=60, objective="fuel")
    assert guidance.verify(day).fuel == pytest.approx(
        2 * burn_coast_burn(BETTS[0], 50, 1, 60), rel=5e-3
    )
    assert day.thruster_torque(80.1)[0] == pytest.approx(50, rel=1e-3)


def test_a_flight_leaves_them_off_and_says_so(caplog):
    stated = (
        guidance.example("cubesat") + "[[spacecraft.thrusters]]\naxis = [0, 0, 1]\nmax_torque = 1\n"
    )
    asked = guidance.parse_case(stated)
    assert tracking.fly(asked).figures["final_error_deg"] < 0.1
    assert "thrusters stay off" in caplog.text
    with pytest.raises(guidance.NotApplicableError, match="no control law fires them"):
        tracking.fly(asked.plan())


HEAD, GOAL = "[spacecraft]\ninertia = [1, 2, 2.5]\n", "[slew]\ngoal = { mrp = [0, 0, 0.3] }\n"
BAD = {
    "spacecraft: the actuators span too few axes to slew: there are no wheels": HEAD + GOAL,
    "orbit: is missing": HEAD + "magnetorquers = [{ axis = [1, 0, 0], max_dipole = 1 }]\n" + GOAL,
    "about [1, 0, 0] alone, which misses the goal by 90°": case(BETTS, [X], 50, Y, 90),
    "one way only": case(BETTS, [X, Y, Z], 50, X, 90).replace("= 50", "= 50\none_way = true"),
    "slew.duration: is missing": case(BETTS, [X, Y], 50, X, 90, 'objective = "fuel"'),
    "slew.objective: is fuel": edited(
        "cubesat", ("[slew]", '[slew]\nobjective = "fuel"\nduration = 99')
    ),
    "thrusters[1].max_torque: must be positive": case(BETTS, [X], -1, X, 90),
    "slew.tolerance_deg: must be positive": case(BETTS, [X], 1, X, 90, "tolerance_deg = -1"),
    "slew.prefer: 'steady' is not known": case(BETTS, [X], 1, X, 90, 'prefer = "steady"'),
}


@pytest.mark.parametrize("words", BAD)
def test_bad_input_names_its_key_and_a_remedy(words, slew):
    Path("case.toml").write_text(BAD[words])
    cause, remedy = slew("plan", "case.toml", status=2).err.splitlines()
    assert words in cause
    assert remedy.strip()


def test_the_figure_of_a_comparison_shows_fuel_in_place_of_the_wheels_effort():
    figure = guidance.compare(guidance.parse_case(guidance.example("thrusters"))).plot()
    labels = [axes.get_xlabel().split(",")[0] for axes in figure.axes]
    assert labels == ["duration", "path length", "fuel", "solve time"]
