"""Maps of the whole sky, in Mollweide's equal-area projection, with east to the left."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from guidance.base.checks import Array


def placed(directions: Array) -> tuple[Array, Array]:
    """Where unit vectors lie on a map."""
    x, y, z = directions.T
    return -np.arctan2(y, x), np.arcsin(np.clip(z, -1, 1))


def dress(axes: Axes) -> None:
    """Draw the lines of right ascension and declination."""
    hours = np.arange(-8, 9, 4)
    axes.set_xticks(np.radians(15 * hours), [f"{-hour % 24}h" for hour in hours])
    axes.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axes.tick_params(labelsize=7, labelcolor="0.35")
    axes.grid(alpha=0.3, lw=0.5)


def draw_track(axes: Axes, directions: Array, **style: Any) -> None:
    """A curve, broken where it crosses the edge of the map."""
    x, y = placed(directions)
    jumps = np.flatnonzero(np.abs(np.diff(x)) > np.pi) + 1
    axes.plot(np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan), **style)


def draw_values(axes: Axes, directions: Array, values: Array, **style: Any) -> QuadMesh:
    """Colour each part of the sky by the value at the nearest of `directions`."""
    from scipy.spatial import KDTree

    east, north = np.linspace(-np.pi, np.pi, 181), np.linspace(-np.pi / 2, np.pi / 2, 91)
    x, y = np.meshgrid((east[1:] + east[:-1]) / 2, (north[1:] + north[:-1]) / 2)
    cells = np.stack([np.cos(y) * np.cos(x), -np.cos(y) * np.sin(x), np.sin(y)], axis=2)
    nearest = KDTree(directions).query(cells)[1]
    return axes.pcolormesh(east, north, values[nearest], rasterized=True, **style)
