"""How noisy an image is, and the `sigma` parameter that operators share."""

from typing import Annotated, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from nodeflow import LEVELS, Image, Pixels, Slider

from .transforms import dct_matrix

Sigma: TypeAlias = Annotated[
    float | None,
    Field(
        ge=0,
        description="The noise's standard deviation, in 8-bit levels. Unset, it is estimated.",
    ),
    Slider(0, 100),
]

_BLOCK = 8
_MOST_BLOCKS = 20_000
_FLAT_SHARE = 0.1


def given_or_estimated(sigma: float | None, image: Image) -> float:
    """A `Sigma` parameter on the scale of the pixels."""
    return white_noise(image.pixels) if sigma is None else sigma / LEVELS


def white_noise(pixels: Pixels) -> float:
    """The standard deviation of white noise, from the flattest blocks (Ponomarenko et al. 2007).

    Blocks are chosen by their low frequencies and measured by their high ones. In white noise
    the two are independent, so choosing the calmest blocks does not bias the measure.
    """
    height, width = (min(_BLOCK, side) for side in pixels.shape[:2])
    frequency = np.add.outer(np.arange(height) / height, np.arange(width) / width).ravel()
    if frequency.max() == 0:
        return 0.0
    high = frequency > frequency.max() / 2
    low = ~high & (frequency > 0)
    variances = []
    for channel in np.atleast_3d(pixels).transpose(2, 0, 1):
        power = block_spectra(channel, height, width)
        count = max(int(len(power) * _FLAT_SHARE), 16)
        flattest = power[np.argsort(power[:, low].sum(axis=1))[:count]]
        variances.append(flattest[:, high].mean(dtype=np.float64))
    return float(np.sqrt(np.mean(variances)))


def block_spectra(channel: Pixels, height: int, width: int) -> Pixels:
    """The squared DCT coefficients of a sample of blocks, a row for each.

    Blocks that are blank or clipped have lost their noise, and are left out if others remain.
    """
    step = int(np.sqrt(channel.size / _MOST_BLOCKS)) | 1  # odd, to miss JPEG's grid
    windows = sliding_window_view(channel, (height, width))[::step, ::step]
    blocks = windows.reshape(-1, height * width)
    darkest, brightest = blocks.min(axis=1), blocks.max(axis=1)
    varied = darkest < brightest
    whole = varied & (darkest > darkest.min()) & (brightest < brightest.max())
    for usable in (whole, varied):
        if usable.mean() > 0.05:
            blocks = blocks[usable]
            break
    basis = np.kron(dct_matrix(height), dct_matrix(width))
    power: Pixels = np.square((blocks - blocks[:, :1]) @ basis.T)
    return power


def full_scale(pixels: Pixels) -> float:
    """The difference between black and white: 1, unless the pixels span far less or far more.

    Defaults that depend on contrast go by it, and so suit 12-bit data and physical units too.
    """
    step = 1 + int(np.sqrt(pixels.size / 10_000))
    low, high = np.percentile(pixels[::step, ::step], (0.1, 99.9))
    span = float(high - low)
    return min(max(1.0, span / 2), span * 2) or 1.0
