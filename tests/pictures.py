"""Pictures and measures for the tests."""

from functools import cache

import numpy as np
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
    return -10 * np.log10(np.mean((np.asarray(image, float) - np.asarray(reference)) ** 2))
