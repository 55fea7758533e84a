"""The review figure of a plan."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from guidance.formats.text import FilePath
from guidance.plots import style
from guidance.plots.sphere import draw_sphere
from guidance.result.trajectory import Trajectory


def plot_plan(trajectory: Trajectory, path: FilePath | None = None) -> Figure:
    """The body axes' paths, the rates, and the wheels against their limits; saved to any `path`."""
    craft = trajectory.spacecraft
    t = np.linspace(0, trajectory.duration, 1500)
    if len(trajectory.breaks) < 5000:  # both sides of each jump
        t = np.union1d(t, np.outer(trajectory.breaks, (1, 1 - 1e-9)))
    state = trajectory.sample(t)
    title = f"{trajectory.planner.capitalize()} slew: {trajectory.duration:.4g} s"
    figure = style.new_figure(f"{title} on {len(craft.working)} wheels", 12, 6.4)
    left, right = style.beside(figure, 1.2)
    draw_sphere(
        left.subplots(), Rotation.from_quat(state.quaternion_xyzw), trajectory.slew.keep_out
    )
    rates, torques, momenta = right.subplots(3, 1, sharex=True)
    style.draw_vectors(rates, t, np.degrees(state.rate))
    style.dress(rates, "body rate, °/s")
    style.draw_wheels(torques, craft, t, state.wheel_torque, "torque")
    style.draw_wheels(momenta, craft, t, state.wheel_momentum, "momentum")
    momenta.set_xlabel("time, s")
    return style.finished(figure, path)
