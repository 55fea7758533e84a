"""The self-test's vectors for the tracker, from the Python law."""

from __future__ import annotations

from dataclasses import replace

import casadi as ca
import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.packing import length, unpacked
from guidance.result.trajectory import Trajectory
from tracking.fsw.course import Course
from tracking.fsw.flight_software import FlightSoftware
from tracking.fsw.laws.wheels import Wheels
from tracking.onboard import schedule_source
from tracking.onboard.precision import SINGLE, Precision
from tracking.onboard.vectors import row, table

# The readings are off the plan by these rotation vectors, in the frame of the wheels. The second
# has so little yaw that the singular laws do not saturate.
_TURNS = 1e-3 * np.array([[0.6, -0.8, 0.5], [-0.9, 0.4, 0.004]])
_FIELD_B = np.array([1.2e-5, -2.1e-5, 1.7e-5])
# A command may differ by this fraction of its limit, in double and in single precision.
_SLACK = 1e-4, 1e-2
# And by this many times what rounding the attitude does to it.
_ROUNDINGS = 30


class _Bench:
    """The Python law along one plan, with readings that are off it."""

    def __init__(self, fsw: FlightSoftware, plan: Trajectory, command: ca.Function) -> None:
        known = fsw.known
        settings = known.settings.model_copy(update={"period": fsw.law.period})
        self.fsw = FlightSoftware.of(replace(known, course=Course.of(plan), settings=settings))
        self.plan, self.command = plan, command

    def second_command(self, t: float, turn: Array, shakes: Array) -> Array:
        """Torques and dipoles a period after `t`. `shakes` are added to the attitude."""
        fsw, times = self.fsw, t + self.fsw.law.period * np.arange(2)
        memory = np.zeros(length(fsw.law.memory_layout))
        for time, given, shake in zip(times, fsw.guidance(times), shakes, strict=True):
            target, scheduled = unpacked(given, fsw.guidance_layout)
            q, rate, _, h, _ = self.plan.sample(time)
            readings = quaternions.product(q, turn) + shake, rate, h, _FIELD_B
            torques, dipoles, memory, _ = self.command(*readings, *target, scheduled, memory)
        return np.append(torques.full(), dipoles.full() if dipoles.numel() else 0.0)

    def calm_fractions(self) -> list[float]:
        """In each third of the slew, the fraction of its duration where the torque is steadiest."""
        fractions = np.linspace(0.05, 0.95, 30).reshape(3, -1)
        beside = fractions[..., None] + np.linspace(-0.02, 0.02, 9)
        torques = self.plan.wheel_torque(self.plan.duration * beside)
        spread = np.ptp(torques / self.plan.spacecraft.max_torque, axis=2).max(axis=2)
        return fractions[range(3), spread.round(6).argmin(axis=1)].tolist()


def tracker_vectors(
    fsw: FlightSoftware,
    plan: Trajectory,
    command: ca.Function,
    ahead_rows: int,
    precision: Precision,
) -> str:
    """The tracker's part of test/vectors.h. `plan` is the first slew, with the margins."""
    bench, craft, law = _Bench(fsw, plan, command), fsw.known.craft, fsw.law
    instants = [(fraction, 0.0) for fraction in bench.calm_fractions()] + [(1.0, 10 * law.period)]
    if ahead_rows:  # the gains last for two thirds of the field ahead
        lasts = schedule_source.AHEAD_STEP * ahead_rows / 2
        instants = [(f, s) for f, s in instants if f * plan.duration + s < lasts] + [(0.0, lasts)]
    limits = np.append(craft.max_torque, craft.max_dipole if craft.magnetorquers else 0.0)
    steps = [0.0] * len(craft.wheels) + ([rod.resolution for rod in craft.magnetorquers] or [0.0])
    shakes = float(np.finfo(precision.dtype).eps) * np.random.default_rng(0).normal(size=(4, 2, 4))
    turns = Rotation.from_rotvec(_TURNS @ Wheels(fsw.known, 2, fsw.name).frame.T).as_quat()
    controls = []
    for fraction, later in instants:
        for turn in turns:
            t = fraction * plan.duration + later
            exact = bench.second_command(t, turn, 0 * shakes[0])
            noise = np.abs([bench.second_command(t, turn, shake) - exact for shake in shakes])
            slack = _SLACK[precision is SINGLE] * limits + _ROUNDINGS * noise.max(axis=0) + steps
            rounded = np.array([float(f"{value:.2g}") for value in 1.1 * slack])
            wanted, tolerance = (np.split(part, [len(craft.wheels)]) for part in (exact, rounded))
            controls.append(
                f"{{{row(precision, fraction, later, turn, _FIELD_B)},\n"
                f"     {{{row(precision, *wanted)}}}, {{{row(precision, *tolerance)}}}}}"
            )
    ahead = [
        f"{{{row(precision, *np.split(ambient, 2))}}}"
        for ambient in schedule_source.ahead(fsw.known, 0.0, ahead_rows)
    ]
    return table("slewkit_ambient", "ahead", ahead) + table("control_vector", "controls", controls)
