import csv
import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, least_squares
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.direct_solve import DirectSolve
from guidance import extremals, geodesic_lengths, shortest_geodesic
from guidance.planners.closed_form.geodesic import cone, shortest
from guidance.planners.closed_form.geodesic.extremal import length_of
from guidance.planners.closed_form.geodesic.path import kernel_goal
from guidance.planners.closed_form.geodesic.scan import scan
from tests.support import DATA, IDENTITY, angle, rotation, rotations

ks = st.one_of(st.just(1.0), st.floats(-4, 4).map(lambda exponent: 10**exponent))
PAPER = Rotation.from_matrix([[0, 1, 0], [-0.623, 0, 0.782], [0.782, 0, 0.623]])


def length(goal, k):
    return shortest_geodesic(goal, k).length


def test_every_reference_length():
    with (DATA / "geodesic_lengths.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 405
    for row in rows:
        goal = Rotation.from_quat([float(row[name]) for name in ("qx", "qy", "qz", "qw")])
        path = shortest_geodesic(goal, float(row["k"]))
        assert angle(goal, path.attitude(1.0)) < 1e-9
        assert path.length == pytest.approx(float(row["length"]), rel=1e-6)


def test_the_example_of_the_paper():
    assert shortest_geodesic(PAPER, 1).costate == pytest.approx(
        [2.80649, -1.73673, -3.60410], abs=1e-5
    )
    lengths = [path.length for path in extremals(PAPER, 1, 4)]
    assert lengths == pytest.approx([3.300398, 5.007728, 5.187751, 5.301744], abs=1e-6)
    printed = guidance.Geodesic.from_costate([2.80745, -1.73597, -3.60479], 1)
    assert math.degrees(angle(PAPER, printed.attitude(1.0))) == pytest.approx(0.03, abs=0.005)


@pytest.mark.parametrize("k", [1e-4, 0.01, 0.5, 1.0, 1 + 1e-12, 2.0, 21.4, 100.0, 1e4])
def test_degenerate_tiny_and_half_turn_goals_are_reached(k):
    sizes = [0, 1e-17, 1e-9, 1e-6, 0.4, -1]
    rows = [row for row in itertools.product(sizes, repeat=4) if any(row)]
    goals = Rotation.from_quat(rows)
    ends = Rotation.concatenate([shortest_geodesic(goal, k).attitude(1.0) for goal in goals])
    assert angle(goals, ends).max() < 1e-9
    negated = Rotation.from_quat(-np.array(rows))
    np.testing.assert_allclose(geodesic_lengths(negated, k), geodesic_lengths(goals, k), rtol=1e-12)


@pytest.mark.parametrize("turn", [1e-9, 1e-6, 0.5, 3.0, math.pi])
def test_lengths_that_are_known_in_closed_form(turn):
    x, y, z = Rotation.from_rotvec(turn * np.eye(3))
    assert length(z, 1) == pytest.approx(math.sqrt(turn * (4 * math.pi - turn)), rel=1e-12, abs=0)
    for k in (1, 21.4, 1e4):
        assert length(x, k) == pytest.approx(turn, rel=1e-12, abs=0)
        assert length(y, k) == pytest.approx(turn * math.sqrt(k), rel=1e-12, abs=0)
        assert length(IDENTITY, k) == 0


@given(rotations)
def test_k_of_one_against_its_own_scalar_equation(goal):
    x, y, z, w = goal.as_quat(canonical=True)
    r = math.hypot(x, y)

    def residual(beta):
        c = math.sqrt(max(1 - (r / math.sin(beta)) ** 2, 0))
        return abs(beta * c - math.atan2(c * math.sin(beta), math.cos(beta))) - abs(
            math.atan2(z, w)
        )

    beta = brentq(residual, math.asin(r), math.pi - math.asin(r), xtol=1e-14)
    assert length(goal, 1) == pytest.approx(2 * beta * r / math.sin(beta), rel=1e-9)


@given(rotations, rotations, ks)
def test_length_is_a_distance(one, other, k):
    assert length(one.inv(), k) == pytest.approx(length(one, k), rel=1e-11)
    assert length(one * other, k) <= (length(one, k) + length(other, k)) * (1 + 1e-11)


@given(rotations, ks, st.floats(0, 0.45), st.floats(0.55, 1))
def test_a_piece_of_a_shortest_path_is_shortest(goal, k, first, last):
    path = shortest_geodesic(goal, k)
    piece = path.attitude(first).inv() * path.attitude(last)
    assert length(piece, k) == pytest.approx((last - first) * path.length, rel=1e-7)


@settings(max_examples=40)
@given(rotations, ks, st.lists(st.sampled_from([1, 1, 0.1, 1e-4]), min_size=3, max_size=3))
def test_the_full_scan_finds_nothing_shorter(turn, k, sizes):
    goal = Rotation.from_rotvec(turn.as_rotvec() * sizes)
    scanned = length_of(scan(*kernel_goal(goal, k), 1)[0]) * math.sqrt(min(k, 1))
    assert scanned == pytest.approx(length(goal, k), rel=1e-11, abs=0)


@given(rotations, ks)
def test_the_residual_has_one_root_on_the_arc(turn, k):
    goal = cone.mirrored(*kernel_goal(turn, k))
    chart = shortest.chart_of(goal)
    coordinates = np.concatenate([np.linspace(-400, -16, 30), np.linspace(-15, 15, 120)])
    signs = np.sign([shortest.residual(goal, chart, v) for v in coordinates])
    assert signs[0] == 1
    assert np.count_nonzero(np.diff(signs)) == 1


@pytest.mark.parametrize("k", [1e-4, 0.05, 3.0, 1e4])
def test_a_direct_solve_comes_near_and_never_below(k):
    solver, generator = DirectSolve("ipopt", 160), np.random.default_rng(3)
    for goal in (rotation(generator) for _ in range(2)):
        straight = solver.straight_line(goal)
        path, s = shortest_geodesic(goal, k), np.linspace(0, 1, 161)
        ours = np.hstack([path.attitude(s).as_quat(), path.rate(s)[:, :2]]).ravel()[:-2]
        # At the ends of the range, a solve from afar often stops at a longer extremal.
        assert solver.length(goal, k, straight) > path.length * (1 - 1e-6)
        assert path.length * (1 - 1e-6) < solver.length(goal, k, ours) < path.length * 1.005


def test_every_extremal_that_shooting_finds_is_listed():
    goal, k = Rotation.from_rotvec([0.7, -0.9, 0.6]), 3.0
    listed = extremals(goal, k, 12)
    lengths = np.array([path.length for path in listed])
    assert (np.diff(lengths) > 0).all()
    assert max(angle(goal, path.attitude(1.0)) for path in listed) < 1e-9

    def error(costate):
        return (goal.inv() * guidance.Geodesic.from_costate(costate, k).attitude(1.0)).as_rotvec()

    found = set()
    for guess in np.random.default_rng(0).normal(size=(60, 3)) * (4, 7, 7):
        shot = least_squares(error, guess, max_nfev=25)
        reached = guidance.Geodesic.from_costate(shot.x, k).length
        if np.linalg.norm(shot.fun) < 1e-8 and reached < lengths[-1]:
            assert np.abs(lengths - reached).min() < 1e-6
            found.add(np.abs(lengths - reached).argmin())
    assert len(found) >= 4


def test_the_stochastic_baseline_finds_an_extremal():
    path = shortest_geodesic(PAPER, 1, search="stochastic")
    assert angle(PAPER, path.attitude(1.0)) < 1e-9
    assert min(abs(path.length - other.length) for other in extremals(PAPER, 1, 20)) < 1e-7


@pytest.mark.parametrize("k", [0.3, 21.4])
def test_batches_match_single_goals_on_any_number_of_threads(k):
    goals = Rotation.from_quat(np.random.default_rng(0).normal(size=(10_000, 4)))
    lengths = geodesic_lengths(goals, k, threads=3)
    np.testing.assert_array_equal(lengths, geodesic_lengths(goals, k, threads=1))
    assert lengths[::999] == pytest.approx([length(goal, k) for goal in goals[::999]], rel=1e-14)
    assert geodesic_lengths(goals[:0], k).shape == (0,)


@pytest.mark.parametrize("k", [0, -1, math.nan, math.inf, 1e5, 1e-5, "one"])
def test_a_k_outside_the_verified_range_is_refused(k):
    with pytest.raises(guidance.InputError, match=r"^k: "):
        shortest_geodesic(PAPER, k)


def test_a_bare_quaternion_is_refused():
    with pytest.raises(guidance.InputError, match="Rotation"):
        shortest_geodesic([0, 0, 0, 1], 1)
