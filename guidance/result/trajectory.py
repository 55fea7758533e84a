"""`Trajectory`: what every planner returns, and what every tracker follows."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from guidance.base import checks, quaternions
from guidance.base.checks import Array, Flags
from guidance.base.errors import InputError
from guidance.base.frozen import frozen_property
from guidance.model import balance
from guidance.model.effectors.effector import Actuators
from guidance.model.spacecraft import Spacecraft
from guidance.model.state import State
from guidance.problem.slew import Slew

MOST_ROWS = 10_000_000
# A default step gives between this many rows and 2.5 times as many.
_DEFAULT_ROWS = 1000


class Samples(NamedTuple):
    """The state at some times, a row each. Wheels are in the spacecraft's order."""

    quaternion_xyzw: Array  # body to inertial, with continuous signs
    rate: Array  # rad/s, body axes
    acceleration: Array  # rad/s², body axes
    wheel_momentum: Array  # N m s
    wheel_torque: Array  # N m, the rate of change of wheel_momentum


class Leg(NamedTuple):
    """One slew and its hold, in seconds on a trajectory's clock."""

    begins: float  # the zero of `slew`'s own clock
    arrives: float
    ends: float
    slew: Slew


class Motion(ABC):
    """One way to represent a part of a trajectory, on its own clock."""

    breaks: Array  # rising times, from 0 to its duration, between which the torque is smooth
    feels_orbit = False  # whether it allows for the external torques of an orbit

    @abstractmethod
    def sample(self, t: Array) -> Samples:
        """The state at a flat array of times within its duration."""

    def commands(self, name: str, t: Array) -> Array | None:
        """Those of a kind of actuator that changes the total momentum; None if it is left off."""
        return None

    @abstractmethod
    def record(self) -> dict[str, Any]:
        """All that is needed to rebuild this motion, as JSON values, with its `kind`."""


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A slew, and any hold after it, as a function of time. `plan` returns one.

    Time is in seconds from the start. The methods take one time or an array of times. Before the
    start and after the end, the spacecraft rests at the attitude of that end.

    Attributes
    ----------
    slew : object
        The request that was planned, with its `start`, `goal` and options.
    planner : str
        The name of the planner that made it.
    details : mapping
        What the planner chose, for information. Its keys may change between releases.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> round(slew.duration, 1)
    23.1
    >>> round(float(slew.attitude(slew.arrival).as_rotvec(degrees=True)[2]), 3)
    90.0
    >>> slew.wheel_torque([0.0, 1.0, 2.0]).shape
    (3, 2)
    """

    slew: Slew
    planner: str
    _motion: Motion
    details: Mapping[str, float | str] = field(default_factory=dict)
    _hold: Motion | None = None
    _label: Any = field(default=None, kw_only=True)  # the `Metadata` of a file that it came from
    # The actuators that it was planned without, as `Slew.without` takes them.
    _left_off: tuple[tuple[str, int], ...] = field(default=(), kw_only=True)

    def __repr__(self) -> str:
        return f"Trajectory(planner={self.planner!r}, duration={self.duration:.6g})"

    @property
    def spacecraft(self) -> Spacecraft:
        """The spacecraft that it was planned for."""
        return self.slew.spacecraft

    @frozen_property
    def breaks(self) -> Array:
        """The times at which the torque may jump or kink, with 0 and the duration."""
        if self._hold is None:
            return self._motion.breaks
        return np.append(self._motion.breaks, self.arrival + self._hold.breaks[1:])

    @property
    def arrival(self) -> float:
        """Seconds from the start until the goal is reached. Any hold follows."""
        return float(self._motion.breaks[-1])

    @property
    def duration(self) -> float:
        """Seconds from the start to the end: the arrival, and then the hold."""
        return float(self.breaks[-1])

    @property
    def _legs(self) -> tuple[Leg, ...]:
        """What is aimed at when. An ordinary plan has one leg."""
        return (Leg(0.0, self.arrival, self.duration, self.slew),)

    @property
    def feels_orbit(self) -> bool:
        """Whether the plan allows for the torques of an orbit. The closed forms do not."""
        return self.slew.in_orbit and self._motion.feels_orbit

    @property
    def uses_rods(self) -> bool:
        """Whether the plan uses the magnetorquers."""
        return self.feels_orbit and self._as_planned.has_rods

    @cached_property
    def _as_planned(self) -> Slew:
        """The request, for the spacecraft without what the plan leaves off."""
        return self.slew.without(self._left_off)

    @property
    def _external(self) -> tuple[Actuators, ...]:
        """The kinds of actuator, beside the wheels, that the plan has commands for."""
        kinds = (
            kind for kind in self.spacecraft._actuators[1:] if kind.act_in(self.slew.surroundings)
        )
        return tuple(kind for kind in kinds if self.feels_orbit or not kind.signals)

    @property
    def _forced(self) -> bool:
        """Whether external torque is a part of the plan."""
        return self.feels_orbit or self._burns

    @cached_property
    def _burns(self) -> bool:
        """Whether it uses any fuel."""
        middles = (self.breaks[1:] + self.breaks[:-1]) / 2
        return any(kind.burns and self._commands(kind, middles).any() for kind in self._external)

    def _joined(
        self, t: Array, read: Callable[[Motion, Array], Sequence[Array]]
    ) -> Sequence[Array]:
        """The arrays that `read` gives, from the slew or the hold as each time requires."""
        if self._hold is None:
            return read(self._motion, t)
        held = t >= self.arrival
        parts = read(self._motion, t[~held]), read(self._hold, t[held] - self.arrival)
        joined = [np.empty((len(t), part.shape[1])) for part in parts[0]]
        for rows, slewing, holding in zip(joined, *parts, strict=True):
            rows[~held], rows[held] = slewing, holding
        return joined

    def sample(self, t: ArrayLike) -> Samples:
        """Return the attitude, rate, acceleration, wheel momentum and wheel torque together.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        named tuple of ndarray
            `quaternion_xyzw` (body to inertial, with continuous signs), then `rate`,
            `acceleration`, `wheel_momentum` and `wheel_torque`, as the methods of those names
            return them.
        """
        times = checks.finite_array(t, "t")
        flat = times.ravel()
        within = np.clip(flat, 0.0, self.duration)
        samples = Samples(*self._joined(within, lambda motion, t: motion.sample(t)))
        outside = self._outside(flat, within)
        if outside.any():
            craft = self.spacecraft
            stopping = samples.rate[outside] @ (craft.allocation @ craft.inertia).T
            samples.wheel_momentum[outside] += stopping
            for part in (samples.rate, samples.acceleration, samples.wheel_torque):
                part[outside] = 0.0
        return Samples(*(part.reshape(*times.shape, part.shape[1]) for part in samples))

    def attitude(self, t: ArrayLike) -> Rotation:
        """Return the attitude.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        Rotation
            Takes body vectors to the inertial frame.
        """
        return Rotation.from_quat(self.sample(t).quaternion_xyzw)

    def rate(self, t: ArrayLike) -> Array:
        """Return the angular velocity.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        ndarray, shape (..., 3)
            In body axes, rad/s.
        """
        return self.sample(t).rate

    def acceleration(self, t: ArrayLike) -> Array:
        """Return the angular acceleration.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        ndarray, shape (..., 3)
            In body axes, rad/s².
        """
        return self.sample(t).acceleration

    def wheel_momentum(self, t: ArrayLike) -> Array:
        """Return each wheel's momentum relative to the body.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        ndarray, shape (..., wheels)
            Along each wheel's axis, N m s.
        """
        return self.sample(t).wheel_momentum

    def wheel_torque(self, t: ArrayLike) -> Array:
        """Return each wheel's torque, which is the rate of change of its momentum.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        ndarray, shape (..., wheels)
            Along each wheel's axis, N m. The body receives the opposite.
        """
        return self.sample(t).wheel_torque

    def dipoles(self, t: ArrayLike) -> Array:
        """Return each magnetorquer's dipole.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        ndarray, shape (..., magnetorquers)
            Along each one's axis, A m². It is zero before the start and after the end.
        """
        return self._commands(self.spacecraft._rods, t)

    def thruster_torque(self, t: ArrayLike) -> Array:
        """Return each thruster's torque on the body.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        ndarray, shape (..., thrusters)
            Along each one's axis, N m. It is zero before the start and after the end.
        """
        return self._commands(self.spacecraft._thrusters, t)

    def _commands(self, kind: Actuators, t: ArrayLike) -> Array:
        times, count = checks.finite_array(t, "t"), len(kind.devices)

        def read(motion: Motion, own: Array) -> list[Array]:
            rows = motion.commands(kind.command, own)
            return [np.zeros((len(own), count)) if rows is None else rows]

        within = np.clip(times.ravel(), 0.0, self.duration)
        (rows,) = self._joined(within, read)
        rows[self._outside(times.ravel(), within)] = 0.0
        return rows.reshape(*times.shape, count)

    def total_momentum(self, t: ArrayLike) -> Array:
        """Return the angular momentum of the body and the wheels together.

        Parameters
        ----------
        t : float or array_like
            Seconds from the start.

        Returns
        -------
        ndarray, shape (..., 3)
            In inertial axes, N m s.
        """
        craft, state = self.spacecraft, self.sample(t)
        total_B = balance.total_B(craft, state.rate, state.wheel_momentum)
        return quaternions.rotate(state.quaternion_xyzw, total_B)

    def state(self, t: float) -> State:
        """Return the state at one time, from which another plan could continue.

        Parameters
        ----------
        t : float
            Seconds from the start.

        Returns
        -------
        object
            It has `time` (s), `quaternion_xyzw` (body to inertial), `rate` (body axes, rad/s) and
            `wheel_momentum` (N m s).
        """
        attitude, rate, _, momentum, _ = self.sample(t)
        return State(float(t), attitude, rate, momentum)

    def _outside(self, t: Array, within: Array) -> Flags:
        # A time that rounding puts just past the end is the end.
        return np.abs(t - within) > 4 * math.ulp(self.duration)

    def times(self, step: float | None = None) -> Array:
        """Return a grid of times that covers the trajectory.

        Parameters
        ----------
        step : float, optional
            The spacing, s. The default gives 1,000 to 2,500 rows. A long hold gets more, up to
            250,000, so that the slew before it has 200.

        Returns
        -------
        ndarray
            Seconds from the start. The last is `duration`.

        Raises
        ------
        InputError
            If the step is not positive, or would give over ten million rows.
        """
        if step is None and 0 < self.arrival < self.duration:
            step = round_step(
                float(
                    np.clip(self.arrival / 200, self.duration / 1e5, self.duration / _DEFAULT_ROWS)
                )
            )
        return time_grid(self.duration, step)


def round_step(largest: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that does not exceed `largest`."""
    exponent = math.floor(math.log10(largest))
    steps = (float(f"{digit}e{power}") for power in (exponent, exponent - 1) for digit in (5, 2, 1))
    return next(step for step in steps if step <= largest)


def time_grid(duration: float, step: float | None = None) -> Array:
    """Times `step` apart from zero, and then `duration`."""
    if step is not None:
        step = checks.positive(step, "step")
    if duration == 0:
        return np.zeros(1)
    step = step or round_step(duration / _DEFAULT_ROWS)
    # A last step of under a millionth of the others would be rounding error.
    before_end = max(math.ceil(duration / step - 1e-6), 1)
    if before_end >= MOST_ROWS:
        raise InputError(
            f"{step:g} s over {duration:.6g} s would give {before_end + 1:.3g} rows, "
            "more than ten million",
            f"Use a step of {2.5 * round_step(duration / MOST_ROWS):g} s or more.",
            "step",
        )
    # Dividing by 100 gives 0.07 where multiplying by 0.01 gives 0.07000000000000001.
    return np.append(np.arange(before_end) / (1 / step), duration)
