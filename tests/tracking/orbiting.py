"""A 6U in orbit, whose slews are short so that its flights are quick to plan."""

import numpy as np

import guidance

NOISE = {"attitude_deg": 0.005, "rate": np.radians(0.0002)}
TRUE_DIPOLE = [0.04, -0.03, 0.02]
NADIR = '{ point = [0, 0, 1], at = "nadir", align = [1, 0, 0], toward = "velocity" }'
SUN = '{ point = [0, 0, -1], at = "sun", align = [0, 1, 0], toward = "orbit-normal" }'


def case(goal=NADIR, start=NADIR, *, third="failed = true", rods=("", "", ""), more="", wheel=""):
    lines = ["[spacecraft]", "inertia = [[0.16, 0.002, 0], [0.002, 0.13, 0.003], [0, 0.003, 0.06]]"]
    for axis, state in zip(
        np.eye(3).tolist(), ("momentum = 1e-3", "momentum = -5e-4", third), strict=True
    ):
        lines += ["[[spacecraft.wheels]]", f"axis = {axis}", "max_torque = 0.004", state]
        lines += ["max_momentum = 0.03", wheel]
    for axis, rod in zip(np.eye(3).tolist(), rods, strict=True):
        lines += ["[[spacecraft.magnetorquers]]", f"axis = {axis}", "max_dipole = 0.4", rod]
    lines += ["[orbit]", 'altitude = "500 km"', "inclination_deg = 97.4", "raan_deg = 40"]
    lines += ['epoch = "2027-03-01T06:00:00"', "[slew]", f"start = {start}", f"goal = {goal}", more]
    return guidance.parse_case("\n".join(lines))


def from_nadir(flight, axis=(0, 0, 1)):
    """The angle from a body axis to the Earth's centre, in degrees, worked out afresh."""
    position = flight._scenario.orbit.state(flight.times)[0]
    down = -position / np.linalg.norm(position, axis=1, keepdims=True)
    return np.degrees(np.linalg.norm(flight.attitude.apply(axis) - down, axis=1))
