"""Every file of the flight code for one case: the fixed sources, and those written for it."""

from __future__ import annotations

import re
from importlib.metadata import version
from importlib.resources import files
from typing import NamedTuple

from scipy.spatial.transform import Rotation

from guidance.formats.text import ascii_line
from guidance.problem.slew import Slew
from tracking.from_case import Request
from tracking.onboard import planner_source, vectors
from tracking.onboard.folder import MARK
from tracking.onboard.precision import SINGLE, Precision

_LONGEST_NAME = 60


class Code(NamedTuple):
    """The text of each file by its relative name, and labelled lines that describe them."""

    files: dict[str, str]
    summary: list[tuple[str, str]]


def _harmless(name: str) -> str:
    """`name` in characters that mean nothing in a comment or a string of C, Make or Markdown."""
    plain = re.sub(r"[^A-Za-z0-9 .+-]|-(?=-)", "_", ascii_line(name))
    return plain[:_LONGEST_NAME].strip() or "SPACECRAFT"


def _fixed_files() -> dict[str, str]:
    root = files("tracking.onboard") / "c"
    return {
        prefix + entry.name: entry.read_text(encoding="utf-8")
        for prefix, folder in (("", root), ("test/", root / "test"))
        for entry in folder.iterdir()
        if entry.name.endswith((".c", ".h", ".md", "Makefile"))
    }


def _marked(file_name: str, text: str, name: str) -> str:
    words = f"{MARK} {version('slewkit')} for {name}. Generating again replaces this file."
    comment = {"Makefile": "# {}", "README.md": "<!-- {} -->"}.get(file_name, "/* {} */")
    return f"{comment.format(words)}\n{text}"


def _config(precision: Precision, macros: list[tuple[str, object, str]]) -> str:
    lines = [
        f"/* {meaning} */\n#define SLEWKIT_{macro} {value}" for macro, value, meaning in macros
    ]
    return (
        "/* The sizes and settings of this spacecraft. slewkit.h includes this file. */\n"
        "#ifndef SLEWKIT_CONFIG_H\n#define SLEWKIT_CONFIG_H\n\n"
        f"typedef {precision.c_type} slewkit_real;\n\n" + "\n".join(lines) + "\n\n#endif\n"
    )


def generated(request: Request, precision: Precision, name: str = "") -> Code:
    """The flight code for the spacecraft and the law of `request`."""
    craft, settings, name = request.craft, request.settings, _harmless(name)
    c = request.slew.geodesic.c if request.slew else None
    planner_source.require_supported(craft, c, precision)
    slews = vectors.steady_slews(Slew.of(craft, *[Rotation.identity()] * 2, c=c), precision)
    intervals = planner_source.max_intervals(craft, c, precision)
    macros: list[tuple[str, object, str]] = [
        ("SPACECRAFT", f'"{name}"', "The name in the case file."),
        ("SINGLE", int(precision is SINGLE), "Whether slewkit_real is float."),
        ("WHEELS", len(craft.wheels), "Wheels, failed ones included."),
        ("MAX_INTERVALS", intervals, "A slew has room for a timing with this many intervals."),
        ("TORQUE_MARGIN", precision.literal(settings.torque_margin), "Kept for feedback."),
        ("MOMENTUM_MARGIN", precision.literal(settings.momentum_margin), "Kept for feedback."),
    ]
    texts = _fixed_files() | {
        "slewkit_config.h": _config(precision, macros),
        "slewkit_spacecraft.c": planner_source.spacecraft_source(craft, c, precision),
        "test/vectors.h": vectors.planner_vectors(slews, precision),
    }
    summary = [("planner", f"geodesic, in {precision.name} precision")]
    return Code({key: _marked(key, texts[key], name) for key in sorted(texts)}, summary)
