"""Periodic convolution by plain sums, which beats the Fourier transform for few taps.

What makes it fast: taps that are zero, as most of a motion blur's are, cost nothing, and each
vector that is loaded serves two rows of the result, whose sums stay in registers.
"""

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel, parallel_map

from .lanes import LANES, load, splat, store

MOST_TAPS = 40 * LANES
_BAND, _STRIDE = 128, 4 * LANES


def convolve_periodic(planes: Pixels, psf: Pixels) -> Pixels:
    """(channels, rows, columns), with a PSF no larger than that."""
    flipped = psf[::-1, ::-1]
    pairs = np.dstack([np.pad(flipped, ((0, 1), (0, 0))), np.pad(flipped, ((1, 0), (0, 0)))])
    used = pairs.any(axis=2)
    places, taps = np.argwhere(used), pairs[used]
    result, rows = np.empty_like(planes), planes.shape[1]

    def band(top: int) -> None:
        for plane, target in zip(planes, result, strict=True):
            _convolve_rows(plane, psf.shape, places, taps, top, target[top : top + _BAND])

    parallel_map(band, range(0, rows, _BAND))
    return result


@kernel
def _convolve_rows(
    plane: Pixels,
    size: tuple[int, ...],
    places: NDArray[np.intp],
    taps: Pixels,
    top: int,
    result: Pixels,
) -> None:
    rows, columns = plane.shape
    line, reach = columns + size[1] + _STRIDE, size[1] // 2
    wrapped = np.zeros((len(result) + size[0], line), np.float32)
    for y in range(len(wrapped)):
        source, row = plane[(top + y - size[0] // 2) % rows], wrapped[y, reach:]
        for x in range(columns):
            row[x] = source[x]
        for x in range(reach):
            wrapped[y, x], row[columns + x] = source[columns - reach + x], source[x]
    offsets = places[:, 0] * line + places[:, 1]
    sums = np.empty((2, line), np.float32)
    for y in range(0, len(result), 2):
        for x in range(0, columns, _STRIDE):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat(0)
            for tap in range(len(taps)):
                at, upper, lower = y * line + x + offsets[tap], taps[tap, 0], taps[tap, 1]
                v0, v1 = load(wrapped, at), load(wrapped, at + LANES)
                v2, v3 = load(wrapped, at + 2 * LANES), load(wrapped, at + 3 * LANES)
                a0, a1, a2, a3 = a0 + upper * v0, a1 + upper * v1, a2 + upper * v2, a3 + upper * v3
                b0, b1, b2, b3 = b0 + lower * v0, b1 + lower * v1, b2 + lower * v2, b3 + lower * v3
            for index, total in enumerate((a0, a1, a2, a3, b0, b1, b2, b3)):
                store(sums, index // 4 * line + x + index % 4 * LANES, total)
        for below in range(min(2, len(result) - y)):
            source, row = sums[below], result[y + below]
            for x in range(columns):
                row[x] = source[x]
