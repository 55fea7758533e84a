"""What collocation solves, what it solves for, and the plan that a solution stands for."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.planners.optimal.transcription import Shape
from guidance.problem import costs
from guidance.problem.slew import Slew
from guidance.problem.targets import Target
from guidance.result.hermite import Hermite, steady_push
from guidance.result.trajectory import Trajectory


class Nodes(NamedTuple):
    """A guess or a solution, with a row for each node. Its inertial axes are the start's own."""

    times: Array
    attitudes: Array  # quaternions
    momenta: Array  # of the working wheels
    total: Array  # H
    commands: Array  # the model's, with a row for each interval
    cost: float = math.inf

    @property
    def total_B(self) -> Array:
        """H in body axes."""
        return quaternions.unrotate(self.attitudes, self.total)


class Cut(NamedTuple):
    """What a hold asks of the slew before it: that H ends at `least` or more along a body axis."""

    axis: Array
    least: float  # N m s


@dataclass(frozen=True, eq=False)
class Problem:
    """A slew to one `goal`, which may be the slew's own with the roll decided."""

    slew: Slew
    goal: Target
    carried: bool = False  # whether the wheels carry H along; see `transcription`
    drift_axis: Array | None = None  # the body axis about which the goal's rate cannot be matched
    window: tuple[float, float] = (0.0, math.inf)  # in which to arrive
    cuts: tuple[Cut, ...] = ()
    # If not zero, this is a hold that stays as near to the goal as it can: about this many radians.
    straying: float = 0.0
    curved: bool = False  # whether that is too far for the equations to be close to linear

    @cached_property
    def shape(self) -> Shape:
        """What decides its expressions."""
        slew, craft = self.slew, self.slew.spacecraft
        forced, wheels = slew.in_orbit or slew.desaturates, len(craft.wheels)
        priced = {costs.WHEEL_TORQUE: wheels, costs.WHEEL_MOMENTUM: wheels}
        if forced:
            priced |= {costs.TURNING: 1, costs.COMMANDS: slew.model.commands.size, costs.FUEL: 1}
        moves = slew.in_orbit or slew.ends_move or any(c.moves for c in slew.constraints)
        by_torque = slew.collocation.effort == "torque"
        return Shape(
            form=slew.model.form,
            stored=forced or slew.ends_move or craft.has_momentum,
            forced=forced,
            carried=self.carried,
            spins=craft.unactuated.shape[1] * self.carried,
            moves=moves and not self.straying,
            holds=bool(self.straying),
            exact=self.curved or (slew.in_orbit and self.least_effort and by_torque),
            margins=tuple((c.margin, c.signals(np.zeros(1)).shape[1]) for c in slew.constraints),
            costs=tuple(priced.items()),
        )

    @cached_property
    def carrying(self) -> Array:
        """K, for the working wheels."""
        craft = self.slew.spacecraft
        return craft.carrying[craft.working] * self.carried

    @cached_property
    def first_total(self) -> Array:
        """H at the start, in the axes of the start."""
        return quaternions.unrotate(self.slew.initial.quaternion_xyzw, self.slew.total_momentum)

    @property
    def least_effort(self) -> bool:
        """Whether effort is the cost. In orbit, a duration alone asks for the calmest slew."""
        slew = self.slew
        unstated = slew.objective == "time" and not slew.in_orbit
        return bool(
            slew.duration and not self.straying and (slew.objective == "effort" or unstated)
        )

    @property
    def least_fuel(self) -> bool:
        """Whether fuel is the cost."""
        return bool(self.slew.duration and self.slew.objective == "fuel")

    def drive(self, nodes: Nodes) -> Array:
        """v = h − K RᵀH at each node."""
        return nodes.momenta - nodes.total_B @ self.carrying.T

    def every_wheel(self, working: Array) -> Array:
        """Rows for the working wheels, with the failed wheels' momenta put in."""
        craft = self.slew.spacecraft
        rows = np.zeros((len(working), 1)) + craft.wheel_momentum
        rows[:, craft.working] = working
        return rows

    def trajectory(self, nodes: Nodes) -> Trajectory:
        """The plan that `nodes` describe."""
        slew, times = self.slew, nodes.times
        start = slew.initial.quaternion_xyzw
        attitudes = nodes.attitudes @ quaternions.left(start).T
        drive = self.every_wheel(self.drive(nodes))
        aim = "minimum time, without tumbling" if slew.in_orbit else "minimum time"
        aim = "minimum rotation" if slew.duration else aim
        if self.least_effort:
            aim = f"minimum squared {slew.collocation.effort}"
        aim = "minimum fuel" if self.least_fuel else aim
        ends = "at the rates of its start and goal" if slew.ends_move else slew.timing
        details: dict[str, float | str] = {"timing": f"{ends}, {aim}", "intervals": len(times) - 1}
        if self.carried or self.shape.forced:
            total, push = quaternions.rotate(start, nodes.total), steady_push(times, drive)
            motion = Hermite.through(
                slew, times, attitudes, total, drive, push, nodes.commands, self.carried
            )
        else:
            motion = Hermite.conserving(slew, times, attitudes, drive)
        return Trajectory(slew, "collocation", motion, details)
