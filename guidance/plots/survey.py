"""The figure of a survey: for each failure, maps of slew time and of what can be held."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from guidance.base import checks, vectors
from guidance.base.checks import Array
from guidance.formats.text import FilePath
from guidance.plots import sky, style

# Beyond this many failures, the figure keeps the healthy spacecraft and the slowest ones.
_MOST_MAPS = 16
# Times are on a linear scale up to this multiple of the healthy spacecraft's longest.
_LINEAR = 5
_HELD = ListedColormap(["#D55E00", "#CFE8DD"])


def _name(row: dict[str, Any]) -> str:
    failed = ", ".join(map(str, row["failed"]))
    return f"wheel{'s' * (len(row['failed']) > 1)} {failed} failed" if failed else "healthy"


def plot_survey(
    rows: Sequence[dict[str, Any]],
    maps: Sequence[tuple[Array | None, Array | None]],
    point: Array,
    hold: float | None,
    path: FilePath | None = None,
) -> Figure:
    """The first row is the healthy one. Maps are given on the directions of `vectors.spread`."""
    able = [i for i, row in enumerate(rows) if row["median_s"]]
    shown = sorted([0, *sorted(able[1:], key=lambda i: -rows[i]["median_s"])[: _MOST_MAPS - 1]])
    columns = 4 if len(shown) > 4 or hold else 2
    lines = math.ceil(len(shown) / columns)
    title = f"Pointing the body axis {checks.shown(point)} after each wheel failure"
    title += f": the slowest {len(shown) - 1} of {len(able) - 1}" * (len(shown) < len(able))
    kinds = 1 + (hold is not None)
    figure = style.new_figure(title, 3.4 * columns + 1, kinds * (2.05 * lines + 0.5) + 0.4)
    slowest = float(max(np.nanmax(maps[i][0]) for i in shown))  # type: ignore[arg-type]
    # With one wheel or none a slew takes tens of times as long.
    spread = slowest > _LINEAR * np.nanmax(maps[0][0])  # type: ignore[arg-type]
    timing = {
        "norm": LogNorm(slowest / 100, slowest, clip=True) if spread else Normalize(0, slowest)
    }
    for kind, part in enumerate(figure.subfigures(kinds, 1, squeeze=False)[:, 0]):
        colours = {"cmap": _HELD, "vmin": -0.5, "vmax": 1.5} if kind else timing
        for place, i in enumerate(shown, 1):
            axes, values = (
                part.add_subplot(lines, columns, place, projection="mollweide"),
                maps[i][kind],
            )
            if values is None:
                axes.set_axis_off()
                continue
            mesh = sky.draw_values(axes, vectors.spread(len(values)), values, **colours)
            sky.dress(axes)
            figure_of = f"{values.mean():.0%}" if kind else f"up to {np.nanmax(values):.3g} s"
            axes.set_title(f"{_name(rows[i])}: {figure_of}", fontsize=10)
        bar = part.colorbar(mesh, ax=part.axes, shrink=0.8, aspect=12 * lines)
        if kind:
            bar.set_ticks([0, 1], labels=["no", "yes"])
            part.suptitle(f"Where it can be held for {hold:.0f} s, at a fixed roll")
        else:
            bar.set_label("s")
            part.suptitle("Slew time to each direction, from the identity attitude")
    return style.finished(figure, path)
