"""The median of small windows.

What makes it fast: a sorting network has no branches, so it sorts a vector of windows at once.
The rows that a window covers wait in a ring, already mirrored, in the first-level cache.
"""

import numpy as np

from nodeflow import Pixels, kernel, parallel_map

from .lanes import LANES, store, window_median
from .separable import mirror

LARGEST_SIZE = 9
_BAND_WORK = 2**22  # less than this is done before a second thread has woken


def small_median(pixels: Pixels, size: int) -> Pixels:
    """The median of each square of up to `LARGEST_SIZE` a side, mirroring at the edges."""
    rows = pixels.reshape(len(pixels), -1).view()
    rows.flags.writeable = False  # one type for the compiler
    result = np.empty(rows.shape, np.float32)
    channels = rows.shape[1] // pixels.shape[1]
    band = size + _BAND_WORK // (size**2 * rows.shape[1])
    parallel_map(
        lambda top: _filter_rows(rows, channels, (0,) * size, top, result[top : top + band]),
        range(0, len(rows), band),
    )
    return result.reshape(pixels.shape)


@kernel
def _copy(target: Pixels, source: Pixels, count: int) -> None:
    for x in range(count):
        target[x] = source[x]


@kernel
def _filter_rows(
    rows: Pixels, channels: int, taps: tuple[int, ...], top: int, result: Pixels
) -> None:
    height, length = rows.shape
    reach, width = len(taps) // 2, length // channels
    pad = reach * channels
    ring = np.zeros((len(taps), length + 2 * pad + LANES), np.float32)
    narrow = np.empty(LANES, np.float32)
    for y in range(-reach, len(result) + reach):
        source, slot = rows[mirror(top + y, height)], ring[y % len(taps)]
        _copy(slot[pad:], source, length)
        for k in range(reach):
            for x in (-1 - k, width + k):
                for c in range(channels):
                    slot[pad + x * channels + c] = source[mirror(x, width) * channels + c]
        if y >= reach:  # a median does not mind the order of the ring's rows
            row = result[y - reach] if length >= LANES else narrow
            for x in range(0, length, LANES):
                x = max(min(x, length - LANES), 0)  # the last vector overlaps the one before
                store(row, x, window_median(ring, x, channels, ring.shape[1], taps))
            if length < LANES:
                _copy(result[y - reach], narrow, length)
