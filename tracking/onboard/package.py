"""Every file of the flight code for one case: the fixed sources, and those written for it."""

from __future__ import annotations

import re
from importlib.metadata import version
from importlib.resources import files
from typing import NamedTuple

from guidance.base.casadi_lock import CASADI
from guidance.base.packing import length
from guidance.formats.text import ascii_line
from guidance.planners import selection
from guidance.problem.slew import Slew
from tracking.fsw import planning
from tracking.fsw.flight_software import FlightSoftware
from tracking.onboard import law_source, law_vectors, planner_source, scope, vectors
from tracking.onboard.folder import MARK
from tracking.onboard.precision import SINGLE, Precision
from tracking.onboard.schedule_source import AHEAD_STEP, Schedule, schedule_of
from tracking.simulation.from_case import Request

_SOURCES = files("tracking.onboard") / "c"
_LONGEST_NAME = 60


class Code(NamedTuple):
    """The text of each file by its relative name, and what its caller must know."""

    files: dict[str, str]
    law: str
    period: float  # s
    ahead_rows: int


def _harmless(name: str) -> str:
    """`name` in characters that mean nothing in a comment or a string of C, Make or Markdown."""
    plain = re.sub(r"[^A-Za-z0-9 .+-]|-(?=-)", "_", ascii_line(name))
    return plain[:_LONGEST_NAME].strip() or "SPACECRAFT"


def _fixed_files() -> dict[str, str]:
    return {
        prefix + entry.name: entry.read_text(encoding="utf-8")
        for prefix, folder in (("", _SOURCES), ("test/", _SOURCES / "test"))
        for entry in folder.iterdir()
        if entry.name.endswith((".c", ".h", ".md", "Makefile"))
    }


def _marked(file_name: str, text: str, name: str) -> str:
    words = f"{MARK} {version('slewkit')} for {name}. Generating again replaces this file."
    comment = {"Makefile": "# {}", "README.md": "<!-- {} -->"}.get(file_name, "/* {} */")
    return f"{comment.format(words)}\n{text}"


def _config(
    name: str, fsw: FlightSoftware, schedule: Schedule, reads_field: bool, precision: Precision
) -> str:
    craft, law = fsw.known.craft, fsw.law
    public = {
        "SPACECRAFT": (f'"{name}"', "the name in the case file"),
        "LAW": (f'"{fsw.name}"', "the control law"),
        "SINGLE": (int(precision is SINGLE), "whether slewkit_real is float"),
        "WHEELS": (len(craft.wheels), "wheels, failed ones included"),
        "RODS": (len(craft.magnetorquers), "magnetorquers, failed ones included"),
        "PERIOD": (precision.literal(law.period), "seconds between calls of slewkit_control"),
        "READS_FIELD": (int(reads_field), "whether the law needs the magnetometer"),
        "AHEAD_ROWS": (schedule.ahead_rows, "rows of the field ahead, for slewkit_prepare"),
        "AHEAD_STEP": (precision.literal(AHEAD_STEP), "seconds between those rows"),
    }
    c = fsw.known.request.geodesic.c
    private = {
        "MAX_INTERVALS": planner_source.max_intervals(craft, c, precision),
        "MEMORY": length(law.memory_layout),
        "SCHEDULED": law.schedule_width,
        **schedule.sizes(),
    }
    lines = [
        "/* The settings and sizes of this spacecraft. slewkit.h includes this file. */",
        "#ifndef SLEWKIT_CONFIG_H\n#define SLEWKIT_CONFIG_H\n",
        f"typedef {precision.c_type} slewkit_real;\n",
        *(f"#define SLEWKIT_{key} {value} /* {says} */" for key, (value, says) in public.items()),
        "\n/* The lengths of private arrays. */",
        *(f"#define SLEWKIT_{key} {value}" for key, value in private.items()),
        "\n#endif\n",
    ]
    return "\n".join(lines)


def _supported_pilot(request: Request, precision: Precision) -> tuple[FlightSoftware, Slew]:
    """The law as it would fly the case, and a slew of the spacecraft less its margins."""
    craft, settings = request.craft, request.settings
    scope.require_law(request)
    slew = scope.onboard_slew(request)
    planner_source.require_supported(craft, slew.geodesic.c, settings.momentum_margin, precision)
    scope.require_slew(request.slew)
    rods = request.law[1].uses_rods
    derated = slew.changed(spacecraft=planning.derated(craft, settings, rods=rods))
    # The default period depends on how long the case's own slew takes.
    known, _ = request.knowledge(selection.plan_slew(derated, "geodesic"))
    return FlightSoftware.of(known), derated


def generated(
    request: Request, precision: Precision, name: str = "", *, self_test: bool = True
) -> Code:
    """The flight code for the spacecraft and the law of `request`."""
    craft, settings, name = request.craft, request.settings, _harmless(name)
    with CASADI:
        fsw, derated = _supported_pilot(request, precision)
        command, schedule = law_source.command_function(fsw), schedule_of(fsw.law, precision)
        rate_margin = 1 - (derated.spacecraft.max_rate or 1) / (craft.max_rate or 1)
        margins = [settings.torque_margin, settings.momentum_margin, rate_margin]
        c, reads_field = derated.geodesic.c, law_source.reads_field(command)
        loop = (_SOURCES / "schedules" / schedule.source).read_text(encoding="utf-8")
        texts = _fixed_files() | {
            "slewkit_config.h": _config(name, fsw, schedule, reads_field, precision),
            "slewkit_spacecraft.c": planner_source.spacecraft_source(craft, c, margins, precision),
            "slewkit_law.c": law_source.law_source(fsw.name, command, schedule.step, precision),
            "slewkit_schedule.c": loop.replace("/* CONSTANTS */", schedule.definitions(precision)),
        }
        if self_test:
            plan = vectors.untuned_plan(vectors.random_slews(derated)[0])
            slews = vectors.planner_vectors(derated.changed(spacecraft=craft), precision)
            law = law_vectors.tracker_vectors(fsw, plan, command, schedule.ahead_rows, precision)
            texts["test/vectors.h"] = slews + law
    marked = {key: _marked(key, texts[key], name) for key in sorted(texts)}
    return Code(marked, fsw.name, fsw.law.period, schedule.ahead_rows)
