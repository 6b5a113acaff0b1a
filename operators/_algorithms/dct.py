"""The discrete cosine transform, as a matrix."""

import numpy as np

from nodeflow import Pixels


def dct_matrix(size: int) -> Pixels:
    """Build the orthonormal DCT-II. Row k is a cosine of k/(2·size) cycles per pixel."""
    frequency, position = np.ogrid[:size, :size]
    basis = np.cos(np.pi * frequency * (position + 0.5) / size)
    matrix: Pixels = (basis / np.linalg.norm(basis, axis=1, keepdims=True)).astype(np.float32)
    return matrix
