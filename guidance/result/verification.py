"""The replay: what a plan does when it is flown open loop, and the verdict on that."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from guidance.base import extremes, progress, quaternions
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, InputError
from guidance.problem.constraints import Constraint
from guidance.problem.slew import Slew
from guidance.result import open_loop
from guidance.result.integration import divided
from guidance.result.schedule import Schedule
from guidance.result.trajectory import Trajectory

MISS_LIMIT = math.radians(0.01)
# Torque, momentum and dipole may pass their limits by this fraction.
LIMIT_SLACK = 1e-3
# Two rates are the same if, over the slew or a window of it, their difference would turn the body
# less than this: ten times what the miss may be.
_DRIFT_LIMIT = 10 * MISS_LIMIT
# The attitudes may differ from the integral of the rates by `MISS_LIMIT` in this many seconds.
_AN_ORBIT = 6000.0
# The plan's total momentum may differ from the integral of the torque by this fraction of the
# integral of its size, and of the smallest wheel's limit.
_IMBALANCE, _IMBALANCE_FLOOR = 1e-3, 1e-6
# With no wheels, the momentum of this many rad/s stands in for that limit.
_USUAL_RATE = 0.01
# The legs of a schedule meet within this many radians, and rad/s.
_JOINT = 1e-6


@dataclass(frozen=True, eq=False)
class Replay:
    """What was measured when a plan was flown open loop. `replay` and `verify` return one.

    The arrays have an entry for each actuator of their kind, failed ones included.

    Attributes
    ----------
    miss : float
        The maximum angle from the goal, at the arrival and throughout any hold, rad. A hold that
        is allowed to stray counts in `hold_error` alone.
    deviation : float
        The maximum angle from the planned attitude, rad.
    end_rate : float
        The magnitude of the final body rate, rad/s.
    peak_torque, peak_momentum : ndarray
        Each wheel's peak, in N m and N m s.
    torque_use, momentum_use : ndarray
        Those peaks as fractions of the limits.
    clearances : tuple of float
        The minimum angle outside each keep-out cone, rad. It is negative if the cone is entered.
    path_length : float
        The integral of the body rate's magnitude up to the arrival, rad.
    torque_effort : float
        ∫ Σ u² dt of the wheel torques up to the arrival, N² m² s.
    momentum_effort : float
        ∫ Σ h² dt of the working wheels' momenta up to the arrival, N² m² s³.
    failures : tuple of str
        Each check that failed. It is empty if the plan can be flown.
    keep_in_clearances : tuple of float
        The minimum angle inside each keep-in cone, rad.
    peak_rate : float
        The maximum magnitude of the body rate, rad/s.
    drift : float
        The magnitude of the rate relative to the goal, at the arrival, rad/s.
    peak_dipole, dipole_use : ndarray
        Each magnetorquer's peak, in A m² and as a fraction of its limit.
    attitude_imbalance : float
        The disagreement between the plan's attitudes and the integral of its rates, rad.
    momentum_imbalance : float
        The disagreement between its total momentum and the integral of the external torque, N m s.
    unplanned_miss : float or None
        The miss that the disturbance torques of an orbit would cause, rad, if the plan ignores
        them.
    hold_error : float
        The maximum angle from the goal during the hold, as it is planned, rad.
    peak_thruster_torque, thruster_use : ndarray
        Each thruster's peak, in N m and as a fraction of its limit.
    fuel : float
        The sum of the thrusters' angular impulses, over the slew and the hold, N m s.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> result = guidance.replay(slew)
    >>> result.passed, result.torque_use.round(2).tolist()
    (True, [1.0, 1.0])
    """

    miss: float
    deviation: float
    end_rate: float
    peak_torque: Array
    peak_momentum: Array
    torque_use: Array
    momentum_use: Array
    clearances: tuple[float, ...]
    path_length: float
    torque_effort: float
    momentum_effort: float
    failures: tuple[str, ...]
    keep_in_clearances: tuple[float, ...] = ()
    peak_rate: float = 0.0
    drift: float = 0.0
    peak_dipole: Array = field(default_factory=lambda: np.zeros(0))
    dipole_use: Array = field(default_factory=lambda: np.zeros(0))
    attitude_imbalance: float = 0.0
    momentum_imbalance: float = 0.0
    unplanned_miss: float | None = None
    hold_error: float = 0.0
    peak_thruster_torque: Array = field(default_factory=lambda: np.zeros(0))
    thruster_use: Array = field(default_factory=lambda: np.zeros(0))
    fuel: float = 0.0

    @property
    def passed(self) -> bool:
        """Whether the plan reaches the goal, and holds it, within every limit and constraint."""
        return not self.failures


class _Tally:
    """The worst and the sums over the windows. NaN is passed on."""

    def __init__(self, trajectory: Trajectory) -> None:
        self.trajectory, self.slew = trajectory, trajectory.slew
        self.peaks: dict[str, Array] = {}
        self.sums: dict[str, Array] = {}
        self.edges: list[Array] = []
        first = open_loop.first_state(trajectory)
        self.sums["total"] = first.total_momentum(trajectory.spacecraft)
        self.sums["momentum"] = first.wheel_momentum
        for window in open_loop.windows(trajectory):
            self._add(window)

    def _peak(self, name: str, values: Array) -> None:
        most = np.max(values, axis=0, initial=-np.inf)
        self.peaks[name] = np.maximum(self.peaks.get(name, most), most)

    def _running(self, name: str, changes: Array) -> Array:
        """The sum so far at each edge, given its change over each step."""
        sums = self.sums.get(name, 0.0) + np.cumsum(np.insert(changes, 0, 0, axis=0), axis=0)
        self.sums[name] = sums[-1]
        return sums

    def _add(self, window: open_loop.Window) -> None:
        slew, craft, arrival = self.slew, self.slew.spacecraft, self.trajectory.arrival
        t, attitudes, between, planned = (
            window.times,
            window.quaternion_xyzw,
            window.between,
            window.planned,
        )
        self.edges.append(t)
        self.end_rate = float(np.linalg.norm(window.rate[-1]))
        held, slewing = t >= arrival, t[1:] <= arrival
        if (exact := t == arrival if slew.may_stray else held).any():
            self._peak("miss", slew.target.miss(attitudes[exact], t[exact]))
        if t[0] <= arrival <= t[-1]:
            self.slip = _slip(slew, arrival, attitudes[held][0], window.rate[held][0])
        self._peak("deviation", quaternions.angle_between(attitudes, planned.quaternion_xyzw))
        self._peak("rate_jump", np.linalg.norm(window.rate[-1:] - planned.rate[-1:], axis=1))
        breaches = [-c.clearance(t, attitudes, window.rate) for c in slew.constraints]
        self._peak("breach", np.reshape(breaches, (-1, len(t))).T)

        # The plan's own values between the steps serve for peaks and integrals, since the
        # deviation shows whether they are the flown ones.
        burn = np.zeros(between.rate.shape[:2])
        for kind in craft._actuators:
            commands = window.commands[kind.command]
            self._peak(kind.command, np.abs(commands).max(axis=1))
            self._peak(f"reversed {kind.command}", (-commands).max(axis=1))
            burn += kind.burns * np.abs(commands).sum(axis=2)
        self._running("fuel", window.integrals(burn))
        self._peak("momentum", np.abs(between.wheel_momentum).max(axis=1))
        self._peak(
            "momentum", np.abs(self._running("momentum", window.integrals(between.wheel_torque)))
        )
        speeds = np.linalg.norm(between.rate, axis=2)
        self._peak("rate", speeds.max(axis=1))
        squares = between.wheel_torque**2, between.wheel_momentum[..., craft.working] ** 2
        costs = np.stack([speeds, *(part.sum(axis=2) for part in squares)], axis=2)
        self._running("costs", window.integrals(costs)[slewing])

        gains = np.diff(window.total_momentum, axis=0)
        self._running("impulse", np.linalg.norm(gains, axis=1))
        lacking = self.trajectory.total_momentum(t) - self._running("total", gains)
        self._peak("imbalance", np.linalg.norm(lacking, axis=1))
        self._peak("slippage", np.linalg.norm(self._running("slippage", window.slippage), axis=1))


def _slip(slew: Slew, t: float, quaternion_xyzw: Array, rate: Array) -> Array:
    """The body's rate less the goal's."""
    (wanted,), (turning,), _ = slew.target.track(np.array([t]))
    return rate - quaternions.unrotate(quaternion_xyzw, quaternions.rotate(wanted, turning))


def least_clearance(trajectory: Trajectory, constraint: Constraint, grid: Array) -> float:
    """The least clearance over the span of `grid`, between its times too."""

    def clearance(t: Array) -> Array:
        state = trajectory.sample(t)
        return constraint.clearance(t, state.quaternion_xyzw, state.rate)

    return _least(clearance, grid)


def _least(values_at: extremes.Function, grid: Array) -> float:
    # In parts, so that the memory does not grow with the length of a hold.
    parts = (grid[max(at - 1, 0) : at + 8192] for at in range(0, len(grid), 8192))
    return float(np.min([extremes.least(values_at, part)[1] for part in parts]))


def hold_error(trajectory: Trajectory) -> float:
    """The plan's greatest angle from the goal after its arrival."""
    nodes = trajectory.breaks[trajectory.breaks >= trajectory.arrival]
    return greatest_error(trajectory, nodes) if len(nodes) > 1 else 0.0


