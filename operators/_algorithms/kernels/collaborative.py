"""BM3D's collaborative filtering: transform a group of blocks, shrink it, and add it back.

What makes it fast: a block's row is one vector, and a block is transformed as two small matrix
products that need no shuffling. A whole group stays in the first-level cache from the gathering
of its blocks to their adding back.

A group is a flat array of 8×8 blocks, one after another. Unless the noise is correlated, it has
the variance 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel

from .lanes import add_to, element, if_less, load8, store
from .matching import BLOCK, STEP, Integers, match_row

_AREA = BLOCK * BLOCK
_SQRT_HALF = np.float32(0.5**0.5)
_HUGE_COEFFICIENT = 1e9  # so far above the noise that its gain is 1

# Where each table starts in the array that `transform_tables` makes.
_FORWARD = 0
_FORWARD_TRANSPOSED = _AREA
_INVERSE = 2 * _AREA
_INVERSE_TRANSPOSED = 3 * _AREA
_AUTOCORRELATIONS = 4 * _AREA


class ReferenceGrid(NamedTuple):
    """The reference blocks of a tile, which lie `STEP` pixels apart."""

    first: int
    """The flat index of the first one's top left pixel."""
    rows: int
    columns: int


class GroupSettings(NamedTuple):
    """How blocks are grouped and shrunk. `denoising.bm3d.Stage` explains the fields."""

    hard_threshold: bool
    noise_factor: np.float32
    max_group_size: int
    max_squared_error: float
    """Summed over a block, where the stage's `max_distance` is a mean."""


def transform_tables(basis: Pixels) -> Pixels:
    """Pack what `filter_tile` needs of an 8×8 transform, whose rows are its basis functions.

    Row d of the last table is each basis function's correlation with itself d pixels on, for d
    from 0 to 8.
    """
    inverse = np.linalg.inv(basis)
    autocorrelations = [
        np.sum(basis[:, lag:] * basis[:, : BLOCK - lag], axis=1) for lag in range(BLOCK + 1)
    ]
    tables = np.vstack([basis, basis.T, inverse, inverse.T, autocorrelations])
    return tables.ravel().astype(np.float32)


@kernel
def filter_tile(
    noisy: Pixels,
    pilot: Pixels,
    references: ReferenceGrid,
    settings: GroupSettings,
    tables: Pixels,
    window: Pixels,
    spectra: Pixels,
    sums: Pixels,
    weights: Pixels,
) -> None:
    """Filter the group of each reference block, and add its blocks to `sums` and `weights`.

    Args:
        noisy: (channels, rows, columns), with room for the search around every reference.
        pilot: The same shape. Blocks are matched on its first channel, and Wiener gains come
            from it. For a hard threshold it is `noisy`.
        references: Where the reference blocks lie.
        settings: How they are grouped and shrunk.
        tables: From `transform_tables`.
        window: (8, 8), the weight of each pixel of a block.
        spectra: (channels, 64), the noise's variance in each 2-D coefficient of a block.
        sums: Like `noisy`. The weighted estimates are added to it.
        weights: Like `noisy`. Their weights are added to it.
    """
    channels, rows, stride = noisy.shape
    hard_threshold, noise_factor, max_size, max_squared_error = settings
    matches = np.empty((references.columns, max_size), np.int32)
    sizes = np.empty(references.columns, np.int32)
    ys = np.empty(max_size, np.int64)
    xs = np.empty(max_size, np.int64)
    buffers = np.empty((4, max_size * _AREA), np.float32)
    group = buffers[0]
    pilot_group = buffers[1]
    scratch = buffers[2]
    autocorrelations = tables[_AUTOCORRELATIONS:]

    for row in range(references.rows):
        first = references.first + row * STEP * stride
        match_row(pilot[0], first, max_squared_error, matches, sizes)
        for column in range(references.columns):
            corners = matches[column]
            size = sizes[column]
            variances = buffers[3][: size * _AREA]
            for index in range(size):
                ys[index], xs[index] = divmod(np.uint32(corners[index]), np.uint32(stride))
            _noise_variances(ys, xs, size, autocorrelations, variances)

            for channel in range(channels):
                start = channel * rows * stride
                _forward_3d(noisy, start, corners, size, tables, scratch, group)
                if not hard_threshold:
                    _forward_3d(pilot, start, corners, size, tables, scratch, pilot_group)
                guide = group if hard_threshold else pilot_group
                noise_left = _shrink(
                    group, guide, variances, spectra[channel], noise_factor, hard_threshold, scratch
                )
                _inverse_3d(group, size, tables, scratch)

                # Aggregation: a group counts for more the less noise is left in it.
                for y in range(BLOCK):
                    weight = load8(window, y * BLOCK) * (1 / noise_left)
                    for index in range(size):
                        at = start + corners[index] + y * stride
                        add_to(sums, at, weight * load8(group, index * _AREA + y * BLOCK))
                        add_to(weights, at, weight)


@kernel
def _forward_3d(
    planes: Pixels,
    start: int,
    corners: Integers,
    size: int,
    tables: Pixels,
    scratch: Pixels,
    group: Pixels,
) -> None:
    """Fill `group` with B·X·Bᵀ for each block X, and apply the Haar transform along it."""
    for index in range(size):
        corner = start + corners[index]
        _matmul(tables, _FORWARD, planes, corner, planes.shape[2], scratch, index * _AREA)
    for at in range(0, size * _AREA, _AREA):
        _matmul(scratch, at, tables, _FORWARD_TRANSPOSED, BLOCK, group, at)
    gap = 1
    while gap < size:
        _haar_level(group, size, gap)
        gap *= 2


