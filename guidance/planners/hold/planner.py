"""A slew and its hold together: the slew must arrive with momentum from which the hold works."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from guidance.base import checks, extremes, progress, quaternions, vectors
from guidance.base.casadi_lock import CASADI
from guidance.base.checks import Array
from guidance.base.errors import InfeasibleError, SlewError, log
from guidance.planners.hold import grid, nearest, rolling, steady
from guidance.planners.hold.program import Held
from guidance.planners.optimal import planner as collocation
from guidance.planners.optimal.problem import Cut
from guidance.problem import ends
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing, Target
from guidance.result.hermite import Hermite
from guidance.result.integration import divided
from guidance.result.trajectory import Trajectory
from guidance.result.verification import LIMIT_SLACK, MISS_LIMIT, hold_error, least_clearance

# Other rolls that are tried, nearest first.
_ROLLS = np.radians([30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180])
# A slew to other momentum arrives at another time, for which the hold has to be solved again.
_ROUNDS = 5
# A roll that goes free at under this many rad/s is better than a longer slew.
_GENTLE = math.radians(1.0)


def with_hold(plan: Trajectory) -> Trajectory:
    """`plan` and the hold that its request asks for. The slew is planned again if it has to be."""
    slew = plan.slew
    if not slew.is_leg:  # a schedule keeps clear of the Earth by itself
        _note_occultation(slew, plan.arrival)
    first = arrival = _Arrival(plan)
    if held := first.held():
        return held
    if slew.few_wheels:
        return first.nearest()
    rolled = first.rolling() if slew.can_roll else None
    if rolled and _fastest_roll(rolled) < _GENTLE:
        return rolled
    cuts: tuple[Cut, ...] = ()
    for _ in range(_ROUNDS):
        other = arrival.alternative(cuts)
        if other is None:
            break
        target, cuts = other
        try:
            again = collocation.plan(slew, target, cuts)
            arrival = _Arrival(replace(again, details={**plan.details, **again.details}))
            if held := arrival.held():
                return held
        except InfeasibleError:
            break
    if rolled:
        return rolled
    if slew.may_stray:
        return first.nearest()
    raise first.refusal()


def held_longer(plan: Trajectory, hold: float) -> Trajectory | None:
    """The same slew with a hold of `hold` seconds, if there is one."""
    with CASADI, suppress(InfeasibleError):
        arrival = _Arrival(replace(plan, slew=plan.slew.changed(hold=hold), _hold=None))
        if isinstance(plan._hold, rolling.Rolling):
            return arrival.rolling()
        return arrival.held() or (arrival.nearest() if plan.slew.may_stray else None)
    return None


def _fastest_roll(plan: Trajectory) -> float:
    boresight = plan.slew.target.boresight
    assert boresight is not None
    return float(np.abs(plan.rate(plan.breaks[plan.breaks >= plan.arrival]) @ boresight).max())


class _Arrival:
    """The end of a slew, and the holds that might follow it."""

    def __init__(self, plan: Trajectory) -> None:
        self.plan, self.slew, self.state = plan, plan._as_planned, plan.state(plan.arrival)
        self.span = plan.arrival, plan.arrival + self.slew.hold
        ends.require_clear_goal(self.slew, plan.arrival)
        goal = self.slew.target
        self.target = goal.rolled(goal.nearest_roll(self.state.quaternion_xyzw, plan.arrival))
        self.blocked = ends.refusal(self.slew, self.target, "goal", *self.span)
        self.mesh = grid.mesh(self.slew, self.target, *self.span)
        self.node = steady.node_of(self.slew, self.state)
        self.attempt: steady.Attempt | None = None

    def held(self) -> Trajectory | None:
        """The plan with a hold from this very state, if there is one."""
        slew, craft = self.slew, self.slew.spacecraft
        if slew.spins_freely and (slew.in_orbit or slew.target.moves or self.state.rate.any()):
            return self.rolling(required=True)
        if self.blocked:
            return None
        drifts = craft.has_momentum and not slew.few_wheels
        if not (slew.in_orbit or slew.target.moves or drifts):
            return replace(self.plan, _hold=Hermite.still(craft, self.state, slew.hold))
        if slew.few_wheels:
            return None
        self.attempt = steady.attempt(slew, self.target, self.mesh, self.node)
        if self.attempt.failed is not None:
            return None
        motion = steady.motion(slew, self.target, self.mesh, self.attempt.held, self.state)
        return self._checked(replace(self.plan, _hold=motion))

    def rolling(self, required: bool = False) -> Trajectory | None:
        """The plan with a hold of the boresight alone, by the wheels."""
        progress.report("planning a hold with a free roll")
        try:
            motion = rolling.hold(self.slew, self.target, self.mesh, self.state)
            details = {**self.plan.details, "hold": "by the wheels alone, while the roll goes free"}
            return self._checked(replace(self.plan, _hold=motion, details=details))
        except InfeasibleError:
            if required:
                raise
            return None

    def nearest(self) -> Trajectory:
        """The plan with the hold that strays least, unless that is beyond the tolerance."""
        details = {**self.plan.details, "hold": "as near to the goal as it can be"}
        plan = replace(self.plan, _hold=nearest.hold(self.slew, self.state), details=details)
        tolerance, error = self.slew.tolerance_deg, math.degrees(hold_error(plan))
        if tolerance and error > max(tolerance, math.degrees(MISS_LIMIT / 2)):
            least = checks.rounded_up(error, 3)
            raise InfeasibleError(
                f"the goal cannot be held within {tolerance:g}°: the least error that is possible "
                f"after the arrival at t = {plan.arrival:.0f} s is {least}°",
                f"Raise it to {least}, shorten the hold, or use stronger actuators.",
                "slew.tolerance_deg",
            )
        return plan

    def _checked(self, plan: Trajectory) -> Trajectory:
        """Refuse a hold that passes a limit that its solution did not have to respect."""
        craft, grid = self.slew.spacecraft, plan.breaks[plan.breaks >= plan.arrival]
        grid = divided(grid, np.diff(grid).max() / 2)
        state = plan.sample(grid)
        for name, use in (
            ("torque", np.abs(state.wheel_torque) / craft.max_torque),
            ("momentum", np.abs(state.wheel_momentum) / craft.max_momentum),
        ):
            if use.max() > 1 + LIMIT_SLACK / 2:
                row = int((use.max(axis=1) > 1).argmax())
                held, remedy = self._falls_short(grid[max(row - 1, 0)] - grid[0])
                raise InfeasibleError(
                    f"{held}. Following it takes {use.max():.0%} of the {name} of wheel "
                    f"{use.max(axis=0).argmax() + 1}",
                    f"{remedy}, or choose a goal that turns more gently.",
                    "slew.hold",
                )
        for constraint in self.slew.constraints:
            if (clearance := least_clearance(plan, constraint, grid)) < -constraint.tolerance / 2:
                cause = (
                    f"the spacecraft would go {constraint.breach(clearance)} as it holds the goal"
                )
                raise InfeasibleError(
                    cause, "Shorten the hold, or ease that constraint.", "slew.hold"
                )
        return plan

    def _holdable(
        self, rolls: Array, axis: Array | None
    ) -> Iterator[tuple[float, Target, Cut | None]]:
        """Each of these rolls that can be held, and what it asks of the momentum."""
        slew = self.slew
        for roll in rolls:
            progress.report(f"trying the hold at a roll of {math.degrees(roll):.0f}°")
            target = self.target.rolled(roll, axis)
            if ends.refusal(slew, target, "goal", *self.span):
                continue
            if not slew.desaturates:
                if steady.attempt(slew, target, self.mesh, self.node).failed is None:
                    yield float(roll), target, None
            elif found := steady.best_start(slew, target, self.mesh, self.node):
                yield float(roll), target, _cut(slew, target.quaternions(self.mesh[:1])[0], found)

    def alternative(self, cuts: tuple[Cut, ...]) -> tuple[Target, tuple[Cut, ...]] | None:
        """A roll, and `cuts` on the momentum to arrive with, for which the hold should work.

        The momenta from which a hold works are a convex set. Each cut is a plane that touches it.
        """
        axis = self.slew.target.boresight
        rolls = np.append(0.0, _ROLLS if axis is not None else [])[not self.slew.desaturates :]
        for roll, target, cut in self._holdable(rolls, axis):
            # At another roll, the momentum that the slew brings anyway may well do.
            return target, (*cuts, cut) if cut and not roll else ()
        return None

    def _falls_short(self, seconds: float) -> tuple[str, str]:
        """A cause and a remedy, for a hold that works for only so many `seconds`."""
        goal = f"after its arrival at t = {self.span[0]:.0f} s the goal"
        if seconds < 1:
            return f"{goal} cannot be held at all", "Leave out the hold"
        held = f"can be held for {math.floor(seconds)} s, not {self.slew.hold:g} s"
        return f"{goal} {held}", "Shorten the hold"

    def refusal(self) -> SlewError:
        """Why there is no hold: how long one can be, the dipole it needs, and any better roll."""
        if self.blocked:
            self.blocked.cause += ", and no other roll can be held clear"
            return self.blocked
        assert self.attempt is not None
        slew = self.slew
        held, remedy = self._falls_short(steady.longest(slew, self.target, self.mesh, self.attempt))
        error, remedies = InfeasibleError(held, "", "slew.hold"), [remedy]
        if slew.has_rods:
            progress.report("finding how much dipole the hold needs")
            needed = steady.dipole_needed(slew, self.target, self.mesh)
            if needed == math.inf:
                error.cause += ". No magnetorquer dipole, however strong, was found to hold it"
            elif needed > 1:
                error.cause += (
                    f". It needs at least {needed:.3g} times the magnetorquers' max_dipole"
                )
                remedies.append("use stronger magnetorquers")
            else:
                error.cause += (
                    f". {needed:.2g} times max_dipole would hold it, but only from a momentum "
                    "that no slew was found to arrive with"
                )
            if needed > 1 and (excess := _residual_over_rods(slew)) > 1:
                error.cause += f". The residual dipole alone is {excess:.2g} times their limit"
                remedies.append("check environment.residual_dipole")
        elif slew.desaturates:
            error.cause += ". The thrusters cannot remove the momentum that prevents it"
            remedies.append("add a thruster about the unactuated axis")
        else:
            error.cause += ". There are no magnetorquers to remove the momentum that prevents it"
            remedies.append(
                "add magnetorquers" if slew.in_orbit else "add [orbit] and magnetorquers"
            )
        found = None if slew.target.boresight is not None else self._other_roll()
        error.cause += f". {found or 'No other roll would do'}"
        remedies += ["take that roll, or leave the roll free"] * bool(found)
        remedies.append("let it stray with tolerance_deg")
        error.remedy = ", or ".join(remedies) + "."
        return error

    def _other_roll(self) -> str | None:
        goal = self.slew.goal
        for axis in [goal.point] if isinstance(goal, Pointing) else np.eye(3)[::-1]:
            for roll, _, _ in self._holdable(_ROLLS, axis):
                return f"A roll of {math.degrees(roll):.0f}° about {checks.shown(axis)} would do"
        return None


def _residual_over_rods(slew: Slew) -> float:
    """The residual dipole, over the most that the rods give in its direction; 0 if that is none."""
    craft, residual = slew.spacecraft, slew.surroundings.residual_dipole
    reach = (craft.max_dipole * np.abs(residual @ craft.rod_axes))[craft.working_rods].sum()
    return float(residual @ residual / reach) if reach else 0.0


def _cut(slew: Slew, attitude: Array, found: Held) -> Cut | None:
    """The plane that touches the momenta from which a hold works, at the one that was `found`."""
    assert found.inward is not None
    craft = slew.spacecraft
    axis, edge = quaternions.unrotate(attitude, np.array([found.inward, found.nodes.total[0]]))
    if craft.actuated_axes == 2:  # the goal's rate decides the momentum along the third
        axis -= (axis @ craft.wheel_plane_normal) * craft.wheel_plane_normal
    if np.linalg.norm(axis) < 1e-6:
        return None
    return Cut(vectors.unit(axis), float(vectors.unit(axis) @ edge))


def _note_occultation(slew: Slew, arrival: float) -> None:
    """Say if the Earth gets in the way of the boresight, where no cone has seen to that."""
    goal, at, around = slew.goal, slew.target.at, slew.surroundings
    if at is None or not slew.in_orbit or not isinstance(goal, Pointing):
        return
    if not (isinstance(goal.at, np.ndarray) or goal.at in ("sun", "moon")):
        return

    def above_limb(t: Array) -> Array:
        return vectors.separation(at.at(t), -around.state(t)[0]) - around.limb(t)

    for first, last in extremes.negative_spans(above_limb, ends.grid(arrival, arrival + slew.hold))[
        :1
    ]:
        log.warning(
            "The Earth hides slew.goal.at from t = %.0f s to %.0f s of the hold. A keep-out cone "
            'about "earth-limb" would refuse that.',
            first,
            last,
        )
