"""`plan`, and the choice among the planners."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from scipy.spatial.transform import Rotation

from guidance.base.casadi_lock import CASADI
from guidance.base.errors import InfeasibleError, InputError, log, lookup, suggest
from guidance.model.spacecraft import Spacecraft, weak_wheel
from guidance.planners import reach
from guidance.planners.closed_form.routes import BlockedError, TooShortError
from guidance.planners.planner import PLANNERS
from guidance.planners.unused import with_notes
from guidance.problem import ends
from guidance.problem.constraints import KeepIn, KeepOut
from guidance.problem.slew import MAX_DRIFT, Slew
from guidance.problem.targets import Pointing
from guidance.result.trajectory import Trajectory

if TYPE_CHECKING:
    from guidance.world.environment import Environment
    from guidance.world.orbit import Orbit


def plan(
    spacecraft: Spacecraft,
    start: Rotation | Pointing,
    goal: Rotation | Pointing,
    *,
    planner: str | None = None,
    duration: float | None = None,
    keep_out: Sequence[KeepOut] = (),
    c: float | None = None,
    objective: str = "time",
    effort: str = "torque",
    timing: str = "rest-to-rest",
    search: str = "cone",
    first_axis: str = "time",
    seeds: str = "closed-form",
    hold: float = 0.0,
    keep_in: Sequence[KeepIn] = (),
    max_drift: float = MAX_DRIFT,
    orbit: Orbit | None = None,
    environment: Environment | None = None,
    epoch: str | None = None,
    tolerance_deg: float | None = None,
    prefer: str | None = None,
) -> Trajectory:
    """Plan a slew from one attitude to another, by default as fast as the actuators allow.

    The slew starts and ends at rest, unless the start or the goal moves, as "nadir" does: it then
    matches that rate. Pass the result to `verify` to check it against the equations of motion.

    Parameters
    ----------
    spacecraft : Spacecraft
        With wheels or thrusters on two axes or three, or with magnetorquers and an `orbit`.
    start, goal : Rotation or Pointing
        A `Rotation` takes body vectors to the inertial frame.
    planner : {"geodesic", "two-rotation", "eigenaxis", "collocation"}, optional
        By default the geodesic planner where it applies, and otherwise one that does. The result's
        `details["reason"]` then says why.
    duration : float, optional
        Seconds in which to arrive, with a smooth torque where the limits allow.
    keep_out : sequence of KeepOut, optional
        Cones that body axes must stay out of.
    c : float, optional
        The weight in the geodesic planner's cost, ∫ h₁² + c h₂² dt, where h₁ and h₂ are the two
        wheels' momenta. By default it is tuned for speed.
    objective : {"time", "effort", "fuel"}, optional
        What to minimise. "effort" and "fuel" need a `duration`.
    effort : {"torque", "momentum"}, optional
        The wheel quantity whose squared integral collocation minimises in a given `duration`.
    timing : {"rest-to-rest", "constant-speed"}, optional
        A slew at constant speed starts and ends in motion.
    search : {"cone", "stochastic"}, optional
        The geodesic planner's search. See `shortest_geodesic`.
    first_axis : {"time", "path", "rotation"}, optional
        What the two-rotation planner minimises by its choice of first axis: the duration, the total
        angle, or the angle of the first rotation.
    seeds : {"closed-form", "independent"}, optional
        Collocation's initial guesses. The "independent" ones make no use of the geodesic.
    hold : float, optional
        Seconds for which the plan stays on the goal after it arrives.
    keep_in : sequence of KeepIn, optional
        Cones that body axes must stay inside.
    max_drift : float, optional
        Without magnetorquers, stored momentum may keep the spacecraft turning at the goal. This is
        the maximum rate accepted there, in rad/s. The default is 0.01°/s.
    orbit : Orbit, optional
        By default the slew is in free space, with no external torque.
    environment : Environment, optional
        The magnetic field and the disturbances in that orbit.
    epoch : str, optional
        The UTC date of t = 0, which places the Sun and the Moon when there is no orbit.
    tolerance_deg : float, optional
        A hold that cannot be exact may stray this many degrees from the goal. By default it may
        stray by any angle with fewer than two wheel axes, and otherwise not at all.
    prefer : {"short-slew", "steady-hold"}, optional
        Which to have, where a hold at a steady roll costs a longer slew than one that rolls. By
        default the steady hold, unless its slew is much longer.

    Returns
    -------
    Trajectory
        The attitude, the rate and the actuator commands as functions of time.

    Raises
    ------
    InputError
        If the request is malformed.
    NotApplicableError
        If the request is outside the assumptions of the chosen planner.
    InfeasibleError
        If no slew that meets the request is found.

    Examples
    --------
    Yaw by 90° with wheels on x and y alone.

    >>> import guidance
    >>> from scipy.spatial.transform import Rotation
    >>> wheels = [guidance.Wheel(axis, 0.001, 0.01) for axis in ([1, 0, 0], [0, 1, 0])]
    >>> craft = guidance.Spacecraft([0.0109, 0.0504, 0.055], wheels)
    >>> slew = guidance.plan(craft, Rotation.identity(), Rotation.from_euler("z", 90, degrees=True))
    >>> slew.planner, round(slew.duration, 1)
    ('geodesic', 23.1)
    """
    slew = Slew.of(
        spacecraft,
        start,
        goal,
        duration=duration,
        keep_out=keep_out,
        c=c,
        objective=objective,
        effort=effort,
        timing=timing,
        search=search,
        first_axis=first_axis,
        seeds=seeds,
        hold=hold,
        keep_in=keep_in,
        max_drift=max_drift,
        orbit=orbit,
        environment=environment,
        epoch=epoch,
        tolerance_deg=tolerance_deg,
        prefer=prefer,
    )
    if environment is not None and orbit is None:
        log.warning("environment has no effect without an orbit.")
    return with_notes(plan_slew(slew, planner))


def plan_slew(slew: Slew, planner: str | None = None, *, tracked: bool = False) -> Trajectory:
    """Plan `slew` with the named planner, or with the one that suits it.

    A plan that is to be `tracked` may leave the orbit's torques to the law, as it must on board.
    """
    require_plannable(slew)
    named = None if planner is None else lookup(PLANNERS, planner, "planner")
    planned = partial(_with_hold, named.plan if named else partial(_default, tracked))
    # A closed form that is named is planned as it is asked for.
    spare = slew.desaturates or weak_wheel(slew.spacecraft) is not None
    if not spare or named not in (None, PLANNERS["collocation"]):
        return planned(slew)
    from guidance.planners import spare_actuators  # loads the optimiser's modules

    return spare_actuators.best(slew, planned)


def _with_hold(planner: Callable[[Slew], Trajectory], slew: Slew) -> Trajectory:
    plan = planner(slew)
    if not slew.hold:
        return plan
    from guidance.planners.hold.planner import with_hold  # loads CasADi

    with CASADI:
        return with_hold(plan)


def _default(tracked: bool, slew: Slew) -> Trajectory:
    """The plan of the first planner that suits, unless it fails or a later one improves on it."""
    doubted: Trajectory | None = None
    objection, setback, grave = "", "", False
    for planner in PLANNERS.values():
        if why := planner.objection(slew):
            objection = why
            continue
        try:
            plan = planner.plan(slew)
        except InfeasibleError as error:
            if doubted:
                break
            # Without momentum a closed form is close to the least time, and its refusal stands.
            hurried = isinstance(error, TooShortError) and slew.spacecraft.has_momentum
            if not (planner.suits and (hurried or isinstance(error, BlockedError))):
                raise
            setback = error.headline.removeprefix("slew.")
            continue
        plan = replace(
            plan, details={"reason": planner.suits or setback or objection, **plan.details}
        )
        if doubted:
            return plan if grave or plan.duration < doubted.duration else doubted
        if not (doubt := planner.doubt(plan, tracked)):
            return plan
        doubted, (setback, grave) = plan, doubt
    assert doubted is not None
    return doubted


def require_keywords(options: Iterable[str]) -> None:
    """Refuse a name that is not a keyword of `plan`."""
    known = plan.__kwdefaults__ or {}
    for name in options:
        if name not in known:
            raise InputError("is not a known option", suggest(name, known), name)


def require_plannable(slew: Slew) -> None:
    """Refuse a slew that no planner could take."""
    require_complete(slew)
    reach.reachable_goal(slew)
    ends.require_clear_ends(slew)


def require_complete(slew: Slew) -> None:
    """Refuse a request that lacks what any slew needs, wherever it goes."""
    reach.only_axis(slew)
    if slew.objective == "fuel" and not any(
        k.burns and k.devices for k in slew.spacecraft._actuators
    ):
        remedy = 'Add [[spacecraft.thrusters]], or choose "time" or "effort".'
        raise InputError(
            "is fuel, and there are no thrusters to burn any", remedy, "slew.objective"
        )
    if slew.objective != "time" and slew.duration is None:
        raise InputError(
            f"is missing, and minimum {slew.objective} needs one: a slower slew always costs less",
            "Give duration, or --duration.",
            "slew.duration",
        )
