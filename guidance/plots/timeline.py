"""The review figure of a schedule: what it does when, its momentum, and its track on the sky."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from guidance.base import checks, extremes, quaternions, vectors
from guidance.base.checks import Array
from guidance.formats.text import FilePath, one_line
from guidance.plots import sky, style
from guidance.problem import ends
from guidance.result.schedule import Schedule

_SHADES = {"hold": "#009E73", "slew": "#D55E00", "wait": "#B8B8B8", "eclipse": "#33415C"}
# Observations are named in the figure if there are at most this many.
_NAMED = 40


def _bars(day: Schedule) -> dict[str, list[tuple[float, float]]]:
    """The spans of each activity."""
    observed = {visit.arrival: visit.end for visit in day.observations}
    starts = np.array([*observed, np.inf])
    waits = []
    for leg in day._legs:
        nearest = starts[np.abs(starts - leg.arrives).argmin()]
        free = observed[nearest] if abs(nearest - leg.arrives) < 1e-3 else leg.arrives
        waits += [(free, leg.ends)] * (leg.ends > free + 1e-3)
    bars = {
        "hold": [(visit.arrival, visit.end) for visit in day.observations],
        "slew": [(leg.begins, leg.arrives) for leg in day._legs],
        "wait": waits,
    }
    around = day.slew.surroundings
    if orbit := around.orbit:
        from guidance.world import bodies, earth

        def daylight(t: Array) -> Array:
            return earth.daylight(around.state(t)[0], vectors.unit(bodies.sun(orbit.start, t)))

        bars["eclipse"] = extremes.negative_spans(daylight, ends.grid(0.0, day.duration))
    return bars


def _draw_activity(axes: Axes, day: Schedule, unit: float) -> None:
    bars = _bars(day)
    for row, (name, spans) in enumerate(bars.items()):
        widths = [(first / unit, (last - first) / unit) for first, last in spans]
        axes.broken_barh(widths, (row - 0.38, 0.76), color=_SHADES[name], lw=0.3)
    for name, arrival, end in day.observations if len(day.observations) <= _NAMED else ():
        label = {"rotation": 60, "fontsize": 7, "parse_math": False, "rotation_mode": "anchor"}
        axes.text((arrival + end) / 2 / unit, -0.55, one_line(name)[:18], **label)  # type: ignore[arg-type]
    axes.set_yticks(range(len(bars)), list(bars))
    axes.set_ylim(len(bars) - 0.5, -0.5)
    style.dress(axes, "")


def _draw_sky(axes: Axes, day: Schedule, t: Array) -> None:
    slew = day.slew
    point = getattr(slew.goal, "point", np.eye(3)[2])
    track = quaternions.rotate(day.sample(t).quaternion_xyzw, point)
    sky.draw_track(axes, track, color=_SHADES["slew"], lw=0.8, label="track")
    axes.plot(*sky.placed(track[:1]), "o", color="0.2", mfc="white", label="start")
    arrivals = np.array([visit.arrival for visit in day.observations])
    x, y = sky.placed(quaternions.rotate(day.sample(arrivals).quaternion_xyzw, point))
    axes.plot(x, y, "o", color=_SHADES["hold"], ms=4, label="observed")
    for number, visit in enumerate(day.observations if len(x) <= _NAMED else ()):
        name = f" {number + 1} {one_line(visit.name)[:18]}"
        axes.text(x[number], y[number], name, fontsize=7, va="bottom", parse_math=False)
    # The Earth goes round the whole sky in each orbit, so only the slow cones are drawn.
    for i, cone in enumerate(slew.cones):
        if not cone.moves or str(cone.stated.direction) in ("sun", "moon"):
            middle = np.array([day.duration / 2])
            edge = vectors.circle(cone.centre.at(middle)[0], cone.half_angle(middle)[0])
            shade = style.CONE_COLOURS[i % len(style.CONE_COLOURS)]
            sky.draw_track(axes, edge, color=shade, ls="-.", lw=1, label=style.cone_title(cone))
    sky.dress(axes)
    axes.set_title(f"Body axis {checks.shown(point)} on the sky", fontsize=10, pad=14)
    axes.legend(loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False, fontsize=9)


def plot_schedule(day: Schedule, path: FilePath | None = None) -> Figure:
    """The figure, which is saved to any `path`."""
    craft, legs = day.spacecraft, day._legs
    each = max(20_000 // (2 * len(legs)), 30)
    spans = [span for leg in legs for span in ((leg.begins, leg.arrives), (leg.arrives, leg.ends))]
    t = np.unique([np.linspace(*span, each) for span in spans])
    unit, name = (3600.0, "h") if day.duration > 10_000 else (1.0, "s")
    state, clock = day.sample(t), t / unit
    panels: list[Callable[[Axes], None]] = [lambda axes: _draw_activity(axes, day, unit)]
    if craft.working:
        panels.append(
            lambda axes: style.draw_wheels(axes, craft, clock, state.wheel_momentum, "momentum")
        )
    if day.feels_orbit or day._external or craft.has_momentum:
        panels.append(lambda axes: style.draw_total(axes, craft, clock, day.total_momentum(t)))
    for kind in day._external:
        panels.append(
            partial(style.draw_commands, kind=kind, t=clock, commands=day._commands(kind, t))
        )

    title = f"Schedule: {len(day.observations)} observations in {day.duration / unit:.4g} {name}"
    title += f", {len(day.skipped)} skipped" * bool(day.skipped)
    heights = (0.8 + 1.6 * len(panels), 4.6)
    figure = style.new_figure(title, 13, sum(heights))
    grid = figure.add_gridspec(2, 1, height_ratios=heights)
    upper, lower = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    column = upper.subplots(len(panels), sharex=True)
    for draw, axes in zip(panels, column, strict=True):
        draw(axes)
        style.wrap_label(axes)
    date = day.slew.surroundings.date
    column[-1].set_xlabel(f"time, {name}" + f", from {date} UTC" * bool(date))
    _draw_sky(lower.add_subplot(projection="mollweide"), day, t)
    return style.finished(figure, path)
