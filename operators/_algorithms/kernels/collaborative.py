"""BM3D's filtering of groups of blocks.

What makes it fast: a block's row is one vector, and a block is transformed as two small matrix
products that need no shuffling. A whole group stays in the first-level cache from the gathering
of its blocks to their adding back.
"""

from typing import Any

import numpy as np

from nodeflow import Pixels, kernel

from .lanes import add_to, element, if_less, load8, store
from .matching import BLOCK, STEP, match_row

_AREA = BLOCK * BLOCK
_HALF = np.float32(0.5**0.5)


@kernel
def _product(
    left: Pixels, at: int, right: Pixels, start: int, stride: int, result: Pixels, to: int
) -> None:
    """One 8×8 matrix times another, whose rows are `stride` apart."""
    r0, r1 = load8(right, start), load8(right, start + stride)
    r2, r3 = load8(right, start + 2 * stride), load8(right, start + 3 * stride)
    r4, r5 = load8(right, start + 4 * stride), load8(right, start + 5 * stride)
    r6, r7 = load8(right, start + 6 * stride), load8(right, start + 7 * stride)
    for row in range(0, _AREA, BLOCK):
        i = at + row
        first = element(left, i) * r0 + element(left, i + 1) * r1
        first = first + element(left, i + 2) * r2 + element(left, i + 3) * r3
        second = element(left, i + 4) * r4 + element(left, i + 5) * r5
        second = second + element(left, i + 6) * r6 + element(left, i + 7) * r7
        store(result, to + row, first + second)


@kernel
def _butterflies(group: Pixels, size: int, gap: int) -> None:
    """One level of the Haar transform along a group, which is its own inverse."""
    for first in range(0, size * _AREA, 2 * gap * _AREA):
        for at in range(first, first + _AREA, BLOCK):
            a, b = _HALF * load8(group, at), _HALF * load8(group, at + gap * _AREA)
            store(group, at, a + b)
            store(group, at + gap * _AREA, a - b)


@kernel
def _analyse(
    planes: Pixels, start: int, places: Any, size: int, bases: Pixels, spare: Pixels, group: Pixels
) -> None:
    for index in range(size):
        _product(bases, 0, planes, start + places[index], planes.shape[2], spare, index * _AREA)
    for at in range(0, size * _AREA, _AREA):
        _product(spare, at, bases, _AREA, BLOCK, group, at)
    gap = 1
    while gap < size:
        _butterflies(group, size, gap)
        gap *= 2


@kernel
def _synthesise(group: Pixels, size: int, bases: Pixels, spare: Pixels) -> None:
    gap = size // 2
    while gap:
        _butterflies(group, size, gap)
        gap //= 2
    for at in range(0, size * _AREA, _AREA):
        _product(bases, 2 * _AREA, group, at, BLOCK, spare, at)
    for at in range(0, size * _AREA, _AREA):
        _product(spare, at, bases, 3 * _AREA, BLOCK, group, at)


@kernel
def _variances(rows: Any, columns: Any, size: int, overlaps: Pixels, result: Pixels) -> None:
    """The noise's variance in each coefficient of a group. Blocks that overlap share noise.

    Row d of `overlaps` is each basis function's correlation with itself d pixels on, up to 8.
    """
    result[:] = 1
    gap = 1
    while gap < size:  # as the Haar transform goes, with the covariance of each two halves
        for first in range(0, size, 2 * gap):
            c0 = c1 = c2 = c3 = c4 = c5 = c6 = c7 = load8(overlaps, 0) * 0
            for a in range(np.uint32(first), np.uint32(first + gap)):
                for b in range(np.uint32(first + gap), np.uint32(first + 2 * gap)):
                    down = BLOCK * min(abs(rows[a] - rows[b]), BLOCK)
                    across = load8(overlaps, BLOCK * min(abs(columns[a] - columns[b]), BLOCK))
                    c0 += element(overlaps, down) * across
                    c1 += element(overlaps, down + 1) * across
                    c2 += element(overlaps, down + 2) * across
                    c3 += element(overlaps, down + 3) * across
                    c4 += element(overlaps, down + 4) * across
                    c5 += element(overlaps, down + 5) * across
                    c6 += element(overlaps, down + 6) * across
                    c7 += element(overlaps, down + 7) * across
            at = first * _AREA
            for shared in (c0, c1, c2, c3, c4, c5, c6, c7):
                mean = 0.5 * (load8(result, at) + load8(result, at + gap * _AREA))
                store(result, at, mean + shared * (1 / gap))
                store(result, at + gap * _AREA, mean - shared * (1 / gap))
                at += BLOCK
        gap *= 2


@kernel
def _shrink(
    group: Pixels, guide: Pixels, variances: Pixels, level: np.float32, hard: bool, spare: Pixels
) -> float:
    """Threshold, or apply Wiener gains, keeping the group's mean. Return the noise that is left."""
    mean = group[0]
    guide[0] = 1e9
    energy = load8(group, 0) * 0
    for at in range(0, len(variances), BLOCK):
        power, variance = load8(guide, at) * load8(guide, at), load8(variances, at)
        noise = level * variance
        gain = if_less(power, noise, 0, 1) if hard else power / (power + noise)
        energy += gain * gain * variance
        store(group, at, gain * load8(group, at))
    group[0] = mean
    store(spare, 0, energy)
    total = 0.0
    for lane in range(BLOCK):
        total += spare[lane]
    return total


@kernel
def filter_tile(
    noisy: Pixels,
    pilot: Pixels,
    hard: bool,
    references: tuple[int, int, int],
    matching: tuple[int, float],
    level: np.float32,
    bases: Pixels,
    window: Pixels,
    sums: Pixels,
    weights: Pixels,
) -> None:
    """One stage, on (channels, rows, columns). The first, `hard`, is its own pilot.

    `references` is the first one's flat index, and how many there are down and across. `bases`
    holds the 2-D transform, its transpose, the same two for its inverse, and the table of
    overlaps.
    """
    channels, rows, stride = noisy.shape
    (first, down, across), (most, limit) = references, matching
    found, sizes = np.empty((across, most), np.int32), np.empty(across, np.int32)
    ys, xs = np.empty(most, np.int64), np.empty(most, np.int64)
    scratch = np.empty((4, most * _AREA), np.float32)
    group, guide, spare, overlaps = scratch[0], scratch[1], scratch[2], bases[4 * _AREA :]
    for row in range(down):
        match_row(pilot[0], first + row * STEP * stride, limit, found, sizes)
        for column in range(across):
            places, size = found[column], sizes[column]
            variances = scratch[3][: size * _AREA]
            for index in range(size):
                ys[index], xs[index] = divmod(np.uint32(places[index]), np.uint32(stride))
            _variances(ys, xs, size, overlaps, variances)
            for channel in range(channels):
                start = channel * rows * stride
                _analyse(noisy, start, places, size, bases, spare, group)
                if not hard:
                    _analyse(pilot, start, places, size, bases, spare, guide)
                energy = _shrink(group, group if hard else guide, variances, level, hard, spare)
                _synthesise(group, size, bases, spare)
                for y in range(BLOCK):
                    weight = load8(window, y * BLOCK) * (1 / energy)
                    for index in range(size):
                        at = start + places[index] + y * stride
                        add_to(sums, at, weight * load8(group, index * _AREA + y * BLOCK))
                        add_to(weights, at, weight)
