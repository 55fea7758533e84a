"""What calls for a new plan, judged at each period from the readings alone."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import NamedTuple

import casadi as ca
import numpy as np

from guidance.base.symbolic import Symbol, constant
from guidance.problem.targets import Pointing
from tracking.fsw.laws.boresight import swing
from tracking.fsw.laws.interface import LawContext, Sensed, Setpoint, attitude_error
from tracking.fsw.laws.wheels import Wheels

# A wheel has failed if it ignores this many commands in a row. Only those count that are above
# this fraction of its limit, and well above its friction.
_IGNORED, _FIRM = 5, 0.05
# A wheel ignores a command if it gives less than this fraction of it, friction apart.
_RESPONSE = 0.1
# A hold is being lost if the error about the third axis is beyond this, in radians, and grows.
_SLIPPING = math.radians(0.5)
# A tumble is not over while a wheel holds more than this fraction of its limit.
_ROOM = 0.5
# Nor while a failed wheel's friction is above this fraction of its torque limit.
_RUN_DOWN = 1e-4


class Alarm(IntEnum):
    """Why a new plan is due."""

    NONE = 0
    FAR = 1
    SLIPPING = 2
    CALM = 3
    WHEEL = 4


class MonitorState(NamedTuple):
    """What the monitor keeps from one period to the next."""

    alarm: Symbol
    ignored: Symbol  # by each wheel, in a row
    momentum: Symbol  # of each wheel
    torque: Symbol  # that each should then have given
    slipping: Symbol  # s


class FaultMonitor:
    """Only a failed wheel raises an alarm before `quiet_until`.

    A hold may slip for `patience` seconds. A tumble is over below the rate `calm`.
    """

    def __init__(
        self, known: LawContext, period: float, quiet_until: float, patience: float, calm: float
    ) -> None:
        self.known, self.wheels = known, Wheels(known, known.craft.actuated_axes, "")
        self.period, self.quiet_until = period, quiet_until
        self.patience, self.calm = patience, calm
        count = len(known.craft.wheels)
        self.layout = MonitorState(1, count, count, count, 1)

    def _ignored(self, sensed: Sensed, before: MonitorState) -> Symbol:
        craft = self.known.craft
        # All that can change a wheel's momentum but its motor.
        other = np.array(
            [
                wheel.coulomb_friction
                + wheel.viscous_friction * wheel.max_momentum / (wheel.spin_inertia or 1)
                + wheel.spin_inertia * craft.max_torque.sum() / np.linalg.eigvalsh(craft.inertia)[0]
                for wheel in craft.wheels
            ]
        )
        asked, given = ca.fabs(before.torque), ca.fabs(sensed.h - before.momentum) / self.period
        firm = asked > constant(_FIRM * craft.max_torque + 3 * other)
        silent = given < _RESPONSE * asked + constant(other)
        return ca.if_else(firm, silent * (before.ignored + 1), before.ignored)

    def observed(
        self, sensed: Sensed, target: Setpoint, torques: Symbol, before: MonitorState
    ) -> MonitorState:
        """`before`, brought up to date with these readings and the law's command."""
        known, wheels = self.known, self.wheels
        error = swing(attitude_error(sensed.q_IB, target.q_ID), target.boresight)
        slipping = ca.SX(0)
        # Only a goal with a pointed axis has a roll to give up, or to choose again.
        points = any(isinstance(leg.slew.goal, Pointing) for leg in known.course.legs)
        if wheels.axes == 2 and points:
            off = 2 * wheels.in_frame(error[:3])[2]
            rate = wheels.in_frame(wheels.slip(sensed, target))
            grows = target.holding * (ca.fabs(off) > _SLIPPING) * (off * rate[2] > 0)
            slipping = grows * (before.slipping + self.period)
        if known.tumbling:
            craft = known.craft
            fullest = ca.mmax(ca.fabs(sensed.h / constant(craft.max_momentum))[craft.working])
            alarm = Alarm.CALM.value * (ca.norm_2(sensed.w_B) < self.calm) * (fullest < _ROOM)
            # Plans take a failed wheel to keep its momentum, so it must have run down first.
            most = constant(self.period * craft.max_torque)
            coasting = ca.fabs(sensed.h - before.momentum) / most
            alarm *= ca.dot(wheels.failed, coasting) < _RUN_DOWN
        else:
            far = ca.norm_2(error[:3]) > math.sin(math.radians(known.settings.replan_above_deg) / 2)
            lost = slipping > self.patience
            alarm = ca.if_else(far, Alarm.FAR.value, Alarm.SLIPPING.value * lost)
        ignored = self._ignored(sensed, before)
        alarm *= sensed.t >= self.quiet_until
        alarm = ca.if_else(ca.mmax(ignored) >= _IGNORED, Alarm.WHEEL.value, alarm)
        delivered = wheels.delivered(sensed, torques, self.period)
        return MonitorState(alarm, ignored, sensed.h, delivered, slipping)


def failed_wheels(monitor_state: MonitorState) -> list[int]:
    """The indices of the wheels that the monitor has given up on."""
    return np.flatnonzero(monitor_state.ignored >= _IGNORED).tolist()
