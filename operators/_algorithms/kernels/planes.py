"""The memory layout that kernels work in: one padded plane for each channel."""

import numpy as np

from nodeflow import Pixels

from .lanes import LANES


def aligned_empty(*shape: int) -> Pixels:
    """An array that starts on a cache line, so that whole vectors never straddle two."""
    size = int(np.prod(shape))
    memory = np.empty(size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size].reshape(shape)


def aligned_zeros(*shape: int) -> Pixels:
    array = aligned_empty(*shape)
    array.fill(0)
    return array


def to_planes(pixels: Pixels, spare_rows: int = 0) -> Pixels:
    """(H, W[, C]) as (C, rows, stride): rows of whole vectors, with zeros above and below."""
    channels = np.atleast_3d(pixels).transpose(2, 0, 1)
    count, height, width = channels.shape
    planes = aligned_zeros(count, height + 2 * spare_rows, width + -width % LANES)
    planes[:, spare_rows : spare_rows + height, :width] = channels
    return planes


def from_planes(planes: Pixels) -> Pixels:
    """(C, H, W) as (H, W) or (H, W, C)."""
    return planes[0] if len(planes) == 1 else planes.transpose(1, 2, 0)
