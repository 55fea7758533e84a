"""Cases in orbit, in plain SI numbers so that the independent checker can read them too."""

import re

import numpy as np

import guidance
from benchmarks.orbit_checks import failures
from tests.support import DATA

NADIR = '{ point = [0, 0, 1], at = "nadir", align = [1, 0, 0], toward = "velocity" }'
SUN = '{ point = [0, 0, -1], at = "sun", align = [0, 1, 0], toward = "orbit-normal" }'
# The 6U passes 150 km to the side of this place at about t = 300 s.
SITE = "{ latitude_deg = 29, longitude_deg = 143.5 }"

# Edits of the 6U.
ONE_WHEEL = [("momentum = 0.003\n", "failed = true\n")]
NO_WHEEL = [*ONE_WHEEL, ("momentum = -0.0015\n", "failed = true\n")]
_SURFACES = "dimensions = [0.2, 0.1, 0.34]\ncentre_of_pressure = [0.02, 0.01, -0.03]\n"
BOX = [("[environment]\n", f"[environment]\n{_SURFACES}air_density = 7e-13\n")]


def thrusters(axes, torque=0.01, more=""):
    """The edit that adds these couples."""
    tables = (
        f"[[spacecraft.thrusters]]\naxis = {a}\nmax_torque = {torque}\n{more}\n" for a in axes
    )
    return [("[orbit]", "".join(tables) + "[orbit]")]


def text(start=NADIR, goal=SUN, more="", *, base="6u-nadir-to-sun", edits=(), rods=True):
    """A case of tests/data/orbit_slews with another slew, and each (old, new) replaced."""
    head = (DATA / "orbit_slews" / f"{base}.toml").read_text().partition("[slew]")[0]
    for old, new in edits:
        assert old in head
        head = head.replace(old, new)
    if not rods:
        head = re.sub(r"\[\[spacecraft.magnetorquers\]\]\n.*\n.*\n", "", head)
    return f"{head}[slew]\nstart = {start}\ngoal = {goal}\n{more}\n"


def cone(kind, axis, direction, degrees):
    key = "body_axes" if np.ndim(axis) == 2 else "body_axis"
    return f"[[slew.{kind}]]\n{key} = {axis}\ndirection = {direction}\nhalf_angle_deg = {degrees}\n"


def planned(case, **options):
    """The plan, once it has passed both our replay and the independent checker."""
    plan = guidance.parse_case(case).plan(**options)
    guidance.verify(plan)
    assert failures(case, plan) == []
    return plan
