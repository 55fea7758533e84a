"""A law of the user's own, as a plain function that is called at each period."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.model.dynamics import Symbol
from guidance.result.trajectory import round_step
from tracking.laws.interface import Actuation, Command, Knowledge, Law, Sensed, Target


@dataclass(frozen=True, eq=False)
class Observation:
    """What a law of your own is given: the sensors' readings, and the reference.

    It returns a torque for every wheel (ḣ, in N m; a failed wheel's is ignored), or a tuple of
    those and a dipole for every rod (A m²). docs/python.md lists the fields.
    """

    t: float
    attitude: Rotation
    rate: Array
    wheel_momentum: Array
    field: Array  # T, in body axes; zero in free space
    sun: Array  # unit vector in body axes; zero in eclipse and in free space
    reference_attitude: Rotation
    reference_rate: Array
    reference_acceleration: Array  # the mean over the coming period, as is the next
    reference_wheel_torque: Array


class PythonLaw(Law):
    """In the compiled loop, its commands are simply its memory, which `decide` fills."""

    def __init__(self, known: Knowledge, given: dict[str, Any]) -> None:
        self.function: Callable[[Observation], Any] = known.settings.law
        self.wheels, self.rods = len(known.craft.wheels), len(known.craft.magnetorquers)
        self.memory_layout = Actuation(self.wheels, self.rods)
        duration = known.settings.duration or (
            known.trajectory and 1.25 * known.trajectory.duration
        )
        if not duration:
            raise InputError("is missing", "Say how long to fly.", "flight.duration")
        self.flight_time, self.gains = duration, {}
        self.period = known.settings.period or round_step(min(duration / 500, 1.0))

    def command(
        self, sensed: Sensed, target: Target, memory: Actuation, scheduled: Symbol
    ) -> Command:
        return Command(memory.wheel_torque, memory.dipoles, memory)

    def decide(self, readings: list[Array]) -> Actuation:
        """Call the function on the parts of `Sensed` and `Target`. NaN ends the flight."""
        t, q, w, h, field, sun, q_d, *planned = readings
        turned, wanted = Rotation.from_quat(q), Rotation.from_quat(q_d)
        answer = self.function(Observation(float(t[0]), turned, w, h, field, sun, wanted, *planned))
        paired = isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[0]) == 1
        try:
            parts = [
                np.asarray(p, dtype=float)
                for p in (answer if paired else (answer, np.zeros(self.rods)))
            ]
        except (TypeError, ValueError):
            parts = []
        if [part.shape for part in parts] != [(self.wheels,), (self.rods,)]:
            raise InputError(
                f"returned {str(answer)[:60]} at t = {t[0]:g} s",
                f"Return {self.wheels} wheel torques, or a tuple of those and {self.rods} dipoles.",
                "law",
            )
        return Actuation(*parts)
