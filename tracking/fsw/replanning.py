"""The answer to an alarm: a new plan from the measured state, and the software that flies it."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from guidance.base import checks, quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, SlewError, log
from guidance.base.packing import fill, length, unpacked
from guidance.formats.text import one_line
from guidance.model import balance
from guidance.model.spacecraft import Spacecraft
from guidance.model.state import State
from guidance.planners import selection
from guidance.planners.hold import roll_choice
from guidance.problem import ends
from guidance.problem.slew import Slew
from guidance.problem.targets import Target
from guidance.result.trajectory import Trajectory
from tracking.fsw import planning
from tracking.fsw.course import CourseLeg
from tracking.fsw.fault_monitor import Alarm, failed_wheels
from tracking.fsw.flight_software import FlightSoftware, FswState, Replan
from tracking.fsw.laws.interface import Sensed
from tracking.fsw.laws.wheels import Wheels

# A tumble is damped first if what the wheels cannot absorb is this many times the calm rate.
_TUMBLE = 3.0
# The wait after a new plan doubles with each that was made within this many times the patience.
_RECENT = 100.0
# Where the roll is given up or chosen again, it is chosen to last this many orbits if it can.
_LASTING = 1.0
# A start at or over max_rate may exceed its own rate by this factor, which leaves room to steer.
_FASTER = 1.01
# A failed wheel has stopped when it holds this fraction of its limit.
_STOPPED = 1e-5
_NO_PLAN, _ROLL_LET_GO = "no new plan", "the roll is let go"


def answered(
    fsw: FlightSoftware, sensed: Sensed, fsw_state: FswState, raised: FswState
) -> tuple[FlightSoftware, Array]:
    """The flight software that takes over at these readings, and its packed `FswState`.

    `fsw_state` is what was remembered before them, and `raised` what they made of it.
    """
    state, lost = _state(fsw, sensed, raised), failed_wheels(raised.monitor_state)
    alarm, known = Alarm(int(raised.monitor_state.alarm.item())), fsw.known
    wheels = [
        replace(wheel, failed=wheel.failed or i in lost, momentum=state.wheel_momentum[i])
        for i, wheel in enumerate(known.craft.wheels)
    ]
    craft, cause = replace(known.craft, wheels=tuple(wheels)), _cause(fsw, alarm, lost, sensed)
    if craft.actuated_axes < 2:
        concern = f"{cause} at t = {state.time:.6g} s, and too few wheels are left to plan with"
        event = Replan(state.time, cause, _NO_PLAN, concern=concern)
        successor = replace(fsw, replans=(*fsw.replans, event), monitors=False)
    else:
        successor = _Recovery(fsw, craft, state, alarm, cause, raised).fsw()
    packed = np.zeros(length(successor.state_layout))
    if type(successor.law) is type(fsw.law):
        parts = unpacked(packed, successor.state_layout)
        fill(parts.memory, successor.law.inherited(fsw_state.memory))
    return successor, packed


def _state(fsw: FlightSoftware, sensed: Sensed, fsw_state: FswState) -> State:
    """As measured, but with the law's estimate of H, which a wrong inertia spoils less."""
    craft, rate = fsw.known.craft, sensed.w_B
    momenta = np.clip(sensed.h, -craft.max_momentum, craft.max_momentum)
    if (momentum_I := fsw.law.estimated(fsw_state.memory).get("momentum_I")) is not None:
        rate = balance.rate(craft, quaternions.unrotate(sensed.q_IB, momentum_I), momenta)
    return State(float(sensed.t.item()), sensed.q_IB, rate, momenta)


def _cause(fsw: FlightSoftware, alarm: Alarm, lost: list[int], sensed: Sensed) -> str:
    if alarm is Alarm.WHEEL:
        return " and ".join(f"wheel {i + 1}" for i in lost) + " stopped responding"
    if alarm is Alarm.CALM:
        return "the tumble was damped"
    course, t = fsw.known.course, sensed.t.ravel()
    leg = course.leg_at(t.item())
    wanted, axis = course.reference(t).quaternion_xyzw, leg.slew.target.boresight
    error = math.degrees(Target(lambda _: wanted, boresight=axis).miss(sensed.q_IB[None], t).item())
    growing = ", and growing" * (alarm is Alarm.SLIPPING)
    return f"the error was {error:.3g}° in the {'hold' if t >= leg.arrives else 'slew'}{growing}"


