"""The median of small windows.

What makes it fast: a sorting network has no branches, so it sorts a vector of windows at once.
The rows that a window covers wait in a ring, already mirrored, in the first-level cache.
"""

import numpy as np

from nodeflow import Pixels, kernel, parallel_map

from .lanes import LANES, store
from .separable import mirror
from .windows import window_median

MAX_SIZE = 9
"""The largest side of a window. The network, and its time to compile, grow quickly with it."""
# The window elements that a thread takes at a time: fewer are done before a second thread has
# woken. Chosen by trial.
_BAND_WORK = 2**22


def small_median(pixels: Pixels, size: int) -> Pixels:
    """Take the median of each square of up to `MAX_SIZE` a side, mirroring at the edges."""
    rows = pixels.reshape(len(pixels), -1).view()
    rows.flags.writeable = False  # or numba would compile once for each kind of array
    result = np.empty(rows.shape, np.float32)
    channels = rows.shape[1] // pixels.shape[1]
    band_rows = size + _BAND_WORK // (size**2 * rows.shape[1])

    def filter_band(top: int) -> None:
        _filter_rows(rows, channels, (0,) * size, top, result[top : top + band_rows])

    parallel_map(filter_band, range(0, len(rows), band_rows))
    return result.reshape(pixels.shape)


@kernel
def _copy(target: Pixels, source: Pixels, count: int) -> None:
    """Copy the first `count` elements."""
    for x in range(count):
        target[x] = source[x]


@kernel
def _filter_rows(
    rows: Pixels, channels: int, size_tuple: tuple[int, ...], top: int, result: Pixels
) -> None:
    """Fill `result` with the filtered rows from `top` on. A row's channels are interleaved."""
    height, length = rows.shape
    radius = len(size_tuple) // 2
    width = length // channels
    pad = radius * channels
    ring = np.zeros((len(size_tuple), length + 2 * pad + LANES), np.float32)
    short_row = np.empty(LANES, np.float32)  # for an image narrower than a vector
    for y in range(-radius, len(result) + radius):
        source = rows[mirror(top + y, height)]
        slot = ring[y % len(size_tuple)]
        _copy(slot[pad:], source, length)
        for k in range(radius):
            for x in (-1 - k, width + k):
                for c in range(channels):
                    slot[pad + x * channels + c] = source[mirror(x, width) * channels + c]
        if y >= radius:  # the ring is full, and a median does not mind the order of its rows
            row = result[y - radius] if length >= LANES else short_row
            for x in range(0, length, LANES):
                x = max(min(x, length - LANES), 0)  # the last vector overlaps the one before
                store(row, x, window_median(ring, x, channels, ring.shape[1], size_tuple))
            if length < LANES:
                _copy(result[y - radius], short_row, length)
