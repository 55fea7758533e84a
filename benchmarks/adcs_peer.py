"""generalized-adcs on its own case: two wheels and three rods, from random attitudes."""

from __future__ import annotations

import contextlib
import io
import os
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import skyfield_data
from scipy.spatial.transform import Rotation

import guidance
import tracking
from benchmarks.measuring import random_rotations, table
from guidance.base.checks import Array

_INERTIA = np.diag([0.1252, 0.0952, 0.05])
_TORQUE, _MOMENTUM, _STORED, _DIPOLE, _SPIN_INERTIA = 2e-3, 15e-3, 0.75e-3, 0.6, 1e-5
_RESIDUAL = 0.05 * np.ones(3) / np.sqrt(3)
_ORBIT = guidance.Orbit(altitude=400e3, inclination_deg=97, epoch="2022-01-01T00:00:00")
_CENTURIES = 0.22  # the same date, from J2000
_GAINS = {"p_gain": 2.9e-4, "d_gain": 8.7e-3, "c_gain": 1e-3}
_TUNED = {"p_gain": 2.9e-3, "d_gain": 8.7e-3 * np.sqrt(10), "c_gain": 1e-3}
# All run at 1 Hz. The first start is flown for an orbit, and its RMS error taken once all are in.
_DURATION, _BRIEF, _SETTLED, _STARTS = 5550, 450, 1000, 7


class Result(NamedTuple):
    """Of one flight."""

    within_a_degree: float  # s
    rms_deg: float
    seconds: float  # of the processor


def _judged(attitudes: Rotation, seconds: float) -> Result:
    """The goal is the identity."""
    errors = np.degrees(attitudes.magnitude())
    within, late = np.flatnonzero(errors < 1), errors[min(_SETTLED, len(errors) - 1) :]
    rms = float(np.sqrt(np.mean(late**2)))
    return Result(float(within[0]) if len(within) else np.inf, rms, seconds)


def theirs(start: Rotation, gains: dict[str, float], duration: float) -> Result:
    os.environ["ADCS_EPHEMERIS_PATH"] = str(
        Path(skyfield_data.get_skyfield_data_path(), "de421.bsp")
    )
    import ADCS

    axes: Array = np.eye(3)
    rods = [ADCS.MTQ(axis, _DIPOLE) for axis in axes]
    wheels = [ADCS.RW(axis, _TORQUE, _SPIN_INERTIA, _STORED, _MOMENTUM) for axis in axes[:2]]
    satellite = ADCS.Satellite(
        mass=12,
        J_0=_INERTIA,
        actuators=rods + wheels,
        sensors=[ADCS.MTM(axis) for axis in axes],
        disturbances=[
            ADCS.disturbances.GG_Disturbance(),
            ADCS.disturbances.Dipole_Disturbance(_RESIDUAL),
        ],
    )
    (position,), (velocity,) = _ORBIT.state(np.zeros(1))
    goal = ADCS.goals.Fixed_Attitude_Goal(np.eye(4)[0])
    began = time.process_time()
    with contextlib.redirect_stderr(io.StringIO()), contextlib.redirect_stdout(io.StringIO()):
        results = ADCS.simulate(
            ADCS.State(w=np.zeros(3), q=start.as_quat(scalar_first=True), h=np.full(2, _STORED)),
            satellite,
            controller=ADCS.controller.MTQ_w_RW_LP(satellite, **gains),
            goal=goal,
            os0=ADCS.Orbital_State(ADCS.Ephemeris(), _CENTURIES, position / 1e3, velocity / 1e3),
            tf=duration,
        )
    seconds = time.process_time() - began
    rows = [state.q for state in results.runs[0].state_hist]
    return _judged(Rotation.from_quat(rows, scalar_first=True), seconds)


def ours(start: Rotation) -> tuple[Result, float]:
    """With the residual dipole unknown to the law. Also the seconds that were spent on planning."""
    lines = ["[spacecraft]", f"inertia = {_INERTIA.tolist()}"]
    for axis in np.eye(3)[:2].tolist():
        lines += ["[[spacecraft.wheels]]", f"axis = {axis}", f"max_torque = {_TORQUE}"]
        lines += [f"max_momentum = {_MOMENTUM}", f"momentum = {_STORED}"]
    for axis in np.eye(3).tolist():
        lines += ["[[spacecraft.magnetorquers]]", f"axis = {axis}", f"max_dipole = {_DIPOLE}"]
    goal = "{ quaternion_xyzw = [0, 0, 0, 1] }"
    lines += [
        "[slew]",
        f"start = {{ quaternion_xyzw = {start.as_quat().tolist()} }}",
        f"goal = {goal}",
    ]
    case, began = guidance.parse_case("\n".join(lines)), time.process_time()
    plan = tracking.Controller(case, orbit=_ORBIT, period=1).trajectory
    assert plan is not None
    planning = time.process_time() - began
    flight = tracking.fly(
        plan,
        spacecraft=case.spacecraft,
        true_residual_dipole=_RESIDUAL,
        period=1,
        duration=_DURATION,
        step=1,
    )
    return _judged(flight.attitude, time.process_time() - began - planning), planning


def compare() -> None:
    first, *others = random_rotations(_STARTS, 11)
    ours(first)  # loads what flights and plans need
    mine, planning = zip(*(ours(start) for start in (first, *others)), strict=True)
    runs = {
        name: [theirs(first, gains, _DURATION), *(theirs(s, gains, _BRIEF) for s in others)]
        for name, gains in (("generalized-adcs", _GAINS), ("generalized-adcs, tuned", _TUNED))
    } | {"slewkit": list(mine)}
    table(
        ["law", "within 1°: median, s", "each start", "RMS error, °", "an orbit, processor s"],
        (
            [name, median(times), ", ".join(f"{t:g}" for t in times), *results[0][1:]]
            for name, results in runs.items()
            for times in [[result.within_a_degree for result in results]]
        ),
    )
    print(f"\nOur plan took a median of {median(planning):.2g} s more.")
