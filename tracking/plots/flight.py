"""The figure of a flight, with the panels that suit its law."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from guidance.formats.text import FilePath
from guidance.plots import style
from guidance.plots.sphere import draw_sphere
from tracking.laws.interface import Aim
from tracking.outcome import Outcome

# The error's logarithmic axis stops here, in degrees.
_SMALLEST_ERROR = 1e-5
# A transient shorter than this fraction of the flight would not show on an even time axis.
_BRIEF = 0.03


class _Panels:
    """Each method draws one panel against time."""

    def __init__(self, flight: Outcome) -> None:
        self.flight, self.scenario, self.columns = flight, flight._scenario, flight.columns
        orbit = self.scenario.orbit
        long = orbit is not None and flight.times[-1] > orbit.period / 2
        self.t = flight.times / (orbit.period if orbit and long else 1)
        self.label = "time, orbits" if long else "time, s"
        self.planned = flight.trajectory.sample(flight.times) if flight.trajectory else None

    def error(self, axes: Axes) -> None:
        axes.semilogy(self.t, np.maximum(self.columns["error_deg"], _SMALLEST_ERROR), color="black")
        if self.flight.trajectory and self.flight.trajectory.duration:
            end = np.interp(self.flight.trajectory.duration, self.flight.times, self.t)
            axes.axvline(float(end), color="0.5", lw=1, ls="-.", label="end of the slew")
        style.dress(axes, "error, °")

    def angles(self, axes: Axes) -> None:
        names = ["roll", "pitch", "yaw"]
        style.draw_vectors(
            axes, self.t, np.column_stack([self.columns[f"{n}_deg"] for n in names]), names
        )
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
        dark = self.columns["sunlit"] == 0
        if dark.any():
            height = axes.get_xaxis_transform()
            axes.fill_between(
                self.t, 0, 1, where=dark, label="eclipse", color="0.88", lw=0, transform=height
            )

    def rates(self, axes: Axes) -> None:
        style.draw_vectors(axes, self.t, np.degrees(self.flight.rate))
        if self.planned:
            lines = axes.plot(self.t, np.degrees(self.planned.rate), color="black", lw=0.7, ls="--")
            lines[0].set_label("planned")
        style.dress(axes, "body rate, °/s")

    def torque(self, axes: Axes) -> None:
        planned = self.planned.wheel_torque if self.planned else None
        style.draw_wheels(
            axes, self.scenario.craft, self.t, self.flight.wheel_torque, "torque", planned
        )

    def momentum(self, axes: Axes) -> None:
        craft, biases = self.scenario.craft, self.scenario.law.wheel_biases
        if biases is None:
            planned = self.planned.wheel_momentum if self.planned else None
            style.draw_wheels(axes, craft, self.t, self.flight.wheel_momentum, "momentum", planned)
            return
        for i in np.flatnonzero(biases).tolist():
            axes.plot(
                self.t,
                self.flight.wheel_momentum[:, i],
                color=style.colour(i),
                label=f"wheel {i + 1}",
            )
            axes.axhline(biases[i], color="0.3", ls=":", label="bias")
        style.dress(axes, "wheel momentum, N m s")

    def dipoles(self, axes: Axes) -> None:
        style.draw_rods(axes, self.scenario.craft, self.t, self.flight.dipoles)


def plot_flight(flight: Outcome, path: FilePath | None) -> Figure:
    """A slew is drawn against its plan, which is dashed."""
    panels, aim = _Panels(flight), flight._scenario.law.aim
    by_aim: dict[Aim, list[Callable[[Axes], None]]] = {
        Aim.SLEW: [panels.error, panels.rates, panels.torque, panels.momentum],
        Aim.SUN: [panels.sun, panels.rates],
        Aim.REST: [panels.rates],
    }
    chosen = by_aim.get(aim, [panels.angles, panels.error, panels.momentum])
    chosen += [panels.dipoles] * bool(flight.dipoles.any())
    chosen += [panels.battery] * ("depth_of_discharge_percent" in panels.columns)

    outcome = f"ends at {flight.figures['final_rate_deg_s']:.3g}°/s"
    if aim is not Aim.REST:
        outcome = f"ends {flight.figures['final_error_deg']:.3g}° off"
    title = f"Flight under the {flight.law} law: {'diverged' if flight.diverged else outcome}"
    figure = style.new_figure(title, 12, max(0.8 + 1.9 * len(chosen), 5))
    if flight.trajectory:
        left, right = style.beside(figure, 1.3)
        planned = flight.trajectory.attitude(flight.times)
        draw_sphere(left.subplots(), flight.attitude, flight.trajectory.slew.cones, planned)
    column = (right if flight.trajectory else figure).subplots(
        len(chosen), 1, sharex=True, squeeze=False
    )[:, 0]
    for draw, axes in zip(chosen, column, strict=True):
        draw(axes)
    column[-1].set_xlabel(panels.label)
    settled = flight.figures["settling_time_s"]
    if settled and settled < _BRIEF * flight.times[-1] and not flight.trajectory:
        knee = 10 ** np.ceil(np.log10(np.interp(settled, flight.times, panels.t)))
        column[-1].set_xscale("symlog", linthresh=knee, subs=range(2, 10))
        column[-1].set_xlabel(f"{panels.label} (logarithmic beyond {knee:g})")
    return style.finished(figure, path)
