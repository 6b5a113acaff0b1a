"""Non-local means on one tile. `denoising.nlm` has the equations.

What makes it fast:

- The outer loop is over offsets, so the tile is one long row that is read a vector at a time.
- One pass serves an offset and its opposite, which share their weights. Only whole vectors are
  stored, so the opposite offset reads its weights back from a delay line. That is as short as the
  offset, since traffic with the second-level cache, and not arithmetic, limits the speed.
- A pass goes from difference to weight to sum at once. Box sums run across in registers, and down
  through rings of rows that stay in the first-level cache. They are added afresh each time, as
  running sums lose small weights.
- All planes lie at fixed offsets in one array, so that one register addresses them all.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from nodeflow import Pixels, kernel

from .lanes import LANES, add_to, exp2, load, maximum, minimum, splat, store, subroutine
from .planes import aligned_empty, from_planes, whole_vectors
from .windows import window_sum

TILE = 256, 256
"""The most rows and columns of a tile, without its margin."""
MIN_OWN_WEIGHT = math.exp(-30)
"""A patch that resembles no other keeps this weight, and so stays as it is."""
_MIN_LOG2_WEIGHT = -90  # far below that, yet products stay clear of slow subnormal numbers

# Room for a tile with the widest margin. The odd ends put each plane in other cache sets.
_PLANE_SIZE = 200 * 1024 + 7 * 16
_RING_ROW = 25 * 16
_RING_SIZE = 16 * _RING_ROW  # a patch has at most 15 rows
_DELAY_SIZE = 52 * _RING_ROW  # an offset has at most 50 rows

# The flat index at which each part of the memory starts.
_SQUARES_RING = 0  # the last rows of squared differences
_WEIGHTS_RING = _RING_SIZE  # the last rows of patch weights
_PATCH_WEIGHTS = 2 * _RING_SIZE  # a delay line of the weight of the patch around each pixel
_PIXEL_WEIGHTS = _PATCH_WEIGHTS + _DELAY_SIZE  # and of their sum over the patches that cover it
_WEIGHT_SUMS = 1 * _PLANE_SIZE  # the denominator of the result
_BEST_WEIGHTS = 2 * _PLANE_SIZE  # each patch's largest weight so far
_PIXELS = 3 * _PLANE_SIZE  # the input, in up to three planes
_PIXEL_SUMS = 6 * _PLANE_SIZE  # the numerator of the result, in up to three planes
_PLANE_COUNT = 9


class _Layout(NamedTuple):
    """Where the work lies in a plane. The rows from `top` to before `bottom` are filtered."""

    top: int
    bottom: int
    stride: int
    search_radius: int


class _Weighting(NamedTuple):
    """log₂ weight = min(bias − scale·(a patch's sum of squared differences), 0)."""

    scale: np.float32
    bias: np.float32


def margin_for(patch_size: int, search_size: int) -> int:
    """Return how many pixels away the input can affect a pixel of the result."""
    return search_size // 2 + 2 * (patch_size // 2)


def filter_tile(tile: Pixels, sigma: float, h: float, patch_size: int, search_size: int) -> Pixels:
    """Filter a tile of at most `TILE` plus the margin of `margin_for`, and return its inside."""
    margin = margin_for(patch_size, search_size)
    height, width, channels = np.atleast_3d(tile).shape
    spare_rows = search_size // 2 + patch_size + 7  # that a pass touches as it starts and ends
    rows = height + 2 * spare_rows
    stride = whole_vectors(width)
    memory = aligned_empty(_PLANE_COUNT, _PLANE_SIZE)

    def planes_at(start: int, count: int) -> Pixels:
        first = start // _PLANE_SIZE
        return memory[first : first + count, : rows * stride].reshape(count, rows, stride)

    memory[0, : _PIXEL_WEIGHTS + _DELAY_SIZE] = 0
    for start in (_WEIGHT_SUMS, _BEST_WEIGHTS):
        planes_at(start, 1).fill(0)
    for start in (_PIXELS, _PIXEL_SUMS):
        planes_at(start, channels).fill(0)

    # Sums of differences from a typical value keep more precision than sums of the values.
    origin = tile[height // 2, width // 2].reshape(-1, 1, 1)
    pixels = planes_at(_PIXELS, channels)[:, spare_rows:-spare_rows, :width]
    np.subtract(np.atleast_3d(tile).transpose(2, 0, 1), origin, out=pixels)

    scale = math.log2(math.e) / (h * h * channels * patch_size**2)
    bias = math.log2(math.e) * 2 * (sigma / h) ** 2
    weighting = _Weighting(np.float32(min(scale, 1e30)), np.float32(bias))
    layout = _Layout(spare_rows + margin, rows - spare_rows - margin, stride, search_size // 2)
    _accumulate(memory, (0,) * channels, (0,) * patch_size, layout, weighting)

    inside = np.s_[:, layout.top : layout.bottom, margin : width - margin]
    pixel_sums = planes_at(_PIXEL_SUMS, channels)[inside]
    weight_sums = planes_at(_WEIGHT_SUMS, 1)[inside]
    return from_planes(pixel_sums / weight_sums + origin)


@subroutine
def _sum_down(
    memory: Pixels, column: int, slot: int, newest: Any, patch_tuple: tuple[int, ...]
) -> Any:
    """Add to a vector those in the rows above, and put it in the ring in place of the oldest."""
    above = splat(-0.0)  # unlike adding 0, adding −0 compiles to nothing
    for row in range(0, len(patch_tuple) - 1, 2):
        upper = column + row * _RING_ROW
        above += load(memory, upper) + load(memory, upper + _RING_ROW)
    store(memory, column + slot, newest)
    return above + newest


@subroutine
def _delayed(memory: Pixels, line: int, write: int, read: int, length: int, newest: Any) -> Any:
    """Put a vector into a circular delay line, and take one out, which may straddle its end."""
    store(memory, line + write, newest)
    if write == 0:
        store(memory, line + length, newest)
    return load(memory, line + read)


@subroutine
def _add_pair(
    memory: Pixels, at: int, offset: int, ahead: Any, behind: Any, channel_tuple: tuple[int, ...]
) -> None:
    """Add the pixels at +offset, with the weights `ahead`, and those at −offset, with theirs."""
    add_to(memory, _WEIGHT_SUMS + at, ahead + behind)
    for channel in range(len(channel_tuple)):
        here = channel * _PLANE_SIZE + at
        sums = load(memory, _PIXEL_SUMS + here) + ahead * load(memory, _PIXELS + here + offset)
        store(memory, _PIXEL_SUMS + here, sums + behind * load(memory, _PIXELS + here - offset))


@kernel
def _accumulate(
    memory: Pixels,
    channel_tuple: tuple[int, ...],
    patch_tuple: tuple[int, ...],
    layout: _Layout,
    weighting: _Weighting,
) -> None:
    """Add up the weighted pixels, and the weights.

    The inner loop is a pipeline, written from its last stage to its first. Each stage takes what
    the turn before made, so that the processor never waits, and that puts it a vector further
    behind. Names that end in 0, 1 and 2 are three adjacent vectors, the oldest first.
    """
    top, bottom, stride, search_radius = layout
    scale, bias = weighting
    radius = len(patch_tuple) // 2
    # A box sum's centre is `radius` rows and `skew` columns behind its newest term, so the pixels
    # are read two skews ahead, and the patch weights lie one skew off.
    skew = radius + radius % 2
    weight_lag = radius * stride + 4 * LANES
    sum_lag = 2 * radius * stride + 6 * LANES

    for dy in range(search_radius + 1):
        for dx in range(-search_radius if dy else 1, search_radius + 1):
            offset = dy * stride + dx
            spare_lanes = -offset % LANES
            delay = offset + spare_lanes + LANES
            oldest = 0
            squares0 = squares1 = squares2 = distance = log2_weight = splat(0)
            weights0 = weights1 = weights2 = weight = pixel_weight = splat(0)
            for y in range(top - dy - 2 * radius - 1, bottom + (sum_lag - 1) // stride + 1):
                slot = y % max(2 * radius, 1) * _RING_ROW
                for x in range(0, stride, LANES):
                    at = y * stride + x
                    write = oldest
                    oldest = write + LANES if write + LANES < delay else 0
                    read = oldest + spare_lanes

                    # 4. Sum the weights across the patches that cover a pixel, and apply them.
                    behind = _delayed(memory, _PIXEL_WEIGHTS, write, read, delay, pixel_weight)
                    _add_pair(memory, at - sum_lag, offset, pixel_weight, behind, channel_tuple)
                    pixel_weight = window_sum(weights0, weights1, weights2, patch_tuple)

                    # 3. Keep each patch's best weight, and sum the weights down.
                    center = at - weight_lag
                    behind = _delayed(memory, _PATCH_WEIGHTS, write, read, delay, weight)
                    better = maximum(weight, behind)
                    best = maximum(better, load(memory, _BEST_WEIGHTS + center))
                    store(memory, _BEST_WEIGHTS + center, best)
                    weights0 = weights1
                    weights1 = weights2
                    weights2 = _sum_down(memory, _WEIGHTS_RING + x, slot, weight, patch_tuple)

                    # 2. Sum the squares across a patch, and turn that distance into a weight.
                    weight = exp2(log2_weight)
                    log2_weight = maximum(minimum(bias - scale * distance, 0), _MIN_LOG2_WEIGHT)
                    distance = window_sum(squares0, squares1, squares2, patch_tuple)

                    # 1. Square the differences, and sum them down.
                    squares = splat(-0.0)
                    for channel in range(len(channel_tuple)):
                        here = _PIXELS + channel * _PLANE_SIZE + at + 2 * skew
                        difference = load(memory, here + offset) - load(memory, here)
                        squares += difference * difference
                    squares0 = squares1
                    squares1 = squares2
                    squares2 = _sum_down(memory, _SQUARES_RING + x, slot, squares, patch_tuple)

    # Each patch weighs itself as it does its best match.
    for at in range(top * stride, bottom * stride, LANES):
        own_weights = splat(0)
        for row in range(at - radius * stride, at + radius * stride + 1, stride):
            for center in range(row - radius, row + radius + 1):
                own_weights += maximum(load(memory, _BEST_WEIGHTS + center - skew), MIN_OWN_WEIGHT)
        add_to(memory, _WEIGHT_SUMS + at, own_weights)
        for channel in range(len(channel_tuple)):
            here = channel * _PLANE_SIZE + at
            add_to(memory, _PIXEL_SUMS + here, own_weights * load(memory, _PIXELS + here))
