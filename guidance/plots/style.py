"""The look that the figures share."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from guidance.base.errors import InputError
from guidance.formats import atomic
from guidance.formats.text import FilePath, one_line

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from guidance.base.checks import Array
    from guidance.model.effectors.effector import Actuators
    from guidance.model.spacecraft import Spacecraft
    from guidance.problem.constraints import Cone

# Rates below this many °/s are rest, and are not magnified to fill a panel.
_AT_REST = 0.01
_EXTENSIONS = (".png", ".pdf", ".svg")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
AXIS_COLOURS = ("#D55E00", "#009E73", "#0072B2")
SERIES_COLOURS = ("#332288", "#E69F00", "#CC79A7", "#56B4E9", "#117733", "#882255", "#999933")
CONE_COLOURS = ("#B8860B", "#7B3294", "#555555", "#008B8B")
# Matplotlib's fonts and its parser of formulas are shared, and not safe in threads.
_DRAWING = threading.Lock()


def colour(index: int) -> str:
    """The colour of the wheel, rod or planner with this index."""
    return SERIES_COLOURS[index % len(SERIES_COLOURS)]


def is_animation(path: FilePath) -> bool:
    """Whether `path` asks for the motion, and not for a still figure."""
    return Path(path).suffix.lower() == ".gif"


def require_image(path: FilePath, *, moving: bool = False) -> None:
    """Refuse a path whose extension is not an image format's. Only `moving` things have a GIF."""
    extensions = (*_EXTENSIONS, *[".gif"] * moving)
    if Path(path).suffix.lower() not in extensions:
        cause = "its extension is not a known image format"
        cause = "this figure has no motion to animate" if is_animation(path) else cause
        raise InputError(cause, f"End it in one of {', '.join(extensions)}.", str(path))


def new_figure(title: str, width: float, height: float) -> Figure:
    """An empty figure, sized in inches."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title, fontsize=13, parse_math=False)
    return figure


def beside(figure: Figure, ratio: float) -> tuple[SubFigure, SubFigure]:
    """The left and right parts of `figure`, the right one `ratio` times as wide."""
    grid = figure.add_gridspec(1, 2, width_ratios=(1, ratio))
    return figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])


def finished(figure: Figure, path: FilePath | None) -> Figure:
    """`figure`, saved atomically if there is a `path`."""
    if path is not None:
        require_image(path)
        with _DRAWING, atomic.replacing(path) as draft:
            figure.savefig(draft, format=Path(path).suffix[1:].lower(), dpi=130)
    return figure


def dress(axes: Axes, label: str) -> None:
    """Label a panel, and put its legend above it, where it hides nothing."""
    axes.set_ylabel(label)
    axes.grid(alpha=0.25)
    axes.margins(x=0)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        spacing = {"borderpad": 0.1, "borderaxespad": 0.2, "columnspacing": 1.2}
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, fontsize=9, **spacing
        )


def draw_vectors(axes: Axes, t: Array, values: Array, names: str | list[str] = "xyz") -> None:
    """Three components against time, in the colours of the body axes."""
    for column, name, shade in zip(values.T, names, AXIS_COLOURS, strict=True):
        axes.plot(t, column, color=shade, label=name)


def draw_wheels(
    axes: Axes, craft: Spacecraft, t: Array, values: Array, name: str, planned: Array | None = None
) -> None:
    """Each working wheel's "torque" or "momentum" against time, between its limits."""
    limits = craft.max_torque if name == "torque" else craft.max_momentum
    peak = abs(values).max(initial=0.0)
    # A limit far above the curves would flatten them, so it is given in the legend instead.
    near = [i for i in craft.working if limits[i] < 8 * peak or not peak]
    scale, prefix = (1e3, "m") if max([peak, *limits[near]]) < 0.5 else (1.0, "")
    for i in craft.working:
        note = "" if i in near else f" (limit {scale * limits[i]:g})"
        axes.plot(t, scale * values[:, i], color=colour(i), label=f"wheel {i + 1}{note}")
        if planned is not None:
            axes.plot(t, scale * planned[:, i], color=colour(i), lw=1, ls="--")
    for order, limit in enumerate(dict.fromkeys(limits[near])):
        owners = [i for i in near if limits[i] == limit]
        style: dict[str, Any] = {
            "color": colour(owners[0]) if len(owners) == 1 else "0.3",
            "ls": ":",
            "lw": 1.2,
        }
        axes.axhline(scale * limit, label=None if order else "limit", **style)
        axes.axhline(-scale * limit, **style)
    dress(axes, f"wheel {name}, {prefix}N m{' s' * (name == 'momentum')}")