def greatest_error(trajectory: Trajectory, nodes: Array) -> float:
    """The plan's greatest angle from the goal over the span of `nodes`, between them too."""

    def nearness(t: Array) -> Array:
        return -trajectory.slew.target.miss(trajectory.sample(t).quaternion_xyzw, t)

    return -_least(nearness, divided(nodes, np.diff(nodes).max() / 4))


def _unplanned_miss(trajectory: Trajectory) -> float | None:
    """The miss under the torques of the orbit, if the plan leaves them out."""
    if trajectory.feels_orbit or not trajectory.slew.in_orbit:
        return None
    edges = divided(trajectory.breaks, trajectory.duration / 96)
    with suppress(InputError):  # the models do not cover this date, which the plan did not need
        window = open_loop.flown(trajectory, open_loop.first_state(trajectory), edges, forced=True)
        return trajectory.slew.miss(window.quaternion_xyzw[-1], trajectory.duration)
    return None


def replay(trajectory: Trajectory) -> Replay:
    """Fly a plan's commands open loop, and measure the result.

    The equations of motion are integrated afresh. Unlike `verify`, this raises no error if the plan
    fails a check.

    Parameters
    ----------
    trajectory : Trajectory
        The plan. A `Schedule` is replayed one leg at a time.

    Returns
    -------
    Replay
        The miss at the goal, the peaks, the cone clearances and any `failures`.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> result = guidance.replay(slew)
    >>> result.failures, result.miss < 1e-6
    ((), True)
    """
    if isinstance(trajectory, Schedule):
        return _replayed_legs(trajectory)
    slew, craft, tally = trajectory.slew, trajectory.spacecraft, _Tally(trajectory)
    peaks, grid = tally.peaks, np.unique(np.concatenate(tally.edges))
    planned = [least_clearance(trajectory, constraint, grid) for constraint in slew.constraints]
    clearances = np.minimum(planned, -peaks["breach"]).tolist()
    path_length, torque_effort, momentum_effort = tally.sums["costs"].tolist()
    measured = Replay(
        miss=float(peaks["miss"]),
        deviation=float(peaks["deviation"]),
        end_rate=tally.end_rate,
        peak_torque=peaks["wheel_torque"],
        peak_momentum=peaks["momentum"],
        torque_use=peaks["wheel_torque"] / craft.max_torque,
        momentum_use=peaks["momentum"] / craft.max_momentum,
        clearances=tuple(clearances[: len(slew.keep_out)]),
        path_length=path_length,
        torque_effort=torque_effort,
        momentum_effort=momentum_effort,
        failures=(),
        keep_in_clearances=tuple(clearances[len(slew.keep_out) : len(slew.cones)]),
        peak_rate=float(peaks["rate"]),
        drift=float(np.linalg.norm(tally.slip)),
        peak_dipole=peaks["dipoles"],
        dipole_use=peaks["dipoles"] / craft.max_dipole,
        attitude_imbalance=float(peaks["slippage"]),
        momentum_imbalance=float(peaks["imbalance"]),
        unplanned_miss=_unplanned_miss(trajectory),
        hold_error=hold_error(trajectory),
        peak_thruster_torque=peaks["thruster_torque"],
        thruster_use=peaks["thruster_torque"] / craft._thrusters.highest,
        fuel=float(tally.sums["fuel"]),
    )
    breaches = [
        f"it goes {constraint.breach(clearance)}"
        for constraint, clearance in zip(slew.constraints, clearances, strict=True)
        if not clearance >= -constraint.tolerance
    ]
    failures = (*_course(trajectory, measured, tally), *_actuators(slew, peaks), *breaches)
    return replace(measured, failures=failures)


