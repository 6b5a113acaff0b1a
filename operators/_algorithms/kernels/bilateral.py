"""Averaging each pixel with the neighbours whose values are near its own.

What makes it fast: a vector of pixels keeps its sums in registers over the whole window, and the
two weights are one power of two.
"""

import math

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel, map_tiles

from .lanes import LANES, exp2, load, maximum, splat, store
from .planes import from_planes, to_planes


def range_filter(pixels: Pixels, closeness: NDArray[np.float64], spread: float) -> Pixels:
    """Weights are closeness·exp(−d²/2·spread²), with d² the mean over the channels."""
    reach = len(closeness) // 2
    places, biases = np.argwhere(closeness > 0) - reach, np.log2(closeness[closeness > 0])

    def filter_tile(tile: Pixels) -> Pixels:
        planes = to_planes(tile, spare_rows=1)
        channels, rows, stride = planes.shape
        result = np.empty_like(planes)
        scale = np.float32(min(math.log2(math.e) / (2 * spread**2 * channels + 1e-60), 1e30))
        span = (reach + 1) * stride, (rows - reach - 1) * stride
        offsets = places[:, 0] * stride + places[:, 1]
        _filter(planes, (0,) * channels, offsets, biases.astype(np.float32), scale, span, result)
        return from_planes(result[:, reach + 1 : rows - reach - 1, reach : tile.shape[1] - reach])

    return map_tiles(filter_tile, pixels, margin=reach, tile=(256, 512))


@kernel
def _filter(
    planes: Pixels,
    channels: tuple[int, ...],
    offsets: NDArray[np.intp],
    biases: Pixels,
    scale: np.float32,
    span: tuple[int, int],
    result: Pixels,
) -> None:
    size, color = planes.shape[1] * planes.shape[2], len(channels) == 3
    for at in range(span[0], span[1], LANES):
        total = red = green = blue = second = third = splat(0)
        for index in range(len(offsets)):
            there = at + offsets[index]
            first = load(planes, there) - load(planes, at)
            squares = first * first
            if color:
                second = load(planes, size + there) - load(planes, size + at)
                third = load(planes, 2 * size + there) - load(planes, 2 * size + at)
                squares = squares + second * second + third * third
            weight = exp2(maximum(biases[index] - scale * squares, -60))
            total, red = total + weight, red + weight * first
            if color:
                green, blue = green + weight * second, blue + weight * third
        store(result, at, load(planes, at) + red / total)
        if color:
            store(result, size + at, load(planes, size + at) + green / total)
            store(result, 2 * size + at, load(planes, 2 * size + at) + blue / total)
