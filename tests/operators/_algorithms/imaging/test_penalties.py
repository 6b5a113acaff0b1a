import numpy as np
import pytest

from nodeflow_operators._algorithms.imaging.penalties import PENALTIES


@pytest.mark.parametrize("name", PENALTIES)
def test_a_penaltys_diffusivity_is_its_slope_over_t(name):
    t, (value, diffusivity) = np.array([0.1, 0.7, 1.6, 4]), PENALTIES[name]
    assert np.allclose(diffusivity(t), (value(t + 1e-6) - value(t - 1e-6)) / 2e-6 / t, atol=1e-6)