def _replayed_legs(schedule: Schedule) -> Replay:
    """The worst over the legs, and the sums of their lengths and efforts."""
    plans, each, failures = schedule._plans, [], []
    for number, (leg, plan) in enumerate(zip(schedule._legs, plans, strict=True), 1):
        progress.report(f"replaying leg {number} of {len(plans)}")
        each.append(replay(plan))
        faults = [*each[-1].failures, *(_jumps(plans[number - 2], plan) if number > 1 else ())]
        failures += [f"in the leg from t = {leg.begins:.6g} s, {fault}" for fault in faults]
    rules: dict[str, Callable[..., Any]] = {
        **dict.fromkeys(("path_length", "torque_effort", "momentum_effort", "fuel"), np.sum),
        **dict.fromkeys(("clearances", "keep_in_clearances"), np.min),
    }
    merged: dict[str, Any] = {"failures": tuple(failures), "end_rate": each[-1].end_rate}
    for name in {part.name for part in fields(Replay)} - set(merged):
        if values := [value for one in each if (value := getattr(one, name)) is not None]:
            worst = rules.get(name, np.max)(values, axis=0)
            plain = worst if isinstance(values[0], np.ndarray) else worst.tolist()
            merged[name] = tuple(plain) if isinstance(plain, list) else plain
    return Replay(**merged)


