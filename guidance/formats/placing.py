"""A reference from a file, brought into the frame and to the date of the flight that tracks it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from guidance.base.errors import located, log
from guidance.formats import labelling, reference
from guidance.formats.history import Metadata, Segment
from guidance.formats.reframing import in_frame
from guidance.problem.slew import Slew
from guidance.result.interpolation import Interpolated
from guidance.result.trajectory import Trajectory
from guidance.world import epochs, frames
from guidance.world.world import World

if TYPE_CHECKING:
    from guidance.world.orbit import Orbit

T = TypeVar("T", Trajectory, None, Trajectory | None)


# Orbits that are this close at both ends of a plan, in metres, give it the same torques.
_SAME_PLACE = 1000.0


def _records(trajectory: Trajectory) -> Segment:
    times = trajectory.breaks if trajectory.planner == "reference" else trajectory.times()
    return Segment(labelling.label_of(trajectory), times, *trajectory.sample(times)[:2])


def _dated(trajectory: Trajectory, date: str | None) -> Trajectory:
    """`trajectory` at `date`, unless it has a date of its own."""
    label = labelling.label_of(trajectory)
    if date is None or label == Metadata() or labelling.stated_date(label):
        return trajectory
    if label.time_system not in epochs.TIME_SYSTEMS:
        log.warning("Times in %s give no date, so t = 0 is %s UTC.", label.time_system, date)
        label = replace(label, epoch=None, time_system="UTC")
    return labelling.labelled(trajectory, label._at(date))


def _rotated(trajectory: Trajectory, frame: str) -> Trajectory:
    label = labelling.label_of(trajectory)
    if label.frame is None or label._family == frames.family(frame):
        return trajectory
    if frames.is_gcrf(label.frame) and frames.is_gcrf(frame):
        return trajectory
    with located("reference", ": "):
        records = in_frame(_records(trajectory), frame)
    log.warning("The reference is rotated from %s to %s, for this flight.", label.frame, frame)
    motion = trajectory._motion
    if not isinstance(motion, Interpolated):
        return reference.through(records, trajectory.spacecraft)
    turned = reference.through(
        records,
        trajectory.spacecraft,
        noise=motion.noise,  # it is in body axes, and so the same in any frame
        rates_derived=motion.rates_derived,
        rounding=motion.rounding,
        rate_rounding=motion.rate_rounding,
    )
    return replace(turned, details=trajectory.details)


def in_orbit(trajectory: T, orbit: Orbit | None) -> tuple[T | Trajectory, Orbit | None]:
    """`trajectory` in GCRF, and `orbit` with its t = 0 at the date on which that starts."""
    if trajectory is None or orbit is None:
        return trajectory, orbit
    from guidance.world.orbit import starting

    foreign = labelling.label_of(trajectory).time_system not in epochs.TIME_SYSTEMS
    dated = _dated(trajectory, orbit.start if orbit.epoch or orbit.tle or foreign else None)
    date = labelling.stated_date(labelling.label_of(dated))
    if date and date != orbit.start:
        if orbit.epoch:
            log.warning("The orbit is followed from its epoch to the reference's, %s UTC.", date)
        orbit = starting(orbit, date)
    return _rotated(dated, "GCRF"), orbit


def _same_torques(trajectory: Trajectory, around: World) -> bool:
    theirs, ends = trajectory.slew.surroundings, np.array([0, trajectory.duration])
    apart = np.linalg.norm(theirs.state(ends)[0] - around.state(ends)[0], axis=1)
    return bool(apart.max() < _SAME_PLACE) and theirs.date == around.date


def in_case(
    trajectory: Trajectory, export: Metadata, slew: Slew | None, around: World
) -> Trajectory:
    """`trajectory` in the frame of a case, and held to its cones."""
    trajectory, orbit = in_orbit(_dated(trajectory, around.date), around.orbit)
    date = labelling.stated_date(labelling.label_of(trajectory)) or around.date
    around = World(orbit, around.environment, None if orbit else date)
    cones = slew.cones if slew else ()
    moving = any(cone.moves for cone in cones)
    if frame := "GCRF" if moving else export.frame:
        trajectory = _rotated(trajectory, frame)
    # Torques that the plan counts on, and this case lacks, are no help to it.
    if trajectory.feels_orbit and not _same_torques(trajectory, around):
        trajectory = reference.through(_records(trajectory), trajectory.spacecraft)
    if slew is None or not cones:
        return trajectory
    own = trajectory.slew
    world = around if moving else own.surroundings
    held = replace(own, keep_out=slew.keep_out, keep_in=slew.keep_in, surroundings=world)
    return replace(trajectory, slew=held)
