"""The median of small windows.

What makes it fast: a sorting network has no branches, so it sorts a vector of windows at once.
The rows that a window covers wait in a ring, already mirrored, in the first-level cache.
"""

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel, parallel_map

from .lanes import LANES, element, load, store
from .separable import mirrored_rows
from .windows import window_median

MAX_SIZE = 9
"""The largest side of a window. The network, and its time to compile, grow quickly with it."""
# The window elements that a thread takes at a time: fewer are done before a second thread has
# woken. Chosen by trial.
_BAND_WORK = 2**22


def small_median(pixels: Pixels, size: int) -> Pixels:
    """Take the median of each square of up to `MAX_SIZE` a side, mirroring at the edges."""
    rows = mirrored_rows(pixels, size // 2)
    height, length = rows.values.shape
    result = np.empty((height, length), np.float32)
    channels = pixels[0, 0].size
    band_rows = size + _BAND_WORK // (size**2 * length)

    def filter_band(top: int) -> None:
        # The spare vector keeps rows of 2ⁿ values from sharing cache sets.
        ring = np.empty((size, length + len(rows.ends) + LANES), np.float32)
        band = result[top : top + band_rows]
        _filter_rows(rows.values, rows.starts[top:], rows.ends, channels, (0,) * size, ring, band)

    parallel_map(filter_band, range(0, height, band_rows))
    return np.ascontiguousarray(result[:, : pixels[0].size]).reshape(pixels.shape)


@kernel
def _filter_rows(
    values: Pixels,
    starts: NDArray[np.intp],
    ends: NDArray[np.intp],
    channels: int,
    size_tuple: tuple[int, ...],
    ring: Pixels,
    result: Pixels,
) -> None:
    """Fill `result` with filtered rows. `ring` is scratch for a window's rows with their ends."""
    rows, length = result.shape
    size = len(size_tuple)
    pad = size // 2 * channels
    last = length - LANES  # the last vector overlaps the one before
    for y in range(rows + size - 1):
        start = starts[y]
        slot = y % size
        for step in range(0, length, LANES):
            x = step if step < last else last
            store(ring, slot * ring.shape[1] + pad + x, load(values, start + x))
        for end in range(2 * pad):
            ring[slot, end if end < pad else length + end] = element(values, start + ends[end])
        if y >= size - 1:  # the ring is full, and a median does not mind the order of its rows
            for step in range(0, length, LANES):
                x = step if step < last else last
                median = window_median(ring, x, channels, ring.shape[1], size_tuple)
                store(result, (y - size + 1) * length + x, median)