def _coasting(craft: Spacecraft) -> float:
    """Seconds until friction has stopped those failed wheels that it can. Plans ignore it."""
    times = [0.0]
    for wheel in craft.wheels:
        held, spent = abs(wheel.momentum), _STOPPED * wheel.max_momentum
        if not wheel.failed or held < 2 * spent:
            continue
        if wheel.viscous_friction:
            decay = wheel.viscous_friction / wheel.spin_inertia
            dry = wheel.coulomb_friction / decay
            times.append(math.log((held + dry) / (spent + dry)) / decay)
        elif wheel.coulomb_friction:
            times.append(held / wheel.coulomb_friction)
    return max(times)


@contextmanager
def _unheard() -> Iterator[None]:
    """The notes of a plan that is made in flight would speak of another clock."""

    def deaf(record: logging.LogRecord) -> bool:
        return record.levelno > logging.WARNING

    log.addFilter(deaf)
    try:
        yield
    finally:
        log.removeFilter(deaf)


class _Recovery:
    """One alarm, for a spacecraft that can still slew."""

    def __init__(
        self,
        before: FlightSoftware,
        craft: Spacecraft,
        state: State,
        alarm: Alarm,
        cause: str,
        fsw_state: FswState,
    ) -> None:
        self.before, self.state, self.alarm, self.cause = before, state, alarm, cause
        known, law = before.known, before.law
        settings = known.settings.model_copy(update={"period": law.period})
        if craft.actuated_axes != known.craft.actuated_axes and before.name != "lqr":
            settings = settings.model_copy(update={"law": None, "gains": {}})
        self.known = replace(
            known, craft=craft, settings=settings, begins=state.time, tumbling=False
        )
        self.leg: CourseLeg = known.course.leg_at(state.time)
        self.lost = alarm < Alarm.CALM and state.time >= self.leg.arrives
        with _unheard():
            self.law = FlightSoftware.of(self.known).law
        self.dipole_B = law.estimated(fsw_state.memory).get("dipole_B")
        lately = _RECENT * self.law.patience
        self.recent = [replan for replan in before.replans if state.time - replan.time < lately]

    def fsw(self) -> FlightSoftware:
        """On a new plan, or else damping a tumble, or else making for the goal with no plan."""
        time = self.state.time
        if self.leg.from_file:
            return self._taking_over(None, Replan(time, self.cause, "the other wheels go on"))
        request = self._request()
        if self.law.uses_rods and self._left_over() > _TUMBLE * self.law.calm:
            event = Replan(time, self.cause, "the tumble is damped first")
            return self._taking_over(request, event, tumbling=True)
        freed = planning.roll_freed(request)
        # A whole attitude that is lost twice running cannot be held.
        lost, again = self.lost, self.lost and self.before.lost_hold and bool(self.recent)
        refusals = []
        for slew in filter(None, [None if again and freed else request, freed]):
            concern = roll_warning(slew, time) if slew is freed else ""
            if slew is freed and lost and slew.can_roll and self._is_near(slew):
                event = Replan(time, self.cause, _ROLL_LET_GO, concern=concern)
                return self._taking_over(slew, event)
            try:
                plan = self._planned(slew, lasting=lost)
                # A boresight that is on its target is not taken off it for the roll's sake.
                if self.law.uses_rods and (lost or not self._is_near(slew)):
                    with _unheard():
                        plan = roll_choice.at_easiest_roll(plan)
            except SlewError as error:
                refusals.append(one_line(error.cause))
                continue
            action = f"{plan.planner}, to arrive at t = {time + plan.arrival:.6g} s"
            return self._taking_over(plan, Replan(time, self.cause, action, plan, concern))
        if not self.law.uses_rods and (coasting := _coasting(self.known.craft)):
            event = Replan(time, self.cause, "the failed wheel runs down first")
            waiting = self._taking_over(request, event)
            return replace(waiting, quiet_until=time + coasting, waits=True)
        concern = f"no new plan was found at t = {time:.6g} s, when {self.cause}: {refusals[0]}"
        event = Replan(time, self.cause, _NO_PLAN, concern=concern)
        # The old plan is of no use to other wheels, or after a tumble.
        return self._taking_over(request if self.alarm >= Alarm.CALM else None, event)

    def _is_near(self, slew: Slew) -> bool:
        """Whether the law can go to the goal of `slew` with no plan."""
        miss = slew.miss(self.state.quaternion_xyzw)
        return math.degrees(miss) < self.known.settings.replan_above_deg

    def _request(self) -> Slew:
        """What is left of the leg, from the state, with the dipole as it is now estimated."""
        known, leg, state = self.known, self.leg, self.state
        around = known.surroundings
        if self.dipole_B is not None:
            learned = known.environment.model_copy(update={"residual_dipole": self.dipole_B})
            around = replace(around, environment=learned)
        left = max(leg.ends - max(state.time, leg.arrives), 0.0)
        return known.request.changed(
            spacecraft=known.craft,
            goal=leg.slew.goal,
            surroundings=around,
            duration=None,
            hold=left if leg.trajectory else leg.slew.hold,
            objective="time",
            timing="rest-to-rest",
        ).restarted(state)

    def _left_over(self) -> float:
        """The rate that the working wheels cannot absorb, rad/s."""
        craft, state = self.known.craft, self.state
        body_B = craft.inertia @ state.rate
        wanted = state.wheel_momentum + craft.carrying @ body_B
        taken = np.clip(wanted, -craft.max_momentum, craft.max_momentum) - state.wheel_momentum
        return float(np.linalg.norm(balance.rate(craft, body_B, taken)))

    def _planned(self, slew: Slew, *, lasting: bool) -> Trajectory:
        """With margins. If `lasting`, a free roll is one that the rods can hold for long."""
        known, rods, speed = self.known, self.law.uses_rods, float(np.linalg.norm(self.state.rate))
        craft = planning.derated(slew.spacecraft, known.settings, rods=rods)
        craft = replace(craft, max_rate=craft.max_rate and max(craft.max_rate, _FASTER * speed))
        # The law holds a boresight that can roll, whatever the drift.
        drift = math.pi if slew.can_roll else slew.max_drift
        slew = slew.changed(spacecraft=craft, max_drift=drift)
        braking = speed / Wheels(known, craft.actuated_axes, "").acceleration
        margin = planning.cone_margin(known.settings, rods=rods)
        roomy, plain = (planning.with_room(slew, room, braking=braking) for room in (margin, 0.0))
        hopeful = [roomy] if margin and slew.cones else []
        if lasting and rods and known.orbit and slew.target.boresight is not None:
            hopeful.insert(0, roomy.changed(hold=max(_LASTING * known.orbit.period, slew.hold)))
        with _unheard():
            for request in hopeful:
                # Only the goal and its hold are worth a second try, and they are quickly judged.
                if ends.refusal(request, request.target, "goal", 0.0, request.hold):
                    continue
                try:
                    return selection.plan_slew(request, tracked=True)
                except InfeasibleError as error:
                    if not error.key:
                        raise
            return selection.plan_slew(plain, tracked=True)

    def _taking_over(
        self, to: Trajectory | Slew | None, event: Replan, *, tumbling: bool = False
    ) -> FlightSoftware:
        known, time = self.known, self.state.time
        course = known.course if to is None else known.course.diverted(time, to)
        with _unheard():
            fsw = FlightSoftware.of(replace(known, course=course, tumbling=tumbling))
        wait = self.law.period + self.law.patience / 10 * 2 ** len(self.recent)
        if event.action == _NO_PLAN:
            # In free space nothing will change.
            wait = 10 * wait if known.orbit else math.inf
        replans = (*self.before.replans, event)
        return replace(fsw, replans=replans, quiet_until=time + wait, lost_hold=self.lost)


def roll_warning(slew: Slew, time: float) -> str:
    """The warning that a goal's roll is given up."""
    assert slew.target.boresight is not None
    return (
        f"the whole attitude cannot be held, so at t = {time:.6g} s the roll is let go, and only "
        f"the axis {checks.shown(slew.target.boresight)} is pointed"
    )