def draw_rates(axes: Axes, craft: Spacecraft, t: Array, rate: Array) -> None:
    """The body rate against time, with its norm if that has a limit."""
    draw_vectors(axes, t, np.degrees(rate))
    if craft.max_rate:
        speed = np.linalg.norm(rate, axis=1)
        axes.plot(t, np.degrees(speed), color="black", lw=0.9, label="norm")
        if craft.max_rate < 8 * speed.max():
            axes.axhline(np.degrees(craft.max_rate), label="limit", color="0.3", ls=":", lw=1.2)
    if np.degrees(np.abs(rate).max()) < _AT_REST:
        axes.set_ylim(-_AT_REST, _AT_REST)
    dress(axes, "body rate, °/s")


def draw_total(axes: Axes, craft: Spacecraft, t: Array, momentum: Array) -> None:
    """The total momentum in inertial axes, and its size, against time."""
    scale, prefix = (
        (1e3, "m") if craft.max_momentum.max(initial=np.abs(momentum).max()) < 0.5 else (1.0, "")
    )
    for column, name, shade in zip(momentum.T, "XYZ", ("0.2", "0.45", "0.7"), strict=True):
        axes.plot(t, scale * column, color=shade, lw=1, label=name)
    axes.plot(t, scale * np.linalg.norm(momentum, axis=1), color=colour(5), label="magnitude")
    dress(axes, f"total momentum, {prefix}N m s")


def draw_commands(axes: Axes, kind: Actuators, t: Array, commands: Array) -> None:
    """Each working rod's dipole, or thruster's torque, against time, between its limits."""
    for i in kind.working:
        axes.plot(t, commands[:, i], color=colour(i), lw=1, label=f"{kind.words.short} {i + 1}")
    limits = np.unique([limits[i] for limits in (kind.lowest, kind.highest) for i in kind.working])
    # A limit far above the curves would flatten them.
    peak = np.abs(commands).max(initial=0)
    for order, limit in enumerate(limits[(np.abs(limits) < 30 * peak) | (not peak)][::-1]):
        axes.axhline(float(limit), color="0.3", ls=":", lw=1.2, label=None if order else "limit")
    dress(axes, f"{kind.words.label}, {kind.words.unit}")


def draw_error(axes: Axes, t: Array, error: Array, tolerance_deg: float | None) -> None:
    """The angle from the goal against time."""
    axes.plot(t, np.degrees(error), color=colour(5))
    if tolerance_deg and tolerance_deg < 8 * np.degrees(error.max()):
        axes.axhline(tolerance_deg, color="0.3", ls=":", lw=1.2, label="tolerance")
    axes.set_ylim(bottom=0)
    dress(axes, "from goal, °")


def cone_title(cone: Cone) -> str:
    """A cone's name, as a legend can show it."""
    return one_line(cone.name).replace("$", r"\$") or cone.key


def draw_margins(axes: Axes, cones: Sequence[Cone], t: Array, quaternion_xyzw: Array) -> None:
    """The angle that is left to the edge of each cone."""
    for i, cone in enumerate(cones):
        margin = np.degrees(cone.clearance(t, quaternion_xyzw))
        axes.plot(t, margin, color=CONE_COLOURS[i % len(CONE_COLOURS)], label=cone_title(cone))
    axes.axhline(0, color="0.3", ls=":", lw=1.2, label="limit")
    dress(axes, "cone margin, °")


def wrap_label(axes: Axes) -> None:
    """Put the unit of a short panel's label on a second line, unless it is a lone degree sign."""
    if not (label := axes.get_ylabel()).endswith(", °"):
        axes.set_ylabel(label.replace(", ", ",\n"))


def draw_phases(
    figure: Figure | SubFigure,
    names: Sequence[str],
    columns: Sequence[Sequence[Callable[[Axes], None]]],
) -> None:
    """The same panels for each phase of a manoeuvre, side by side, each on its own time scale."""
    grid = figure.subplots(len(columns[0]), len(columns), sharex="col", squeeze=False)
    for name, panels, column in zip(names, columns, grid.T, strict=True):
        for draw, axes in zip(panels, column, strict=True):
            draw(axes)
            if len(panels) > 4:
                wrap_label(axes)
        column[-1].set_xlabel("time, s" + f": the {name}" * (len(names) > 1 or name != "slew"))
    for row in grid if len(columns) > 1 else ():  # one legend serves a row
        legends = [axes.get_legend() for axes in row if axes.get_legend()]
        for legend in sorted(legends, key=lambda legend: -len(legend.get_texts()))[1:]:
            legend.remove()
        if row[0].get_ylabel() == row[1].get_ylabel():
            row[1].set_ylabel("")
