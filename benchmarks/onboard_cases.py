"""The spacecraft and the flights on which the generated C is measured and tested."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

import guidance
from guidance import Spacecraft, Wheel
from guidance.world.environment import Environment
from tracking.fsw.settings import Settings
from tracking.onboard import folder, package
from tracking.onboard.precision import Precision
from tracking.simulation import from_case
from tracking.simulation.from_case import Request

# A 6U whose failed wheel, on a skewed axis, holds momentum that the other two cancel.
WITH_RODS = """
[spacecraft]
inertia = [[0.16, 0.002, -0.001], [0.002, 0.13, 0.003], [-0.001, 0.003, 0.06]]
max_rate = "3 deg/s"
wheels = [
  { axis = [1, 0, 0], max_torque = 0.004, max_momentum = 0.03, momentum = -0.0006 },
  { axis = [0.6, 0.8, 0], max_torque = 0.004, max_momentum = 0.03, momentum = 1e-3, failed = true },
  { axis = [0, 1, 0], max_torque = 0.004, max_momentum = 0.03, momentum = -0.0008 },
]
magnetorquers = [
  { axis = [1, 0, 0], max_dipole = 0.4 },
  { axis = [0, 1, 0], max_dipole = 0.4 },
  { axis = [0, 0, 1], max_dipole = 0.4 },
]

[orbit]
altitude = "500 km"
inclination_deg = 97.4
epoch = "2027-03-01T06:00:00"

[environment]
residual_dipole = [0.02, -0.03, 0.015]

[slew]
goal = { euler_deg = [60, -20, 30], sequence = "ZYX" }

[flight]
period = 1
duration = 3000
initial_error = { axis = [1, 1, 1], angle_deg = 1 }
true_residual_dipole = [0.03, -0.02, 0.01]
noise = { attitude_deg = 0.005, rate = "0.0002 deg/s" }
"""
POINTING = guidance.example("cubesat-flight").replace(
    "{ axis = [0, 0, 1], angle_deg = 90 }", "{ point = [0, 0.6, 0.8], at = [1, 2, -1] }"
)


def request_of(text: str, **settings: object) -> Request:
    """The flight of a case, which never plans again."""
    return from_case.request(guidance.parse_case(text), {"replan": False, **settings})


def skewed_craft() -> Spacecraft:
    """Skewed wheels that cancel the momentum of two failed ones, and a limit on the rate."""
    axes = np.array([[0.8, 0, 0.6], [0, 0.8, 0.6], [-0.8, 0, 0.6], [0, -0.8, 0.6]])
    wheels = [
        Wheel(axis, 0.02 - 0.003 * i, 0.4, momentum=0.1 * (-1) ** i, failed=i in (0, 3))
        for i, axis in enumerate(axes)
    ]
    inertia = [[9.0, 0.6, -0.4], [0.6, 6.5, 0.8], [-0.4, 0.8, 4.0]]
    return Spacecraft(inertia, wheels, max_rate=math.radians(1.5))


def slender_craft(k: float) -> Spacecraft:
    """A spacecraft whose wheels on x and y make the cost `k`."""
    wheels = [Wheel(axis, 0.001, 0.01) for axis in np.eye(3)[:2]]
    return Spacecraft([0.05 / math.sqrt(k), 0.05, 0.05], wheels)


def free_space_request(craft: Spacecraft) -> Request:
    """A spacecraft in free space, with the default law."""
    return Request(craft, None, None, None, Environment(), Settings())


def write_code(request: Request, precision: Precision, place: Path) -> Path:
    """Generate the code for `request` in the folder `place`."""
    folder.write(package.generated(request, precision).files, place)
    return place
