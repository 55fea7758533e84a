"""Time-tagged attitudes with their frame and epoch: what every file format holds."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from guidance.base import checks, noise, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import InputError, keyword, located
from guidance.base.frozen import frozen
from guidance.formats.records import UNIT_TOLERANCE
from guidance.model.effectors.effector import Actuators
from guidance.result.trajectory import Trajectory
from guidance.world import epochs, frames

_log = logging.getLogger("slewkit")

# Two records at one time are the same record if their attitudes are this close, in radians.
_SAME_ATTITUDE = 1e-4
# Differencing explains a smaller mismatch between rates and attitudes than this.
_RATE_MISMATCH = 0.5
# Long trajectories are sampled this many rows at a time, to bound the scratch memory.
_ROWS = 65_536


@dataclass(frozen=True, kw_only=True)
class Metadata:
    """The epoch, frames and names that label the attitudes in a file.

    All arguments are keywords, and each becomes an attribute.

    Parameters
    ----------
    epoch : str, optional
        The date of t = 0 in `time_system`, in ISO 8601. A format that needs one assumes a default,
        with a warning.
    time_system : str, optional
        "UTC", "TAI", "TT", "GPS" or "TDB".
    frame : str, optional
        The reference frame, by its CCSDS name. A format that needs one assumes "EME2000".
    body_frame : str, optional
        The CCSDS name of the body frame.
    object_name, object_id : str, optional
        The spacecraft's name and identifier.
    center : str, optional
        The body at the origin of the reference frame.
    naif_id : int, optional
        The spacecraft's SPICE code, which is negative.
    frame_epoch : str, optional
        The UTC date at which a frame such as TOE_EARTH is frozen.

    Raises
    ------
    InputError
        If a date, a frame name or the SPICE code is malformed.

    Examples
    --------
    >>> import guidance
    >>> label = guidance.Metadata(epoch="2027-03-01T06:00:37", time_system="TAI", frame="gcrf")
    >>> label.frame, label.utc_epoch()[:19]
    ('GCRF', '2027-03-01T06:00:00')
    """

    epoch: str | None = None
    time_system: str = "UTC"
    frame: str | None = None
    body_frame: str = "SC_BODY_1"
    object_name: str = "SPACECRAFT"
    object_id: str = "UNKNOWN"
    center: str = "EARTH"
    naif_id: int = -999
    frame_epoch: str | None = None

    def __post_init__(self) -> None:
        for name in ("time_system", "frame", "body_frame"):
            value = getattr(self, name)
            if value is not None:
                word = "_".join(keyword(value).upper().split())
                if not re.fullmatch(r"[A-Z0-9][A-Z0-9_./+-]{0,79}", word):
                    raise InputError(f"{value!r} is not a name", "Use letters and digits.", name)
                checks.settle(self, **{name: word})
        for name in ("object_name", "object_id", "center"):
            checks.settle(self, **{name: str(getattr(self, name))})
        if self.epoch is not None:
            with located("epoch"):
                count = epochs.parse(str(self.epoch), self.time_system)
            checks.settle(self, epoch=epochs.label(count, self.time_system))
        if self.frame_epoch is not None:
            with located("frame_epoch"):
                count = epochs.parse(str(self.frame_epoch), "UTC")
            checks.settle(self, frame_epoch=epochs.label(count, "UTC"))
        if not (isinstance(self.naif_id, int | np.integer) and -2_000_000 < self.naif_id < 0):
            raise InputError(
                "is not a spacecraft's SPICE code", "Give a negative whole number.", "naif_id"
            )
        checks.settle(self, naif_id=int(self.naif_id))

    @property
    def _family(self) -> str:
        """One name for all the spellings of the frame."""
        return frames.family(self.frame or frames.DEFAULT, self.center)

    def _same_frame(self, other: Metadata) -> bool:
        dates = {self.frame_epoch, other.frame_epoch} - {None}
        bodies = self.center.upper() == other.center.upper() or not self._family.endswith("_CB")
        return self._family == other._family and len(dates) < 2 and bodies

    def _at(self, utc_epoch: str) -> Metadata:
        """The same with t = 0 at a UTC date, which is then given in `time_system`."""
        count = epochs.converted(epochs.parse(utc_epoch, "UTC"), "UTC", self.time_system)
        return replace(self, epoch=epochs.label(count, self.time_system))

    def _later(self, seconds: float) -> Metadata:
        """The same with t = 0 that much later."""
        if self.epoch is None or not seconds:
            return self
        count = epochs.after(self.start(), np.array([seconds]))[0]
        return replace(self, epoch=epochs.label(count, self.time_system))

    def utc_epoch(self) -> str:
        """Return the date of t = 0 in UTC, in ISO 8601."""
        return epochs.label(epochs.converted(self.start(), self.time_system, "UTC"), "UTC")

    def start(self) -> int:
        """Return t = 0 as a count of nanoseconds. Without an epoch, warn and assume one."""
        if self.epoch is None:
            _log.warning(
                "No epoch is given, so t = 0 is written as %s %s. Set export.epoch in the case, "
                "or give --epoch to slew convert.",
                epochs.DEFAULT,
                self.time_system,
            )
        return epochs.parse(self.epoch or epochs.DEFAULT, self.time_system)


@dataclass(frozen=True, eq=False)
class Segment:
    """A table of attitudes at increasing times, as `read_attitudes` returns it.

    A file may hold several segments. Interpolation never crosses from one to the next. Each
    argument becomes an attribute.

    Parameters
    ----------
    metadata : Metadata
        The epoch, frames and names.
    times : array_like, shape (n,)
        Seconds after the epoch.
    quaternion_xyzw : array_like, shape (n, 4)
        Unit quaternions from the body to the reference frame, scalar last, with continuous signs.
    rate : array_like, shape (n, 3), optional
        The angular velocity in body axes, rad/s.
    columns : mapping of str to ndarray, optional
        Further CSV columns, by heading.
    usable : pair of float, optional
        The first and last times that the file declares usable, in seconds after the epoch.

    Examples
    --------
    >>> import guidance
    >>> from scipy.spatial.transform import Rotation
    >>> roll = Rotation.from_rotvec([[0, 0, 0], [0.1, 0, 0], [0.2, 0, 0]])
    >>> segment = guidance.Segment(guidance.Metadata(), [0, 10, 20], roll.as_quat())
    >>> segment.rates()[:, 0].round(3).tolist()
    [0.01, 0.01, 0.01]
    """

    metadata: Metadata
    times: Array
    quaternion_xyzw: Array
    rate: Array | None = None
    columns: Mapping[str, Array] = field(default_factory=dict)
    usable: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("times", "quaternion_xyzw", "rate"):
            value = getattr(self, name)
            typed = isinstance(value, list | tuple)
            checks.settle(self, **{name: checks.finite_array(value, name) if typed else value})
        columns = checks.instance(Mapping, self.columns, "columns")  # type: ignore[type-abstract]
        checks.settle(self, columns={name: frozen(column) for name, column in columns.items()})

    @property
    def attitude(self) -> Rotation:
        """The attitudes, as a stack."""
        return Rotation.from_quat(self.quaternion_xyzw)

    def turns(self) -> Array:
        """Return the rotation vector from each record to the next, in body axes, rad."""
        rows = self.quaternion_xyzw
        return quaternions.rotation_vectors(quaternions.between(rows[:-1], rows[1:]))

    def rates(self) -> Array:
        """Return `rate`, or else second-order differences of the attitudes, in rad/s."""
        if self.rate is not None:
            return self.rate
        return derivative(vectors.running_sum(self.turns()), self.times)

    @property
    def contradicts_itself(self) -> bool:
        """Whether its rates are in another unit, frame or sense than its attitudes imply."""
        return self.rate is not None and is_contradiction(*unexplained_turning(self, self.rate))

    def rate_mismatch(self, rate: Array) -> float:
        """Measure how far some body rates disagree with the attitudes, allowing for noise.

        Parameters
        ----------
        rate : ndarray, shape (n, 3)
            An angular velocity for each record, in body axes, rad/s.

        Returns
        -------
        float
            The angle of disagreement as a fraction of the total rotation, from 0 to 1.
        """
        unexplained, whole = unexplained_turning(self, rate)
        return unexplained / max(whole, unexplained, _SAME_ATTITUDE)


def unexplained_turning(segment: Segment, rate: Array) -> tuple[float, float]:
    """The angle on which the attitudes and `rate` disagree, and the most that either turns."""
    times, steps = segment.times, np.diff(segment.times)[:, None]
    moved = vectors.running_sum(segment.turns())
    claimed = vectors.running_sum((rate[1:] + rate[:-1]) / 2 * steps)
    jitter = math.sqrt(2) * noise.ceiling(times, moved, noise.NOISIEST_ATTITUDE)
    # The integral of a noisy rate wanders as the root of the number of steps.
    wander = noise.ceiling(times, rate) * np.linalg.norm(steps) / 2
    least = noise.LEAST_TURN + float(np.linalg.norm(jitter) + np.linalg.norm(wander))
    whole = max(noise.travel(moved, least), noise.travel(claimed, least))
    return noise.travel(moved - claimed, least), whole


def is_contradiction(unexplained: float, whole: float) -> bool:
    """Whether what `unexplained_turning` finds is more than differencing explains."""
    return unexplained > _RATE_MISMATCH * max(whole, _SAME_ATTITUDE)


def require_sound(segment: Segment) -> None:
    """Refuse a caller's segment that no reader would take back."""
    checks.instance(Metadata, segment.metadata, "metadata")
    times = checks.finite_array(segment.times, "times")
    if times.ndim != 1 or not len(times) or (np.diff(times) <= 0).any():
        raise InputError(
            "is not a list of increasing times", "Sort it, and delete repeats.", "times"
        )
    widths = {"quaternion_xyzw": (4,), "rate": (3,)}
    parts = {"quaternion_xyzw": segment.quaternion_xyzw, **segment.columns}
    for name, values in (
        parts if segment.rate is None else {**parts, "rate": segment.rate}
    ).items():
        shape = (len(times), *widths.get(name, ()))
        if checks.finite_array(values, name).shape != shape:
            raise InputError(f"is not of shape {shape}", "Give a row for each time.", name)
        if not re.fullmatch(r'[^,"\r\n]+', str(name)):
            raise InputError(f"{name!r} cannot head a column", "Use letters and _.", "columns")
    if np.abs(np.linalg.norm(segment.quaternion_xyzw, axis=1) - 1).max() > UNIT_TOLERANCE:
        raise InputError("has rows that are not of length 1", "Normalise them.", "quaternion_xyzw")
    if segment.usable is not None and checks.finite_array(segment.usable, "usable").shape != (2,):
        raise InputError("is not two times", "Give the first and the last.", "usable")


