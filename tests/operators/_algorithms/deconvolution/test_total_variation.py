import numpy as np
import pytest
from pictures import LOPSIDED, photo, photographed

from nodeflow import LEVELS, Psf, apply
from nodeflow_operators._algorithms.deconvolution.total_variation import restore_photograph
from nodeflow_operators._algorithms.imaging import tiling


@pytest.mark.parametrize("linear_light", [False, True])
@pytest.mark.parametrize("color", [False, True])
def test_a_photograph_is_restored_exactly_as_by_the_operator(color, linear_light, monkeypatch):
    monkeypatch.setattr(tiling, "SIDE", 100)
    blurred, _ = photographed(1.5 * photo(color, 130), LOPSIDED)
    clipped = np.float32(blurred.clip(0, 1))
    psf = Psf(LOPSIDED)
    expected = apply("tv_deconvolution", image=clipped, psf=psf, sigma=2, linear_light=linear_light)
    restored = restore_photograph(clipped, psf.kernel, 2 / LEVELS, linear_light=linear_light)
    assert clipped.max() == 1
    assert np.array_equal(restored, expected.pixels)


def test_a_constant_picture_is_left_as_it_is():
    flat = np.full((20, 20), 0.3, np.float32)
    assert np.array_equal(restore_photograph(flat, Psf(LOPSIDED).kernel, linear_light=True), flat)
