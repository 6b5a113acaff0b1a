"""BM3D's collaborative filtering: transform a group of blocks, shrink it, and add it back.

What makes it fast: `block_rows` has transformed every block's rows already, and a block is 64
adjacent numbers. What is left is a small matrix product down its columns, which needs no shuffling.
A whole group stays in the first-level cache from the gathering of its blocks to their adding back.

A group is a flat array of 8×8 blocks, one after another. Unless the noise is correlated, it has
the variance 1.
"""

from typing import Any, NamedTuple

import numpy as np

from nodeflow import Pixels, kernel

from .lanes import (
    LANES,
    add_to,
    element,
    if_less,
    load,
    load8_repeated,
    reciprocal,
    splat,
    store,
    subroutine,
)
from .matching import BLOCK, MAX_GROUP_SIZE, SIDE, Integers
from .planes import aligned_empty

_AREA = BLOCK * BLOCK
_SQRT_HALF = np.float32(0.5**0.5)
_HUGE_COEFFICIENT = 1e9  # so far above the noise that its gain is 1
_LEAST_POWER = 1e-30  # added to a gain's denominator, which is then never 0
_BAND_ROWS = 8  # of references, which are taken column by column so as to reuse cached blocks

# Where each part starts in the scratch array. The odd ends put them in different cache sets.
_PART = MAX_GROUP_SIZE * _AREA + 5 * 16
_GROUP = 0
_PILOT_GROUP = _PART
_VARIANCES = 2 * _PART
_LANE_SUMS = 3 * _PART
_PARTS = 4

# Where each table starts in the array that `group_tables` makes.
_FORWARD = 0
_INVERSE = BLOCK * _AREA
_CORRELATIONS_DOWN = 2 * BLOCK * _AREA
_CORRELATIONS_ACROSS = _CORRELATIONS_DOWN + (BLOCK + 1) * _AREA


class Shrinkage(NamedTuple):
    """How a group's coefficients are shrunk. `denoising.bm3d.Stage` explains the fields."""

    hard_threshold: bool
    noise_factor: np.float32


def group_scratch() -> Pixels:
    """Allocate the `scratch` of `filter_groups`."""
    return aligned_empty(_PARTS * _PART)


def group_tables(basis: Pixels, windowed_inverse: Pixels) -> Pixels:
    """Pack what `filter_groups` needs of an 8×8 transform, whose rows are its basis functions.

    A number that multiplies a whole row of a block is repeated eight times. The correlations are
    those of each basis function with itself d pixels on, for d from 0 to 8.
    """
    correlations = np.array(
        [np.sum(basis[:, lag:] * basis[:, : BLOCK - lag], axis=1) for lag in range(BLOCK + 1)]
    )
    repeated = np.vstack([basis.T, windowed_inverse.T, correlations]).repeat(BLOCK)
    tables = aligned_empty(repeated.size + correlations.size)
    tables[:] = np.concatenate([repeated, correlations.ravel()])
    return tables


@kernel
def filter_groups(
    noisy: Pixels,
    pilot: Pixels,
    matches: Integers,
    sizes: Integers,
    shrinkage: Shrinkage,
    tables: Pixels,
    spectra: Pixels,
    scratch: Pixels,
    row_sums: Pixels,
    corner_weights: Pixels,
) -> None:
    """Filter the group of each reference block of a tile, and add up its weighted blocks.

    Args:
        noisy: From `block_rows.transform_rows`.
        pilot: Likewise. Wiener gains come from it.
        matches, sizes: From `matching.match_tile`.
        shrinkage: How groups are shrunk.
        tables: From `group_tables`.
        spectra: (channels, 64), the noise's variance in each 2-D coefficient of a block.
        scratch: From `group_scratch`.
        row_sums, corner_weights: Receive the results, for `block_rows.aggregate_rows`.
    """
    rows, columns = sizes.shape
    for first_row in range(0, rows, _BAND_ROWS):
        for index in range(columns * _BAND_ROWS):
            row = first_row + index % _BAND_ROWS
            if row >= rows:
                continue
            column = index // _BAND_ROWS
            blocks = matches[row, column]
            size = np.int64(sizes[row, column])
            _noise_variances(blocks, size, tables, scratch)

            for channel in range(len(spectra)):
                start = channel * SIDE * SIDE
                for part in range(1 if shrinkage.hard_threshold else 2):
                    source = pilot if part else noisy
                    _forward_3d(source, start, blocks, size, tables, scratch, part * _PART)
                noise_left = _shrink(scratch, size, spectra, channel * _AREA, shrinkage)
                gap = size // 2
                while gap:
                    _haar_level(scratch, np.int64(_GROUP), size, gap)
                    gap //= 2

                # Aggregation: a group counts for more the less noise is left in it.
                weight = np.float32(1) / noise_left
                for block in range(size):
                    corner = start + blocks[block, 1] * SIDE + blocks[block, 0]
                    corner_weights.flat[corner + BLOCK] += weight
                    for at in range(0, _AREA, LANES):
                        rows_of_block = _product(tables, _INVERSE + at, scratch, block * _AREA)
                        add_to(row_sums, corner * BLOCK + at, weight * rows_of_block)


