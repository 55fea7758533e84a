"""SPICE C-kernels of type 3 (.bc), each with the clock (.tsc) and frame (.tf) that it needs."""

from __future__ import annotations

import re
import shutil
import tempfile
import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from guidance.base import quaternions
from guidance.base.checks import Array
from guidance.base.errors import InputError
from guidance.formats import atomic, history
from guidance.formats.history import Segment
from guidance.formats.text import FilePath, ascii_line
from guidance.world import epochs, frames

_TICKS = 1_000_000  # in a second
# Each segment is extended by this many seconds at both ends, at its end rates. Ephemeris time is
# rounded to about 0.1 µs, and would otherwise fall outside the kernel at its own first epoch.
_PADDING = 1e-3
# Every clock starts at this ephemeris time, in 1948. SPICE keeps one clock for a spacecraft, so
# kernels whose clocks differed could not be loaded together.
_ZERO = -1_640_000_000
# SPICE's state is global, and not safe in threads.
_SPICE = threading.Lock()

_CLOCK = r"""KPL/SCLK

A clock for {name} that counts TDB microseconds. Written by slewkit.

\begindata

SCLK_KERNEL_ID = ( @2000-01-01/00:00:00 )
SCLK_DATA_TYPE_{id} = ( 1 )
SCLK01_TIME_SYSTEM_{id} = ( 1 )
SCLK01_N_FIELDS_{id} = ( 2 )
SCLK01_MODULI_{id} = ( 9000000000 {ticks} )
SCLK01_OFFSETS_{id} = ( 0 0 )
SCLK01_OUTPUT_DELIM_{id} = ( 1 )
SCLK_PARTITION_START_{id} = ( 0 )
SCLK_PARTITION_END_{id} = ( 9.0E+15 )
SCLK01_COEFFICIENTS_{id} = ( 0 {zero} 1 )

\begintext
"""
_FRAME = r"""KPL/FK

The body frame of {name}. Written by slewkit.

\begindata

FRAME_{frame} = {code}
FRAME_{code}_NAME = '{frame}'
FRAME_{code}_CLASS = 3
FRAME_{code}_CLASS_ID = {code}
FRAME_{code}_CENTER = {craft}
CK_{code}_SCLK = {craft}
CK_{code}_SPK = {craft}

\begintext
"""


def companions(path: FilePath) -> tuple[Path, Path]:
    """The clock kernel and the frame kernel that are written beside `path`."""
    return Path(path).with_suffix(".tsc"), Path(path).with_suffix(".tf")


def frame_name(object_name: str) -> str:
    """The SPICE name of the body frame: the object's name in capitals, then _BODY."""
    word = re.sub("[^A-Z0-9]+", "_", ascii_line(object_name).upper())[:21].strip("_")
    return f"{word or 'SPACECRAFT'}_BODY"


def _padded(segment: Segment) -> tuple[Array, Array, Array]:
    """Times, quaternions and reference-frame rates, with a record added at each end."""
    times, rows, rate = segment.times, segment.quaternion_xyzw, segment.rates()
    nudges = np.column_stack([rate[[0, -1]] * [[-_PADDING / 2], [_PADDING / 2]], np.ones(2)])
    ends = quaternions.product(rows[[0, -1]], nudges / np.linalg.norm(nudges, axis=1)[:, None])
    rows, rate = np.vstack([ends[0], rows, ends[1]]), np.vstack([rate[0], rate, rate[-1]])
    times = np.concatenate([[times[0] - _PADDING], times, [times[-1] + _PADDING]])
    return times, rows, quaternions.rotate(rows, rate)


def write(segments: Sequence[Segment], path: FilePath) -> None:
    """Write a CK segment for each segment, and the two text kernels."""
    try:
        import spiceypy
    except ImportError:
        remedy = 'Install slewkit with its spice extra: pip install ".[spice]".'
        raise InputError("writing a C-kernel needs spiceypy", remedy) from None
    parts = history.on_one_clock(segments)
    meta = parts[0].metadata
    reference = frames.to_spice(meta.frame or frames.DEFAULT, meta.center)
    if reference is None:
        raise InputError(
            f"SPICE has no built-in frame {meta.frame}",
            "Write CSV, or rotate it with slew convert --to-frame EME2000.",
        )
    start = meta.start()

    def ticks(times: Array) -> Array:
        # TDB's periodic term is so slow that a few points a year follow it.
        knots = np.linspace(times[0], times[-1], 2 + int((times[-1] - times[0]) / 1e5))
        counts = epochs.after(start, knots).tolist()
        tdb = [epochs.converted(count, meta.time_system, "TDB") - epochs.J2000 for count in counts]
        ahead = np.array(tdb) / epochs.SECOND - knots
        return (times + np.interp(times, knots, ahead)) * _TICKS - _ZERO * _TICKS

    code, name = meta.naif_id * 1000, frame_name(meta.object_name)
    clock_path, frame_path = companions(path)
    # SPICE takes short ASCII paths only, so the kernel is made elsewhere and copied.
    with _SPICE, atomic.replacing(path) as draft, tempfile.TemporaryDirectory() as folder:
        scratch = str(Path(folder) / "kernel.bc")
        try:
            handle = spiceypy.ckopn(scratch, name, 0)
            try:
                for part in parts:
                    times, rows, rate = _padded(part)
                    at = ticks(times)
                    # SPICE's quaternion is scalar first, and takes the reference to the body.
                    theirs = np.ascontiguousarray(np.roll(quaternions.inverse(rows), 1, axis=1))
                    span = (handle, at[0], at[-1], code, reference, True, name)
                    spiceypy.ckw03(*span, len(at), at, theirs, rate, 1, at[:1])
            finally:
                spiceypy.dafcls(handle)
        except spiceypy.SpiceyError as error:
            cause = f"SPICE refused the records: {error.long}"
            raise InputError(cause, "Use a longer step.") from None
        shutil.copyfile(scratch, draft)
        described = ascii_line(meta.object_name)[:60]
        with atomic.writing(clock_path) as file:
            file.write(_CLOCK.format(name=described, id=-meta.naif_id, ticks=_TICKS, zero=_ZERO))
        with atomic.writing(frame_path) as file:
            file.write(_FRAME.format(name=described, frame=name, code=code, craft=meta.naif_id))
