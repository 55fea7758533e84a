"""A GIF of the body as it turns inside the celestial sphere, with its boresight and the cones."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from guidance.base import checks, quaternions, vectors
from guidance.base.checks import Array
from guidance.formats import atomic
from guidance.formats.text import FilePath
from guidance.model.spacecraft import Spacecraft
from guidance.plots import style
from guidance.plots.sphere import View, draw_globe
from guidance.problem.constraints import Cone
from guidance.problem.slew import Slew
from guidance.problem.targets import Pointing

# Frames for each radian of turning, their least and greatest number, and milliseconds for each.
_PER_RADIAN, _FEWEST, _MOST, _FRAME, _PAUSE = 25, 40, 240, 60, 1200
# This share of the frames is spread evenly over time. The rest go where the body turns.
_BY_TIME = 0.25
_HALF_DIAGONAL, _COLOURS = 0.42, 200
_BORESIGHT = "#C2185B"


class Scene(NamedTuple):
    """The attitudes at rising `times`, which are close enough to be joined by straight lines."""

    title: str
    craft: Spacecraft
    times: Array
    quaternion_xyzw: Array
    wheel_momentum: Array
    slew: Slew  # gives the cones and the boresight


def _boresight(scene: Scene) -> Array:
    """The goal's pointed axis; or else one that a cone guards; or else the least actuated."""
    if isinstance(scene.slew.goal, Pointing):
        return scene.slew.goal.point
    if scene.slew.cones:
        return scene.slew.cones[0].axes[0]
    return scene.craft.wheel_plane_normal if scene.craft.actuated_axes == 2 else np.eye(3)[2]


def _frame_times(scene: Scene) -> Array:
    q, t = scene.quaternion_xyzw, scene.times
    turned = np.append(0, np.cumsum(quaternions.angle_between(q[:-1], q[1:])))
    progress = _BY_TIME * (t - t[0]) / (np.ptp(t) or 1) + (1 - _BY_TIME) * turned / (
        turned[-1] or 1
    )
    count = int(np.clip(_PER_RADIAN * turned[-1], _FEWEST, _MOST)) if np.ptp(t) else 1
    return np.interp(np.linspace(0, progress[-1], count), progress, t)


def _faces(craft: Spacecraft) -> list[tuple[Array, Array, str]]:
    """The outward normal, corners and colour of each face of a uniform box with this inertia."""
    moments = np.diag(craft.inertia)
    sides = np.sqrt(np.maximum(moments.sum() - 2 * moments, 0.03 * moments.max()))
    halves = np.diag(_HALF_DIAGONAL * sides / np.linalg.norm(sides))
    rounds = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    return [
        (
            sign * np.eye(3)[i],
            sign * halves[i] + rounds @ np.delete(halves, i, 0),
            style.AXIS_COLOURS[i] if sign > 0 else "#B8BCC4",
        )
        for i, sign in itertools.product(range(3), (1, -1))
    ]


