"""`slew plan`."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

import guidance
from guidance.base.errors import choice, located
from guidance.cli import console

if TYPE_CHECKING:
    from guidance import Replay, Trajectory
    from guidance.base.checks import Array

_TIMINGS = {
    "fastest": "rest to rest, as fast as the wheels allow on this path",
    "minimum-jerk": "rest to rest, with a minimum-jerk profile",
    "ramped": "rest to rest, with continuous torque",
    "constant-speed": "at constant speed: it starts and ends in motion",
}
# A drift below this fraction of the peak rate is the solver's tolerance.
_STILL = 1e-6


def plan(
    case: console.CaseArgument,
    planner: Annotated[
        str | None,
        typer.Option(
            metavar="P",
            help="geodesic, two-rotation, eigenaxis or collocation. Default: chosen to suit.",
        ),
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="time|effort|fuel", help="What to minimise; the last two need a duration."
        ),
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="S", help="Slew duration in seconds. Default: minimum time."),
    ] = None,
    step: console.StepOption = None,
    out: console.OutOption = None,
    plot: console.MotionOption = None,
    json: console.JsonOption = False,
) -> None:
    """Plan a slew, and verify it against the equations of motion."""
    from guidance.base import checks
    from guidance.formats import atomic
    from guidance.planners.selection import PLANNERS
    from guidance.problem.options import Objective

    outs = out or []
    console.check_outputs([case], outs, plot)
    if not outs:
        console.note_unused("--out", step=step)
    options: dict[str, Any] = {}
    if planner is not None:
        options["planner"] = choice(planner, PLANNERS, "--planner")
    if objective is not None:
        options["objective"] = choice(objective, get_args(Objective), "--objective")
    if duration is not None:
        options["duration"] = checks.positive(duration, "--duration")
    loaded = guidance.load_case(case)
    with located(str(case), ": "), console.activity():
        trajectory = loaded.plan(**options)
        replay = guidance.verify(trajectory)
    with located("--", ""):
        trajectory.times(step)
    with atomic.together():
        for path in outs:
            # A saved plan has no rows, so the step is for the other files, if there are any.
            spared = path.suffix.lower() == ".json" and len(outs) > 1
            guidance.save(
                trajectory,
                path,
                step=None if spared else step,
                metadata=loaded.metadata,
                case_text=loaded.text,
            )
        if plot:
            guidance.plot_plan(trajectory, plot)
    if json:
        console.print_json(summary(trajectory, replay))
    else:
        console.print_lines([*_lines(trajectory, replay), *console.wrote(*outs, plot)])


def _actuator_rows(noun: str, devices: Sequence[Any], **columns: Array) -> list[dict[str, Any]]:
    return [
        {noun: i + 1, "failed": device.failed, **{key: each[i] for key, each in columns.items()}}
        for i, device in enumerate(devices)
    ]


def fuel_line(replay: Replay) -> tuple[str, str]:
    """The summary's line on what the thrusters burn."""
    return "fuel", f"{replay.fuel:.5g} N m s of angular impulse"


def summary(trajectory: Trajectory, replay: Replay) -> dict[str, Any]:
    """What `--json` prints."""
    slew = trajectory.slew
    wheels = _actuator_rows(
        "wheel",
        slew.spacecraft.wheels,
        peak_torque_Nm=replay.peak_torque,
        peak_momentum_Nms=replay.peak_momentum,
        torque_margin=1 - replay.torque_use,
        momentum_margin=1 - replay.momentum_use,
    )
    rods = _actuator_rows(
        "rod",
        slew.spacecraft.magnetorquers,
        peak_dipole_Am2=replay.peak_dipole,
        dipole_margin=1 - replay.dipole_use,
    )
    thrusters = _actuator_rows(
        "thruster",
        slew.spacecraft.thrusters,
        peak_torque_Nm=replay.peak_thruster_torque,
        torque_margin=1 - replay.thruster_use,
    )
    cones = [
        {"name": cone.name, "clearance_deg": math.degrees(clearance)}
        for cone, clearance in zip(
            slew.cones, replay.clearances + replay.keep_in_clearances, strict=True
        )
    ]
    unplanned = replay.unplanned_miss
    return {
        "planner": trajectory.planner,
        "duration_s": trajectory.duration,
        "arrival_s": trajectory.arrival,
        "miss_deg": math.degrees(replay.miss),
        "hold_error_deg": math.degrees(replay.hold_error),
        "end_rate_rad_s": replay.end_rate,
        "end_quaternion_xyzw": trajectory.sample(trajectory.duration).quaternion_xyzw.tolist(),
        "path_length_deg": math.degrees(replay.path_length),
        "torque_effort_N2m2s": replay.torque_effort,
        "momentum_effort_N2m2s3": replay.momentum_effort,
        "wheels": wheels,
        "rods": rods,
        "thrusters": thrusters,
        "fuel_Nms": replay.fuel,
        "keep_out": cones[: len(slew.keep_out)],
        "keep_in": cones[len(slew.keep_out) :],
        "peak_rate_deg_s": math.degrees(replay.peak_rate),
        "drift_deg_s": math.degrees(replay.drift),
        "unplanned_miss_deg": None if unplanned is None else math.degrees(unplanned),
        "details": dict(trajectory.details),
    }


