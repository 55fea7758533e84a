"""The look that the figures share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from guidance.base.errors import InputError
from guidance.formats import atomic
from guidance.formats.text import FilePath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

    from guidance.base.checks import Array
    from guidance.model.spacecraft import Spacecraft

_EXTENSIONS = (".png", ".pdf", ".svg")
# Okabe and Ito's colours, which stay apart for colour-blind readers.
AXIS_COLOURS = ("#D55E00", "#009E73", "#0072B2")
SERIES_COLOURS = ("#332288", "#E69F00", "#CC79A7", "#56B4E9", "#117733", "#882255", "#999933")


def colour(index: int) -> str:
    """The colour of the wheel, rod or planner with this index."""
    return SERIES_COLOURS[index % len(SERIES_COLOURS)]


def require_image(path: FilePath) -> None:
    """Refuse a path whose extension is not an image format's."""
    if Path(path).suffix.lower() not in _EXTENSIONS:
        remedy = f"End it in one of {', '.join(_EXTENSIONS)}."
        raise InputError("its extension names no image format", remedy, str(path))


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
        with atomic.replacing(path) as draft:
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
