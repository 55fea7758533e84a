"""Cases and oracles. The oracles share no code with the packages."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import guidance
from benchmarks.measuring import known_slews

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
KNOWN = known_slews()
CUBESAT, MICROSAT, PYRAMID = (known.craft for known in KNOWN)
IDENTITY = Rotation.identity()
YAW = Rotation.from_euler("z", 90, degrees=True)
THREE_DEGREES = Rotation.from_rotvec(np.radians(3) * np.ones(3) / np.sqrt(3))

seeds = st.integers(0, 2**32 - 1)


def rotation(generator):
    return Rotation.from_quat(generator.normal(size=4))


rotations = seeds.map(lambda seed: rotation(np.random.default_rng(seed)))


def angle(one, other):
    return (one.inv() * other).magnitude()


def random_craft(generator, wheels=2):
    """Any size, products of inertia, skewed wheels, and either limit the tighter."""
    moments = generator.uniform(0.15, 1, 3) * 10 ** generator.uniform(-2, 3)
    turn = rotation(generator).as_matrix()
    torque = moments.max() * 10 ** generator.uniform(-4, -1.5)
    momentum = np.sqrt(torque * moments.max()) * 10 ** generator.uniform(-1, 0.6)
    axes = np.eye(3)[np.arange(wheels) % 3] + generator.uniform(-0.4, 0.4, (wheels, 3))
    return guidance.Spacecraft(
        turn * moments @ turn.T,
        [guidance.Wheel(a, *(generator.uniform(0.4, 1, 2) * (torque, momentum))) for a in axes],
    )


def with_momentum(craft, *momenta):
    wheels = [
        guidance.Wheel(w.axis, w.max_torque, w.max_momentum, momentum=h, failed=w.failed)
        for w, h in zip(craft.wheels, momenta, strict=True)
    ]
    return guidance.Spacecraft(craft.inertia, wheels)


def turning(q, w):
    return np.append(q[3] * w + np.cross(q[:3], w), -q[:3] @ w) / 2


def euler_flight(craft, start, rate, momenta, torque_at, breaks, external=None):
    """The end attitude, rate and wheel momenta by Euler's equations and SciPy's solver."""
    axes, inertia = craft.wheel_axes, craft.inertia

    def slopes(t, y, low, high):
        w, u = y[4:7], torque_at(np.clip(t, low, high))
        torque = -np.cross(w, inertia @ w + axes @ y[7:]) - axes @ u
        torque += 0 if external is None else external(t, Rotation.from_quat(y[:4]))
        return np.concatenate([turning(y[:4], w), np.linalg.solve(inertia, torque), u])

    y = np.concatenate([start.as_quat(), rate, momenta])
    for low, high in pairwise(breaks):
        inside = (low + 1e-10 * (high - low), high - 1e-10 * (high - low))
        options = {"rtol": 1e-11, "atol": 1e-13, "args": inside, "first_step": high - low}
        y = solve_ivp(slopes, (low, high), y, "DOP853", **options).y[:, -1]
    return Rotation.from_quat(y[:4]), y[4:7], y[7:]


def peak_uses(trajectory):
    """The greatest fraction of a torque limit, and of a momentum limit, on a very fine grid."""
    state = trajectory.sample(np.linspace(0, trajectory.duration, 20_001))
    craft = trajectory.spacecraft
    torque = np.abs(state.wheel_torque / craft.max_torque).max()
    return torque, np.abs(state.wheel_momentum / craft.max_momentum).max()


def edited(example, *edits):
    """The text of a bundled case, with each (old, new) replaced once."""
    text = guidance.example(example)
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    return text


def case_of(example, *edits):
    return guidance.parse_case(edited(example, *edits))


def case_file(example, *edits, more=""):
    path = Path("case.toml")
    path.write_text(edited(example, *edits) + more, encoding="utf-8")
    return path
