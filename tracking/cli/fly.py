"""`slew fly`."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import guidance
from guidance.base.errors import InputError, choice, located, log, lookup
from guidance.cli import console

if TYPE_CHECKING:
    from guidance import Feasibility
    from tracking import Flight

# Of the summary's labels, so that the reference's line can be printed ahead of the rest.
_WIDTH = len("reference")


def fly(
    case: console.CaseArgument,
    law: Annotated[
        str | None,
        typer.Option(
            metavar="L",
            help="lqr, biggs, switching, snlc, qbnc, quaternion, cascade, dual-spin, "
            "bias-momentum, bdot, sun-three-axis, sun-two-axis or sun-spin. "
            "Default: the case's, or else lqr; quaternion for three wheels with no magnetorquers.",
        ),
    ] = None,
    reference: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Track this AEM, STK, CSV or JSON file.")
    ] = None,
    quaternion_order: console.OrderOption = None,
    segment: console.SegmentOption = None,
    columns: console.ColumnsOption = None,
    run: Annotated[
        int | None, typer.Option(metavar="N", help="Fly run N of the case's campaign.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The seed of the noise, or of that campaign.")
    ] = None,
    step: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds between rows. Default: 2,000 to 5,000 rows."),
    ] = None,
    onboard: Annotated[
        bool, typer.Option("--onboard", help="Plan and steer with the C that slew generate writes.")
    ] = False,
    precision: Annotated[
        str | None,
        typer.Option(
            metavar="double|single",
            help="The floating-point precision of --onboard. Default: double.",
        ),
    ] = None,
    out: console.OutOption = None,
    plot: console.MotionOption = None,
    json: console.JsonOption = False,
) -> None:
    """Simulate the case in closed loop, with sensor noise and disturbances."""
    from guidance.base import checks
    from guidance.formats import atomic, placing
    from guidance.formats.columns import parsed
    from tracking.campaigns.design import design_of
    from tracking.flight import flown
    from tracking.fsw import laws
    from tracking.fsw.laws.interface import Aim
    from tracking.onboard.flight import onboard_scenario
    from tracking.onboard.precision import PRECISIONS
    from tracking.onboard.scope import require_case
    from tracking.simulation import from_case

    outs = out or []
    console.check_outputs([case, reference], outs, plot)
    overrides: dict[str, Any] = {} if law is None else {"law": choice(law, laws.LAWS, "--law")}
    console.check_counts(run=run, seed=seed)
    if seed is not None:
        overrides["seed"] = seed
    if step is not None:
        checks.positive(step, "--step")
    if run is not None and (law or reference):
        raise InputError(
            "repeats a campaign's run unchanged", "Leave out --law and --reference.", "--run"
        )
    if precision is not None and not onboard:
        raise InputError("applies only to the generated C", "Add --onboard.", "--precision")
    if onboard and reference:
        raise InputError("makes its own plan", "Leave out --reference.", "--onboard")
    number = lookup(PRECISIONS, precision or "double", "--precision")
    loaded = guidance.load_case(case)
    with located(str(case), ": "):
        if onboard:
            require_case(loaded)
        if run is None:
            request = from_case.request(loaded, overrides)
        else:
            design = design_of(loaded, seed)
            request = design.request(run)
            if not json:
                console.print_lines(_wrapped(f"run {run}", design.inputs(run)), _WIDTH)
        name, kind = request.law

    trajectory = check = None
    reading: dict[str, Any] = {"quaternion_order": quaternion_order, "segment": segment}
    if reference is None:
        console.note_unused("--reference", **reading, columns=columns)
    else:
        reading["columns"] = parsed(columns)
        read = guidance.load_reference(reference, loaded.spacecraft, **reading)
        trajectory = placing.in_case(read, loaded.metadata, loaded.slew, loaded._surroundings)
        if kind.aim is not Aim.SLEW:
            cause = f"the {name} law steers toward {kind.aim.value}, and tracks no reference"
            raise InputError(cause, "Choose another with --law.", "--reference")
        check = guidance.check_reference(trajectory)
        verdict = _verdict(check, rods=kind.uses_rods)
        if not json:
            console.print_lines([("reference", verdict)], _WIDTH)
        elif not check.flyable:
            log.warning("%s: %s", reference, verdict)

    with located(str(case), ": "), console.activity():
        scenario = onboard_scenario(request, number) if onboard else request.scenario(trajectory)
    with located(str(case), ": "), console.progress("steps") as show:
        flight = flown(scenario, step, show)
    with atomic.together():
        for path in outs:
            flight.save(path, metadata=loaded.metadata)
        if plot:
            flight.plot(plot)
    if json:
        console.print_json(_summary(flight, check))
    else:
        console.print_lines([*_lines(flight), *console.wrote(*outs, plot)], _WIDTH)


def _verdict(check: Feasibility, *, rods: bool) -> str:
    if not check.flyable:
        alone = " alone, so it relies on the magnetorquers" if rods else ""
        return f"the working wheels cannot fly it{alone}: {'; '.join(check.problems)}"
    verdict = (
        f"the working wheels can fly it, with {check.torque_use:.0%} of the torque and "
        f"{check.momentum_use:.0%} of the momentum"
    )
    if check.unactuated_rate:
        rate = math.degrees(check.unactuated_rate)
        verdict += f"; its unactuated rate, {rate:.1g}°/s, is tolerable"
    return verdict


def _summary(flight: Flight, check: Feasibility | None) -> dict[str, Any]:
    scenario, plan = flight._scenario, flight.trajectory
    summary = {
        "law": flight.law,
        **flight.figures,
        "diverged": flight.diverged,
        "warnings": list(flight.warnings),
        "duration_s": flight.times[-1],
        "period_s": scenario.law.period,
        "integration_step_s": scenario.step,
        "settle_deg": scenario.settings.settle_deg,
        "gains": dict(flight.gains),
        "plan": plan and {"planner": plan.planner, "duration_s": plan.duration, **plan.details},
        "replans": [
            {
                "time_s": replan.time,
                "cause": replan.cause,
                "action": replan.action,
                "arrival_s": replan.trajectory and replan.time + replan.trajectory.arrival,
            }
            for replan in flight.replans
        ],
    }
    if check:
        summary["reference"] = {
            "flyable": check.flyable,
            "problems": list(check.problems),
            "unactuated_rate_deg_s": math.degrees(check.unactuated_rate),
            "torque_use": check.torque_use,
            "momentum_use": check.momentum_use,
        }
    return summary


def _wrapped(label: str, values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    pairs = (
        f"{name}={str(value).lower() if isinstance(value, bool) else format(value, '.4g')}"
        for name, value in values.items()
    )
    for index, line in enumerate(textwrap.wrap(", ".join(pairs), 84)):
        yield "" if index else label, line


def _lines(flight: Flight) -> Iterator[tuple[str, str]]:
    from tracking.fsw import planning

    scenario, plan, figures = flight._scenario, flight.trajectory, dict(flight.figures)
    yield "law", f"{flight.law}, every {scenario.law.period:g} s"
    if plan and (precision := plan.details.get("onboard")):
        yield "onboard", f"planned and steered by generated C, in {precision} precision"
    yield from _wrapped("gains", flight.gains)
    if plan and "torque_margin" in plan.details:
        held = f" and a hold of {plan.slew.hold:.6g} s" * bool(plan.slew.hold)
        kept = f"with {planning.kept(plan.details)} kept for feedback"
        what = f"{plan.arrival:.6g} s{held}"
        if isinstance(plan, guidance.Schedule):
            what = f"{len(plan.observations)} observations in {plan.duration:.6g} s"
        yield "plan", f"{plan.planner}, {what}, {kept}"
    for replan in flight.replans:
        label = "new plan" if replan.trajectory else "event"
        yield label, f"at t = {replan.time:.6g} s {replan.cause}: {replan.action}"
    yield "flight", f"{flight.times[-1]:.6g} s in {'orbit' if scenario.orbit else 'free space'}"
    final, peak = figures.pop("final_error_deg"), figures.pop("peak_error_deg")
    rate, bound = f"{figures.pop('final_rate_deg_s'):.3g}°/s", f"{scenario.settings.settle_deg:g}°"
    if final is None:
        bound = f"{scenario.settings.settle_rate:g} rad/s"
        yield "rate", f"{rate} at the end"
    else:
        yield "error", f"{final:.3g}° at the end, turning at {rate}; {peak:.3g}° at its peak"
    if (settling := figures.pop("settling_time_s")) is None:
        yield "settling", f"does not stay within {bound}"
    else:
        yield "settling", f"within {bound} from {settling:.6g} s"
    wheels = ("integrated_torque_Nms", "peak_torque_Nm", "peak_momentum_Nms", "saturation_time_s")
    impulse, torque, momentum, saturated = (figures.pop(name) for name in wheels)
    if torque:
        yield "torque", f"{torque:.4g} N m at its peak, {impulse:.4g} N m s in all"
        yield "momentum", f"{momentum:.4g} N m s at its peak"
        yield "saturated", f"{saturated:.4g} s"
    for index, (name, value) in enumerate(figures.items()):
        shown = "none" if value is None else f"{value:.4g}"
        yield "" if index else "results", f"{name} = {shown}"
    for warning in flight.warnings:
        yield "warning", warning
