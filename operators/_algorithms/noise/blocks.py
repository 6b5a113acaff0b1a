"""Sampling small blocks of a picture, and their spectra, from which noise is measured.

The DCT is orthonormal, so white noise of variance σ² gives every coefficient the variance σ².
"""

from functools import cache, reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nodeflow import Pixels

from ..dct import dct_matrix

BLOCK = 8
"""The side of a block, in pixels."""
TARGET_BLOCK_COUNT = 20_000
"""Roughly how many blocks are sampled, which bounds the time. Chosen by trial."""
# Blocks are left out only while more than this share of them remains. Chosen by trial.
_MIN_USABLE_SHARE = 0.05
_BATCH = 1024  # about so many blocks are transformed at a time, to stay in the cache
# OpenBLAS gives a larger product to threads of its own, which then spin and take a core from ours.
_PRODUCT_ROWS = 64


def sample_blocks(
    pixels: Pixels, height: int = BLOCK, width: int = BLOCK, count: int = TARGET_BLOCK_COUNT
) -> Pixels:
    """Take blocks on a regular grid, leaving out those that have lost their noise.

    Those are constant blocks, and blocks that reach the darkest or the brightest value, where
    the picture may have been clipped.

    Args:
        pixels: (H, W) or (H, W, C), no smaller than a block.
        height: Of a block, in pixels.
        width: Of a block, in pixels.
        count: Roughly how many to take.

    Returns:
        (blocks, C, height·width). The blocks may overlap.
    """
    pixels = np.atleast_3d(pixels)
    step = int(np.sqrt(pixels[..., 0].size / count))
    step |= 1  # odd, so as not to keep in step with JPEG's grid
    windows = sliding_window_view(pixels, (height, width), axis=(0, 1))[::step, ::step]

    darkest = _block_extremes(np.minimum, pixels, height, width, step)
    brightest = _block_extremes(np.maximum, pixels, height, width, step)
    varied = (darkest < brightest).any(axis=0)
    unclipped = ((darkest > darkest.min()) & (brightest < brightest.max())).all(axis=0)
    for usable in (varied & unclipped, varied):
        if usable.mean() > _MIN_USABLE_SHARE:
            windows = windows[usable]
            break
    return np.asarray(windows.reshape(-1, pixels.shape[2], height * width))


def _block_extremes(
    extreme: np.ufunc, pixels: Pixels, height: int, width: int, step: int
) -> Pixels:
    """Find each block's minimum or maximum, as (C, blocks down, blocks across).

    Comparing whole rows, and then whole columns, is much faster than reducing block by block.
    """
    last_top = pixels.shape[0] - height
    last_left = pixels.shape[1] - width
    rows = reduce(extreme, (pixels[y : y + last_top + 1 : step] for y in range(height)))
    planes = rows.transpose(2, 0, 1)
    columns = (planes[..., x : x + last_left + 1 : step].copy() for x in range(width))
    return np.asarray(reduce(extreme, columns))


def dct_power(blocks: Pixels, height: int = BLOCK, width: int = BLOCK) -> Pixels:
    """Compute the squared 2-D DCT coefficients of (blocks, height·width), in the same shape.

    Column v·width + u has the vertical frequency v and the horizontal frequency u. Column 0, the
    DC term, means nothing: each block's first pixel is subtracted, to keep float32 precise.
    """
    basis = _dct_basis(height, width)
    transform = np.ascontiguousarray(basis.T)
    power = np.empty(blocks.shape, np.result_type(blocks, basis))
    count = max(len(blocks) // _BATCH, 1)
    for batch, result in zip(
        np.array_split(blocks, count), np.array_split(power, count), strict=True
    ):
        centred = batch - batch[:, :1]
        whole = len(batch) - len(batch) % _PRODUCT_ROWS
        stack = -1, _PRODUCT_ROWS, len(basis)
        np.matmul(centred[:whole].reshape(stack), transform, out=result[:whole].reshape(stack))
        np.matmul(centred[whole:], transform, out=result[whole:])
        np.square(result, out=result)
    return power


@cache
def _dct_basis(height: int, width: int) -> Pixels:
    """Build the 2-D DCT of a flattened block, with a basis function in each row."""
    return np.asarray(np.kron(dct_matrix(height), dct_matrix(width)))
