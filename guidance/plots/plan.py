"""The review figure of a plan."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.formats.text import FilePath
from guidance.plots import style
from guidance.plots.animation import Scene, animate
from guidance.plots.sphere import draw_sphere
from guidance.plots.timeline import plot_schedule
from guidance.result.schedule import Schedule
from guidance.result.trajectory import Trajectory


def _times(trajectory: Trajectory, first: float, last: float) -> Array:
    t, breaks = np.linspace(first, last, 1500), trajectory.breaks
    inside = breaks[(breaks > first) & (breaks <= last)]
    if len(inside) < 8000:  # both sides of each jump
        t = np.union1d(t, np.outer(inside, (1, 1 - 1e-9)))
    return t[:-1] if 0 < last < trajectory.duration else t


def _panels(trajectory: Trajectory, t: Array) -> list[Callable[[Axes], None]]:
    """How to draw each panel that has something to show, over these times."""
    slew, craft, state = trajectory.slew, trajectory.spacecraft, trajectory.sample(t)

    panels: list[Callable[[Axes], None]] = [
        lambda axes: style.draw_rates(axes, craft, t, state.rate)
    ]
    if slew.hold and slew.may_stray:
        error = slew.target.miss(state.quaternion_xyzw, t)
        panels.append(lambda axes: style.draw_error(axes, t, error, slew.tolerance_deg))
    if craft.working:
        panels.append(lambda axes: style.draw_wheels(axes, craft, t, state.wheel_torque, "torque"))
        panels.append(
            lambda axes: style.draw_wheels(axes, craft, t, state.wheel_momentum, "momentum")
        )
    for kind in trajectory._external:
        panels.append(
            partial(style.draw_commands, kind=kind, t=t, commands=trajectory._commands(kind, t))
        )
    if trajectory.feels_orbit or trajectory._external or craft.has_momentum:
        panels.append(lambda axes: style.draw_total(axes, craft, t, trajectory.total_momentum(t)))
    if slew.cones:
        panels.append(lambda axes: style.draw_margins(axes, slew.cones, t, state.quaternion_xyzw))
    return panels


def _actuators(trajectory: Trajectory) -> str:
    """Those that it uses, as in "2 wheels and 3 magnetorquers"."""
    kinds = (trajectory.spacecraft._wheels, *trajectory._external)
    counts = ((len(kind.working), kind.words.noun) for kind in kinds if kind.working)
    return " and ".join(f"{count} {noun}{'s' * (count > 1)}" for count, noun in counts)


def _scene(trajectory: Trajectory) -> Scene:
    spans = [(leg.begins, leg.arrives) for leg in trajectory._legs] + [(0, trajectory.duration)]
    t = np.unique([np.linspace(*span, max(3000 // len(spans), 50)) for span in spans])
    state, actuators = trajectory.sample(t), _actuators(trajectory)
    title = f"A slew of {trajectory.arrival:.3g} s on {actuators}"
    if isinstance(trajectory, Schedule):
        title = f"{len(trajectory.observations)} observations on {actuators}"
    return Scene(
        title,
        trajectory.spacecraft,
        t,
        state.quaternion_xyzw,
        state.wheel_momentum,
        trajectory.slew,
    )


def plot_plan(trajectory: Trajectory, path: FilePath | None = None) -> Figure:
    """Plot a plan: the paths of the body axes, and the rates, actuators and cone margins.

    A hold gets a column of its own, with its own time scale. A `Schedule` is drawn as a timeline.

    Parameters
    ----------
    trajectory : Trajectory
        The plan or the schedule.
    path : str or path-like, optional
        A `.png`, `.pdf` or `.svg` file to save the figure in. A `.gif` file gets an animation of
        the motion instead.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, whether or not it was saved.

    Raises
    ------
    InputError
        If the extension is unknown, or the file cannot be written.

    Examples
    --------
    >>> import guidance
    >>> slew = guidance.parse_case(guidance.example("cubesat")).plan()
    >>> guidance.plot_plan(slew).get_suptitle()
    'Geodesic slew: 23.07 s on 2 wheels'
    """
    if not isinstance(trajectory, Trajectory):
        raise InputError("is not a Trajectory", "Pass what guidance.plan returns.", "trajectory")
    if path is not None and style.is_animation(path):
        return animate(_scene(trajectory), path)
    if isinstance(trajectory, Schedule):
        return plot_schedule(trajectory, path)
    arrival, end = trajectory.arrival, trajectory.duration
    phases = {"slew": _times(trajectory, 0, arrival)} if arrival or not end else {}
    phases |= {"hold": _times(trajectory, arrival, end)} if end > arrival else {}
    columns = [_panels(trajectory, t) for t in phases.values()]

    title = f"{trajectory.planner.capitalize()} slew: {arrival:.4g} s on {_actuators(trajectory)}"
    title += f", then held for {end - arrival:.5g} s" * (end > arrival)
    figure = style.new_figure(title, 9 + 3 * len(phases), max(6.4, 1 + 1.55 * len(columns[0])))
    left, right = style.beside(figure, 0.65 + 0.55 * len(phases))
    t = np.concatenate(list(phases.values()))
    attitudes = Rotation.from_quat(trajectory.sample(t).quaternion_xyzw)
    draw_sphere(left.subplots(), attitudes, trajectory.slew.cones, when=arrival)
    style.draw_phases(right, list(phases), columns)
    return style.finished(figure, path)
