"""The gradient fields that pass from edge prediction to the kernel step.

Each has the shape (2, rows, columns): the differences down, and then those across.
"""

import numpy as np

from nodeflow import Pixels


def periodic_gradients(gray: Pixels) -> Pixels:
    """Take forward differences that wrap around, as the Fourier transform does."""
    return np.stack([np.roll(gray, -1, axis) - gray for axis in (0, 1)])


def adjoint_gradients(gradients: Pixels) -> Pixels:
    """Apply the adjoint of `periodic_gradients`, which is minus the divergence."""
    down, across = gradients
    return np.asarray(np.roll(down, 1, 0) + np.roll(across, 1, 1) - gradients.sum(axis=0))


def clear_border(gradients: Pixels, width: int) -> Pixels:
    """Set the gradients near the border to zero, as an edge there blurs partly out of sight."""
    inside = np.s_[:, width:-width, width:-width]
    cleared = np.zeros_like(gradients)
    cleared[inside] = gradients[inside]
    return cleared
