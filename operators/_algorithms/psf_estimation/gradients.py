"""The gradient fields that pass from edge prediction to the kernel step.

Each has the shape (2, rows, columns): the differences down, and then those across.
"""

import numpy as np

from nodeflow import Pixels

from ..imaging.fourier import Shape, Spectrum


def periodic_gradients(gray: Pixels) -> Pixels:
    """Take forward differences that wrap around, as the Fourier transform does."""
    return np.stack([np.roll(gray, -1, axis) - gray for axis in (0, 1)])


def gradient_spectra(spectrum: Spectrum, grid: Shape) -> Spectrum:
    """Turn the transform of a picture into the transforms of its `periodic_gradients`."""
    down = np.exp(2j * np.pi * np.fft.fftfreq(grid[0]))[:, None] - 1
    across = np.exp(2j * np.pi * np.fft.rfftfreq(grid[1])) - 1
    return np.stack([spectrum * response.astype(np.complex64) for response in (down, across)])


def clear_border(gradients: Pixels, width: int) -> Pixels:
    """Set the gradients near the border to zero, as an edge there blurs partly out of sight."""
    inside = np.s_[:, width:-width, width:-width]
    cleared = np.zeros_like(gradients)
    cleared[inside] = gradients[inside]
    return cleared
