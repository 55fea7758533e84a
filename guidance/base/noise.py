"""What a sampled series does, as opposed to what its noise does.

Noise is the same size over any number of rows, while motion grows. So each measure looks at every
scale, from one step to the whole series, and counts only what stands out from a band of noise.
Noise is also white: a tone is as rough, and stays as small, but it is motion.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from guidance.base.checks import Array

# No sensor that a spacecraft is steered by has more noise than this, in radians. More is motion.
NOISIEST_ATTITUDE = math.radians(0.1)
# Wandering by less than this many radians is no turn, however often it is repeated.
LEAST_TURN = math.radians(0.025)
# White noise stays within this many standard deviations, even over millions of rows.
_SIGMAS = 6.0
WIDEST_BAND = _SIGMAS * NOISIEST_ATTITUDE
# Noise is estimated over this many rows at a time, and in at most this many places.
_BLOCK, _PLACES = 64, 256
# The median size of a normal deviate.
_MEDIAN = 0.6745
# The smallest of normal deviates, up to this share of them, have this root mean square.
_KEPT, _KEPT_SIZE = 0.8, 0.6616
# Between one step and two, the roughness of noise grows by less than this. Motion's grows by more.
_GROWTH = 3.0
# That of white noise does not grow at all, and by chance seems to by less than this.
_WHITE_GROWTH = 1.8
# Fewer rows than this say nothing of noise.
_FEWEST = 10
# The rows that a filter is fitted to, and its taps: few follow a chirp, and many stop many tones.
_FILTERS = ((20, 4), (32, 6), (64, 14), (256, 36))
# A deviation that is measured on n rows may by chance be low by this over √n, as a fraction.
_LUCK = 4.0
# A filter half as long as the series shrinks white noise by less than this factor.
_EXACT = 50.0
# A row is compared with this many rows of a witness.
_WITNESSES = 11
# Slow motion is taken off as a polynomial of this degree, so that filters spend few taps on it.
_TREND = 5
# Times are even within the first of these fractions of a step, and jitter within the second.
_EVEN, _JITTER = 1e-3, 0.35
# Tones are looked for in stretches of this many rows.
_STRETCH = 256
# A doubt of less than this fraction of a figure is not taken off it.
_NEGLIGIBLE = 2e-3


def _weights(times: Array) -> Array:
    """Those of the divided difference over the times along the last axis."""
    apart = times[..., :, None] - times[..., None, :] + np.eye(times.shape[-1])
    return 1 / apart.prod(axis=-1)


def _differences(times: Array, values: Array, firsts: NDArray[np.intp], stride: int) -> Array:
    """The fourth differences from the rows `firsts`, scaled so that white noise keeps its size."""
    rows = firsts[..., None] + stride * np.arange(5)
    with np.errstate(all="ignore"):  # repeated times say nothing of noise
        weights = _weights(times[rows])
        weights /= np.linalg.norm(weights, axis=-1, keepdims=True)
        moves = values[rows] - values[rows[..., :1]]
        return np.nan_to_num(np.einsum("...j,...jk->...k", weights, moves))


def _blocks(rows: int, stride: int) -> NDArray[np.intp]:
    """The rows at which differences begin, block by block."""
    count = rows - 4 * stride
    block = min(_BLOCK, count)
    firsts = np.linspace(0, count - block, min(rows // _BLOCK + 1, _PLACES)).astype(int)
    return firsts[:, None] + np.arange(block)


def _roughness(times: Array, values: Array) -> tuple[Array, Array]:
    """For each block, the most noise that its differences allow, and how they grow with stride."""
    fine, coarse = (
        np.median(np.abs(_differences(times, values, _blocks(len(times), stride), stride)), axis=1)
        for stride in (1, 2)
    )
    growth = coarse / np.maximum(fine, 1e-100)
    return fine / _MEDIAN * (_GROWTH / np.maximum(growth, _GROWTH)) ** 4, growth


def _deviation(noise: Array) -> float:
    """The standard deviation, without the largest values, so that a few jolts do not count."""
    kept = np.sort(noise**2)[: math.ceil(_KEPT * len(noise))]
    return math.sqrt(kept.sum() / len(kept)) / _KEPT_SIZE


def _around(middle: int, count: int, rows: int) -> slice:
    first = max(min(middle - count // 2, rows - count), 0)
    return slice(first, min(first + count, rows))


def _windows(series: Array, taps: int) -> Array:
    return series[np.arange(len(series) - taps + 1)[:, None] + np.arange(taps)]


def _evened(times: Array, series: Array) -> Array:
    """`series` less its trend, and at even steps if its `times` only jitter about those."""
    count = len(times)
    steps = (times - times[0]) / (times[-1] - times[0]) * (count - 1)
    trend = np.vander(2 * steps / (count - 1) - 1, min(count // 8, _TREND) + 1)
    series = series - series[0]
    series = series - trend @ np.linalg.lstsq(trend, series)[0]
    late = steps - np.arange(count)
    late -= late.mean()
    if not _EVEN < np.abs(late).max() < _JITTER:
        return series
    # Shannon's series, solved for its samples.
    return np.linalg.solve(np.sinc((np.arange(count) + late)[:, None] - np.arange(count)), series)


def _quietest(series: Array, taps: int) -> Array:
    """What the filter of unit norm that passes least of `series` does pass."""
    windows = _windows(series, taps)
    products = windows.T @ windows
    # A recurrence of tones holds backwards too.
    return windows @ np.linalg.eigh(products + products[::-1, ::-1])[1][:, 0]


def _unpredictable(times: Array, series: Array, middle: int) -> float:
    """The most white noise near the row `middle` that the quietest filter leaves room for.

    Every filter of unit norm passes white noise at full size. Tones, and chirps for a while, obey
    a linear recurrence, so some filter stops them: the least eigenvector, as in Pisarenko's method.
    """
    near = _around(middle, _FILTERS[-1][0], len(times))
    series, middle = _evened(times[near], series[near]), middle - near.start
    most = math.inf
    for span, longest in _FILTERS:
        fitted, taps = _around(middle, span, len(series)), min(longest, len(series) // 4)
        passed = _quietest(series[fitted], taps)
        # The filter is fitted to the noise too, which it shrinks as Marchenko and Pastur found.
        shrunk = 1 - math.sqrt(taps / len(passed))
        passed = passed[_around(middle - fitted.start - taps // 2, _BLOCK, len(passed))]
        most = min(most, _deviation(passed) / shrunk * (1 + _LUCK / math.sqrt(len(passed))))
        if taps < longest:  # in so few rows, only an all but exact recurrence proves more
            return min(most, _EXACT * _deviation(_quietest(series, len(series) // 2)))
    return most


def _unconfirmed(times: Array, series: Array, witness: Array, middle: int) -> float:
    """The most white noise near the row `middle`, if what `witness` also shows is motion."""
    near = _around(middle, _FILTERS[-1][0], len(times))
    count = near.stop - near.start - 8
    if count < 3 * _WITNESSES:
        return math.inf
    # A stride of two rows leaves out the highest frequency, at which rates say nothing of angles.
    both = np.column_stack([series[near], witness[near]])
    own, other = _differences(times[near], both, np.arange(count), 2).T
    windows = _windows(other, _WITNESSES)
    own = own[_WITNESSES // 2 :][: len(windows)]
    left = own - windows @ np.linalg.lstsq(windows, own)[0]
    left = left[_around(middle - near.start - 4 - _WITNESSES // 2, _BLOCK, len(left))]
    shrunk = 1 - _WITNESSES / len(windows)
    return _deviation(left) / shrunk * (1 + 2 * _LUCK / math.sqrt(len(left)))


def ceiling(times: Array, values: Array, noisiest: float | Array = math.inf) -> Array:
    """The `band` if all that is rough were noise. It is quick, but takes a fast tone for noise."""
    if len(times) < _FEWEST:
        return np.zeros(values.shape[1])
    return _SIGMAS * np.minimum(_roughness(times, values)[0].max(axis=0), noisiest)


def band(
    times: Array,
    values: Array,
    noisiest: float | Array = math.inf,
    *,
    rounding: float | Array = 0.0,
    witness: Array | None = None,
) -> Array:
    """How far noise may put a row from the truth, in each column. Zero for under ten rows.

    Noise is what is rough, cannot be predicted, and is not confirmed by the `witness`: the rates of
    angles, or the angles of rates. Its deviation is at most `noisiest`. The last digit of a steady
    motion can be predicted, so roughness within `rounding` is noise in any case.
    """
    if len(times) < _FEWEST:
        return np.zeros(values.shape[1])
    rough = np.minimum(_roughness(times, values)[0], noisiest)
    found = np.minimum(rough.max(axis=0), np.divide(rounding, _SIGMAS))
    blocks = _blocks(len(times), 1)
    middles = blocks[:, blocks.shape[1] // 2] + 2
    for column, series in enumerate(values.T):
        for block in np.argsort(-rough[:, column]):
            most = rough[block, column]
            if most <= found[column]:
                break
            most = min(most, _unpredictable(times, series, middles[block]))
            if witness is not None and most > found[column]:
                most = min(most, _unconfirmed(times, series, witness[:, column], middles[block]))
            found[column] = max(found[column], most)
    return _SIGMAS * found


def is_white(times: Array, values: Array) -> bool:
    """Whether the roughest parts of `values` are much the same over two steps as over one."""
    if len(times) < _BLOCK // 4:
        return False
    rough, growth = _roughness(times, values)
    return bool(np.median(growth[rough >= rough.max() / 3]) < _WHITE_GROWTH)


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


def hum(
    times: Array, values: Array, order: int, doubt: float | Array, rounding: float | Array
) -> tuple[Array, Array]:
    """The mean size that a derivative must have in each stretch of rows, and their durations.

    A tone may hide in the noise of each row, but not in the spectrum of many, and no term of that
    is larger than the mean size. Noise within `doubt` averages out there; `rounding` may not.
    """
    count = min(len(times) - order, _STRETCH)
    if count < _FEWEST:
        return np.zeros((1, values.shape[1])), np.zeros(1)
    starts = np.linspace(0, len(times) - order - count, (len(times) - order) // count).astype(int)
    rows = starts[:, None, None] + np.arange(count)[:, None] + np.arange(order + 1)
    weights = math.factorial(order) * _weights(times[rows])
    means = np.einsum("bij,bijk->bik", weights, values[rows])
    usual = weights.mean(axis=1, keepdims=True)
    uneven = np.sqrt((np.abs(weights - usual).sum(axis=2) ** 2).mean(axis=1))
    gain = np.abs(np.fft.rfft(usual[:, 0], count))[..., None] + uneven[:, None, None]
    ends = np.abs(usual).sum(axis=2, keepdims=True) / count
    error = gain * (doubt / math.sqrt(count) + rounding / 2) + ends * (doubt + rounding)
    sure = (np.abs(np.fft.rfft(means, axis=1)) / count - error)[:, 1:]
    return sure.max(axis=1, initial=0.0), times[starts + count] - times[starts]
