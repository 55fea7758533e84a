"""The figure of a flight, with the panels that suit its law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from guidance.formats.text import FilePath
from guidance.plots import style
from guidance.plots.animation import Scene, animate
from guidance.plots.sphere import draw_sphere
from tracking.fsw.laws.interface import Aim
from tracking.simulation.outcome import Outcome
from tracking.simulation.run import Table

# The error's logarithmic axis stops here, in degrees.
_SMALLEST_ERROR = 1e-5
# A transient shorter than this fraction of the flight would not show on an even time axis.
_BRIEF = 0.03
# A slew gets its own time scale if the flight is this many times as long: in orbit, and otherwise.
_APART_IN_ORBIT, _APART = 2.0, 6.0


class _Panels:
    """Each method draws one panel of `flight` against time."""

    def __init__(self, flight: Outcome) -> None:
        self.flight, self.scenario, self.columns = flight, flight._scenario, flight.columns
        orbit, self.known = self.scenario.orbit, flight._record.fsw.known
        long = orbit is not None and np.ptp(flight.times) > orbit.period / 2
        self.unit = orbit.period if orbit and long else 1.0
        self.t, self.label = flight.times / self.unit, "time, orbits" if long else "time, s"
        self.planned = self.known.course.reference(flight.times) if flight.trajectory else None

    def error(self, axes: Axes) -> None:
        errors = self.columns["error_deg"]
        axes.semilogy(self.t, np.maximum(errors, _SMALLEST_ERROR), color="black", lw=0.9)
        low, high = axes.get_ylim()  # whole decades, or the minor ticks get crowded labels
        high = 10 ** np.ceil(np.log10(high)) if high < 100 else high
        axes.set_ylim(10 ** np.floor(np.log10(low)), high)
        axes.yaxis.set_minor_formatter("")
        self._eclipses(axes)
        course, replans = self.known.course, self.flight.replans
        legs = [leg for i, leg in enumerate(course.legs) if course.index(leg.arrives) == i]
        arrivals = [leg.arrives for leg in legs if leg.arrives > leg.begins]
        self._moments(axes, arrivals, "arrival", "0.5")
        self._moments(axes, [replan.time for replan in replans], "new plan", style.AXIS_COLOURS[0])
        style.dress(axes, f"{'boresight ' * self.known.course.frees_roll}error, °")

    def _moments(self, axes: Axes, times: list[float], label: str, colour: str) -> None:
        for time in times:
            if self.flight.times[0] <= time <= self.flight.times[-1]:
                axes.axvline(time / self.unit, color=colour, lw=1, ls="-.", label=label)
                label = "_again"

    def angles(self, axes: Axes) -> None:
        names = ["roll", "pitch", "yaw"]
        angles = np.column_stack([self.columns[f"{name}_deg"] for name in names])
        style.draw_vectors(axes, self.t, angles, names)
        frame = "orbit-frame " * (self.scenario.law.aim is Aim.ORBIT)
        style.dress(axes, f"{frame}angles, °")

    def sun(self, axes: Axes) -> None:
        axes.plot(self.t, self.columns["error_deg"], color="black")
        self._eclipses(axes)
        style.dress(axes, "Sun angle, °")

    def battery(self, axes: Axes) -> None:
        axes.plot(self.t, self.columns["depth_of_discharge_percent"], color=style.colour(0))
        self._eclipses(axes)
        style.dress(axes, "depth of discharge, %")

    def _eclipses(self, axes: Axes) -> None:
        if self.eclipsed:
            dark = self.columns["sunlit"] == 0
            height = axes.get_xaxis_transform()
            axes.fill_between(
                self.t, 0, 1, where=dark, label="eclipse", color="0.88", lw=0, transform=height
            )

    def rates(self, axes: Axes) -> None:
        if self.planned:
            rate = np.degrees(self.planned.rate)
            lines = axes.plot(self.t, rate, color="black", lw=0.7, ls="--", zorder=3)
            lines[0].set_label("planned")
        style.draw_rates(axes, self.scenario.craft, self.t, self.flight.rate)

    def torque(self, axes: Axes) -> None:
        style.draw_wheels(axes, self.scenario.craft, self.t, self.flight.wheel_torque, "torque")

    def momentum(self, axes: Axes) -> None:
        craft, biases = self.scenario.craft, self.scenario.law.wheel_biases
        if biases is None:
            planned = None
            # With magnetorquers, a file says nothing of what the wheels hold.
            unknown = self.known.course.legs[0].from_file and self.scenario.law.uses_rods
            if self.planned and not unknown:
                ended = self.flight.times > self.known.course.ends
                planned = np.where(ended[:, None], np.nan, self.planned.wheel_momentum)
            style.draw_wheels(axes, craft, self.t, self.flight.wheel_momentum, "momentum", planned)
            return
        for i in np.flatnonzero(biases).tolist():
            held = self.flight.wheel_momentum[:, i]
            axes.plot(self.t, held, color=style.colour(i), label=f"wheel {i + 1}")
            axes.axhline(biases[i], color="0.3", ls=":", label="bias")
        style.dress(axes, "wheel momentum, N m s")

    def dipoles(self, axes: Axes) -> None:
        style.draw_commands(axes, self.scenario.craft._rods, self.t, self.flight.dipoles)

    def margins(self, axes: Axes) -> None:
        attitudes, cones = self.flight.attitude.as_quat(), self.known.request.cones
        style.draw_margins(axes, cones, self.flight.times, attitudes)
        for line in axes.lines[: len(cones)]:
            line.set_xdata(self.t)
        axes.relim()
        axes.autoscale_view()

    def residual(self, axes: Axes) -> None:
        style.draw_vectors(axes, self.t, self.flight._record.columns["dipole_estimate"])
        true = self.scenario.environment.residual_dipole
        for i, value in enumerate(np.zeros(3) if true is None else true):
            axes.axhline(value, color=style.AXIS_COLOURS[i], lw=1, ls="--", label="_" * i + "true")
        style.dress(axes, "residual dipole, A m²")

    def chosen(self, flight: Outcome) -> list[Callable[[Axes], None]]:
        """The panels that suit the whole of `flight`."""
        by_aim: dict[Aim, list[Callable[[Axes], None]]] = {
            Aim.SLEW: [self.error, self.rates, self.torque, self.momentum],
            Aim.SUN: [self.sun, self.rates],
            Aim.REST: [self.rates],
        }
        law = self.scenario.law
        # The legend of one phase serves them all.
        self.eclipsed = not np.all(flight._record.columns.get("sunlit", 1))
        chosen = by_aim.get(law.aim, [self.angles, self.error, self.momentum])
        chosen += [self.dipoles] * bool(flight.dipoles.any())
        chosen += [self.margins] * bool(self.known.request.cones)
        chosen += [self.residual] * law.uses_rods
        return chosen + [self.battery] * ("depth_of_discharge_percent" in self.columns)


def _phases(flight: Outcome) -> dict[str, Outcome]:
    """The slew, any later one, and all that follows the first; none if one time scale serves."""
    record, legs = flight._record, flight._record.fsw.known.course.legs
    apart = _APART_IN_ORBIT if flight._scenario.orbit else _APART
    close_ups = [
        table for table in record.close_ups if apart * np.ptp(table.times) < flight.times[-1]
    ]
    alone = len(legs) == 1
    rest = record.times >= legs[0].arrives * alone
    if not close_ups or rest.sum() < 2:
        return {}
    tables = {"new plan" if table.times[0] else "slew": table for table in close_ups}
    columns = {name: values[rest] for name, values in record.columns.items()}
    tables["hold" if alone else "whole flight"] = Table(record.times[rest], columns)
    return {
        name: replace(flight, _record=record._replace(times=table.times, columns=table.columns))
        for name, table in tables.items()
    }


def _scene(flight: Outcome, title: str) -> Scene:
    record = flight._record
    tables = [Table(record.times, record.columns), *record.close_ups]
    times, rows = np.unique(np.concatenate([table.times for table in tables]), return_index=True)
    q, h = (np.vstack([table.columns[name] for table in tables])[rows] for name in "qh")
    return Scene(title, flight._scenario.craft, times, q, h, record.fsw.known.request)


def plot_flight(flight: Outcome, path: FilePath | None) -> Figure:
    """A slew is drawn against its plan, which is dashed."""
    outcome = f"ends at {flight.figures['final_rate_deg_s']:.3g}°/s"
    if flight._scenario.law.aim is not Aim.REST:
        outcome = f"ends {flight.figures['final_error_deg']:.3g}° off"
    title = f"Flight under the {flight.law} law: {'diverged' if flight.diverged else outcome}"
    if path is not None and style.is_animation(path):
        return animate(_scene(flight, title), path)
    if not (phases := {name: _Panels(part) for name, part in _phases(flight).items()}):
        return style.finished(_on_one_scale(flight, title), path)
    columns = [panels.chosen(flight) for panels in phases.values()]
    figure = style.new_figure(title, 4 + 4 * len(columns), 0.8 + 1.6 * len(columns[0]))
    style.draw_phases(figure, list(phases), columns)
    for axes, (name, panels) in zip(figure.axes[-len(columns) :], phases.items(), strict=True):
        axes.set_xlabel(f"{panels.label}: the {name}")
    return style.finished(figure, path)


def _on_one_scale(flight: Outcome, title: str) -> Figure:
    panels = _Panels(flight)
    chosen = panels.chosen(flight)
    figure = style.new_figure(title, 12, max(0.8 + 1.9 * len(chosen), 5))
    if panels.planned:
        left, right = style.beside(figure, 1.3)
        planned = Rotation.from_quat(panels.planned.quaternion_xyzw)
        draw_sphere(left.subplots(), flight.attitude, panels.known.request.cones, planned)
    side = right if panels.planned else figure
    column = side.subplots(len(chosen), 1, sharex=True, squeeze=False)[:, 0]
    for draw, axes in zip(chosen, column, strict=True):
        draw(axes)
    column[-1].set_xlabel(panels.label)
    settled = flight.figures["settling_time_s"]
    if settled and settled < _BRIEF * flight.times[-1] and not flight.trajectory:
        knee = 10 ** np.ceil(np.log10(settled / panels.unit))
        column[-1].set_xscale("symlog", linthresh=knee, subs=range(2, 10))
        column[-1].set_xlabel(f"{panels.label} (logarithmic beyond {knee:g})")
    return figure