class _Stage:
    """Draws the parts that move. Each frame's artists are taken off again for the next."""

    def __init__(self, scene: Scene, axes: Axes) -> None:
        self.scene, self.axes, self.axis = scene, axes, _boresight(scene)
        self.rows = quaternions.continuous(scene.quaternion_xyzw)
        self.path = quaternions.rotate(self.rows, self.axis)
        shown = np.searchsorted(scene.times, _frame_times(scene)).clip(max=len(self.path) - 1)
        self.view = View(axes, self.path[shown])
        draw_globe(self.view)
        self.view.curve(self.path, color=_BORESIGHT, lw=0.7, ls=":")
        self.view.mark(self.path[-1], marker="*", color=_BORESIGHT, markerfacecolor="white")
        axes.plot([], [], color=_BORESIGHT, lw=2, label=f"body {checks.shown(self.axis)}")
        for cone, shade in self._cones():
            label = f"keep-{'in' if cone.keeps_in else 'out'}: {style.cone_title(cone)}"
            label += f", for {checks.shown(cone.axes[0])}" * (len(self._others(cone)) == 1)
            axes.plot([], [], color=shade, lw=1.5, label=label)
        axes.legend(
            loc="upper center", bbox_to_anchor=(0.5, 0.01), ncols=2, frameon=False, fontsize=8
        )

    def _cones(self) -> list[tuple[Cone, str]]:
        return list(zip(self.scene.slew.cones, itertools.cycle(style.CONE_COLOURS)))

    def _others(self, cone: Cone) -> Array:
        """The axes that `cone` guards, less the boresight."""
        return cone.axes[cone.axes @ self.axis < 1 - 1e-9]

    def draw(self, time: float) -> None:
        times, view, now = self.scene.times, self.view, np.array([time])
        q = np.array([np.interp(time, times, part) for part in self.rows.T])
        q /= np.linalg.norm(q)
        for cone, shade in self._cones():
            centre, half_angle = cone.centre.at(now)[0], cone.half_angle(now)[0]
            view.cap(centre, half_angle, shade)
            view.curve(vectors.circle(centre, half_angle), color=shade, lw=1.3)
            for axis in self._others(cone):
                view.mark(quaternions.rotate(q, axis), marker="D", color=shade)
        tip = quaternions.rotate(q, self.axis)
        view.curve(np.vstack([self.path[times < time], tip]), color=_BORESIGHT, lw=2, zorder=4.2)
        view.mark(tip, marker="o", color=_BORESIGHT)
        to_view = quaternions.matrix(q).T @ view.basis
        faces = _faces(self.scene.craft)
        for normal, corners, shade in faces:
            if (facing := (normal @ to_view)[2]) > 0:
                lit = np.multiply(to_rgb(shade), 0.7 + 0.3 * facing)
                self.axes.fill(*(corners @ to_view)[:, :2].T, fc=lit, ec="0.15", lw=0.8, zorder=4)
        # The ray leaves the box through its surface, in front of it or behind it.
        leaves = 1 / max(normal @ self.axis / (normal @ corners[0]) for normal, corners, _ in faces)
        x, y, depth = np.outer([leaves, 1], tip @ view.basis).T
        self.axes.plot(x, y, color=_BORESIGHT, lw=1.8, zorder=4.5 if depth[1] > 0 else 3)


def _frames(
    figure: Figure, moving: Sequence[Axes], draw: Callable[[float], None], times: Array
) -> list[Image.Image]:
    """What stands still is drawn once. The figure is left with its last frame."""
    canvas, frames = FigureCanvasAgg(figure), []
    canvas.draw()
    still, fixed = (
        canvas.copy_from_bbox(figure.bbox),
        {artist for axes in moving for artist in axes.get_children()},
    )
    added: list[Artist] = []
    for time in times:
        for artist in added:
            artist.remove()
        draw(time)
        added = [artist for axes in moving for artist in axes.get_children() if artist not in fixed]
        canvas.restore_region(still)
        for artist in sorted(added, key=lambda artist: artist.get_zorder()):
            figure.draw_artist(artist)
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    return frames


def animate(scene: Scene, path: FilePath) -> Figure:
    """Write the GIF, and return its last frame. Time passes more slowly while the body turns."""
    figure, times = style.new_figure(scene.title, 7.6, 4.3), _frame_times(scene)
    figure.set_dpi(100)
    figure.set_layout_engine("none")
    sky, strip = figure.add_axes((0.0, 0.09, 0.56, 0.85)), figure.add_axes((0.66, 0.2, 0.32, 0.6))
    stage = _Stage(scene, sky)
    if scene.craft.working:
        style.draw_wheels(strip, scene.craft, scene.times, scene.wheel_momentum, "momentum")
    else:
        steps = quaternions.between(scene.quaternion_xyzw[:-1], scene.quaternion_xyzw[1:])
        rates = quaternions.rotation_vectors(steps) / np.diff(scene.times)[:, None]
        style.draw_rates(strip, scene.craft, scene.times, np.vstack([np.zeros(3), rates]))
    strip.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=3,
        frameon=False,
        fontsize=8,
        columnspacing=0.8,
    )
    strip.set(xlabel="time, s", xlim=strip.get_xlim(), ylim=strip.get_ylim())

    def draw(time: float) -> None:
        stage.draw(time)
        strip.axvline(time, color="black", lw=1)
        sky.text(-1.1, 1.03, f"t = {time:.{int(times[-1] < 200)}f} s", family="monospace")

    frames = _frames(figure, (sky, strip), draw, times)
    # One palette for all keeps still parts alike, so that each frame stores only what moved.
    some = np.vstack([np.asarray(frame) for frame in frames[:: len(frames) // 6 + 1]])
    palette = Image.fromarray(some).quantize(_COLOURS, Image.Quantize.MEDIANCUT)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    lasts = [_PAUSE if i in (0, len(rest)) else _FRAME for i in range(len(frames))]
    with atomic.replacing(path) as draft:
        first.save(draft, "GIF", save_all=True, append_images=rest, duration=lasts, loop=0)
    return figure