@subroutine
def _product(tables: Pixels, table_at: int, blocks: Pixels, block_at: int) -> Any:
    """Compute one vector of the product of a table's matrix and a block."""
    total = load(tables, table_at) * load8_repeated(blocks, block_at)
    for row in range(1, BLOCK):
        factors = load(tables, table_at + row * _AREA)
        total += factors * load8_repeated(blocks, block_at + row * BLOCK)
    return total


@subroutine
def _forward_3d(
    source: Pixels,
    start: int,
    blocks: Integers,
    size: int,
    tables: Pixels,
    scratch: Pixels,
    group: int,
) -> None:
    """Gather a group at `group` in the scratch array, transformed in 2-D and along the group."""
    for block in range(size):
        corner = start + blocks[block, 1] * SIDE + blocks[block, 0]
        for at in range(0, _AREA, LANES):
            coefficients = _product(tables, _FORWARD + at, source, corner * BLOCK)
            store(scratch, group + block * _AREA + at, coefficients)
    gap = 1
    while gap < size:
        _haar_level(scratch, group, size, gap)
        gap *= 2


@subroutine
def _haar_level(scratch: Pixels, group: int, size: int, gap: int) -> None:
    """Replace blocks a and b, `gap` apart, by (a + b)/√2 and (a − b)/√2. Twice undoes it."""
    first = group
    while first < group + size * _AREA:
        for at in range(0, _AREA, LANES):
            a = _SQRT_HALF * load(scratch, first + at)
            b = _SQRT_HALF * load(scratch, first + at + gap * _AREA)
            store(scratch, first + at, a + b)
            store(scratch, first + at + gap * _AREA, a - b)
        first += 2 * gap * _AREA


@subroutine
def _shrink(
    scratch: Pixels, size: int, spectra: Pixels, spectrum: int, shrinkage: Shrinkage
) -> np.float32:
    """Multiply each coefficient but the group's mean by a gain.

    A variance is the product of that for the blocks' overlap and that in the spectrum.
    Return Σ gain²·variance, the noise that is left.
    """
    hard_threshold, noise_factor = shrinkage
    guide = _GROUP if hard_threshold else _PILOT_GROUP
    mean = scratch[_GROUP]  # saved because the guide may be the group itself
    scratch[guide] = _HUGE_COEFFICIENT  # so the mean counts in `noise_left`, which is then never 0
    noise_left = splat(0)
    for at in range(0, size * _AREA, LANES):
        power = load(scratch, guide + at) * load(scratch, guide + at)
        variance = load(scratch, _VARIANCES + at) * load(spectra, spectrum + (at & (_AREA - 1)))
        noise = noise_factor * variance
        if hard_threshold:
            gain = if_less(power, noise, 0, 1)
        else:
            gain = 1 - noise * reciprocal(power + noise + _LEAST_POWER)
        noise_left += gain * gain * variance
        store(scratch, _GROUP + at, gain * load(scratch, _GROUP + at))
    scratch[_GROUP] = mean

    store(scratch, _LANE_SUMS, noise_left)
    total = np.float32(0)
    for lane in range(LANES):
        total += element(scratch, _LANE_SUMS + lane)
    return total


@subroutine
def _noise_variances(blocks: Integers, size: int, tables: Pixels, scratch: Pixels) -> None:
    """Compute the noise's variance in each 3-D coefficient of a group.

    It would be 1 if no blocks overlapped. But coefficient (v, u) of two blocks that are (dy, dx)
    apart has the covariance ρᵥ(dy)·ρᵤ(dx), where ρ is a basis function's autocorrelation. Each
    level of the Haar transform combines the normalised sums A and B of two runs of `gap` blocks:

        var((A ± B)/√2) = (var A + var B)/2 ± cov(A, B)
        cov(A, B) = Σ ρᵥ(dy)·ρᵤ(dx) / gap,  over the pairs of one block from each run
    """
    for at in range(0, size * _AREA, LANES):
        store(scratch, _VARIANCES + at, splat(1))
    gap = 1
    while gap < size:
        first = 0
        while first < size:
            for part in range(0, _AREA, 4 * LANES):
                sum0 = sum1 = sum2 = sum3 = splat(0)
                for a in range(np.uint32(first), np.uint32(first + gap)):
                    for b in range(np.uint32(first + gap), np.uint32(first + 2 * gap)):
                        dy = _lag(blocks[a, 0] - blocks[b, 0])
                        dx = _lag(blocks[a, 1] - blocks[b, 1])
                        across = load8_repeated(tables, _CORRELATIONS_ACROSS + dx * BLOCK)
                        down = _CORRELATIONS_DOWN + dy * _AREA + part
                        sum0 += load(tables, down) * across
                        sum1 += load(tables, down + LANES) * across
                        sum2 += load(tables, down + 2 * LANES) * across
                        sum3 += load(tables, down + 3 * LANES) * across
                at = _VARIANCES + first * _AREA + part
                for total in (sum0, sum1, sum2, sum3):
                    mean = 0.5 * (load(scratch, at) + load(scratch, at + gap * _AREA))
                    store(scratch, at, mean + total * (1 / gap))
                    store(scratch, at + gap * _AREA, mean - total * (1 / gap))
                    at += LANES
            first += 2 * gap
        gap *= 2


@subroutine
def _lag(offset: int) -> int:
    """Return how far apart two blocks lie. From `BLOCK` on they share nothing."""
    distance = abs(offset)
    return distance if distance < BLOCK else BLOCK
