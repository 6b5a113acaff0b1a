"""BM3D's collaborative filtering: transform a group of blocks, shrink it, and add it back.

What makes it fast: `block_rows` has transformed every block's rows already, and a block is 64
adjacent numbers. What is left is a small matrix product down its columns, which needs no shuffling.
A whole group stays in the first-level cache from the gathering of its blocks to their adding back.

A group is a flat array of 8×8 blocks, one after another. Unless the noise is correlated, it has
the variance 1.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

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
from .matching import BLOCK, MAX_GROUP_SIZE, SEARCH_RADIUS, SIDE, Integers
from .planes import aligned_empty, aligned_zeros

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
_COVARIANCES = 2 * BLOCK * _AREA

Overlaps: TypeAlias = NDArray[np.uint16]
_REACH = 2 * SEARCH_RADIUS  # the furthest that two blocks of a group lie apart
_NO_OFFSET = _REACH * SIDE + _REACH


def _overlap_table() -> Overlaps:
    """List, by the difference of two blocks' corners, where their covariances are in the tables."""
    dx, dy = abs(np.indices((2 * _REACH + 1, SIDE)) - _REACH)
    entries = np.where((dx < BLOCK) & (dy < BLOCK), dy * BLOCK + dx, _AREA)
    return np.asarray(entries.ravel() * _AREA, np.uint16)


OVERLAPS = _overlap_table()


class Shrinkage(NamedTuple):
    """How a group's coefficients are shrunk. `denoising.bm3d.Stage` explains the fields."""

    hard_threshold: bool
    noise_factor: np.float32


def group_scratch() -> Pixels:
    """Allocate the `scratch` of `filter_groups`."""
    return aligned_empty(_PARTS * _PART)


def group_tables(basis: Pixels, windowed_inverse: Pixels) -> Pixels:
    """Pack what `filter_groups` needs of an 8×8 transform, whose rows are its basis functions.

    In the two matrices, a number that multiplies a whole row of a block is repeated eight times.
    The covariances of `_noise_variances` follow, for each offset at which two blocks overlap, and
    then zeros for all other offsets.
    """
    matrices = np.vstack([basis.T, windowed_inverse.T]).repeat(BLOCK)
    rho = [np.sum(basis[:, lag:] * basis[:, : BLOCK - lag], axis=1) for lag in range(BLOCK)]
    covariances = np.einsum("yv,xu->yxvu", rho, rho).ravel()
    tables = aligned_zeros(matrices.size + covariances.size + _AREA)
    tables[:-_AREA] = np.concatenate([matrices, covariances])
    return tables


@kernel
def filter_groups(
    noisy: Pixels,
    pilot: Pixels,
    matches: Integers,
    sizes: Integers,
    shrinkage: Shrinkage,
    tables: Pixels,
    overlaps: Overlaps,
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
        overlaps: `OVERLAPS`.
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
            corners = matches[row, column]
            size = int(sizes[row, column])
            _noise_variances(corners, size, tables, overlaps, scratch)

            for channel in range(len(spectra)):
                start = channel * SIDE * SIDE
                for part in range(1 if shrinkage.hard_threshold else 2):
                    source = pilot if part else noisy
                    _forward_3d(source, start, corners, size, tables, scratch, part * _PART)
                noise_left = _shrink(scratch, size, spectra, channel * _AREA, shrinkage)
                gap = size // 2
                while gap:
                    _haar_level(scratch, _GROUP, size, gap)
                    gap //= 2

                # Aggregation: a group counts for more the less noise is left in it.
                weight = np.float32(1) / noise_left
                for block in range(size):
                    corner = start + corners[block]
                    corner_weights.flat[corner + BLOCK] += weight
                    block_rows = _load_block(scratch, _GROUP + block * _AREA)
                    for at in range(0, _AREA, LANES):
                        estimate = _product(tables, _INVERSE + at, block_rows)
                        add_to(row_sums, corner * BLOCK + at, weight * estimate)


@subroutine
def _load_block(array: Pixels, at: int) -> tuple[Any, ...]:
    """Load a block's rows, each repeated to fill a vector."""
    return (
        load8_repeated(array, at),
        load8_repeated(array, at + BLOCK),
        load8_repeated(array, at + 2 * BLOCK),
        load8_repeated(array, at + 3 * BLOCK),
        load8_repeated(array, at + 4 * BLOCK),
        load8_repeated(array, at + 5 * BLOCK),
        load8_repeated(array, at + 6 * BLOCK),
        load8_repeated(array, at + 7 * BLOCK),
    )


@subroutine
def _product(tables: Pixels, at: int, block_rows: tuple[Any, ...]) -> Any:
    """Compute one vector of the product of a table's matrix and a block."""
    total = load(tables, at) * block_rows[0]
    for row in range(1, BLOCK):
        total += load(tables, at + row * _AREA) * block_rows[row]
    return total


@subroutine
def _forward_3d(
    source: Pixels,
    start: int,
    corners: Integers,
    size: int,
    tables: Pixels,
    scratch: Pixels,
    group: int,
) -> None:
    """Gather a group at `group` in the scratch array, transformed in 2-D and along the group."""
    for block in range(size):
        corner = start + corners[block]
        block_rows = _load_block(source, corner * BLOCK)
        for at in range(0, _AREA, LANES):
            store(scratch, group + block * _AREA + at, _product(tables, _FORWARD + at, block_rows))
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
def _noise_variances(
    corners: Integers, size: int, tables: Pixels, overlaps: Overlaps, scratch: Pixels
) -> None:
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
                for a in range(np.uint64(first), np.uint64(first + gap)):
                    from_a = _NO_OFFSET - corners[a]
                    for b in range(np.uint64(first + gap), np.uint64(first + 2 * gap)):
                        at = _COVARIANCES + part + overlaps[np.uint64(from_a + corners[b])]
                        sum0 += load(tables, at)
                        sum1 += load(tables, at + LANES)
                        sum2 += load(tables, at + 2 * LANES)
                        sum3 += load(tables, at + 3 * LANES)
                at = _VARIANCES + first * _AREA + part
                for total in (sum0, sum1, sum2, sum3):
                    mean = 0.5 * (load(scratch, at) + load(scratch, at + gap * _AREA))
                    store(scratch, at, mean + total * (1 / gap))
                    store(scratch, at + gap * _AREA, mean - total * (1 / gap))
                    at += LANES
            first += 2 * gap
        gap *= 2
