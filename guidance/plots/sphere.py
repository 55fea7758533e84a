"""The paths of the body axes on the unit sphere, in orthographic projection."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.spatial.transform import Rotation

from guidance.base import checks, vectors
from guidance.base.checks import Array
from guidance.plots.style import AXIS_COLOURS, CONE_COLOURS, cone_title
from guidance.problem.constraints import Cone

_AROUND = np.linspace(0, 2 * math.pi, 181)[:, None]


class View:
    """Draws curves on the sphere: at full strength in front, faint behind."""

    def __init__(self, axes: Axes, points: Array) -> None:
        # Look from where most of `points` are on the near side, with inertial Z up.
        turns, tilts = np.radians(np.meshgrid(np.arange(10, 360, 20), [25, 50, -25, -50]))
        parts = np.cos(turns) * np.cos(tilts), np.sin(turns) * np.cos(tilts), np.sin(tilts)
        eyes = np.reshape(parts, (3, -1)).T
        eye = eyes[np.minimum(eyes @ points.T, 0.4).sum(axis=1).argmax()]
        right = np.cross([0, 0, 1], eye) / math.hypot(eye[0], eye[1])
        self.axes, self.basis = axes, np.column_stack([right, np.cross(eye, right), eye])

    def curve(self, points: Array, faint: float = 0.3, **style: Any) -> None:
        x, y, depth = (points @ self.basis).T
        self.axes.plot(x, y, alpha=faint, **style)
        self.axes.plot(np.where(depth >= 0, x, np.nan), y, **style)

    def mark(self, point: Array, **style: Any) -> None:
        x, y, depth = point @ self.basis
        self.axes.plot(x, y, ms=8, alpha=1 if depth >= 0 else 0.45, zorder=5, **style)

    def cap(self, centre: Array, angle: float, colour: str) -> None:
        """Shade the near side of all that lies within `angle` of `centre`."""
        radius, around = np.sin(np.linspace(0, math.pi / 2, 40)), _AROUND[::2]
        x, y = radius * np.cos(around), radius * np.sin(around)
        cx, cy, depth = centre @ self.basis
        cosines = cx * x + cy * y + depth * np.sqrt(1 - radius**2)
        self.axes.contourf(x, y, cosines, [math.cos(angle), 2], colors=[colour], alpha=0.18)


def draw_globe(view: View) -> None:
    """The sphere, its grid and the inertial axes."""
    axes = view.axes
    axes.fill(np.cos(_AROUND), np.sin(_AROUND), facecolor="#F6F7F9", edgecolor="0.6", lw=0.8)
    for angle in np.radians(np.arange(0, 180, 30)):
        meridian = vectors.circle(np.array([math.cos(angle), math.sin(angle), 0]), math.pi / 2)
        for line in (meridian, vectors.circle(np.eye(3)[2], angle)):
            view.curve(line, faint=0, color="0.84", lw=0.6)
    for name, (x, y, depth) in zip("XYZ", view.basis, strict=True):
        shade = "0.35" if depth >= 0 else "0.7"
        axes.plot([0, x], [0, y], color=shade, lw=0.7)
        reach = 1 + 0.08 / math.hypot(x, y)
        axes.text(reach * x, reach * y, name, color=shade, ha="center", va="center")
    axes.set(xlim=(-1.12, 1.12), ylim=(-1.12, 1.12), aspect="equal")
    axes.set_axis_off()


def draw_sphere(
    axes: Axes,
    attitudes: Rotation,
    cones: Sequence[Cone],
    planned: Rotation | None = None,
    when: float = 0.0,
) -> None:
    """Draw where each body axis goes, with the cones as they are at `when`, and their axes."""
    tracks = list(zip(("body x", "body y", "body z"), np.eye(3), AXIS_COLOURS, strict=True))
    shades = [CONE_COLOURS[i % len(CONE_COLOURS)] for i in range(len(cones))]
    for cone, shade in zip(cones, shades, strict=True):
        for guarded_axis in cone.axes:
            if all(axis @ guarded_axis < 1 - 1e-9 for _, axis, _ in tracks):
                tracks.append((f"body {checks.shown(guarded_axis)}", guarded_axis, shade))
    matrices = attitudes.as_matrix()
    guarded = [matrices @ cone.axes[0] for cone in cones[:1]] * 3
    view = View(axes, np.vstack([matrices @ axis for _, axis, _ in tracks] + guarded)[::7])

    draw_globe(view)
    legend = []
    for name, axis, shade in tracks:
        path = matrices @ axis
        view.curve(path, color=shade, lw=2.2)
        if planned is not None:
            view.curve(planned.as_matrix() @ axis, color="black", lw=0.8, ls="--")
        view.mark(path[0], marker="o", color=shade, markerfacecolor="white")
        view.mark(path[-1], marker="s", color=shade)
        legend.append(Line2D([], [], color=shade, lw=2.2, label=name))
    for cone, shade in zip(cones, shades, strict=True):
        centre = cone.centre.at(np.array([when]))[0]
        half_angle = cone.half_angle(np.array([when]))[0]
        view.curve(vectors.circle(centre, half_angle), color=shade, lw=1.2, ls="-.")
        view.mark(centre, marker="x", color=shade)
        label = f"keep-{'in' if cone.keeps_in else 'out'}: {cone_title(cone)}"
        label += f", at {when:.0f} s" * cone.moves
        legend.append(Line2D([], [], color=shade, ls="-.", marker="x", label=label))
    legend.append(Line2D([], [], color="0.3", ls="", marker="o", mfc="white", label="start"))
    legend.append(Line2D([], [], color="0.3", ls="", marker="s", label="end"))
    if planned is not None:
        legend.append(Line2D([], [], color="black", lw=0.8, ls="--", label="planned"))
    axes.legend(
        handles=legend,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=3 - any(cone.moves for cone in cones),
        frameon=False,
        fontsize=9,
    )
    axes.set_title("Body axes in the inertial frame (faint: far side)", fontsize=10)
