"""What a sampled series does, as opposed to what its noise does.

Noise is the same size over any number of rows, while motion grows. So each measure looks at every
scale, from one step to the whole series, and counts only what stands out from a band of noise.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from guidance.base.checks import Array

# No sensor that a spacecraft is steered by has more noise than this, in radians. More is motion.
NOISIEST_ATTITUDE = math.radians(0.1)
# Wandering by less than this many radians is no turn, however often it is repeated.
LEAST_TURN = math.radians(0.025)
# White noise stays within this many standard deviations, even over millions of rows.
_SIGMAS = 6.0
# Noise is estimated over this many rows at a time, and in at most this many places.
_BLOCK, _PLACES = 64, 256
# The median size of a normal deviate.
_MEDIAN = 0.6745
# Between one step and two, the roughness of noise grows by less than this. Motion's grows by more.
_GROWTH = 3.0
# A doubt of less than this fraction of a figure is not taken off it.
_NEGLIGIBLE = 2e-3


def _weights(times: Array) -> Array:
    """Those of the divided difference over the times along the last axis."""
    apart = times[..., :, None] - times[..., None, :] + np.eye(times.shape[-1])
    return 1 / apart.prod(axis=-1)


def _roughness(times: Array, values: Array, stride: int) -> Array:
    """For each block of rows, the deviation of white noise that has its fourth differences."""
    count = len(times) - 4 * stride
    block = min(_BLOCK, count)
    firsts = np.linspace(0, count - block, min(len(times) // _BLOCK + 1, _PLACES)).astype(int)
    rows = firsts[:, None, None] + np.arange(block)[:, None] + stride * np.arange(5)
    with np.errstate(all="ignore"):  # repeated times say nothing of noise
        weights = _weights(times[rows])
        weights /= np.linalg.norm(weights, axis=-1, keepdims=True)
        differences = np.einsum("bij,bijk->bik", weights, values[rows] - values[rows[..., :1]])
    return np.median(np.abs(np.nan_to_num(differences)), axis=1) / _MEDIAN


def band(times: Array, values: Array, noisiest: float | Array = math.inf) -> Array:
    """How far noise may put a row from the truth, in each column. Zero for under ten rows."""
    if len(times) < 10:
        return np.zeros(values.shape[1])
    fine, coarse = (_roughness(times, values, stride) for stride in (1, 2))
    whiteness = np.minimum(_GROWTH * fine / np.maximum(coarse, 1e-100), 1) ** 4
    return _SIGMAS * np.minimum((fine * whiteness).max(axis=0), noisiest)


def _strides(rows: int) -> Iterator[int]:
    return (2**power for power in range(max(rows - 1, 0).bit_length() + 1))


def travel(values: Array, least: float) -> float:
    """The length of the path through the rows of `values`, in moves that are above `least`."""
    lengths = [0.0]
    for stride in _strides(len(values)):
        moves = np.linalg.norm(np.diff(values[::stride], axis=0, append=values[-1:]), axis=1)
        lengths.append(float(moves[moves > least].sum()))
    return max(lengths)


def peak(times: Array, values: Array, order: int, doubt: float | Array) -> Array:
    """The size that a derivative of each column must reach, if each row is good to `doubt`.

    A divided difference is a mean of the derivative of its `order`, so any curve through the rows
    reaches it somewhere, whatever it does between them.
    """
    most = np.zeros(values.shape[1])
    for stride in _strides(len(times)) if order else [1]:
        firsts = np.arange(0, len(times) - order * stride, max(stride // 8, 1))
        rows = firsts[:, None] + stride * np.arange(order + 1)
        weights = math.factorial(order) * _weights(times[rows])
        means = np.abs(np.einsum("ij,ijk->ik", weights, values[rows]))
        error = np.linalg.norm(weights, axis=1, keepdims=True) * doubt
        sure = np.where(error < _NEGLIGIBLE * means, means, means - error)
        most = np.maximum(most, sure.max(axis=0, initial=0.0))
    return most