def _jumps(before: Trajectory, after: Trajectory) -> Iterator[str]:
    """Each leg is replayed from its request's state, so that must be where the last one ended."""
    last, first = before.state(before.duration), after.slew.initial
    wheels = np.abs(last.wheel_momentum - first.wheel_momentum) / after.spacecraft.max_momentum
    for name, jump in (
        ("attitude", quaternions.angle_between(last.quaternion_xyzw, first.quaternion_xyzw)),
        ("rate", np.linalg.norm(last.rate - first.rate)),
        ("wheel momentum", wheels.max(initial=0) * _JOINT / LIMIT_SLACK),
    ):
        if not jump <= _JOINT:
            yield f"its {name} is not continuous with the previous leg"


def _arrives_at_rate(trajectory: Trajectory, tally: _Tally, window: float) -> bool:
    slew, slip = trajectory._as_planned, tally.slip
    axis = slew.drift_axis
    if axis is not None:
        along, slip = float(slip @ axis), slip - (slip @ axis) * axis
        # What the orbit's torques add during the slew cannot be helped without rods.
        unavoidable = tally.sums["impulse"] / slew.spacecraft.dead_axis_inertia
        if not (slew.spins_freely or abs(along) <= slew.max_drift + unavoidable):
            slip = tally.slip
    return bool(np.linalg.norm(slip) * min(trajectory.arrival, window) <= _DRIFT_LIMIT)


