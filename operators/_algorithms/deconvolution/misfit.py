"""How far a photograph can be trusted to follow a blur."""

import numpy as np

from nodeflow import Pixels

from ..imaging.levels import clipping_level, full_scale
from ..imaging.periodogram import Periodogram
from ..noise.estimation import white_noise_sigma

_MODEL_ERROR = 0.003  # no real blur is closer than this to a convolution


def effective_sigma(pixels: Pixels, kernel: Pixels) -> float:
    """The noise that a deconvolution must reckon with, as a standard deviation.

    Compression and demosaicing empty the finest scale, where noise is usually measured, and no
    PSF is exact. So this also looks at the middle frequencies that the blur should have removed:
    whatever is found there is error.
    """
    least = max(white_noise_sigma(pixels), _MODEL_ERROR * full_scale(pixels))
    if min(pixels.shape[:2]) < max(64, 2 * max(kernel.shape)):
        return least
    weights = _away_from_highlights(pixels, max(kernel.shape))
    if weights is not None and weights.mean() < 0.1:
        return least
    spectrum = Periodogram(
        np.atleast_3d(pixels).mean(axis=2), max(256, 4 * max(kernel.shape)), weights
    )
    band = (spectrum.frequency > 0.04) & (spectrum.frequency < 0.2)
    data = spectrum.data[band] / spectrum.gradient[band]
    blur = spectrum.of_kernel(kernel)[band]
    expected = blur / spectrum.gradient[band]
    order = np.argsort(expected)
    empty, full = order[: len(order) // 20], order[-len(order) // 4 :]
    if blur[empty].mean() > 0.02:  # the blur removes nothing there
        return least
    # The error is the data's level where no signal is expected, by a line through the two groups.
    slope = (data[full].mean() - data[empty].mean()) / (
        expected[full].mean() - expected[empty].mean() + 1e-12
    )
    error = data[empty].mean() - 1.5 * max(slope, 0) * expected[empty].mean()
    return max(least, float(np.sqrt(max(error, 0))))


def _away_from_highlights(pixels: Pixels, reach: int) -> Pixels | None:
    """Weights that fade to 0 at clipped pixels, whose error the solvers deal with themselves."""
    from scipy.ndimage import maximum_filter, uniform_filter

    if (white := clipping_level(pixels)) is None:
        return None
    near = maximum_filter(np.atleast_3d(pixels >= white).any(axis=2), 5 * reach)
    return np.asarray(
        uniform_filter(uniform_filter(1 - near.astype(np.float32), 2 * reach), 2 * reach)
    )
