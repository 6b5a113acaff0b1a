"""Periodic convolution by plain sums, which beats the Fourier transform for few taps.

What makes it fast: taps that are zero, as most of a motion blur's are, cost nothing, and each
vector that is loaded serves two rows of the result, whose sums stay in registers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, kernel, parallel_map

from .lanes import LANES, load, splat, store

MAX_TAPS = 40 * LANES
"""With more nonzero taps than this the Fourier transform is faster. Chosen by trial."""
_BAND_ROWS = 128  # that a thread takes at a time; chosen by trial
_COLUMNS_AT_ONCE = 4 * LANES


class _PsfShape(NamedTuple):
    """The size of the PSF, in pixels."""

    height: int
    width: int


def convolve_periodic(planes: Pixels, psf: Pixels) -> Pixels:
    """Convolve (channels, rows, columns) with a PSF of odd sides that is no larger than a plane."""
    flipped = psf[::-1, ::-1]
    for_upper_row = np.pad(flipped, ((0, 1), (0, 0)))
    for_lower_row = np.pad(flipped, ((1, 0), (0, 0)))
    pairs = np.dstack([for_upper_row, for_lower_row])
    nonzero = pairs.any(axis=2)
    positions = np.argwhere(nonzero)
    taps = pairs[nonzero]
    psf_shape = _PsfShape(*psf.shape)
    result = np.empty_like(planes)

    def convolve_band(top: int) -> None:
        for plane, target in zip(planes, result, strict=True):
            _convolve_rows(plane, psf_shape, positions, taps, top, target[top : top + _BAND_ROWS])

    parallel_map(convolve_band, range(0, planes.shape[1], _BAND_ROWS))
    return result


@kernel
def _convolve_rows(
    plane: Pixels,
    psf: _PsfShape,
    positions: NDArray[np.intp],
    taps: Pixels,
    top: int,
    result: Pixels,
) -> None:
    """Fill `result` with the convolved rows from `top` on, two at a time.

    The pixel at `positions[i]` in a window counts `taps[i, 0]` in the upper row of the two, and
    `taps[i, 1]` in the lower.
    """
    rows, columns = plane.shape
    stride = columns + psf.width + _COLUMNS_AT_ONCE
    radius = psf.width // 2

    # Copy the band with a periodic border, so that the sums need no wrapping.
    wrapped = np.zeros((len(result) + psf.height, stride), np.float32)
    for y in range(len(wrapped)):
        source = plane[(top + y - psf.height // 2) % rows]
        row = wrapped[y, radius:]
        for x in range(columns):
            row[x] = source[x]
        for x in range(radius):
            from_right = source[columns - radius + x]
            from_left = source[x]
            wrapped[y, x] = from_right
            row[columns + x] = from_left

    offsets = positions[:, 0] * stride + positions[:, 1]
    sums = np.empty((2, stride), np.float32)
    for y in range(0, len(result), 2):
        for x in range(0, columns, _COLUMNS_AT_ONCE):
            upper0 = upper1 = upper2 = upper3 = lower0 = lower1 = lower2 = lower3 = splat(0)
            for tap in range(len(taps)):
                at = y * stride + x + offsets[tap]
                upper_tap = taps[tap, 0]
                lower_tap = taps[tap, 1]
                pixels0 = load(wrapped, at)
                pixels1 = load(wrapped, at + LANES)
                pixels2 = load(wrapped, at + 2 * LANES)
                pixels3 = load(wrapped, at + 3 * LANES)
                upper0 = upper0 + upper_tap * pixels0
                upper1 = upper1 + upper_tap * pixels1
                upper2 = upper2 + upper_tap * pixels2
                upper3 = upper3 + upper_tap * pixels3
                lower0 = lower0 + lower_tap * pixels0
                lower1 = lower1 + lower_tap * pixels1
                lower2 = lower2 + lower_tap * pixels2
                lower3 = lower3 + lower_tap * pixels3
            totals = upper0, upper1, upper2, upper3, lower0, lower1, lower2, lower3
            for index, total in enumerate(totals):
                store(sums, index // 4 * stride + x + index % 4 * LANES, total)
        for dy in range(min(2, len(result) - y)):
            source = sums[dy]
            row = result[y + dy]
            for x in range(columns):
                row[x] = source[x]
