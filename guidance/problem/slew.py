"""The request: where to turn from and to, in what surroundings, and what to optimise."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.model.model import Model
from guidance.model.spacecraft import Spacecraft, with_failed
from guidance.model.state import State
from guidance.problem import relative
from guidance.problem.constraints import Cone, Constraint, KeepIn, KeepOut, RateLimit
from guidance.problem.options import (
    CollocationOptions,
    GeodesicOptions,
    Objective,
    Preference,
    Timing,
    TwoRotationOptions,
    settle_choices,
)
from guidance.problem.targets import Pointing, Target, target
from guidance.world.world import FREE_SPACE, World

# The drift at the goal that is accepted by default, in rad/s: 0.01°/s.
MAX_DRIFT = math.radians(0.01)
# The longest slew in orbit and the longest hold, in seconds: a week.
LONGEST = 7 * 86_400.0
# The keywords of `plan` that belong to one field of `Slew`.
_GROUPS = {
    "geodesic": ("c", "search"),
    "two_rotation": ("first_axis",),
    "collocation": ("effort", "seeds"),
    "surroundings": ("orbit", "environment", "epoch"),
}
_START_ROLLS = 360
# A rate below this, in rad/s, is rounding error.
_AT_REST = 1e-12
# A roll takes up momentum along the unactuated axis if the cosine between them is above this.
ROLLING = 0.3


@dataclass(frozen=True, eq=False)
class Slew:
    """What a planner is asked for. docs/case-file.md describes each part.

    `start`, `goal` and the cones are kept as they were given. Planners read what they mean in
    these surroundings: `initial`, `target` and `constraints`.
    """

    spacecraft: Spacecraft
    start: Rotation | Pointing
    goal: Rotation | Pointing
    _: KW_ONLY
    start_rate: Array | None = None  # rad/s, body axes, in place of the start's own
    duration: float | None = None
    hold: float = 0.0
    is_leg: bool = False  # of a schedule: its hold also empties the wheels, for the next slew
    keep_out: tuple[KeepOut, ...] = ()
    keep_in: tuple[KeepIn, ...] = ()
    max_drift: float = MAX_DRIFT
    tolerance_deg: float | None = None
    prefer: Preference | None = None
    surroundings: World = FREE_SPACE
    objective: Objective = "time"
    timing: Timing = "rest-to-rest"
    geodesic: GeodesicOptions = GeodesicOptions()
    two_rotation: TwoRotationOptions = TwoRotationOptions()
    collocation: CollocationOptions = CollocationOptions()
    target: Target = field(init=False, repr=False)
    cones: tuple[Cone, ...] = field(init=False, repr=False)
    _origin: Target = field(init=False, repr=False)

    # Programs read the planners' options from a case's slew by the names of `plan`'s keywords.
    c = property(attrgetter("geodesic.c"))
    search = property(attrgetter("geodesic.search"))
    first_axis = property(attrgetter("two_rotation.first_axis"))
    effort = property(attrgetter("collocation.effort"))
    seeds = property(attrgetter("collocation.seeds"))

    def __post_init__(self) -> None:
        if not isinstance(self.spacecraft, Spacecraft):
            raise InputError("is not a Spacecraft", "Pass guidance.Spacecraft(...).", "spacecraft")
        around = self.surroundings
        checks.settle(
            self,
            _origin=target(self.start, around, "start"),
            target=target(self.goal, around, "goal"),
            keep_out=checks.all_of(KeepOut, self.keep_out, "keep_out"),
            keep_in=checks.all_of(KeepIn, self.keep_in, "keep_in"),
        )
        numbered = (*enumerate(self.keep_out, 1), *enumerate(self.keep_in, 1))
        checks.settle(self, cones=tuple(Cone(cone, around, number) for number, cone in numbered))  # type: ignore[arg-type]
        if self.duration is not None:
            checks.settle(self, duration=checks.positive(self.duration, "duration"))
        if self.start_rate is not None:
            checks.settle(self, start_rate=checks.vector(self.start_rate, "start_rate"))
        if self.hold != 0:
            checks.settle(self, hold=checks.within(self.hold, 0, LONGEST, "hold"))
        if self.max_drift is not MAX_DRIFT:
            checks.settle(self, max_drift=checks.non_negative(self.max_drift, "max_drift"))
        if self.tolerance_deg is not None:
            tolerance = checks.positive(self.tolerance_deg, "tolerance_deg")
            checks.settle(self, tolerance_deg=checks.within(tolerance, 0, 180, "tolerance_deg"))
        if self.prefer is not None:
            settle_choices(self, prefer=Preference)
        settle_choices(self, objective=Objective, timing=Timing)

    def __reduce__(self) -> tuple[Any, ...]:
        """What is derived holds functions, which do not pickle, so it is derived again."""
        given = {f.name: getattr(self, f.name) for f in fields(self) if f.init}
        return partial(Slew, **given), ()

    @classmethod
    def of(
        cls,
        craft: Spacecraft,
        start: Rotation | Pointing,
        goal: Rotation | Pointing,
        **keywords: Any,
    ) -> Slew:
        """The request that keywords of `plan` describe."""
        return cls(craft, start, goal, **_grouped(cls, keywords))

    def changed(self, **keywords: Any) -> Slew:
        """The same request with other values for keywords of `plan`."""
        return replace(self, **_grouped(self, keywords))

    def restarted(self, state: State) -> Slew:
        """The same request from `state`, on a clock whose zero is `state.time` on this one's.

        A duration keeps its time of arrival, and is dropped once that has passed.
        """
        craft = self.spacecraft
        momenta = np.clip(state.wheel_momentum, -craft.max_momentum, craft.max_momentum)
        wheels = [replace(w, momentum=h) for w, h in zip(craft.wheels, momenta, strict=True)]
        left = max((self.duration or 0.0) - state.time, 0.0)
        return replace(
            self,
            spacecraft=replace(craft, wheels=tuple(wheels)),
            start=Rotation.from_quat(state.quaternion_xyzw),
            start_rate=state.rate if np.linalg.norm(state.rate) > _AT_REST else None,
            duration=left or None,
            objective=self.objective if left else "time",
            surroundings=self.surroundings.later(state.time),
        )

    @cached_property
    def constraints(self) -> tuple[Constraint, ...]:
        """The cones, and then any limit on the rate."""
        limit = self.spacecraft.max_rate
        return (*self.cones, RateLimit(limit)) if limit else self.cones

    @property
    def in_orbit(self) -> bool:
        """Whether there is an orbit."""
        return self.surroundings.orbit is not None

    @property
    def has_rods(self) -> bool:
        """Whether rods can change the total momentum."""
        return self.in_orbit and bool(self.spacecraft.working_rods)

    @property
    def desaturates(self) -> bool:
        """Whether any actuator can change the total momentum."""
        return any(kind.act_in(self.surroundings) for kind in self.spacecraft._actuators[1:])

    @property
    def few_wheels(self) -> bool:
        """Whether the wheels serve one axis or none, and so cannot reach every attitude."""
        return self.spacecraft.actuated_axes < 2

    @property
    def may_stray(self) -> bool:
        """Whether a hold that cannot be exact may stay near the goal instead."""
        return self.few_wheels or self.tolerance_deg is not None

    def without(self, lost: Collection[tuple[str, int]]) -> Slew:
        """The same request, if these actuators had failed: each a list's name and an index."""
        return replace(self, spacecraft=with_failed(self.spacecraft, lost)) if lost else self

    @property
    def ends_move(self) -> bool:
        """Whether the start or the goal turns with time."""
        return self._origin.moves or self.target.moves or self.start_rate is not None

    @property
    def drift_axis(self) -> Array | None:
        """The body axis about which momentum may leave the spacecraft turning at the goal."""
        craft = self.spacecraft
        momentum = craft.has_momentum or self.in_orbit or self.ends_move
        if craft.actuated_axes != 2 or self.desaturates or not momentum:
            return None
        return self.target.boresight if self.hold and self.can_roll else craft.wheel_plane_normal

    @property
    def can_roll(self) -> bool:
        """Whether a free roll can take up any momentum that the wheels cannot hold."""
        craft, boresight = self.spacecraft, self.target.boresight
        if boresight is None or craft.actuated_axes != 2:
            return False
        cosine = vectors.unit(craft.inertia @ craft.wheel_plane_normal) @ boresight
        return bool(abs(cosine) > ROLLING)

    @property
    def spins_freely(self) -> bool:
        """Whether the hold leaves the spacecraft turning about its boresight, for want of rods."""
        return bool(self.hold) and self.can_roll and self.drift_axis is not None

    @cached_property
    def model(self) -> Model:
        """The spacecraft's equations of motion in these surroundings."""
        return Model.of(self.spacecraft, self.surroundings)

    def signals(self, t: Array) -> Array:
        """Those of the surroundings that the `model` feels, side by side."""
        return self.surroundings.signals(self.model.signals, t)

    @cached_property
    def origin(self) -> Target:
        """The start as a whole attitude. A free roll is the nearest to the goal that is allowed."""
        start, now = self._origin, np.zeros(1)
        if start.boresight is None:
            return start
        nearest = start.nearest_roll(self.target.quaternions(now)[0], 0.0)
        steps = 2 * math.pi / _START_ROLLS * np.arange(_START_ROLLS // 2 + 1)
        rolls = nearest + np.outer(steps, (1, -1)).ravel()
        rows = quaternions.product(start.quaternions(now), quaternions.turn(start.boresight, rolls))
        clear = self.least_clearance(np.zeros(len(rows)), rows) >= 0
        return start.rolled(float(rolls[clear.argmax()]))

    @cached_property
    def initial(self) -> State:
        """The state at t = 0: on the start, at its rate, with the wheels' stated momenta."""
        if isinstance(self.start, Pointing):
            (attitude,), (rate,), _ = self.origin.track(np.zeros(1))
        else:
            attitude, rate = self.start.as_quat(), np.zeros(3)
        rate = rate if self.start_rate is None else self.start_rate
        return State(0.0, attitude, rate, self.spacecraft.wheel_momentum)

    @cached_property
    def total_momentum(self) -> Array:
        """H at t = 0, in inertial axes."""
        return self.initial.total_momentum(self.spacecraft)

    def least_clearance(self, t: Array, quaternion_xyzw: Array) -> Array:
        """The least clearance of any cone at each time and attitude; π if there are none."""
        each = [cone.clearance(t, quaternion_xyzw) for cone in self.cones]
        return np.min([np.full(len(t), math.pi), *each], axis=0)

    @cached_property
    def seen_goal(self) -> relative.Goal:
        """The goal at t = 0, as it is seen from the start."""
        goal, boresight = self.target.quaternions(np.zeros(1))[0], self.target.boresight
        parts = self.initial.quaternion_xyzw, goal, np.zeros(3) if boresight is None else boresight
        return relative.seen_from(*map(np.array, parts))

    def relative_goal(self, roll: float | Array = 0.0) -> Array:
        """The quaternion of R₀ᵀ R_d, for the goal as it is at t = 0.

        With the roll free: the smallest rotation that points, then each `roll` about the axis.
        """
        unrolled, half_turned = np.array(self.seen_goal)
        if self.target.boresight is None:
            return unrolled
        half = np.asarray(roll)[..., None] / 2
        return np.cos(half) * unrolled + np.sin(half) * half_turned

    def miss(self, quaternion_xyzw: Array, t: float = 0.0) -> float:
        """The angle by which an attitude misses the goal, as that is at `t`."""
        return float(self.target.miss(np.reshape(quaternion_xyzw, (1, 4)), np.array([t]))[0])

    def cone_name(self, index: int) -> str:
        """How messages refer to a cone. Keep-in cones follow the keep-out cones."""
        return self.cones[index].label


def _grouped(defaults: Any, keywords: dict[str, Any]) -> dict[str, Any]:
    """`keywords`, with those that belong to one field of `defaults` gathered into it."""
    for group, names in _GROUPS.items():
        old = getattr(defaults, group)
        given = {name: keywords.pop(name) for name in names if name in keywords}
        if any(value is not getattr(old, name) for name, value in given.items()):
            keywords[group] = replace(keywords.get(group, old), **given)
    return keywords
