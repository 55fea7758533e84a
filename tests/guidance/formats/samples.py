"""A slew with no symmetry that passes through q₄ = 0, and files written without our writers."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import guidance
from tests.support import MICROSAT

METADATA = guidance.Metadata(epoch="2026-05-04T03:02:01.5", frame="EME2000", object_name="Demo 1")


@cache
def slew():
    ends = Rotation.from_rotvec([[2.4, 0.9, 0.5], [-2.0, -1.3, -0.2]])
    planned = guidance.plan(MICROSAT, ends[0], ends[1], duration=100)
    assert np.prod(planned.sample([0, 100]).quaternion_xyzw[:, 3]) < 0
    return planned


def saved(name, step=2.0, metadata=METADATA):
    guidance.save(slew(), name, step=step, metadata=metadata)
    return Path(name)


ROLLS = Rotation.from_rotvec(np.outer([0, 10, 20], [1, 0, 0]), degrees=True)
CRAFT = """
[spacecraft]
inertia = [0.02, 0.05, 0.06]
wheels = [
  { axis = [1, 0, 0], max_torque = 0.001, max_momentum = 0.01 },
  { axis = [0, 1, 0], max_torque = 0.001, max_momentum = 0.01 },
]
"""


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def minimum_jerk(t):
    s = t / t[-1]
    return s**3 * (10 - 15 * s + 6 * s**2)


def table(t, attitudes, rates=None):
    """A CSV file of these records."""
    parts, names = [t, attitudes.as_quat()], "t_s,qx,qy,qz,qw"
    if rates is not None:
        parts, names = [*parts, rates], names + ",wx,wy,wz"
    np.savetxt("made.csv", np.column_stack(parts), "%.12g", ",", header=names, comments="")
    return "made.csv"


def stk(keywords, times=("0", "20", "40")):
    """An STK file of `ROLLS`."""
    rows = [" ".join([t, *map(str, q)]) for t, q in zip(times, ROLLS.as_quat(), strict=True)]
    lines = ["stk.v.11.0", "BEGIN Attitude", keywords, "AttitudeTimeQuaternions", *rows]
    return written("made.a", "\n".join([*lines, "END Attitude"]))


def kvn(*segments, version="1.0"):
    """An AEM from (keywords, seconds, rows) for each segment."""
    text = f"CCSDS_AEM_VERS = {version}\nCREATION_DATE = 2026-001T00:00:00\nORIGINATOR = TEST\n"
    for keywords, times, rows in segments:
        stated = {
            "OBJECT_NAME": "A",
            "REF_FRAME_A": "EME2000",
            "REF_FRAME_B": "SC_BODY_1",
            "TIME_SYSTEM": "UTC",
            "ATTITUDE_TYPE": "QUATERNION",
            "QUATERNION_TYPE": "LAST",
        } | keywords
        text += (
            "META_START\n"
            + "".join(f"{k} = {v}\n" for k, v in stated.items())
            + "META_STOP\nDATA_START\n"
        )
        for t, row in zip(times, rows, strict=True):
            text += (
                f"2026-124T00:{int(t // 60):02}:{t % 60:06.3f} "
                + " ".join(map(repr, row.tolist()))
                + "\n"
            )
        text += "DATA_STOP\n"
    path = Path("made.aem")
    path.write_text(text)
    return path