def derivative(values: Array, times: Array) -> Array:
    """The derivative of each column of `values`; zero if there is one row."""
    if len(times) < 2:
        return np.zeros_like(values)
    return np.gradient(values, times, axis=0, edge_order=2 if len(times) > 2 else 1)


def wheel_columns(momentum: Array, torque: Array) -> dict[str, Array]:
    """The CSV columns h1_Nms, …, u1_Nm, …."""
    columns = {f"h{i}_Nms": column for i, column in enumerate(momentum.T, 1)}
    return columns | {f"u{i}_Nm": column for i, column in enumerate(torque.T, 1)}


def command_columns(kind: Actuators, commands: Array) -> dict[str, Array]:
    """The CSV columns of one kind of actuator, such as m1_Am2, …."""
    return {kind.words.column.format(i): column for i, column in enumerate(commands.T, 1)}


def sampled(trajectory: Trajectory, step: float | None, metadata: Metadata) -> Segment:
    """`trajectory` at every `step`, and at its end."""
    times = trajectory.times(step)
    wheels = len(trajectory.spacecraft.wheels)
    parts = [np.empty((len(times), width)) for width in (4, 3, 3, wheels, wheels)]
    for at in range(0, len(times), _ROWS):
        for part, values in zip(parts, trajectory.sample(times[at : at + _ROWS]), strict=True):
            part[at : at + _ROWS] = values
    attitudes, rate, acceleration, momentum, torque = parts
    columns = wheel_columns(momentum, torque)
    columns |= {f"a{axis}_rad_s2": acceleration[:, i] for i, axis in enumerate("xyz")}
    for kind in trajectory._external:
        columns |= command_columns(kind, trajectory._commands(kind, times))
    return Segment(metadata, times, quaternions.continuous(attitudes), rate, columns)


