"""The flight in which the generated C plans and steers, against the plant of any other flight."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from guidance.base import quaternions
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, NotApplicableError, log
from guidance.base.packing import unpacked
from guidance.base.symbolic import Symbol
from guidance.result.trajectory import Motion, Samples, Trajectory
from tracking.fsw.laws.interface import Actuation, Command, Law, LawContext, Sensed, Setpoint
from tracking.fsw.laws.python_law import PythonLaw
from tracking.onboard import package, schedule_source, scope
from tracking.onboard.library import Library
from tracking.onboard.precision import Precision
from tracking.simulation.from_case import Request
from tracking.simulation.scenario import Scenario

# Accelerations are differences over this fraction of the slew. Only plots and files use them.
_DIFFERENCE = 1e-4
# The plant tallies saturation where it cuts a command back, so one at its limit is put beyond it.
_AT_LIMIT = 1e-6


class _Sampled(Motion):
    """The C planner's slew from the time `begins`, for `duration` seconds."""

    def __init__(self, library: Library, begins: float, duration: float) -> None:
        self.library, self.begins, self.breaks = library, begins, np.array([0.0, duration])

    def sample(self, t: Array) -> Samples:
        step = _DIFFERENCE * self.library.duration or 1.0
        q, rate, momentum = self.library.sample(self.begins + t)
        _, later_rate, later_momentum = self.library.sample(self.begins + t + step)
        q /= np.linalg.norm(q, axis=1, keepdims=True)
        acceleration, torque = (later_rate - rate) / step, (later_momentum - momentum) / step
        return Samples(q, rate, acceleration, momentum, torque)

    def record(self) -> dict[str, Any]:
        raise NotApplicableError("a plan that was made on board cannot be saved", "Use slew plan.")


class _Memory(NamedTuple):
    actuation: Actuation
    own: Any  # what the C remembered as the period began, for the flight's estimates


class _OnboardLaw(PythonLaw):
    """Calls the C at each period. `twin`, the law in Python, only says what its memory means."""

    def __init__(self, known: LawContext, twin: Law, library: Library, ahead_rows: int) -> None:
        self.known, self.twin, self.library, self.ahead_rows = known, twin, library, ahead_rows
        self.period, self.flight_time, self.gains = twin.period, twin.flight_time, twin.gains
        vars(self).update(uses_rods=twin.uses_rods, plans_again=twin.plans_again)
        actuators = Actuation(len(known.craft.wheels), len(known.craft.magnetorquers))
        self.memory_layout = _Memory(actuators, twin.memory_layout)

    def command(self, sensed: Sensed, target: Setpoint, memory: Any, scheduled: Symbol) -> Command:
        return Command(memory.actuation.wheel_torque, memory.actuation.dipoles, memory)

    def estimates(self, memory: _Memory) -> dict[str, Symbol]:
        return self.twin.estimates(memory.own)

    def overtime(self, memory: _Memory) -> float:
        return self.twin.overtime(memory.own)

    def decide(self, sensed: Sensed, target: Setpoint) -> Any:
        library, t = self.library, float(sensed.t[0])
        if t == 0:
            library.memory[:] = 0
            self._prepare(0.0)
        elif t >= library.gains_end:
            self._prepare(library.gains_end)
        own = unpacked(library.memory.astype(float), self.twin.memory_layout)
        try:
            torques, dipoles = library.control(t, sensed.q_IB, sensed.w_B, sensed.h, sensed.field_B)
        except InfeasibleError as fault:  # the flight ends here, and is reported as diverged
            log.warning("%s.", fault.cause)
            return _Memory(Actuation(np.nan, np.nan), own)
        saturated = np.abs(torques) > (1 - _AT_LIMIT) * self.known.craft.max_torque
        torques[saturated] *= 1 + 2 * _AT_LIMIT
        return _Memory(Actuation(torques, dipoles), own)

    def _prepare(self, t: float) -> None:
        self.library.prepare(t, schedule_source.ahead(self.known, t, self.ahead_rows))


def _planned(library: Library, request: Request, precision: Precision) -> Trajectory:
    slew, settings = scope.onboard_slew(request), request.settings
    start, point = slew.initial.quaternion_xyzw, slew.target.boresight
    (goal,) = slew.target.quaternions(np.zeros(1))
    ends = [goal] if point is None else [point, quaternions.rotate(goal, point)]
    library.plan(start, *ends, margins=library.flight_margins)
    arrival, hold = library.duration, request.slew.hold if request.slew else 0.0
    details: dict[str, float | str] = {
        "onboard": precision.name,
        "torque_margin": settings.torque_margin,
        "momentum_margin": settings.momentum_margin,
    }
    held = _Sampled(library, arrival, hold) if hold else None
    return Trajectory(slew, "geodesic", _Sampled(library, 0.0, arrival), details, held)


def onboard_scenario(request: Request, precision: Precision) -> Scenario:
    """The flight of `request`, planned and steered by the code that is generated for it."""
    if unused := next(scope.unused(request), None):
        key, instead = unused
        raise NotApplicableError(instead, "Leave this out, or fly without --onboard.", key)
    with CASADI:
        code = package.generated(request, precision, self_test=False)
        library = Library(code.files, precision)
        settings = request.settings.model_copy(update={"period": code.period})
        plan = _planned(library, request, precision)
        scenario = replace(request, settings=settings).scenario(plan)
    law = _OnboardLaw(scenario.fsw.known, scenario.law, library, code.ahead_rows)
    return replace(scenario, fsw=replace(scenario.fsw, law=law, monitors=False))
