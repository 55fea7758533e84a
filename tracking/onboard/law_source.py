"""A law as C: its command and its Riccati step, from the expressions that the simulator runs."""

from __future__ import annotations

import casadi as ca
import numpy as np

from guidance.base.packing import packed, symbols
from guidance.base.symbolic import clip, constant
from tracking.fsw.flight_software import FlightSoftware
from tracking.fsw.laws.interface import Sensed, Setpoint
from tracking.onboard.expressions import c_function
from tracking.onboard.precision import Precision


def command_function(fsw: FlightSoftware) -> ca.Function:
    """`slewkit_law`, as slewkit_internal.h declares it. It serves whole and pointing goals."""
    law, craft = fsw.law, fsw.known.craft
    target, scheduled = symbols(fsw.guidance_layout)
    sizes = {"q_IB": 4, "w_B": 3, "h": len(craft.wheels), "field_B": 3}
    readings, memory = symbols(sizes), symbols(law.memory_layout)
    command = law.command(Sensed(t=None, sun_B=None, **readings), target, memory, scheduled)
    dipoles = ca.SX.zeros(len(craft.magnetorquers)) if command.dipoles is None else command.dipoles
    limits = craft.max_torque * np.array([not wheel.failed for wheel in craft.wheels])
    names = [name.replace("wheel", "planned") for name in Setpoint._fields]
    inputs = readings | dict(zip(names, target, strict=True))
    inputs |= {"scheduled": scheduled, "memory": memory}
    outputs = {
        "wheel_torque": clip(command.wheel_torque, constant(limits)),
        "dipoles": craft._rods.delivered(dipoles),
        "remembered": command.memory,
        "unlimited": ca.sum1(ca.vertcat(command.wheel_torque, dipoles)),
    }
    return _named("slewkit_law", inputs, outputs)


def _named(name: str, inputs: dict[str, object], outputs: dict[str, object]) -> ca.Function:
    parts = ([packed(part) for part in side.values()] for side in (inputs, outputs))
    return ca.Function(name, *parts, list(inputs), list(outputs), {"cse": True})


def reads_field(command: ca.Function) -> bool:
    """Whether a `command_function` uses the magnetometer."""
    return any(command.which_depends("field_B", command.name_out(), 1, False))


def law_source(
    name: str, command: ca.Function, step: ca.Function | None, precision: Precision
) -> str:
    """slewkit_law.c, for a law's `command_function` and its Riccati `step`, if it has one."""
    functions = [command]
    if step is not None:
        inputs = symbols({"later": step.numel_in(0), "knot": step.numel_in(1)})
        outputs = dict(zip(("earlier", "row"), step(*inputs.values()), strict=True))
        functions.append(_named("slewkit_riccati_step", inputs, outputs))
    return (
        f"/* The {name} law, as CasADi orders the expressions that slewkit's simulator runs.\n"
        " * There are no loops here. slewkit's docs/laws.md gives the equations.\n */\n"
        '#include "slewkit_internal.h"\n\n'
        + "\n".join(c_function(function, precision) for function in functions)
    )
