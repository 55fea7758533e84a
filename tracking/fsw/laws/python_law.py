"""A law of the user's own, as a plain function that is called at each period."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.base.symbolic import Symbol
from guidance.result.trajectory import round_step
from tracking.fsw.laws.interface import Actuation, Command, Law, LawContext, Sensed, Setpoint


def _zeros() -> Array:
    return np.zeros(3)


@dataclass(frozen=True, eq=False)
class Observation:
    """The sensors' readings at one instant, as a control law is given them.

    A law of your own returns a torque for every wheel (ḣ, in N m; a failed wheel's is ignored), or
    a tuple of those and a dipole for every magnetorquer (A m²). `fly` fills in every field. A
    `Controller` has its own reference, and needs only the readings.

    Parameters
    ----------
    t : float
        Seconds from the start.
    attitude : Rotation
        Takes body vectors to the inertial frame.
    rate : array_like, shape (3,)
        Angular velocity in body axes, rad/s.
    wheel_momentum : array_like
        Of every wheel, failed ones included, N m s.
    field : array_like, shape (3,), optional
        The magnetic field in body axes, T. Zero in free space.
    sun : array_like, shape (3,), optional
        The unit vector to the Sun in body axes. Zero in eclipse and in free space.
    reference_attitude : Rotation, optional
        The attitude to track now, from the reference's axes to the inertial frame.
    reference_rate, reference_acceleration : array_like, shape (3,), optional
        In the reference's own axes, rad/s and rad/s². The second is the coming period's mean.
    reference_wheel_torque : array_like, optional
        The plan's mean over the coming period, N m.

    Examples
    --------
    >>> from scipy.spatial.transform import Rotation
    >>> from tracking import Observation
    >>> Observation(0.0, Rotation.identity(), [0, 0, 0], [0, 0]).t
    0.0
    """

    t: float
    attitude: Rotation
    rate: Array
    wheel_momentum: Array
    field: Array = dataclasses.field(default_factory=_zeros)
    sun: Array = dataclasses.field(default_factory=_zeros)
    reference_attitude: Rotation = dataclasses.field(default_factory=Rotation.identity)
    reference_rate: Array = dataclasses.field(default_factory=_zeros)
    reference_acceleration: Array = dataclasses.field(default_factory=_zeros)
    reference_wheel_torque: Array = dataclasses.field(default_factory=lambda: np.zeros(0))


class PythonLaw(Law):
    """In the compiled loop, its commands are simply its memory, which `decide` fills."""

    def __init__(self, known: LawContext, given: dict[str, Any]) -> None:
        self.function: Callable[[Observation], Any] = known.settings.law
        self.wheels, self.rods = len(known.craft.wheels), len(known.craft.magnetorquers)
        self.memory_layout = Actuation(self.wheels, self.rods)
        duration = known.settings.duration or 1.25 * known.course.ends
        if not duration:
            raise InputError("is missing", "Say how long to fly.", "flight.duration")
        self.flight_time, self.gains = duration, {}
        self.period = known.settings.period or round_step(min(duration / 500, 1.0))

    def command(
        self, sensed: Sensed, target: Setpoint, memory: Actuation, scheduled: Symbol
    ) -> Command:
        return Command(memory.wheel_torque, memory.dipoles, memory)

    def decide(self, sensed: Sensed, target: Setpoint) -> Actuation:
        """Call the function on these numbers. NaN ends the flight."""
        (t, q, w, h, field, sun), (q_d, *planned, _, _) = sensed, target
        turned, wanted = Rotation.from_quat(q), Rotation.from_quat(q_d)
        answer = self.function(Observation(float(t[0]), turned, w, h, field, sun, wanted, *planned))
        paired = isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[0]) == 1
        pair = answer if paired else (answer, np.zeros(self.rods))
        try:
            parts = [np.asarray(part, dtype=float) for part in pair]
        except (TypeError, ValueError):
            parts = []
        if [part.shape for part in parts] != [(self.wheels,), (self.rods,)]:
            raise InputError(
                f"returned {str(answer)[:60]} at t = {t[0]:g} s",
                f"Return {self.wheels} wheel torques, or a tuple of those and {self.rods} dipoles.",
                "law",
            )
        return Actuation(*parts)
