"""The figure of a comparison of planners."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from guidance.formats.text import FilePath, one_line
from guidance.plots import style


def plot_comparison(rows: Sequence[Mapping[str, Any]], slews: int, path: FilePath | None) -> Figure:
    """For one slew, a bar for each planner; for many, a point for each slew and the median."""
    flown = [row for row in rows if row["duration_s"] is not None]
    names = list(dict.fromkeys(row["planner"] for row in flown))
    panels = {
        "duration_s": "duration, s",
        "path_length_deg": "path length, °",
        "torque_effort_N2m2s": "effort ∫ Σ u² dt, N² m² s",
        "fuel_Nms": "fuel, N m s",
        "solve_time_s": "solve time, s",
    }
    # A spacecraft without wheels has no effort to show, and one without thrusters no fuel.
    for key in ("torque_effort_N2m2s", "fuel_Nms"):
        if not any(row[key] for row in flown):
            del panels[key]
    title = "Planners compared"
    if slews > 1:
        title = f"Planners on {slews} random slews (bars: medians)"
        panels = {"ratio_to_best": "duration / best on that slew", **panels}
        del panels["duration_s"]
    figure = style.new_figure(title, 12, 1.6 + 0.6 * len(names))
    grid = figure.subplots(1, len(panels), sharey=True)
    for axes, (key, label) in zip(grid, panels.items(), strict=True):
        for place, name in enumerate(names):
            values = [row[key] for row in flown if row["planner"] == name and row[key] is not None]
            if not values:
                continue
            middle = np.median(values)
            if slews > 1:
                spread = place + np.linspace(-0.25, 0.25, len(values))
                axes.plot(values, spread, ".", color=style.colour(place), alpha=0.5)
                axes.plot([middle] * 2, [place - 0.35, place + 0.35], color="black")
            else:
                bars = axes.barh(place, middle, 0.6, color=style.colour(place))
                axes.bar_label(bars, fmt="%.4g", padding=3, fontsize=9)
        if key == "solve_time_s":
            axes.set_xscale("log")
        style.dress(axes, "")
        axes.margins(x=0.05 if slews > 1 else 0.3)
        axes.set_xlabel(label)
        axes.set_yticks(range(len(names)), [one_line(name) for name in names], parse_math=False)
        axes.set_ylim(len(names) - 0.4, -0.6)
    return style.finished(figure, path)
