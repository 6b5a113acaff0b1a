"""Pictures and measures for the tests."""

from functools import cache

import numpy as np
from scipy import signal
from skimage import data


@cache
def photo(color=False, size=96):
    """Part of a photograph, with edges and texture."""
    whole = data.astronaut() if color else data.camera()
    return (whole[60 : 60 + size, 160 : 160 + size] / 255).astype(np.float32)


def with_noise(pixels, sigma, seed=0):
    noise = np.random.default_rng(seed).normal(0, sigma / 255, pixels.shape)
    return (pixels + noise).astype(np.float32)


def random_pixels(*shape, seed=0):
    return np.random.default_rng(seed).random(shape, np.float32)


def psnr(image, reference):
    return -10 * np.log10(np.mean((np.asarray(image, float) - np.asarray(reference)) ** 2) + 1e-30)


LOPSIDED = (
    np.array([[0, 0, 0, 0, 3], [0, 0, 0, 2, 0], [1, 1, 4, 0, 0], [0, 0, 1, 0, 0], [0, 0, 2, 0, 0]])
    / 14
)
"""A PSF that no flip leaves as it is."""


def photographed(sharp, psf, sigma=1.0, seed=0):
    """A blurred and noisy picture with nothing wrapped around, and the sharp one that it shows."""
    psf = np.asarray(psf)
    blurred = signal.fftconvolve(
        sharp, psf if sharp.ndim == 2 else psf[..., None], "valid", axes=(0, 1)
    )
    inside = tuple(slice(side // 2, -(side // 2) or None) for side in psf.shape)
    return with_noise(blurred, sigma, seed), sharp[inside]
