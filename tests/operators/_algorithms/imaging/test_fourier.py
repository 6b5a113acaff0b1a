import numpy as np
import pytest
from pictures import LOPSIDED, random_pixels
from scipy import ndimage

from nodeflow_operators._algorithms.imaging.fourier import periodic_blur


@pytest.mark.parametrize("psf", [LOPSIDED, random_pixels(27, 29)], ids=["direct", "fourier"])
def test_both_ways_of_convolving_agree_with_scipy(psf):
    planes, psf = random_pixels(2, 131, 45), np.float32(psf / psf.sum())
    expected = ndimage.convolve(planes, psf[None], mode="wrap")
    assert np.allclose(periodic_blur(psf, planes.shape)(planes), expected, atol=1e-5)
