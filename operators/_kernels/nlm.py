"""Non-local means on one tile.

What makes it fast: the outer loop is over offsets, so the tile is one long row that is read a
vector at a time. One pass serves an offset and its opposite, which share their weights, and goes
from difference to weight to sum at once: box sums run across in registers, and down through rings
that stay in the first-level cache. They are added afresh, as running sums lose small weights.
"""

import math
from typing import Any

import numpy as np

from nodeflow import Pixels, kernel

from .lanes import LANES, add_to, exp2, load, maximum, minimum, splat, store, window_sum
from .planes import aligned_zeros, from_planes, to_planes

LEAST_OWN_WEIGHT = math.exp(-30)
"""A patch that resembles no other keeps this weight, and so stays as it is."""
_LEAST_EXPONENT = -90  # far below that, yet products stay clear of slow subnormal numbers


def margin_for(patch_size: int, search_size: int) -> int:
    return search_size // 2 + 2 * (patch_size // 2)


def filter_tile(tile: Pixels, sigma: float, h: float, patch_size: int, search_size: int) -> Pixels:
    """The inside of a tile whose margin is `margin_for` these sizes."""
    margin = margin_for(patch_size, search_size)
    spare = patch_size + 5  # rows that the pass reads and writes as it starts and ends
    planes = to_planes(tile, spare)
    channels, rows, stride = planes.shape
    top, bottom = spare + margin, rows - spare - margin
    shifts, weights = aligned_zeros(*planes.shape), aligned_zeros(2, rows, stride)
    # weight = 2^min(bias − scale·(the patch's sum of squared differences), 0)
    scale = math.log2(math.e) / (h * h * channels * patch_size**2)
    bias = math.log2(math.e) * 2 * (sigma / h) ** 2
    _accumulate(
        planes,
        tuple(range(0, planes.size, rows * stride)),
        (top, bottom),
        (0,) * patch_size,
        search_size // 2,
        (np.float32(min(scale, 1e30)), np.float32(bias)),
        shifts,
        weights[0],
        weights[1],
        aligned_zeros(2, 1 << (patch_size * stride).bit_length()),
    )
    inside = np.s_[..., top:bottom, margin : tile.shape[1] - margin]
    return from_planes(planes[inside] + shifts[inside] / weights[0][inside])


@kernel
def _sum_down(
    rings: Pixels, ring: int, at: int, stride: int, newest: Any, taps: tuple[int, ...]
) -> Any:
    """Put a vector in its ring, and add to it those in the rows above."""
    size = rings.shape[1]
    total = newest
    for row in range(1, len(taps)):
        total += load(rings, ring * size + ((at - row * stride) & (size - 1)))
    store(rings, ring * size + (at & (size - 1)), newest)
    return total


@kernel
def _accumulate(
    planes: Pixels,
    channels: tuple[int, ...],
    inside: tuple[int, int],
    taps: tuple[int, ...],
    reach: int,
    exponent: tuple[np.float32, np.float32],
    shifts: Pixels,
    total: Pixels,
    best: Pixels,
    rings: Pixels,
) -> None:
    """Sum weight·(other − own) into `shifts`, and the weights into `total`.

    `channels` holds where each plane starts, and `taps` is as long as a patch is wide. A tuple's
    length is known when compiling, so the loops over both are unrolled.
    """
    top, bottom = inside
    scale, bias = exponent
    radius, stride = len(taps) // 2, planes.shape[2]
    # A box sum's middle is `radius` rows and a vector behind its newest term. It is used one turn
    # later still, so that the processor has other work while it waits for it.
    lag = radius * stride + 2 * LANES

    for dy in range(reach + 1):
        for dx in range(-reach if dy else 1, reach + 1):
            offset = dy * stride + dx
            squares0 = squares1 = weights0 = weights1 = power = summed = splat(0)
            for at in range((top - dy - 2 * radius) * stride, bottom * stride + 2 * lag, LANES):
                own = at - 2 * lag
                add_to(total, own, summed)
                add_to(total, own + offset, summed)
                for plane in channels:
                    here, there = plane + own, plane + own + offset
                    pull = summed * (load(planes, there) - load(planes, here))
                    add_to(shifts, here, pull)
                    store(shifts, there, load(shifts, there) - pull)

                weight = exp2(power)
                for centre in (at - lag, at - lag + offset):
                    store(best, centre, maximum(load(best, centre), weight))
                weights2 = _sum_down(rings, 1, at, stride, weight, taps)
                summed = window_sum(weights0, weights1, weights2, taps)
                weights0, weights1 = weights1, weights2

                squares = splat(0)
                for plane in channels:
                    step = load(planes, plane + at + offset) - load(planes, plane + at)
                    squares += step * step
                squares2 = _sum_down(rings, 0, at, stride, squares, taps)
                distance = window_sum(squares0, squares1, squares2, taps)
                power = maximum(minimum(bias - scale * distance, 0), _LEAST_EXPONENT)
                squares0, squares1 = squares1, squares2

    # Each patch weighs itself as it does its best match.
    for at in range(top * stride, bottom * stride, LANES):
        for row in range(at - radius * stride, at + radius * stride + 1, stride):
            for centre in range(row - radius, row + radius + 1):
                add_to(total, at, maximum(load(best, centre), LEAST_OWN_WEIGHT))
