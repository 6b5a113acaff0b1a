"""Sampling small blocks of a picture, and their spectra, from which noise is measured.

The DCT is orthonormal, so white noise of variance σ² gives every coefficient the variance σ².
"""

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
    blocks = windows.reshape(-1, pixels.shape[2], height * width)

    darkest = blocks.min(axis=2)
    brightest = blocks.max(axis=2)
    varied = (darkest < brightest).any(axis=1)
    unclipped = ((darkest > darkest.min()) & (brightest < brightest.max())).all(axis=1)
    for usable in (varied & unclipped, varied):
        if usable.mean() > _MIN_USABLE_SHARE:
            return np.asarray(blocks[usable])
    return blocks


def dct_power(blocks: Pixels, height: int = BLOCK, width: int = BLOCK) -> Pixels:
    """Compute the squared 2-D DCT coefficients of (blocks, height·width), in the same shape.

    Column v·width + u has the vertical frequency v and the horizontal frequency u. Column 0, the
    DC term, means nothing: each block's first pixel is subtracted, to keep float32 precise.
    """
    basis = np.kron(dct_matrix(height), dct_matrix(width))
    power: Pixels = np.square((blocks - blocks[:, :1]) @ basis.T)
    return power
