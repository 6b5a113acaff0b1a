"""Filters that work down the columns and then along the rows.

What makes it fast: each row is finished while it is in the first-level cache, colour channels
stay interleaved, the two taps at one distance share a multiplication, and four vectors keep their
sums in registers over all the taps.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel, parallel_map

from .lanes import LANES, element, load, store, subroutine

_TRUNCATE = 4  # standard deviations, as in scipy.ndimage
# The values that a thread takes at a time: fewer are done before a second thread has woken.
# Chosen by trial.
_BAND_VALUES = 2**19
_RUN = 4 * LANES  # the values that are filtered at once


def gaussian_blur(pixels: Pixels, sigma: float) -> Pixels:
    """Convolve (H, W[, C]) with a Gaussian of `sigma` pixels, mirroring at the edges."""
    radius = int(_TRUNCATE * sigma + 0.5)
    if radius == 0:
        return pixels
    half = np.exp(-0.5 * (np.arange(radius + 1) / sigma) ** 2)
    return symmetric_filter(pixels, half / (2 * half.sum() - half[0]))


class MirroredRows(NamedTuple):
    """A picture that continues past its edges as c b a | a b c | c b a, by some radius."""

    values: Pixels
    """(H, length), with the channels interleaved. A row is at least `_RUN` long."""
    starts: NDArray[np.intp]
    """The flat index of each row from −radius to H + radius."""
    ends: NDArray[np.intp]
    """Where in a row to find the values that come before it, and then those that come after."""


def mirrored_rows(pixels: Pixels, radius: int) -> MirroredRows:
    """Lay (H, W[, C]) out for a kernel. A narrow picture is widened by its own reflections."""
    pixels = np.atleast_3d(pixels)
    height, width, channels = pixels.shape
    if width * channels < _RUN:
        pixels = np.pad(pixels, [(0, 0), (0, width * (_RUN // width)), (0, 0)], "symmetric")
    values = np.ascontiguousarray(pixels, np.float32).reshape(height, -1).view()
    values.flags.writeable = False  # or numba would compile once for each kind of array

    starts = _mirrored_axis(height, radius) * values.shape[1]
    return MirroredRows(values, starts, _ends(pixels.shape[1], channels, radius))


@lru_cache(maxsize=16)
def _ends(width: int, channels: int, radius: int) -> NDArray[np.intp]:
    """Find the values that a row is continued with."""
    columns = _mirrored_axis(width, radius)
    outside = np.concatenate([columns[:radius], columns[radius + width :]])
    return np.ravel(outside[:, None] * channels + np.arange(channels))


@lru_cache(maxsize=16)
def _mirrored_axis(size: int, radius: int) -> NDArray[np.intp]:
    """List the index that stands for each one from −radius to size + radius."""
    return np.pad(np.arange(size), radius, "symmetric")


def symmetric_filter(pixels: Pixels, half: Pixels) -> Pixels:
    """Convolve both ways with the taps half[r], …, half[1], half[0], half[1], …, half[r]."""
    rows = mirrored_rows(pixels, len(half) - 1)
    height, length = rows.values.shape
    result = np.empty((height, length), np.float32)
    taps = half.astype(np.float32)
    columns = pixels[0, 0].size * np.arange(2 * len(taps) - 1)
    band_rows = 1 + _BAND_VALUES // length

    def filter_band(top: int) -> None:
        padded = np.empty(length + len(rows.ends), np.float32)
        band = result[top : top + band_rows]
        _filter_rows(rows.values, rows.starts[top:], rows.ends, columns, taps, padded, band)

    parallel_map(filter_band, range(0, height, band_rows))
    return np.ascontiguousarray(result[:, : pixels[0].size]).reshape(pixels.shape)


@kernel
def _filter_rows(
    values: Pixels,
    starts: NDArray[np.intp],
    ends: NDArray[np.intp],
    columns: NDArray[np.intp],
    taps: Pixels,
    padded: Pixels,
    result: Pixels,
) -> None:
    """Fill `result` with filtered rows.

    `padded` is scratch for one row with its ends. `columns` has the offset there of each tap.
    """
    rows, length = result.shape
    pad = len(ends) // 2
    for y in range(rows):
        _filter_line(values, starts, y, taps, length, padded, pad)  # down the columns
        for end in range(len(ends)):
            padded[end if end < pad else length + end] = element(padded, pad + ends[end])
        _filter_line(padded, columns, 0, taps, length, result, y * length)  # along the row


@subroutine
def _filter_line(
    source: Pixels,
    starts: NDArray[np.intp],
    first: int,
    taps: Pixels,
    length: int,
    target: Pixels,
    target_start: int,
) -> None:
    """Write a weighted sum of the 2·radius + 1 lines that begin at `starts[first:]`."""
    middle = first + len(taps) - 1
    for step in range(0, length, _RUN):
        x = step if step < length - _RUN else length - _RUN  # the last run overlaps the one before
        at = starts[middle] + x
        tap = element(taps, 0)
        sum0 = tap * load(source, at)
        sum1 = tap * load(source, at + LANES)
        sum2 = tap * load(source, at + 2 * LANES)
        sum3 = tap * load(source, at + 3 * LANES)
        for k in range(1, len(taps)):
            before = starts[np.uint64(middle - k)] + x
            after = starts[np.uint64(middle + k)] + x
            tap = element(taps, k)
            sum0 += tap * (load(source, before) + load(source, after))
            sum1 += tap * (load(source, before + LANES) + load(source, after + LANES))
            sum2 += tap * (load(source, before + 2 * LANES) + load(source, after + 2 * LANES))
            sum3 += tap * (load(source, before + 3 * LANES) + load(source, after + 3 * LANES))
        at = target_start + x
        for total in (sum0, sum1, sum2, sum3):
            store(target, at, total)
            at += LANES
