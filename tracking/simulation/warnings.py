"""What a user should know of a flight that its figures do not say."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from guidance.base import checks, extremes, quaternions
from guidance.model.spacecraft import Wheel
from guidance.problem import ends
from guidance.result.schedule import Schedule
from tracking.fsw.laws.interface import Aim
from tracking.simulation.outcome import Outcome

# Momentum that no wheel can hold is reported if, over the flight's own length, it would turn the
# spacecraft by more than this many radians.
_DRIFT = math.radians(0.1)
# A slew whose error grows by this many degrees was not tracked, however well it ends.
_STRAYED = 20.0
_LISTED = 3
# An observation is reported if it is off its target for more than this fraction of its hold.
_OFF_TARGET = 0.02
# A slew that is this many degrees off at its arrival is late. A plan that uses this fraction of a
# limit has no margin.
_LATE, _FULL = 0.1, 0.97
# Feedback may take the rate this many times over a limit that the plan runs along.
_OVER_RATE = 1.02


def of(flight: Outcome) -> list[str]:
    """A sentence for each warning."""
    finders = (
        _failed_wheels,
        _given_up,
        _course,
        _observations_lost,
        _no_margin,
        _unheld_momentum,
        _unsettled,
        _too_fast,
        _site_set,
        _cones_entered,
    )
    return [warning for find in finders for warning in find(flight)]


def _fails_in(flight: Outcome, wheel: Wheel) -> bool:
    return wheel.fails_at is not None and bool(wheel.fails_at < flight.times[-1])


def _failed_wheels(flight: Outcome) -> list[str]:
    return [
        f"wheel {i} fails at t = {wheel.fails_at:g} s, and the law is not told"
        for i, wheel in enumerate(flight._record.fsw.known.craft.wheels, 1)
        if not wheel.failed and _fails_in(flight, wheel)
    ]


def _given_up(flight: Outcome) -> list[str]:
    concerns = [replan.concern for replan in flight.replans if replan.concern]
    more = f"{len(concerns) - _LISTED} more replans gave up part of the goal"
    return concerns[:_LISTED] + [more] * (len(concerns) > _LISTED)


def _course(flight: Outcome) -> list[str]:
    if flight.trajectory is None or flight.diverged:
        return []
    course = flight._record.fsw.known.course
    found, end, planned = [], flight.times[-1], course.legs[-1].arrives
    peak = flight._record.figures["peak_error_deg"] or 0.0
    if planned and peak > math.degrees(flight.error[0]) + _STRAYED:
        found.append(f"it strays {peak:.3g}° from the reference on the way")
    if 0 < planned < 2 * (period := flight._scenario.law.period) and peak > _LATE:
        found.append(f"flight.period, {period:g} s, is too long for a slew of {planned:.3g} s")
    if flight._record.fsw.known.tumbling:
        found.append("the flight stops before the tumble is damped")
    if end < planned - flight._scenario.step:
        found.append(f"the flight stops at {end:g} s, short of the goal at {planned:.6g} s")
    if end > planned + flight._scenario.step and course.ends_in_motion:
        found.append(f"the reference stops instantly at {planned:.6g} s, as no spacecraft can")
    return found


def _observations_lost(flight: Outcome) -> list[str]:
    """A schedule keeps its times whatever happens, so a late arrival costs time on target."""
    if not isinstance(day := flight.trajectory, Schedule):
        return []
    course, bound = flight._scenario.fsw.known.course, flight._scenario.settings.settle_deg
    found = []
    for name, arrival, end in day.observations:
        rows = (arrival <= flight.times) & (flight.times <= end)
        if end == arrival or not rows.any():
            continue
        leg = course.leg_at((arrival + end) / 2)
        attitudes, t = flight._record.columns["q"][rows], flight.times[rows] - leg.begins
        share = np.mean(np.degrees(leg.pointed.miss(attitudes, t)) > bound)
        if share > _OFF_TARGET:
            part = "all" if share == 1 else f"{share:.0%}"
            span = f"its planned hold, from t = {arrival:.0f} s to {end:.0f} s"
            found.append(f"observation {name} is over {bound:g}° off for {part} of {span}")
    return found


def _no_margin(flight: Outcome) -> list[str]:
    plan, craft = flight.trajectory, flight._scenario.craft
    if plan is None or flight.diverged or not 0 < plan.arrival <= flight.times[-1]:
        return []
    late = math.degrees(np.interp(plan.arrival, flight.times, flight.error))
    if flight._record.fsw.known.course.legs[0].from_file:  # its slews may end at any time
        late = max(late, math.degrees(flight.error.max() - flight.error[0]))
    if not (flight.replans or late > _LATE) or not flight.figures["saturation_time_s"]:
        return []
    state = plan.sample(np.linspace(0, plan.arrival, 200))
    uses = state.wheel_torque / craft.max_torque, state.wheel_momentum / craft.max_momentum
    if np.abs(uses)[..., craft.working].max() < _FULL:
        return []
    return ["the plan leaves the wheels no margin for feedback, so it ends late; give it more time"]


def _unheld_momentum(flight: Outcome) -> list[str]:
    scenario, end = flight._scenario, float(flight.times[-1])
    wheels = [replace(w, failed=w.failed or _fails_in(flight, w)) for w in scenario.craft.wheels]
    craft = replace(scenario.craft, wheels=tuple(wheels))
    fsw = flight._record.fsw
    if craft.actuated_axes != 2 or scenario.law.aim is not Aim.SLEW or fsw.law.uses_rods:
        return []
    # A free roll may turn, so the boresight's own error is the judge.
    if fsw.known.course.frees_roll and flight.error[-1] < _DRIFT:
        return []
    normal, momenta = craft.wheel_plane_normal, flight.wheel_momentum[-1]
    total_B = scenario.inertia @ flight.rate[-1] + craft.wheel_axes @ momenta
    # As it would lie with the spacecraft at the reference's last attitude.
    at_goal = quaternions.rotate(flight._record.columns["error_q"][-1], total_B)
    # A failed wheel with friction will hand back what it holds.
    keeps = [not (w.coulomb_friction or w.viscous_friction) for w in craft.wheels]
    stray = abs(float(normal @ (at_goal - craft.wheel_axes @ (keeps * momenta))))
    drift = stray / float(normal @ scenario.inertia @ normal)
    if drift * end < _DRIFT:
        return []
    return [
        f"the goal cannot be held: {stray:.3g} N m s of momentum lies along the unactuated axis "
        f"{checks.shown(normal)}, and turns the spacecraft at {math.degrees(drift):.3g}°/s there; "
        "dump it with magnetorquers or thrusters"
    ]


def _unsettled(flight: Outcome) -> list[str]:
    fsw, settings = flight._record.fsw, flight._scenario.settings
    error = math.degrees(flight.error[-1])
    late = flight.times[-1] - fsw.known.course.legs[-1].arrives
    if not fsw.law.plans_again or flight.diverged or late < 0 or error < settings.settle_deg:
        return []
    return [f"it ends {error:.3g}° from the goal"] * (not _unheld_momentum(flight))


def _too_fast(flight: Outcome) -> list[str]:
    peak, limit = flight.figures.get("peak_rate_deg_s"), flight._scenario.craft.max_rate
    if not (peak and limit and flight.trajectory) or peak < _OVER_RATE * math.degrees(limit):
        return []
    return [f"it turns at up to {peak:.3g}°/s, where max_rate is {math.degrees(limit):.3g}°/s"]


def _site_set(flight: Outcome) -> list[str]:
    """A plan keeps its site in view, but the flight may follow the site for longer."""
    leg, end = flight._record.fsw.known.course.legs[-1], flight.times[-1]
    at = leg.slew.target.at
    if at is None or at.elevation is None or end <= leg.ends:
        return []
    grid = ends.grid(leg.ends - leg.begins, end - leg.begins)
    return [
        f"the site is below the horizon from t = {leg.begins + sets:.0f} s, and the flight goes on "
        "pointing at it; shorten flight.duration"
        for sets, _ in extremes.negative_spans(at.elevation, grid)[:1]
    ]


def _cones_entered(flight: Outcome) -> list[str]:
    known, found = flight._record.fsw.known, []
    for cone, (time, clearance) in zip(known.request.cones, flight._record.closest, strict=True):
        if clearance < -cone.tolerance:
            leg = known.course.leg_at(time)
            remedy = "raise flight.cone_margin_deg"
            if leg.trajectory is None:
                remedy = "it had no plan then"
            elif time > leg.ends and (leg.goal.moves or cone.moves):
                remedy = "that is after the plan's end, so lengthen slew.hold to have it checked"
            found.append(f"the flight goes {cone.breach(clearance)} at t = {time:.6g} s; {remedy}")
    return found
