"""`FlightSoftware`: a law, its course and the fault monitor: all that would be on board."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.packing import length, unpacked
from guidance.base.symbolic import Symbol
from guidance.base.tables import validated
from guidance.result.trajectory import Trajectory
from guidance.world import sampling
from guidance.world.orbit import orbit_frame
from tracking.fsw import laws
from tracking.fsw.fault_monitor import FaultMonitor
from tracking.fsw.laws.interface import Actuation, Aim, Law, LawContext, Sensed, Setpoint


@dataclass(frozen=True, eq=False)
class Replan:
    """A moment at which a flight took another course.

    Attributes
    ----------
    time : float
        Seconds from the start of the flight.
    cause, action : str
        What was noticed, and what was done about it.
    trajectory : Trajectory or None
        The new plan, on a clock that starts at `time`. None if no plan was made.
    concern : str
        What was given up, if anything. It is also among the flight's warnings.
    """

    time: float
    cause: str
    action: str
    trajectory: Trajectory | None = None
    concern: str = ""


class Guidance(NamedTuple):
    """What the law is given beside its readings."""

    target: Setpoint
    scheduled: Symbol


class FswState(NamedTuple):
    """What the flight software keeps from one period to the next."""

    memory: Any  # the law's
    monitor_state: Any  # the monitor's


@dataclass(frozen=True, eq=False)
class FlightSoftware:
    """`replans` are those so far. None is due before `quiet_until`, unless a wheel fails."""

    known: LawContext
    name: str
    law: Law
    replans: tuple[Replan, ...] = ()
    quiet_until: float = 0.0
    lost_hold: bool = False  # whether the last change of course was for a hold that was lost
    monitors: bool = True
    waits: bool = False  # whether it is to plan again at `quiet_until`, if it is still far off

    @classmethod
    def of(cls, known: LawContext) -> FlightSoftware:
        """With the law and the gains that the settings name."""
        settings = known.settings
        name, kind = laws.chosen(settings, known.craft, known.orbit, known.environment)
        gains = validated(kind.Gains, settings.gains, "flight.gains").given()
        return cls(known, name, kind(known, gains))

    @cached_property
    def monitor(self) -> FaultMonitor | None:
        """None if the flight is to be the law's alone."""
        known, law = self.known, self.law
        if not (self.monitors and known.settings.replans(law.plans_again)):
            return None
        if law.aim is not Aim.SLEW or known.craft.actuated_axes < 2:
            return None
        # A file has no goal to plan to.
        quiet_until = math.inf if known.course.legs[0].from_file else self.quiet_until
        return FaultMonitor(known, law.period, min(quiet_until, 1e300), law.patience, law.calm)

    @property
    def state_layout(self) -> FswState:
        """The layout of `FswState`."""
        return FswState(self.law.memory_layout, self.monitor.layout if self.monitor else ())

    @property
    def guidance_layout(self) -> Guidance:
        """The layout of a row of `guidance`."""
        target = Setpoint(4, 3, 3, len(self.known.craft.wheels), boresight=3, holding=1)
        return Guidance(target, self.law.schedule_width)

    def command(
        self, sensed: Sensed, guidance: Guidance, fsw_state: FswState
    ) -> tuple[Actuation, FswState]:
        """The commands for one period, as expressions, and what is then remembered."""
        craft, target = self.known.craft, self.aimed(guidance.target)
        command = self.law.command(sensed, target, fsw_state.memory, guidance.scheduled)
        torques, dipoles, memory = command
        torques = ca.SX.zeros(len(craft.wheels)) if torques is None else torques
        dipoles = ca.SX.zeros(len(craft.magnetorquers)) if dipoles is None else dipoles
        memory = fsw_state.memory if memory is None else memory
        monitor_state = fsw_state.monitor_state
        if self.monitor:
            monitor_state = self.monitor.observed(sensed, target, torques, monitor_state)
        return Actuation(torques, dipoles), FswState(memory, monitor_state)

    def aimed(self, target: Setpoint) -> Setpoint:
        """`target`, with a boresight that is known to be zero if no goal has one."""
        return target if self.known.course.frees_roll else target._replace(boresight=None)

    def guidance(self, t: Array) -> Array:
        """The packed `Guidance` at each of the rising times `t`."""
        known, layout = self.known, self.guidance_layout
        rows = np.zeros((len(t), length(layout)))
        target, scheduled = unpacked(rows, layout)
        scheduled[:] = self.law.schedule(t)
        if self.law.aim is Aim.SLEW:
            self._along_course(t, target)
        elif self.law.aim is Aim.ORBIT and (orbit := known.orbit):
            frame = sampling.splined(lambda knots: np.hstack(orbit_frame(*orbit.state(knots))), t)
            target.q_ID[:] = quaternions.product(frame[:, :4], known.settings.held.as_quat())
            target.w_D[:] = frame[:, 4:] @ known.settings.held.as_matrix()
        else:
            target.q_ID[:] = known.settings.held.as_quat()
        return rows

    def _along_course(self, t: Array, target: Setpoint) -> None:
        course, period = self.known.course, self.law.period
        # A reference that ends in motion is not asked to stop within its last period.
        last = np.where(course.ends_in_motion & (t <= course.ends), course.ends, np.inf)
        now, then = course.reference(t), course.reference(np.minimum(t + period, last))
        target.q_ID[:], target.w_D[:] = now.quaternion_xyzw, now.rate
        target.acceleration_D[:] = (then.rate - now.rate) / period
        target.wheel_torque[:] = (then.wheel_momentum - now.wheel_momentum) / period
        for leg, rows in course.split(t):
            target.holding[rows, 0] = t[rows] >= leg.arrives
            if leg.slew.target.boresight is not None:
                target.boresight[rows] = leg.slew.target.boresight
