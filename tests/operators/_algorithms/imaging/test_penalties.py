import numpy as np
import pytest

from nodeflow_operators._algorithms.imaging.penalties import PENALTIES


@pytest.mark.parametrize("name", PENALTIES)
def test_a_penaltys_diffusivity_is_its_slope_over_t(name):
    t, (value, diffusivity) = np.array([0.1, 0.7, 1.6, 4]), PENALTIES[name]
    assert np.allclose(diffusivity(t), (value(t + 1e-6) - value(t - 1e-6)) / 2e-6 / t, atol=1e-6)


@pytest.mark.parametrize("contrast", [0.04, 3.0])
def test_the_arctan_form_of_mumford_shah_has_brantals_weight(contrast):
    mu = contrast**2
    for difference in contrast * np.array([0.01, 0.5, 1, 2, 30]):
        weight = 1 / (1 + (np.pi * difference**2 / (2 * mu)) ** 2)  # (6.32)
        diffusivity = PENALTIES["mumford_shah_arctan"].diffusivity(difference / contrast)
        assert diffusivity / 2 == pytest.approx(weight)
