"""Which frame and which date a plan or a flight is written with."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from guidance.base import checks
from guidance.base.errors import InputError, log
from guidance.formats.history import Metadata, Segment
from guidance.formats.reframing import in_frame
from guidance.problem.slew import Slew
from guidance.result.trajectory import Trajectory
from guidance.world import epochs, frames

if TYPE_CHECKING:
    from guidance.world.orbit import Orbit


_NAMES = ("body_frame", "object_name", "object_id", "center", "naif_id")


def labelled(trajectory: Trajectory, metadata: Metadata) -> Trajectory:
    """`trajectory`, which from now on carries `metadata` with it."""
    return replace(trajectory, _label=metadata)


def label_of(trajectory: Trajectory | None) -> Metadata:
    """What the file that `trajectory` came from says, if it came from one."""
    return (trajectory and trajectory._label) or Metadata()


def stated_date(metadata: Metadata) -> str | None:
    """The UTC date of t = 0, unless it is the one that we write for lack of any."""
    real = metadata.epoch not in (None, epochs.DEFAULT)
    return metadata.utc_epoch() if real and metadata.time_system in epochs.TIME_SYSTEMS else None


def follows_sky(slew: Slew | None) -> bool:
    """Whether `slew` refers to the orbit, the Sun or the Moon, which are in GCRF."""
    return slew is not None and (slew.ends_move or any(cone.moves for cone in slew.cones))


def _require_gcrf(metadata: Metadata, what: str) -> None:
    """Refuse to call the axes of `what` by the name of other axes."""
    if metadata.frame and not frames.is_gcrf(metadata.frame):
        raise InputError(
            f"is {metadata.frame}, but {what} is in GCRF",
            "Use GCRF, ICRF or EME2000, and then slew convert --to-frame.",
            "export.frame",
        )


def require_flyable(export: Metadata, slew: Slew | None, orbit: Orbit | None) -> None:
    """Refuse to fly a case whose attitudes are in other axes than its surroundings."""
    if orbit or follows_sky(slew):
        _require_gcrf(export, "a flight with an orbit, the Sun or the Moon")


def _merged(wanted: Metadata, known: Metadata) -> Metadata:
    """`wanted`, with whatever it leaves out taken from `known`. The frame is the known one."""
    blank = Metadata()
    taken = [name for name in _NAMES if getattr(wanted, name) == getattr(blank, name)]
    taken += ["frame", "frame_epoch"] * bool(known.frame)
    if wanted.epoch is None and known.epoch is not None:
        if wanted.time_system == blank.time_system:
            taken += ["epoch", "time_system"]
        else:
            wanted = wanted._at(known.utc_epoch())
    return replace(wanted, **{name: getattr(known, name) for name in taken})


def of_plan(trajectory: Trajectory, wanted: Metadata) -> Metadata:
    """The frame and the date that `trajectory` is in, and the names that are `wanted`.

    A plan that depends on its date cannot be given another, or a frame that is not the orbit's.
    """
    metadata, date = _merged(wanted, label_of(trajectory)), trajectory.slew.surroundings.date
    if trajectory.feels_orbit or any(follows_sky(leg.slew) for leg in trajectory._legs):
        _require_gcrf(metadata, "a plan that follows the orbit, Sun or Moon")
        if date and metadata.epoch and metadata.utc_epoch() != date:
            cause = f"is not {date} UTC, for which the slew was planned"
            raise InputError(cause, "Leave it out, or plan again.", "epoch")
    return metadata._at(date) if date and metadata.epoch is None else metadata


def as_wanted(segment: Segment, wanted: Metadata) -> Segment:
    """`segment`, rotated if another frame is `wanted` than the one that it is in."""
    return in_frame(segment, wanted.frame, wanted.frame_epoch) if wanted.frame else segment


def of_flight(segment: Segment, trajectory: Trajectory | None, orbit: Orbit | None) -> Segment:
    """A flight's samples, whose metadata is what is wanted, with the date and frame it flew in."""
    wanted, known = checks.instance(Metadata, segment.metadata, "metadata"), label_of(trajectory)
    slew = trajectory.slew if trajectory else None
    date = stated_date(known) or (slew.surroundings.date if slew and follows_sky(slew) else None)
    if orbit and (orbit.epoch or orbit.tle):
        date = orbit.start
    metadata = _merged(wanted, known)
    if date and not (metadata.epoch and metadata.utc_epoch() == date):
        if wanted.epoch:
            log.warning("The flight starts at %s UTC, so the epoch given is not used.", date)
        metadata = metadata._at(date)
    elif slew and slew.surroundings.date and metadata.epoch is None:
        metadata = metadata._at(slew.surroundings.date)
    if (orbit or follows_sky(slew)) and metadata.frame and not frames.is_gcrf(metadata.frame):
        metadata = replace(metadata, frame="GCRF", frame_epoch=None)
    return as_wanted(replace(segment, metadata=metadata), wanted)
