"""Non-local means on one tile.

What makes it fast: the outer loop is over offsets, so all the work is along rows, eight pixels
at a time. One pass serves an offset and its opposite, which share their weights. Each row goes
from difference to weight to sum while it is in the first-level cache, through rings of
`patch_size` rows. Box sums are added afresh, since running sums would lose the small weights.
"""

import math
from typing import Any

import numpy as np

from nodeflow import Pixels, kernel

from .lanes import LANES, add_to, exp2, load, maximum, minimum, splat, store
from .planes import aligned_zeros, from_planes, to_planes

LEAST_OWN_WEIGHT = math.exp(-30)
"""A patch that resembles no other keeps this weight, and so stays as it is."""
_LEAST_EXPONENT = -90  # far below that, yet products stay clear of slow subnormal numbers


def margin_for(patch_size: int, search_size: int) -> int:
    return search_size // 2 + 2 * (patch_size // 2)


def filter_tile(tile: Pixels, sigma: float, h: float, patch_size: int, search_size: int) -> Pixels:
    """The inside of a tile whose margin is `margin_for` these sizes."""
    margin = margin_for(patch_size, search_size)
    spare = LANES + -margin % LANES  # vectors overrun their rows; the inside starts aligned
    planes = to_planes(tile, spare, 3 * LANES)
    channels, rows, stride = planes.shape
    height, width = tile.shape[0] - 2 * margin, tile.shape[1] - 2 * margin
    shifts, weights = aligned_zeros(*planes.shape), aligned_zeros(2, rows, stride)
    # weight = 2^min(bias − scale·(the patch's sum of squared differences), 0)
    scale = math.log2(math.e) / (h * h * channels * patch_size**2)
    bias = math.log2(math.e) * 2 * (sigma / h) ** 2
    _accumulate(
        planes,
        tuple(range(0, planes.size, rows * stride)),
        (margin, spare + margin, height, width),
        (patch_size, search_size // 2),
        (np.float32(min(scale, 1e30)), np.float32(bias)),
        shifts,
        weights[0],
        weights[1],
        aligned_zeros(2 * patch_size + 3, stride),
    )
    inside = np.s_[..., margin : margin + height, spare + margin : spare + margin + width]
    return from_planes(planes[inside] + shifts[inside] / weights[0][inside])


@kernel
def _sum(array: Pixels, start: int, step: int, count: int) -> Any:
    """The sum of an odd number of vectors. The usual counts take no loop."""
    total = load(array, start)
    if count > 1:
        total += load(array, start + step) + load(array, start + 2 * step)
    if count > 3:
        total += load(array, start + 3 * step) + load(array, start + 4 * step)
    if count > 5:
        total += load(array, start + 5 * step) + load(array, start + 6 * step)
        for index in range(7, count):
            total += load(array, start + index * step)
    return total


@kernel
def _accumulate(
    planes: Pixels,
    channels: tuple[int, ...],
    inside: tuple[int, int, int, int],
    sizes: tuple[int, int],
    exponent: tuple[np.float32, np.float32],
    shifts: Pixels,
    total: Pixels,
    best: Pixels,
    rings: Pixels,
) -> None:
    """Sum weight·(other − own) into `shifts`, and the weights into `total`.

    `channels` holds where each plane starts; as a tuple, its length is known when compiling.
    """
    top, left, height, width = inside
    patch, reach = sizes
    scale, bias = exponent
    radius, stride = patch // 2, planes.shape[2]
    weight_ring = patch * stride
    square_sums, weight_sums = 2 * patch * stride, (2 * patch + 1) * stride

    for dy in range(reach + 1):
        for dx in range(-reach if dy else 1, reach + 1):
            offset = dy * stride + dx
            # The pixels p such that p or p + offset is inside.
            first_row, start, stop = top - dy, left - max(dx, 0), left + width - min(dx, 0)
            slot = 0
            for y in range(first_row - 2 * radius, top + height + 2 * radius):
                slot = slot + stride if slot + stride < weight_ring else 0
                row = y * stride
                for x in range((start - 2 * radius) & -LANES, stop + 2 * radius, LANES):
                    squares = splat(0)
                    for plane in channels:
                        step = load(planes, plane + row + x + offset) - load(planes, plane + row + x)
                        squares += step * step
                    store(rings, slot + x, squares)
                    store(rings, square_sums + x, _sum(rings, x, stride, patch))
                if y < first_row:
                    continue
                row -= radius * stride
                for x in range((start - radius) & -LANES, stop + radius, LANES):
                    distance = _sum(rings, square_sums + x - radius, 1, patch)
                    weight = exp2(maximum(minimum(bias - scale * distance, 0), _LEAST_EXPONENT))
                    store(rings, weight_ring + slot + x, weight)
                    store(rings, weight_sums + x, _sum(rings, weight_ring + x, stride, patch))
                    store(best, row + x, maximum(load(best, row + x), weight))
                    store(best, row + x + offset, maximum(load(best, row + x + offset), weight))
                if y < first_row + 2 * radius:
                    continue
                row -= radius * stride
                for x in range(start & -LANES, stop, LANES):
                    weight = _sum(rings, weight_sums + x - radius, 1, patch)
                    add_to(total, row + x, weight)
                    add_to(total, row + x + offset, weight)
                    for plane in channels:
                        own = plane + row + x
                        pull = weight * (load(planes, own + offset) - load(planes, own))
                        add_to(shifts, own, pull)
                        store(shifts, own + offset, load(shifts, own + offset) - pull)

    # Each patch weighs itself as it does its best match.
    for y in range(top, top + height):
        for x in range(left, left + width, LANES):
            for row in range((y - radius) * stride, (y + radius + 1) * stride, stride):
                for column in range(x - radius, x + radius + 1):
                    add_to(total, y * stride + x, maximum(load(best, row + column), LEAST_OWN_WEIGHT))
