"""The figure of a campaign: histograms, or each figure against the swept gains."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from guidance.base.checks import Array
from guidance.formats.text import FilePath
from guidance.plots import style

Rows = list[dict[str, Any]]


def _is_geometric(values: Array) -> bool:
    return bool(values.min() > 0 and values.max() > 20 * values.min())


def _histogram(axes: Axes, rows: Rows, metric: str) -> None:
    values = np.array([row[metric] for row in rows])
    bins: Any = min(30, 3 + len(values) // 4)
    if _is_geometric(values):
        bins = np.geomspace(values.min(), values.max(), bins + 1)
        axes.set_xscale("log")
    elif np.ptp(values) <= 1e-9 * np.abs(values).max():
        bins = values[0] + np.array([-0.01, 0.01]) * (abs(values[0]) or 1)
    axes.hist(values, bins, color=style.colour(3), edgecolor="white")
    for share, dashes in ((50, "-"), (95, "--")):
        level = float(np.percentile(values, share))
        axes.axvline(level, color="black", ls=dashes, lw=1.2, label=f"{share}%: {level:.3g}")
    style.dress(axes, "runs")
    axes.margins(x=0.03)
    axes.set_xlabel(metric)


def _medians(rows: Rows, metric: str, grid: dict[str, Array]) -> Array:
    """The median of `metric` at each point of `grid`; NaN where no run has one."""
    groups = defaultdict(list)
    for row in rows:
        place = tuple(int(np.searchsorted(values, row[gain])) for gain, values in grid.items())
        groups[place].append(row[metric])
    table = np.full([len(values) for values in grid.values()], np.nan)
    for place, found in groups.items():
        table[place] = np.median(found)
    return table


def _against_gains(axes: Axes, rows: Rows, metric: str, grid: dict[str, Array]) -> None:
    table, names, values = _medians(rows, metric, grid), list(grid), list(grid.values())
    if len(grid) == 1:
        tried, found = ([row[name] for row in rows] for name in (names[0], metric))
        axes.plot(tried, found, ".", color=style.colour(3), label="runs")
        axes.plot(values[0], table, color="black", label="median")
        style.dress(axes, metric)
        axes.margins(x=0.03)
        axes.set(xlabel=names[0], xscale="log" if _is_geometric(values[0]) else "linear")
        return
    # Contours are drawn straight between points, so a logarithmic axis is laid out by hand.
    places = [np.log10(v) if _is_geometric(v) else v for v in values]
    known = table[np.isfinite(table)]
    wide = _is_geometric(known)
    heights = np.ma.masked_invalid(np.log10(table) if wide else table).T
    bar = axes.figure.colorbar(axes.contourf(*places, heights, 12), ax=axes)
    if wide:
        bar.formatter = FuncFormatter(lambda height, _: f"{10**height:.3g}")
    axes.plot(*np.meshgrid(*places), "k.", ms=1.5)
    for axis, name, at, gains in zip((axes.xaxis, axes.yaxis), names, places, values, strict=True):
        shown = slice(None, None, -(-len(gains) // 6))
        axis.set_ticks(at[shown], [f"{gain:.2g}" for gain in gains[shown]])
        axis.set_label_text(name)
    axes.tick_params(axis="x", labelrotation=30)
    axes.set_title(metric + " (white: none)" * (known.size < table.size), fontsize=10)


def plot_campaign(
    law: str, rows: Rows, swept: Sequence[str], metrics: Sequence[str], path: FilePath | None
) -> Figure:
    """A panel for each metric. A contour map shows the first two swept gains, by the median."""
    tried = {gain: np.unique([row[gain] for row in rows]) for gain in swept}
    grid = dict([(gain, values) for gain, values in tried.items() if len(values) > 1][:2])
    across = min(len(metrics), 3 if len(metrics) != 4 else 2)
    down = -(-len(metrics) // across)
    trouble = sum(row["status"] != "ok" for row in rows)
    title = f"{len(rows)} runs of the {law} law" + f", {trouble} diverged or failed" * bool(trouble)
    figure = style.new_figure(title, max(4.4 * across, 7), 0.5 + 3.7 * down)
    for index, metric in enumerate(metrics, 1):
        axes = figure.add_subplot(down, across, index)
        having = [row for row in rows if row[metric] is not None]
        if not having:
            axes.text(0.5, 0.5, f"no run has a {metric}", ha="center", transform=axes.transAxes)
            axes.set_axis_off()
        elif grid:
            _against_gains(axes, having, metric, grid)
        else:
            _histogram(axes, having, metric)
    return style.finished(figure, path)
