"""The smooth motion in noisy records, which is the one to track.

Feed-forward through every record would differentiate their noise twice. So they are fitted by a
cubic spline, which gets more knots wherever it misses them by more than noise explains. This is the
multiresolution test of Davies and Kovac: a hold gets few knots, and a sharp corner many.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from guidance.base import noise, quaternions, vectors
from guidance.base.checks import Array
from guidance.base.errors import log
from guidance.formats import history
from guidance.formats.history import Segment
from guidance.model import balance
from guidance.model.spacecraft import Spacecraft
from guidance.result.interpolation import DERIVED, Interpolated
from guidance.result.trajectory import Trajectory

# Noise is left alone if its band is within this many radians, and if crossing the band in one step
# takes less than this share of a wheel's torque.
_HARMLESS_ANGLE, _HARMLESS_TORQUE = 5e-4, 0.25
# Roughness of this many times the noisiest sensor's is surely motion. An estimate may be that high.
_TOO_ROUGH = 2.0
# The fit of one axis disturbs the others, so none is held closer than this share of the noisiest.
_QUIETEST_AXIS = 0.1
# Means of several rows are held to this share of the band: a needless knot does them little harm.
_MEANS = 0.6
# Rates are differences of the attitudes if they share all but this fraction of their roughness.
_DIFFERENCED = 0.2
# Attitudes that are good to this many radians have only the noise of arithmetic.
_EXACT = 1e-9


def has_differenced_noise(table: Segment, angles: Array) -> bool:
    """Whether the rates are only differences of noisy attitudes, and so cannot confirm those.

    `angles` is the running sum of the table's turns.
    """
    times = table.times
    if table.rate is None or not noise.is_white(times, angles):
        return False
    if noise.band(times, angles).max() <= max(noise.ceiling(times, angles).max() / 2, _EXACT):
        return False
    means = np.diff(angles, axis=0) / np.diff(times)[:, None]
    central = history.derivative(angles, times)[1:-1]
    own = np.diff(table.rate[1:-1], 2, axis=0)
    others = (means[1:], means[:-1], (means[1:] + means[:-1]) / 2, central)
    apart = min(np.abs(own - np.diff(rate, 2, axis=0)).sum() for rate in others)
    return bool(apart < _DIFFERENCED * np.abs(own).sum())


def _missed(errors: Array, band: Array, rounding: float) -> NDArray[np.bool_]:
    """The rows of the shortest runs whose mean error is more than noise explains."""
    count = len(errors)
    sums = vectors.running_sum(errors)
    missed = np.asarray((np.abs(errors) > band).any(axis=1))
    for length in 2 ** np.arange(1, count.bit_length()):
        firsts = np.append(np.arange(0, count - length, length // 2), count - length)
        allowed = np.maximum(_MEANS * band / math.sqrt(length), np.minimum(rounding, band) / 2)
        wrong = (np.abs(sums[firsts + length] - sums[firsts]) > length * allowed).any(axis=1)
        known = np.append(0, np.cumsum(missed))
        firsts = firsts[wrong & (known[firsts + length] == known[firsts])]
        edges = np.bincount(firsts, minlength=count + 1)
        missed |= np.cumsum(edges - np.bincount(firsts + length, minlength=count + 1))[:-1] > 0
    return missed


def _fitted(times: Array, rows: Array, band: Array, rounding: float) -> tuple[Array, Array]:
    """The attitudes and rates of a spline with few knots that is within `band` of the records."""
    from scipy.interpolate import make_lsq_spline

    rows, last = quaternions.continuous(rows), len(times) - 1
    knots = np.array([0, last])
    while True:
        padded = np.pad(times[knots], 3, mode="edge")
        spline = make_lsq_spline(times, rows, padded, method="norm-eq")
        fit = spline(times)
        size = np.linalg.norm(fit, axis=1, keepdims=True)
        missed = _missed(2 * quaternions.between(fit / size, rows)[:, :3], band, rounding)
        # A whole turn is no error by that measure, but the spline must not skip it.
        missed |= (fit * rows).sum(axis=1) < 0.5
        wrong = np.logical_or.reduceat(missed, knots[:-1]) | missed[knots[1:]]
        # The rows next to the ends are no knots, or there would be more unknowns than rows.
        halves = np.clip((knots[:-1] + knots[1:])[wrong] // 2, 2, last - 2)
        if np.isin(halves, knots).all():  # what is still missed needs the knots beside it
            wrong = np.convolve(wrong, np.ones(7))[3:-3] > 0
            halves = np.clip((knots[:-1] + knots[1:])[wrong] // 2, 2, last - 2)
        if np.isin(halves, knots).all():
            return fit / size, 2 * quaternions.between(fit / size, spline(times, 1) / size)[:, :3]
        knots = np.union1d(knots, halves)


def _actuated(
    times: Array, attitudes: Array, rate: Array, craft: Spacecraft, band: Array
) -> tuple[Array, Array]:
    """A fit without its turning about axes that no wheel turns, if that is within the noise.

    A law would otherwise make up that small turn by much larger ones about the other axes.
    """
    momentum = rate @ craft.inertia
    lost = balance.rate(craft, momentum, momentum @ craft.allocation.T)
    lost_I = quaternions.rotate(attitudes, lost)
    steps = (lost_I[1:] + lost_I[:-1]) / 2 * np.diff(times)[:, None]
    shift_I = vectors.running_sum(steps)
    shift_I -= shift_I.mean(axis=0)
    if np.linalg.norm(shift_I, axis=1).max() > band.max() / 2:
        return attitudes, rate
    return quaternions.product(Rotation.from_rotvec(-shift_I).as_quat(), attitudes), rate - lost


def without_noise(trajectory: Trajectory, table: Segment, angles: Array) -> Trajectory:
    """The reference through `table` with its noise taken off, or itself if none matters.

    `angles` is the running sum of the table's turns.
    """
    times, craft, motion = trajectory.breaks, trajectory.spacecraft, trajectory._motion
    assert isinstance(motion, Interpolated)
    step = float(np.median(np.diff(times)))
    share = np.linalg.norm(craft.allocation @ craft.inertia, axis=1) / craft.max_torque
    harmless = _HARMLESS_TORQUE / max(share.max(initial=0.0), 1e-100)  # rad/s²

    def found(values: Array, least: float, rounding: float, witness: Array | None) -> Array | None:
        if noise.ceiling(times, values).max() < least or not noise.is_white(times, values):
            return None
        band = noise.band(times, values, rounding=rounding, witness=witness)
        return band if band.max() >= least else None

    band = found(angles, min(_HARMLESS_ANGLE, harmless * step**2), motion.rounding, table.rate)
    if band is not None and band.max() < _TOO_ROUGH * noise.WIDEST_BAND:
        band = np.clip(band, _QUIETEST_AXIS * band.max(), noise.WIDEST_BAND)
        attitudes, rate = _fitted(times, table.quaternion_xyzw, band, motion.rounding)
        attitudes, rate = _actuated(times, attitudes, rate, craft, band)
    elif table.rate is not None and (
        found(table.rate, harmless * step, motion.rate_rounding, angles) is not None
    ):
        band, attitudes, rate = None, table.quaternion_xyzw, history.derivative(angles, times)
    else:
        return trajectory

    errors = quaternions.rotation_vectors(quaternions.between(attitudes, table.quaternion_xyzw))
    if band is None:
        log.warning("The rates are noisy, so the reference has rates %s.", DERIVED)
    else:
        apart = np.degrees(np.linalg.norm(errors, axis=1))
        log.warning(
            "The attitudes are noisy, so the reference is a smooth motion through them. It is "
            "%.2g° RMS from the records, and %.2g° at most.",
            math.sqrt((apart**2).mean()),
            apart.max(),
        )
    removed = np.hstack([errors, table.rates() - rate])
    start, goal = Rotation.from_quat(attitudes[0]), Rotation.from_quat(attitudes[-1])
    slew = replace(trajectory.slew, start=start, goal=goal)
    motion = replace(motion, slew=slew, quaternion_xyzw=attitudes, rate=rate, noise=removed)
    return replace(trajectory, slew=slew, _motion=motion)
