"""Direct convolution against a slow literal twin."""

import numpy as np
import pytest
from pictures import LOPSIDED, random_pixels

from nodeflow_operators._algorithms.kernels.direct import convolve_periodic


def literal_convolution(planes, psf):
    result = np.zeros(planes.shape)
    for (y, x), tap in np.ndenumerate(psf):
        shift = y - psf.shape[0] // 2, x - psf.shape[1] // 2
        result += tap * np.roll(planes, shift, axis=(1, 2))
    return result


@pytest.mark.parametrize("shape", [(1, 5, 7), (3, 12, 64), (1, 131, 70)])
@pytest.mark.parametrize("psf", [LOPSIDED, np.ones((1, 1)), random_pixels(3, 7) / 10])
def test_periodic_convolution_matches_the_definition(shape, psf):
    planes = random_pixels(*shape)
    result = convolve_periodic(planes, psf.astype(np.float32))
    assert np.allclose(result, literal_convolution(planes, psf), atol=1e-6)
