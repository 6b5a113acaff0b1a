"""Filters that work down the columns and then along the rows.

What makes it fast: each row is finished while it is in the first-level cache, colour channels
stay interleaved, and the two taps at one distance share a multiplication.
"""

import numpy as np

from nodeflow import Pixels, kernel, parallel_map

_BAND_PIXELS = 2**19  # less work than this is done before a second thread has woken


def gaussian_blur(pixels: Pixels, sigma: float) -> Pixels:
    """Convolve with a Gaussian cut off at 4σ, mirroring at the edges."""
    reach = int(4 * sigma + 0.5)
    if reach == 0:
        return pixels
    half = np.exp(-0.5 * (np.arange(reach + 1) / sigma) ** 2)
    return symmetric_filter(pixels, half / (2 * half.sum() - half[0]))


def symmetric_filter(pixels: Pixels, half: Pixels) -> Pixels:
    """Convolve both ways with the taps half[r], …, half[1], half[0], half[1], …, half[r]."""
    rows = np.ascontiguousarray(pixels, np.float32).reshape(len(pixels), -1).view()
    rows.flags.writeable = False  # one type for the compiler
    result = np.empty(rows.shape, np.float32)
    taps, channels = half.astype(np.float32), rows.shape[1] // pixels.shape[1]
    band = 1 + _BAND_PIXELS // rows.shape[1]
    parallel_map(
        lambda top: _filter_rows(rows, channels, taps, top, result[top : top + band]),
        range(0, len(rows), band),
    )
    return result.reshape(pixels.shape)


@kernel
def mirror(index: int, size: int) -> int:
    """The place that an index stands for, where c b a | a b c | c b a."""
    if 0 <= index < size:
        return index
    index %= 2 * size
    return index if index < size else 2 * size - 1 - index


@kernel
def _add_pair(total: Pixels, tap: np.float32, first: Pixels, second: Pixels) -> None:
    for x in range(len(total)):
        total[x] += tap * (first[x] + second[x])


@kernel
def _scale(total: Pixels, tap: np.float32, source: Pixels) -> None:
    for x in range(len(total)):
        total[x] = tap * source[x]


@kernel
def _filter_rows(rows: Pixels, channels: int, taps: Pixels, top: int, result: Pixels) -> None:
    height, length = rows.shape
    reach, width = len(taps) - 1, length // channels
    pad = reach * channels
    padded = np.empty(length + 2 * pad, np.float32)
    middle = padded[pad : pad + length]
    for y in range(top, top + len(result)):
        _scale(middle, taps[0], rows[y])
        for k in range(1, reach + 1):
            _add_pair(middle, taps[k], rows[mirror(y - k, height)], rows[mirror(y + k, height)])
        for k in range(reach):
            for x in (-1 - k, width + k):
                for c in range(channels):
                    padded[pad + x * channels + c] = middle[mirror(x, width) * channels + c]
        row = result[y - top]
        _scale(row, taps[0], middle)
        for k in range(1, reach + 1):
            _add_pair(row, taps[k], padded[pad - k * channels :], padded[pad + k * channels :])