def interpolation_error(trajectory: Trajectory, segment: Segment) -> float:
    """How far from `trajectory` a reader gets by turning steadily between its sampled records."""
    some = np.arange(0, len(segment.times) - 1, len(segment.times) // _ROWS + 1)
    between = trajectory.sample((segment.times[some] + segment.times[some + 1]) / 2)
    halfway = segment.quaternion_xyzw[some] + segment.quaternion_xyzw[some + 1]
    return float(quaternions.angle_between(halfway, between.quaternion_xyzw).max(initial=0.0))


def on_one_clock(segments: Sequence[Segment]) -> list[Segment]:
    """`segments` with times from the first one's epoch. They must share their frames."""
    first = segments[0].metadata
    result = [segments[0]]
    for number, segment in enumerate(segments[1:], 2):
        other = segment.metadata
        if not first._same_frame(other) or first.body_frame != other.body_frame:
            raise InputError(
                f"takes {other.frame} to {other.body_frame}, where the first takes "
                f"{first.frame} to {first.body_frame}",
                "Pick one with --segment, or give them one frame with slew convert --to-frame.",
                f"segment {number}",
            )
        shift = 0.0
        if other.epoch and first.epoch:
            begins = epochs.converted(other.start(), other.time_system, first.time_system)
            shift = (begins - first.start()) / epochs.SECOND
        result.append(replace(segment, metadata=first, times=segment.times + shift, usable=None))
    return result


def stacked(segments: Sequence[Segment]) -> Segment:
    """The rows of `segments`, which are on one clock, one after another."""
    if len(segments) == 1:
        return segments[0]
    some_rates = any(segment.rate is not None for segment in segments)
    shared = [name for name in segments[0].columns if all(name in s.columns for s in segments)]
    return Segment(
        segments[0].metadata,
        np.concatenate([segment.times for segment in segments]),
        quaternions.continuous(np.vstack([segment.quaternion_xyzw for segment in segments])),
        np.vstack([segment.rates() for segment in segments]) if some_rates else None,
        {name: np.concatenate([s.columns[name] for s in segments]) for name in shared},
    )


def rows(segment: Segment, kept: slice) -> Segment:
    """The records of `segment` that `kept` selects."""
    return replace(
        segment,
        times=segment.times[kept],
        quaternion_xyzw=segment.quaternion_xyzw[kept],
        rate=None if segment.rate is None else segment.rate[kept],
        columns={name: column[kept] for name, column in segment.columns.items()},
    )


def joined(segments: Sequence[Segment]) -> Segment:
    """One series of rising times. A record that two segments share is kept once."""
    parts = on_one_clock(segments)
    kept = parts[:1]
    for number, part in enumerate(parts[1:], 2):
        ahead = part.times[0] - kept[-1].times[-1]
        jump = quaternions.angle_between(kept[-1].quaternion_xyzw[-1], part.quaternion_xyzw[0])
        shared = abs(ahead) < 1e-6
        if (shared and jump > _SAME_ATTITUDE) or (not shared and ahead < 0):
            raise InputError(
                "overlaps the one before it" if not shared else "jumps from the one before it",
                "Pick one with --segment.",
                f"segment {number}",
            )
        if len(part.times) > shared:
            kept.append(rows(part, slice(int(shared), None)))
    return stacked(kept)
