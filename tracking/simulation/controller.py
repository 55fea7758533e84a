"""`Controller`: a built-in law, for a simulator or a test bench of your own."""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from guidance.base import checks
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.base.packing import length, packed, symbols, unpacked
from guidance.base.symbolic import clip, constant
from guidance.case.loading import Case
from guidance.model.spacecraft import Spacecraft
from guidance.result.trajectory import Trajectory
from guidance.world.environment import Environment
from guidance.world.orbit import Orbit
from tracking.fsw import replanning
from tracking.fsw.flight_software import FlightSoftware, Replan
from tracking.fsw.laws.interface import Actuation, Sensed
from tracking.fsw.laws.python_law import Observation
from tracking.simulation import from_case
from tracking.simulation.signals import Guided
from tracking.simulation.stepper import BLOCK

# An observation may be this many periods early or late.
_JITTER = 0.25
# In tesla. The Earth's field is below a tenth of this everywhere.
_STRONGEST_FIELD = 1e-3


class Controller:
    """A built-in control law that runs outside `fly`, and gives the same commands.

    Call it with an `Observation` once every `period` seconds, starting at t = 0. It keeps its own
    reference, estimates and new plans, so it serves one flight at a time. An observation at
    t = 0 starts it afresh.

    Parameters
    ----------
    reference : Trajectory, Case or Spacecraft
        What to fly, as for `fly`. A case's slew is planned at once.
    law : str, optional
        A law's name. By default, the one that `fly` would choose.
    spacecraft, orbit, environment : optional
        In place of those of `reference`. They are what the law is told.
    **settings
        Keys of [flight], such as `period`, `gains`, `duty_cycle` or `replan`. `noise` tells the law
        how far to trust its sensors. Keys that describe the plant have no effect.

    Attributes
    ----------
    law : str
        The name of the law in charge.
    period : float
        Seconds between observations.
    trajectory : Trajectory or None
        The first plan.
    replans : tuple
        The changes of course so far, as in `Flight.replans`.

    Raises
    ------
    InputError
        If the law does not suit the spacecraft.
    InfeasibleError
        If the case's slew cannot be planned.

    Examples
    --------
    >>> import guidance, tracking
    >>> from scipy.spatial.transform import Rotation
    >>> controller = tracking.Controller(guidance.parse_case(guidance.example("cubesat")))
    >>> at_rest = tracking.Observation(0.0, Rotation.identity(), [0, 0, 0], [0, 0])
    >>> torques, dipoles = controller(at_rest)
    >>> torques.shape, dipoles.shape
    ((2,), (0,))
    """

    def __init__(
        self,
        reference: Trajectory | Case | Spacecraft,
        law: str | None = None,
        *,
        spacecraft: Spacecraft | None = None,
        orbit: Orbit | None = None,
        environment: Environment | None = None,
        **settings: Any,
    ) -> None:
        if callable(law):
            raise InputError("is a function", "Call it yourself, or name a built-in law.", "law")
        parts = {"spacecraft": spacecraft, "orbit": orbit, "environment": environment}
        with CASADI:
            request, trajectory = from_case.given(reference, law, settings, **parts)
            known, replans = request.knowledge(trajectory)
            self._first = replace(FlightSoftware.of(known), replans=replans)
            self._hand_to(self._first)
        self._due = 0  # the number of the next period

    def __repr__(self) -> str:
        return f"Controller(law={self.law!r}, period={self.period:g})"

    @property
    def law(self) -> str:
        """The name of the law in charge."""
        return self._pilot.name

    @property
    def period(self) -> float:
        """Seconds between observations."""
        return self._first.law.period

    @property
    def trajectory(self) -> Trajectory | None:
        """The first plan, if the law tracks one."""
        return self._first.known.course.first

    @property
    def replans(self) -> tuple[Replan, ...]:
        """The changes of course so far."""
        return self._pilot.replans

    def _hand_to(self, fsw: FlightSoftware, fsw_state: Array | None = None) -> None:
        craft, self._pilot = fsw.known.craft, fsw
        self._mind = np.zeros(length(fsw.state_layout)) if fsw_state is None else fsw_state
        self._guided, self._block = Guided(fsw, self.period, sys.maxsize), -1
        self._rows: Array = np.zeros(0)
        sensed = Sensed(1, 4, 3, len(craft.wheels), 3, 3)
        inputs = symbols(sensed), symbols(fsw.guidance_layout), symbols(fsw.state_layout)
        wanted, remembered = fsw.command(*inputs)
        limits = craft.max_torque * [not wheel.failed for wheel in craft.wheels]
        given = Actuation(
            clip(wanted.wheel_torque, constant(limits)), craft._rods.delivered(wanted.dipoles)
        )
        outputs = [packed(given), packed(remembered), ca.sum1(packed(wanted))]
        self._step = ca.Function("control", [packed(part) for part in inputs], outputs)

    def _sensed(self, seen: Observation) -> Sensed:
        if not isinstance(seen, Observation):
            raise InputError(
                "is of the wrong type", "Pass tracking.Observation(...).", "observation"
            )
        known, periods = self._pilot.known, checks.number(seen.t, "observation.t") / self.period
        if abs(periods) < _JITTER and self._due:
            self._hand_to(self._first)
            self._due = 0
        if abs(periods - self._due) > _JITTER:
            raise InputError(
                f"is {seen.t:g} s, where {self._due * self.period:g} s is due",
                f"Call it every {self.period:g} s from t = 0, or give it another period.",
                "observation.t",
            )
        h = checks.finite_array(seen.wheel_momentum, "observation.wheel_momentum")
        if h.shape != (count := len(known.craft.wheels),):
            remedy = f"Give one for each of the {count} wheels, failed ones included."
            raise InputError("has the wrong length", remedy, "observation.wheel_momentum")
        rate, field, sun = (
            checks.vector(getattr(seen, name), f"observation.{name}")
            for name in ("rate", "field", "sun")
        )
        if self._pilot.law.uses_rods and not field.any():
            remedy = "Give the magnetometer's reading, in tesla and in body axes."
            raise InputError("is missing", remedy, "observation.field")
        if np.linalg.norm(field) > _STRONGEST_FIELD:
            cause = f"is {np.linalg.norm(field):.3g} T, far beyond the Earth's"
            raise InputError(cause, "Give it in tesla, not in nT or µT.", "observation.field")
        q_IB = checks.attitude(seen.attitude, "observation.attitude").as_quat()
        return Sensed(np.array([self._due * self.period]), q_IB, rate, h, field, sun)

    def _decided(self, sensed: Sensed) -> list[Array]:
        block, row = divmod(self._due, BLOCK)
        if block != self._block:
            self._block, self._rows = block, self._guided.block(block * BLOCK)
        outputs = self._step(np.concatenate(sensed), self._rows[row], self._mind)
        return [part.full().ravel() for part in outputs]

    def __call__(self, observation: Observation) -> tuple[Array, Array]:
        """Compute the commands to hold for the coming period.

        Parameters
        ----------
        observation : Observation
            The sensor readings at t = 0, or one `period` after the previous call.

        Returns
        -------
        torques : ndarray
            The rate of change of each wheel's momentum, N m, within its limit. The body receives
            the opposite.
        dipoles : ndarray
            Of each magnetorquer while it is on, A m², within its limit and on its resolution.

        Raises
        ------
        InputError
            If a reading is not finite, has the wrong size, or is not at the expected time.
        """
        with CASADI:
            sensed = self._sensed(observation)
            commands, fsw_state, total = self._decided(sensed)
            fsw = self._pilot
            before, after = (unpacked(part, fsw.state_layout) for part in (self._mind, fsw_state))
            if fsw.monitor and after.monitor_state.alarm.item():
                self._hand_to(*replanning.answered(fsw, sensed, before, after))
                commands, fsw_state, total = self._decided(sensed)
        if not math.isfinite(total.item()):
            cause = f"gives the {self.law} law no finite command at t = {observation.t:g} s"
            raise InputError(cause, "Check its field and Sun readings.", "observation")
        self._mind, self._due = fsw_state, self._due + 1
        torques, dipoles = np.split(commands, [len(sensed.h)])
        return torques, dipoles
