"""Non-local means on one tile.

What makes it fast: the outer loop is over offsets, so the tile is one long row that is read a
vector at a time. One pass serves an offset and its opposite, which share their weights, and goes
from difference to weight to sum at once: box sums run across in registers, and down through rings
that stay in the first-level cache. They are added afresh, as running sums lose small weights.
Only whole vectors are stored, so the opposite offset reads its weights back from a plane. All
planes lie at fixed places in one array, so that every address fits in a register.
"""

import math
from typing import Any

import numpy as np

from nodeflow import Pixels, kernel

from .lanes import LANES, add_to, exp2, load, maximum, minimum, splat, store, window_sum
from .planes import aligned_empty, from_planes

TILE = 256, 256
LEAST_OWN_WEIGHT = math.exp(-30)
"""A patch that resembles no other keeps this weight, and so stays as it is."""
_LEAST_EXPONENT = -90  # far below that, yet products stay clear of slow subnormal numbers

# Room for a tile with the widest margin. The odd ends put each plane in other cache sets.
_PLANE = 200 * 1024 + 7 * 16
_RING_ROW = 25 * 16
_RINGS, _WEIGHTS, _SUMMED, _TOTAL, _BEST, _PIXELS, _SUMS = (
    index * _PLANE for index in (0, 1, 2, 3, 4, 5, 8)
)
_WEIGHT_RING = _RINGS + 16 * _RING_ROW


def margin_for(patch_size: int, search_size: int) -> int:
    return search_size // 2 + 2 * (patch_size // 2)


def filter_tile(tile: Pixels, sigma: float, h: float, patch_size: int, search_size: int) -> Pixels:
    """The inside of a tile of at most `TILE`, whose margin is `margin_for` these sizes."""
    margin = margin_for(patch_size, search_size)
    height, width, channels = np.atleast_3d(tile).shape
    spare = search_size // 2 + patch_size + 7  # rows that the pass touches as it starts and ends
    rows, stride = height + 2 * spare, width + -width % LANES
    memory = aligned_empty(11, _PLANE)
    memory[0, : 2 * _WEIGHT_RING] = 0
    planes = memory[1:, : rows * stride].reshape(-1, rows, stride)
    total, pixels, sums = planes[2], planes[4 : 4 + channels], planes[7 : 7 + channels]
    planes[: 4 + channels] = sums[...] = 0
    level = tile[height // 2, width // 2].reshape(-1, 1, 1)  # sums about it keep their precision
    np.subtract(np.atleast_3d(tile).transpose(2, 0, 1), level, pixels[:, spare:-spare, :width])
    top, bottom = spare + margin, rows - spare - margin
    # weight = 2^min(bias − scale·(the patch's sum of squared differences), 0)
    scale = math.log2(math.e) / (h * h * channels * patch_size**2)
    bias = math.log2(math.e) * 2 * (sigma / h) ** 2
    exponent = np.float32(min(scale, 1e30)), np.float32(bias)
    extent = top, bottom, stride, search_size // 2
    _accumulate(memory, (0,) * channels, (0,) * patch_size, extent, exponent)
    inside = np.s_[..., top:bottom, margin : width - margin]
    return from_planes(sums[inside] / total[inside] + level)


@kernel
def _sum_down(memory: Pixels, column: int, slot: int, newest: Any, taps: tuple[int, ...]) -> Any:
    """Add to a vector those in the rows above, and put it in the ring in place of the oldest."""
    above = splat(-0.0)  # unlike adding 0, adding −0 compiles to nothing
    for row in range(0, len(taps) - 1, 2):
        upper = column + row * _RING_ROW
        above += load(memory, upper) + load(memory, upper + _RING_ROW)
    store(memory, column + slot, newest)
    return above + newest


@kernel
def _add_pair(memory: Pixels, at: int, offset: int, ahead: Any, channels: tuple[int, ...]) -> None:
    """Add the pixels an offset ahead, with these weights, and those behind, with theirs."""
    store(memory, _SUMMED + at, ahead)
    behind = load(memory, _SUMMED + at - offset)
    add_to(memory, _TOTAL + at, ahead + behind)
    for channel in range(len(channels)):
        here = channel * _PLANE + at
        sums = load(memory, _SUMS + here) + ahead * load(memory, _PIXELS + here + offset)
        store(memory, _SUMS + here, sums + behind * load(memory, _PIXELS + here - offset))


@kernel
def _accumulate(
    memory: Pixels,
    channels: tuple[int, ...],
    taps: tuple[int, ...],
    extent: tuple[int, int, int, int],
    exponent: tuple[np.float32, np.float32],
) -> None:
    """Add up the weighted pixels, and the weights.

    Only the lengths of `channels` and `taps` matter. They are known when compiling, so the loops
    over channels and over a patch's side are unrolled.
    """
    top, bottom, stride, reach = extent
    scale, bias = exponent
    radius = len(taps) // 2
    # A box sum's middle is `radius` rows and `skew` columns behind its newest term, so the pixels
    # are read two skews ahead, and the weights lie one skew off. Each stage takes what the turn
    # before made, so that the processor never waits, and that puts it a vector further behind.
    skew = radius + radius % 2
    weight_lag, sum_lag = radius * stride + 4 * LANES, 2 * radius * stride + 6 * LANES

    for dy in range(reach + 1):
        for dx in range(-reach if dy else 1, reach + 1):
            offset = dy * stride + dx
            squares0 = squares1 = squares2 = distance = power = splat(0)
            weights0 = weights1 = weights2 = weight = summed = splat(0)
            for y in range(top - dy - 2 * radius - 1, bottom + (sum_lag - 1) // stride + 1):
                slot = y % max(2 * radius, 1) * _RING_ROW
                for x in range(0, stride, LANES):
                    at = y * stride + x
                    _add_pair(memory, at - sum_lag, offset, summed, channels)
                    summed = window_sum(weights0, weights1, weights2, taps)

                    centre = at - weight_lag
                    store(memory, _WEIGHTS + centre, weight)
                    better = maximum(weight, load(memory, _WEIGHTS + centre - offset))
                    store(memory, _BEST + centre, maximum(better, load(memory, _BEST + centre)))
                    weights0, weights1 = weights1, weights2
                    weights2 = _sum_down(memory, _WEIGHT_RING + x, slot, weight, taps)

                    weight = exp2(power)
                    power = maximum(minimum(bias - scale * distance, 0), _LEAST_EXPONENT)
                    distance = window_sum(squares0, squares1, squares2, taps)

                    squares = splat(-0.0)
                    for channel in range(len(channels)):
                        here = _PIXELS + channel * _PLANE + at + 2 * skew
                        step = load(memory, here + offset) - load(memory, here)
                        squares += step * step
                    squares0, squares1 = squares1, squares2
                    squares2 = _sum_down(memory, _RINGS + x, slot, squares, taps)

    # Each patch weighs itself as it does its best match.
    for at in range(top * stride, bottom * stride, LANES):
        own_weights = splat(0)
        for row in range(at - radius * stride, at + radius * stride + 1, stride):
            for centre in range(row - radius, row + radius + 1):
                own_weights += maximum(load(memory, _BEST + centre - skew), LEAST_OWN_WEIGHT)
        add_to(memory, _TOTAL + at, own_weights)
        for channel in range(len(channels)):
            here = channel * _PLANE + at
            add_to(memory, _SUMS + here, own_weights * load(memory, _PIXELS + here))
