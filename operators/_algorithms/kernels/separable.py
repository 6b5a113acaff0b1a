"""Filters that work down the columns and then along the rows.

What makes it fast: each row is finished while it is in the first-level cache, colour channels
stay interleaved, and the two taps at one distance share a multiplication.
"""

import numpy as np

from nodeflow import Pixels, kernel, parallel_map

_TRUNCATE = 4  # standard deviations, as in scipy.ndimage
# The values that a thread takes at a time: fewer are done before a second thread has woken.
# Chosen by trial.
_BAND_VALUES = 2**19


def gaussian_blur(pixels: Pixels, sigma: float) -> Pixels:
    """Convolve (H, W[, C]) with a Gaussian of `sigma` pixels, mirroring at the edges."""
    radius = int(_TRUNCATE * sigma + 0.5)
    if radius == 0:
        return pixels
    half = np.exp(-0.5 * (np.arange(radius + 1) / sigma) ** 2)
    return symmetric_filter(pixels, half / (2 * half.sum() - half[0]))


def symmetric_filter(pixels: Pixels, half: Pixels) -> Pixels:
    """Convolve both ways with the taps half[r], …, half[1], half[0], half[1], …, half[r]."""
    rows = np.ascontiguousarray(pixels, np.float32).reshape(len(pixels), -1).view()
    rows.flags.writeable = False  # or numba would compile once for each kind of array
    result = np.empty(rows.shape, np.float32)
    taps = half.astype(np.float32)
    channels = rows.shape[1] // pixels.shape[1]
    band_rows = 1 + _BAND_VALUES // rows.shape[1]

    def filter_band(top: int) -> None:
        _filter_rows(rows, channels, taps, top, result[top : top + band_rows])

    parallel_map(filter_band, range(0, len(rows), band_rows))
    return result.reshape(pixels.shape)


@kernel
def mirror(index: int, size: int) -> int:
    """Reflect an index into an axis that continues as c b a | a b c | c b a."""
    if 0 <= index < size:
        return index
    index %= 2 * size
    return index if index < size else 2 * size - 1 - index


@kernel
def _add_pair(total: Pixels, tap: np.float32, first: Pixels, second: Pixels) -> None:
    """Add tap·(first + second) to `total`."""
    for x in range(len(total)):
        total[x] += tap * (first[x] + second[x])


@kernel
def _scale(total: Pixels, tap: np.float32, source: Pixels) -> None:
    """Set `total` to tap·source."""
    for x in range(len(total)):
        total[x] = tap * source[x]


@kernel
def _filter_rows(rows: Pixels, channels: int, taps: Pixels, top: int, result: Pixels) -> None:
    """Fill `result` with the filtered rows from `top` on. A row's channels are interleaved."""
    height, length = rows.shape
    radius = len(taps) - 1
    width = length // channels
    pad = radius * channels
    padded = np.empty(length + 2 * pad, np.float32)
    middle = padded[pad : pad + length]
    for y in range(top, top + len(result)):
        # Down the columns.
        _scale(middle, taps[0], rows[y])
        for k in range(1, radius + 1):
            _add_pair(middle, taps[k], rows[mirror(y - k, height)], rows[mirror(y + k, height)])
        # Mirror the ends.
        for k in range(radius):
            for x in (-1 - k, width + k):
                for c in range(channels):
                    padded[pad + x * channels + c] = middle[mirror(x, width) * channels + c]
        # Along the row.
        row = result[y - top]
        _scale(row, taps[0], middle)
        for k in range(1, radius + 1):
            _add_pair(row, taps[k], padded[pad - k * channels :], padded[pad + k * channels :])
