"""MSCN coefficients, and the sums from which distributions are fitted to them.

What makes it fast: a row's local means of I and I² are finished together while it is in the cache,
products of neighbours are never stored, and values are sorted by sign with no branch. Sums run
down the columns, so that one pass over a band serves all the patches in it.
"""

import numpy as np

from nodeflow import Pixels, kernel

from ..arrays import Array
from .lanes import LANES, if_less, load, maximum, minimum, splat, store
from .planes import aligned_empty, aligned_zeros, whole_vectors

# A smaller coefficient is the rounding error of a flat area. It becomes an exact zero, which
# counts on neither side of a fit.
_MIN_COEFFICIENT = 5e-10
_SUM_COUNT = 5  # that `column_sums` gives for each column
_NO_NEIGHBOR = -1


def normalise(
    padded: Array, taps: tuple[float, ...], coefficients: Pixels, deviation: Pixels
) -> None:
    """Fill two (H, W) arrays with (I − μ)/(σ + 1) and with σ.

    Args:
        padded: I in float64, with a border of half the window on every side.
        taps: The window of the local mean μ and standard deviation σ, along one axis.
        coefficients: Is overwritten.
        deviation: Is overwritten.
    """
    means = np.empty(padded.shape[1])
    mean_squares = np.empty(padded.shape[1])
    _normalise(np.ascontiguousarray(padded), taps, means, mean_squares, coefficients, deviation)


@kernel
def _normalise(
    padded: Array,
    taps: tuple[float, ...],
    means: Array,
    mean_squares: Array,
    coefficients: Pixels,
    deviation: Pixels,
) -> None:
    """Do `normalise`, with room for one row of the means down the columns.

    σ² = E[I²] − μ² cancels most of its digits, so all before the root is in float64.
    """
    radius = len(taps) // 2
    for y in range(coefficients.shape[0]):
        for x in range(padded.shape[1]):
            mean = 0.0
            mean_square = 0.0
            for k in range(len(taps)):
                value = padded[y + k, x]
                mean += taps[k] * value
                mean_square += taps[k] * value * value
            means[x] = mean
            mean_squares[x] = mean_square
        for x in range(coefficients.shape[1]):
            mean = 0.0
            mean_square = 0.0
            for k in range(len(taps)):
                mean += taps[k] * means[x + k]
                mean_square += taps[k] * mean_squares[x + k]
            sigma = np.sqrt(np.float32(abs(mean_square - mean * mean)))
            difference = np.float32(padded[y + radius, x + radius] - mean)
            coefficient = difference / (sigma + np.float32(1))
            is_flat = abs(coefficient) < np.float32(_MIN_COEFFICIENT)
            coefficients[y, x] = np.float32(0) if is_flat else coefficient
            deviation[y, x] = sigma


def column_sums(band: Pixels, rows: int, columns: int) -> Pixels:
    """Sum, down each column, the coefficients and their products with their neighbours.

    Args:
        band: (rows, columns), or with one more of either, which then holds the neighbours of the
            last. Neighbours that it lacks are zero.
        rows: How many are summed.
        columns: How many are summed.

    Returns:
        (5, 5, columns). The first axis has the coefficients, and their products across, down, down
        to the right and down to the left. The second has, of such values v: the number of v < 0,
        their Σv², the number of v > 0, their Σv², and Σ|v|.
    """
    width = whole_vectors(columns)
    stride = width + LANES
    padded = aligned_zeros(rows + 1, stride)
    padded[: band.shape[0], : band.shape[1]] = band
    factor_offsets = (0, _NO_NEIGHBOR), (0, 1), (0, stride), (0, stride + 1), (1, stride)
    sums = aligned_empty(len(factor_offsets), _SUM_COUNT, width)
    for (first, second), target in zip(factor_offsets, sums, strict=True):
        _sum_columns(padded, first, second, target)
    return sums[..., :columns]


@kernel
def _sum_columns(padded: Pixels, first: int, second: int, sums: Pixels) -> None:
    """Fill in the sums of one product, whose factors lie at two flat offsets from each pixel."""
    stride = padded.shape[1]
    width = sums.shape[1]
    for x in range(0, width, LANES):
        left_count = left_energy = right_count = right_energy = magnitude = splat(0)
        for y in range(padded.shape[0] - 1):
            at = y * stride + x
            value = load(padded, at + first)
            if second != _NO_NEIGHBOR:
                value = value * load(padded, at + second)
            left = minimum(value, 0)
            right = maximum(value, 0)
            left_count = left_count + if_less(value, 0, 1, 0)
            left_energy = left_energy + left * left
            right_count = right_count + if_less(0, value, 1, 0)
            right_energy = right_energy + right * right
            magnitude = magnitude + (right - left)
        store(sums, x, left_count)
        store(sums, width + x, left_energy)
        store(sums, 2 * width + x, right_count)
        store(sums, 3 * width + x, right_energy)
        store(sums, 4 * width + x, magnitude)
