"""The text that Basilisk's `waypointReference` module reads with its default settings.

A row is the time, the MRP σ_RN, and the rate and acceleration in inertial axes. There is no header.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from guidance.base.errors import InputError, log
from guidance.formats import atomic, history, records
from guidance.formats.history import Segment
from guidance.formats.text import FilePath
from guidance.world import frames


def write(segments: Sequence[Segment], path: FilePath) -> None:
    """Write one series."""
    table = history.joined(segments)
    if not frames.is_inertial(table.metadata.frame or frames.DEFAULT):
        raise InputError(
            f"Basilisk takes waypoints as inertial, and the frame {table.metadata.frame} is not",
            "Write AEM or CSV, which keep the frame's name.",
        )
    if table.metadata.frame and not frames.is_gcrf(table.metadata.frame):
        log.warning(
            "Basilisk waypoints do not record their frame: these are in %s.", table.metadata.frame
        )
    # Basilisk counts time in unsigned nanoseconds.
    times = table.times - min(table.times[0], 0.0)
    if table.times[0] < 0:
        log.warning("Basilisk has no negative times, so all are %g s later.", -table.times[0])
    rate, names = table.rates(), [f"a{axis}_rad_s2" for axis in "xyz"]
    if all(name in table.columns for name in names):
        acceleration = np.column_stack([table.columns[name] for name in names])
    else:
        acceleration = history.derivative(rate, table.times)
    attitude = table.attitude
    columns = [times, attitude.as_mrp(), attitude.apply(rate), attitude.apply(acceleration)]
    with atomic.writing(path) as file:
        file.writelines(records.formatted(",".join(["%r"] * 10) + "\n", columns))
