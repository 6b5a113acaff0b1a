"""Estimating by how much a photograph departs from the model y = h∗x."""

from functools import reduce

import numpy as np

from nodeflow import Pixels

from ..arrays import Mask
from ..imaging.box_filters import box_maximum, box_mean
from ..imaging.fourier import to_planes
from ..imaging.levels import clipping_level, full_scale
from ..imaging.missing import mirror_into_holes
from ..imaging.periodogram import Periodogram
from ..noise.estimation import white_noise_sigma

# The constants of this module were chosen by trial.
_MODEL_ERROR = 0.003  # of full scale; no real blur is closer than this to a convolution

# What it takes to measure the spectrum.
_MIN_SIDE = 64  # pixels, and at least two sides of the PSF
_WINDOW_SIDE = 256  # pixels, and at least four sides of the PSF
_MIN_USABLE_FRACTION = 0.1  # of the picture, away from highlights

# Reading the error from the spectrum.
_BAND = (0.04, 0.2)  # cycles per pixel
_STOPBAND_DIVISOR = 20  # the twentieth of the band in which the least signal is expected
_PASSBAND_DIVISOR = 4  # the quarter in which the most is
_MAX_STOPBAND_POWER = 0.02  # a mean |H|² above this means that the blur removes nothing
_LEAKAGE_FACTOR = 1.5  # a safety margin on the signal that is left in the stopband

# In sides of the PSF: the square left out around a clipped pixel, and the width of its fade.
_HIGHLIGHT_SURROUND = 5
_HIGHLIGHT_FADE = 2


def effective_sigma(
    pixels: Pixels, kernel: Pixels, missing: Mask | None = None, white: float | None = None
) -> float:
    """Estimate the noise that a deconvolution must allow for, the error of its model included.

    Compression and demosaicing empty the finest scale, where noise is usually measured, and no
    PSF is exact. So this also looks at the middle frequencies that the blur should have removed:
    whatever is found there is error.

    Args:
        pixels: The blurred photograph, (H, W) or (H, W, C).
        kernel: Its PSF.
        missing: (H, W), true where nothing was measured.
        white: The value at which it was clipped, if that is known.

    Returns:
        A standard deviation, on the scale of the pixels.
    """
    noise = white_noise_sigma(mirror_into_holes(pixels, missing))
    lower_bound = max(noise, _MODEL_ERROR * full_scale(pixels, white))
    psf_side = max(kernel.shape)
    if min(pixels.shape[:2]) < max(_MIN_SIDE, 2 * psf_side):
        return lower_bound
    weights = _usable_weights(pixels, psf_side, white, missing)
    if weights is not None and weights.mean() < _MIN_USABLE_FRACTION:
        return lower_bound
    gray = pixels if pixels.ndim == 2 else reduce(np.add, to_planes(pixels)) / pixels.shape[2]
    periodogram = Periodogram(gray, max(_WINDOW_SIDE, 4 * psf_side), weights)
    return max(lower_bound, _stopband_sigma(periodogram, kernel))


def _stopband_sigma(periodogram: Periodogram, kernel: Pixels) -> float:
    """Measure the error at the frequencies that a blur removes, or return 0 if it removes none.

    A sharp photograph's power goes as 1/|∇|², so a blurred one's is slope·|H|²/|∇|² + σ². That
    line is drawn through the means of the stopband and the passband, and σ² is its intercept.
    """
    low, high = _BAND
    band = (periodogram.frequency > low) & (periodogram.frequency < high)
    otf_power = periodogram.otf_power(kernel)[band]
    observed = periodogram.power[band] / periodogram.gradient_power[band]
    expected = otf_power / periodogram.gradient_power[band]

    order = np.argsort(expected)
    stopband = order[: len(order) // _STOPBAND_DIVISOR]
    passband = order[-len(order) // _PASSBAND_DIVISOR :]
    if otf_power[stopband].mean() > _MAX_STOPBAND_POWER:
        return 0.0

    observed_rise = observed[passband].mean() - observed[stopband].mean()
    expected_rise = expected[passband].mean() - expected[stopband].mean()
    slope = max(observed_rise / (expected_rise + 1e-12), 0)
    variance = observed[stopband].mean() - _LEAKAGE_FACTOR * slope * expected[stopband].mean()
    return float(np.sqrt(max(variance, 0)))


def _usable_weights(
    pixels: Pixels, psf_side: int, white: float | None, missing: Mask | None
) -> Pixels | None:
    """Make (H, W) weights that fade to 0 near clipped and missing pixels, or None if none are.

    They depart from the model too, but the solvers deal with them themselves.
    """
    level = clipping_level(pixels, white)
    unusable = missing
    if level is not None:
        clipped = reduce(np.logical_or, [plane >= level for plane in to_planes(pixels)])
        unusable = clipped if missing is None else clipped | missing
    if unusable is None:
        return None
    near_unusable = box_maximum(unusable, [_HIGHLIGHT_SURROUND * psf_side] * 2)
    fade = [_HIGHLIGHT_FADE * psf_side] * 2
    return box_mean(box_mean(1 - near_unusable.astype(np.float32), fade), fade)