def _course(trajectory: Trajectory, measured: Replay, tally: _Tally) -> Iterator[str]:
    # Each test, here and below, is written so that NaN fails it.
    slew, window = trajectory.slew, open_loop.window_length(trajectory)
    craft = slew.spacecraft
    usual = craft.max_momentum.min() if craft.wheels else np.trace(craft.inertia) * _USUAL_RATE
    floor = _IMBALANCE_FLOOR * usual
    if not measured.miss <= MISS_LIMIT:
        yield f"it misses the goal by {math.degrees(measured.miss):.3g}°"
    elif not measured.deviation <= MISS_LIMIT:
        yield f"it strays {math.degrees(measured.deviation):.3g}° from the planned attitudes"
    elif not measured.attitude_imbalance <= MISS_LIMIT * max(1, trajectory.duration / _AN_ORBIT):
        angle = math.degrees(measured.attitude_imbalance)
        yield f"its attitudes are {angle:.3g}° from the integral of its rates"
    elif not tally.peaks["rate_jump"] * window <= _DRIFT_LIMIT:
        yield f"it strays {tally.peaks['rate_jump']:.3g} rad/s from the planned rates"
    allowed = math.radians(slew.tolerance_deg or 180) + MISS_LIMIT / 2
    if not measured.hold_error <= allowed:
        yield f"its hold strays {math.degrees(measured.hold_error):.3g}°, beyond tolerance_deg"
    if not measured.momentum_imbalance <= _IMBALANCE * tally.sums["impulse"] + floor:
        yield f"its momentum is {measured.momentum_imbalance:.3g} N m s from the integrated torques"
    if slew.timing != "constant-speed" and not _arrives_at_rate(trajectory, tally, window):
        yield (
            f"it ends turning at {measured.drift:.3g} rad/s" + " from the goal" * slew.target.moves
        )


def _actuators(slew: Slew, peaks: dict[str, Array]) -> Iterator[str]:
    craft = slew.spacecraft
    for kind in craft._actuators:
        uses = {kind.words.quantity: peaks[kind.command] / kind.highest}
        uses |= {"momentum": peaks["momentum"] / craft.max_momentum} if kind.state else {}
        for index, device in enumerate(kind.devices):
            name = f"{kind.words.noun} {index + 1}"
            if device.failed and peaks[kind.command][index] > 0:
                yield f"it drives {name}, which has failed"
            if peaks[f"reversed {kind.command}"][index] > 0 == kind.lowest[index]:
                yield f"it reverses {name}, which acts one way"
            for quantity, use in uses.items():
                if not use[index] <= 1 + LIMIT_SLACK:
                    yield f"{name} reaches {use[index]:.1%} of its {quantity} limit"


def verify(trajectory: Trajectory) -> Replay:
    """Verify a plan by `replay`, and raise an error if it cannot be flown.

    Parameters
    ----------
    trajectory : Trajectory
        The plan, or a `Schedule`.

    Returns
    -------
    Replay
        The measurements of a plan that passed.

    Raises
    ------
    InfeasibleError
        If the plan misses its goal, exceeds a limit, violates a cone or disagrees with the
        equations of motion.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> guidance.verify(slew).peak_torque.round(4).tolist()
    [0.001, 0.001]
    """
    result = replay(trajectory)
    if not result.passed:
        raise InfeasibleError(
            f"the {trajectory.planner} plan fails verification: {'; '.join(result.failures)}",
            "Do not fly it. Try another planner, or a longer duration.",
        )
    return result
