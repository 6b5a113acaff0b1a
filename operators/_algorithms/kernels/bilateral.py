"""Averaging each pixel with the neighbours whose values are near its own.

What makes it fast: a vector of pixels keeps its sums in registers over the whole window, and the
spatial weight and the range weight together cost one power of two.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel, map_tiles

from .lanes import LANES, exp2, load, maximum, splat, store
from .planes import from_planes, to_planes

_TILE = 256, 512  # rows and columns; chosen by trial
_MIN_LOG2_WEIGHT = -60  # negligible, yet products stay clear of slow subnormal numbers


class _FlatRange(NamedTuple):
    """The flat indices of the pixels to filter."""

    start: int
    stop: int


def range_filter(pixels: Pixels, closeness: NDArray[np.float64], spread: float) -> Pixels:
    """Average each window with the weights closeness·exp(−d²/(2·spread²)).

    d² is the squared difference from the centre pixel, averaged over the channels.

    Args:
        pixels: (H, W) or (H, W, 3), mirrored at the edges.
        closeness: The spatial weights, a square of odd side. Zeros cost nothing.
        spread: The standard deviation of the range weight, on the scale of the pixels.
    """
    radius = len(closeness) // 2
    neighbors = np.argwhere(closeness > 0) - radius
    log2_spatial = np.log2(closeness[closeness > 0]).astype(np.float32)

    def filter_tile(tile: Pixels) -> Pixels:
        planes = to_planes(tile, spare_rows=1)
        channels, rows, stride = planes.shape
        result = np.empty_like(planes)
        # The two bounds keep the scale finite in float32 when the spread is 0.
        scale = np.float32(min(math.log2(math.e) / (2 * spread**2 * channels + 1e-60), 1e30))
        top = radius + 1
        bottom = rows - radius - 1
        inside = _FlatRange(top * stride, bottom * stride)
        offsets = neighbors[:, 0] * stride + neighbors[:, 1]
        _filter(planes, (0,) * channels, offsets, log2_spatial, scale, inside, result)
        return from_planes(result[:, top:bottom, radius : tile.shape[1] - radius])

    return map_tiles(filter_tile, pixels, margin=radius, tile=_TILE)


@kernel
def _filter(
    planes: Pixels,
    channel_tuple: tuple[int, ...],
    offsets: NDArray[np.intp],
    log2_spatial: Pixels,
    scale: np.float32,
    inside: _FlatRange,
    result: Pixels,
) -> None:
    """Add to each pixel the weighted mean of its neighbours' differences from it.

    log₂ weight = log2_spatial − scale·Σ difference². A grey image uses only the red variables.
    """
    plane_size = planes.shape[1] * planes.shape[2]
    color = len(channel_tuple) == 3
    for at in range(inside.start, inside.stop, LANES):
        weight_sum = red_sum = green_sum = blue_sum = green = blue = splat(0)
        for index in range(len(offsets)):
            neighbor = at + offsets[index]
            red = load(planes, neighbor) - load(planes, at)
            squares = red * red
            if color:
                green = load(planes, plane_size + neighbor) - load(planes, plane_size + at)
                blue = load(planes, 2 * plane_size + neighbor) - load(planes, 2 * plane_size + at)
                squares = squares + green * green + blue * blue
            weight = exp2(maximum(log2_spatial[index] - scale * squares, _MIN_LOG2_WEIGHT))
            weight_sum = weight_sum + weight
            red_sum = red_sum + weight * red
            if color:
                green_sum = green_sum + weight * green
                blue_sum = blue_sum + weight * blue
        store(result, at, load(planes, at) + red_sum / weight_sum)
        if color:
            green_at = plane_size + at
            store(result, green_at, load(planes, green_at) + green_sum / weight_sum)
            blue_at = 2 * plane_size + at
            store(result, blue_at, load(planes, blue_at) + blue_sum / weight_sum)
