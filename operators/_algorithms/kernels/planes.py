"""The memory layout that kernels work in: one padded plane for each channel."""

import numpy as np

from nodeflow import Pixels

from .lanes import LANES

_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 4


def aligned_empty(*shape: int) -> Pixels:
    """Allocate an array that starts on a cache line, so that whole vectors never straddle two."""
    size = int(np.prod(shape))
    memory = np.empty(size + _CACHE_LINE_BYTES // _FLOAT_BYTES, np.float32)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES // _FLOAT_BYTES
    return memory[start : start + size].reshape(shape)


def aligned_zeros(*shape: int) -> Pixels:
    """Allocate zeros that start on a cache line."""
    array = aligned_empty(*shape)
    array.fill(0)
    return array


def whole_vectors(length: int) -> int:
    """Round a length up to a multiple of `LANES`."""
    return length + -length % LANES


def to_planes(pixels: Pixels, spare_rows: int = 0) -> Pixels:
    """Copy (H, W[, C]) into (C, rows, stride): rows of whole vectors, and zeros above and below."""
    channels = np.atleast_3d(pixels).transpose(2, 0, 1)
    count, height, width = channels.shape
    planes = aligned_zeros(count, height + 2 * spare_rows, whole_vectors(width))
    planes[:, spare_rows : spare_rows + height, :width] = channels
    return planes


def from_planes(planes: Pixels) -> Pixels:
    """View (C, H, W) as (H, W) or (H, W, C)."""
    return planes[0] if len(planes) == 1 else planes.transpose(1, 2, 0)
