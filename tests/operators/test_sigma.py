"""Intensities that are given on the pixels' scale, and not in 8-bit levels, get a warning."""

import numpy as np
import pytest
from pictures import LOPSIDED, photo, with_noise

from nodeflow import NodeflowWarning, ops

pytestmark = pytest.mark.filterwarnings("error::nodeflow.NodeflowWarning")


@pytest.mark.parametrize(
    ("operator", "name"),
    [
        ("bm3d", "sigma"),
        ("nlm_filter", "sigma"),
        ("bilateral_filter", "contrast"),
        ("wavelet_threshold", "threshold"),
        ("add_noise", "sigma"),
    ],
)
def test_a_share_of_white_is_told_the_scale_of_255(operator, name):
    with pytest.warns(NodeflowWarning, match=rf"255\. Did you mean {name}=20\.4\?"):
        getattr(ops, operator)(with_noise(photo(), 20), **{name: 0.08})


def test_a_deconvolution_warns_too():
    with pytest.warns(NodeflowWarning, match="sigma=20.4"):
        ops.tv_deconvolution(with_noise(photo(), 20), LOPSIDED, sigma=0.08)


def test_levels_for_floats_from_0_to_255_are_told_the_scale():
    with pytest.warns(NodeflowWarning, match="sigma=5100"):
        ops.bm3d(255 * with_noise(photo(), 20), sigma=20)


@pytest.mark.parametrize(("noise", "sigma"), [(20, 20), (20, 3), (0.1, 0.08), (0.5, 0.01)])
def test_a_sigma_that_may_be_meant_is_taken_in_silence(noise, sigma):
    ramp = np.linspace(0, 1, 64 * 64).reshape(64, 64)
    assert ops.bm3d(with_noise(ramp, noise), sigma=sigma).shape == ramp.shape