def _lines(trajectory: Trajectory, replay: Replay) -> Iterator[tuple[str, str]]:
    from guidance.base import checks

    slew, details = trajectory.slew, trajectory.details
    drift_axis = trajectory._as_planned.drift_axis
    because = f", because {details['reason']}" if "reason" in details else ""
    yield "planner", trajectory.planner + because
    timing = _TIMINGS.get(str(details["timing"]), details["timing"])
    yield "duration", f"{trajectory.arrival:.6g} s, {timing}"
    if slew.hold:
        how = f", {details['hold']}" if "hold" in details else ""
        yield "hold", f"{slew.hold:.6g} s, until t = {trajectory.duration:.6g} s{how}"
    if slew.hold and slew.may_stray:
        yield "error", f"at most {math.degrees(replay.hold_error):.3g}° from the goal in the hold"
    if "without" in details:
        yield "unused", f"{details['without']}: the plan is better without"
    if "steady_slew" in details:
        yield "choice", _steady(details)
    shape = details.get("turns") or (f"k = {details['k']:.4g}" if "k" in details else "")
    yield (
        "path",
        f"{math.degrees(replay.path_length):.4g}° of turning" + f" ({shape})" * bool(shape),
    )
    yield "replay", f"misses the goal by {math.degrees(replay.miss):.1e}°"
    if (
        drift_axis is not None
        and replay.drift > _STILL * replay.peak_rate
        and slew.timing != "constant-speed"
    ):
        yield (
            "drift",
            (
                f"{math.degrees(replay.drift):.2g}°/s about {checks.shown(drift_axis)} "
                "at the goal, "
                "from momentum that no wheel can hold"
            ),
        )
    if replay.unplanned_miss is not None:
        yield (
            "orbit",
            (
                "disturbances are left to feedback: uncorrected, they move the final attitude by "
                f"{math.degrees(replay.unplanned_miss):.2g}°. "
                "Collocation plans for them"
            ),
        )
    for i, wheel in enumerate(trajectory.spacecraft.wheels):
        uses = (
            f"torque {replay.peak_torque[i]:.4g} N m ({_margin(replay.torque_use[i])}), "
            f"momentum {replay.peak_momentum[i]:.4g} N m s ({_margin(replay.momentum_use[i])})"
        )
        yield f"wheel {i + 1}", "failed" if wheel.failed else f"peak {uses}"
    for i, rod in enumerate(slew.spacecraft.magnetorquers if trajectory.uses_rods else ()):
        use = f"peak dipole {replay.peak_dipole[i]:.4g} A m² ({_margin(replay.dipole_use[i])})"
        yield f"dipole {i + 1}", "failed" if rod.failed else use
    for i, thruster in enumerate(slew.spacecraft.thrusters):
        use = f"{replay.peak_thruster_torque[i]:.4g} N m ({_margin(replay.thruster_use[i])})"
        yield f"thruster {i + 1}", "failed" if thruster.failed else f"peak torque {use}"
    if slew.spacecraft.thrusters:
        yield fuel_line(replay)
    if limit := slew.spacecraft.max_rate:
        peak = replay.peak_rate
        yield "rate", f"peak {math.degrees(peak):.4g}°/s ({_margin(peak / limit)})"
    for cone, clearance in zip(
        slew.cones, replay.clearances + replay.keep_in_clearances, strict=True
    ):
        degrees = round(math.degrees(clearance), 2) + 0.0
        label, side = ("keep-in", "inside") if cone.keeps_in else ("keep-out", "clear of")
        yield label, f"{degrees:.2f}° {side} {cone.label}"


def _steady(details: Mapping[str, Any]) -> str:
    """What a hold at a steady roll would cost, beside the short slew that was planned."""
    if "steady_slew_s" not in details:
        return "no slew was found after which the roll could be held steady"
    seconds = details["steady_slew_s"]
    takes = (
        f"about {float(f'{seconds:.2g}'):g}"
        if details["steady_slew"] == "estimated"
        else f"{seconds:.4g}"
    )
    return f'a steady roll would take a slew of {takes} s: ask for it with prefer = "steady-hold"'


def _margin(use: float) -> str:
    return f"margin {round(1 - use, 3) + 0.0:.1%}"