@kernel
def _inverse_3d(group: Pixels, size: int, tables: Pixels, scratch: Pixels) -> None:
    """Turn a group's coefficients back into blocks of pixels, in place."""
    gap = size // 2
    while gap:
        _haar_level(group, size, gap)
        gap //= 2
    for at in range(0, size * _AREA, _AREA):
        _matmul(tables, _INVERSE, group, at, BLOCK, scratch, at)
    for at in range(0, size * _AREA, _AREA):
        _matmul(scratch, at, tables, _INVERSE_TRANSPOSED, BLOCK, group, at)


@kernel
def _shrink(
    group: Pixels,
    guide: Pixels,
    variances: Pixels,
    spectrum: Pixels,
    noise_factor: np.float32,
    hard_threshold: bool,
    scratch: Pixels,
) -> float:
    """Multiply each coefficient but the group's mean by a gain, which comes from `guide`.

    A variance is the product of `variances`, for the blocks' overlap, and `spectrum`.
    Return Σ gain²·variance, the noise that is left.
    """
    mean = group[0]  # saved because `guide` may be `group` itself
    guide[0] = _HUGE_COEFFICIENT  # so the mean counts in `noise_left`, which is then never 0
    noise_left = load8(group, 0) * 0  # a vector of eight zeros
    for at in range(0, len(variances), BLOCK):
        power = load8(guide, at) * load8(guide, at)
        variance = load8(variances, at) * load8(spectrum, at & (_AREA - 1))
        noise = noise_factor * variance
        gain = if_less(power, noise, 0, 1) if hard_threshold else power / (power + noise)
        noise_left += gain * gain * variance
        store(group, at, gain * load8(group, at))
    group[0] = mean

    store(scratch, 0, noise_left)
    total = 0.0
    for lane in range(BLOCK):
        total += scratch[lane]
    return total


@kernel
def _noise_variances(
    ys: NDArray[np.int64],
    xs: NDArray[np.int64],
    size: int,
    autocorrelations: Pixels,
    result: Pixels,
) -> None:
    """Compute the noise's variance in each 3-D coefficient of the blocks at (ys, xs).

    It would be 1 if no blocks overlapped. But coefficient (v, u) of two blocks that are (dy, dx)
    apart has the covariance ρᵥ(dy)·ρᵤ(dx), where ρ is a basis function's autocorrelation. Each
    level of the Haar transform combines the normalised sums A and B of two runs of `gap` blocks:

        var((A ± B)/√2) = (var A + var B)/2 ± cov(A, B)
        cov(A, B) = Σ ρᵥ(dy)·ρᵤ(dx) / gap,  over the pairs of one block from each run
    """
    result[:] = 1
    gap = 1
    while gap < size:
        for first in range(0, size, 2 * gap):
            # gap·cov(A, B), with a register for each v and a lane for each u.
            c0 = c1 = c2 = c3 = c4 = c5 = c6 = c7 = load8(autocorrelations, 0) * 0
            for a in range(np.uint32(first), np.uint32(first + gap)):
                for b in range(np.uint32(first + gap), np.uint32(first + 2 * gap)):
                    dy_row = BLOCK * min(abs(ys[a] - ys[b]), BLOCK)
                    across = load8(autocorrelations, BLOCK * min(abs(xs[a] - xs[b]), BLOCK))
                    c0 += element(autocorrelations, dy_row) * across
                    c1 += element(autocorrelations, dy_row + 1) * across
                    c2 += element(autocorrelations, dy_row + 2) * across
                    c3 += element(autocorrelations, dy_row + 3) * across
                    c4 += element(autocorrelations, dy_row + 4) * across
                    c5 += element(autocorrelations, dy_row + 5) * across
                    c6 += element(autocorrelations, dy_row + 6) * across
                    c7 += element(autocorrelations, dy_row + 7) * across
            at = first * _AREA
            for covariance in (c0, c1, c2, c3, c4, c5, c6, c7):
                mean = 0.5 * (load8(result, at) + load8(result, at + gap * _AREA))
                store(result, at, mean + covariance * (1 / gap))
                store(result, at + gap * _AREA, mean - covariance * (1 / gap))
                at += BLOCK
        gap *= 2


@kernel
def _haar_level(group: Pixels, size: int, gap: int) -> None:
    """Replace blocks a and b, `gap` apart, by (a + b)/√2 and (a − b)/√2. Twice undoes it."""
    for first in range(0, size * _AREA, 2 * gap * _AREA):
        for at in range(first, first + _AREA, BLOCK):
            a = _SQRT_HALF * load8(group, at)
            b = _SQRT_HALF * load8(group, at + gap * _AREA)
            store(group, at, a + b)
            store(group, at + gap * _AREA, a - b)


@kernel
def _matmul(
    left: Pixels,
    left_at: int,
    right: Pixels,
    right_at: int,
    right_stride: int,
    result: Pixels,
    result_at: int,
) -> None:
    """Multiply two 8×8 matrices, each given as an array and the flat index where it starts."""
    r0 = load8(right, right_at)
    r1 = load8(right, right_at + right_stride)
    r2 = load8(right, right_at + 2 * right_stride)
    r3 = load8(right, right_at + 3 * right_stride)
    r4 = load8(right, right_at + 4 * right_stride)
    r5 = load8(right, right_at + 5 * right_stride)
    r6 = load8(right, right_at + 6 * right_stride)
    r7 = load8(right, right_at + 7 * right_stride)
    for row in range(0, _AREA, BLOCK):  # two sums, so that neither waits for the other
        i = left_at + row
        first = element(left, i) * r0 + element(left, i + 1) * r1
        first = first + element(left, i + 2) * r2 + element(left, i + 3) * r3
        second = element(left, i + 4) * r4 + element(left, i + 5) * r5
        second = second + element(left, i + 6) * r6 + element(left, i + 7) * r7
        store(result, result_at + row, first + second)
