import numpy as np
import pytest
from pictures import random_pixels

from nodeflow_operators._algorithms.kernels.l0 import threshold_gradients


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (13, 37)])
def test_the_kernel_is_the_adjoint_of_the_thresholded_gradient(shape):
    gray = random_pixels(*shape)
    gradients = np.array([np.roll(gray, -1, axis) - gray for axis in (0, 1)])
    down, across = gradients * (np.sum(gradients**2, axis=0) > 0.2)
    expected = np.roll(down, 1, 0) - down + np.roll(across, 1, 1) - across

    result = np.empty_like(gray)
    threshold_gradients(gray, np.float32(0.2), result)
    assert np.allclose(result, expected, atol=1e-6)
