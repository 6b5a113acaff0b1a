import numpy as np
import pytest
from pictures import photo, psnr, with_noise

from nodeflow import apply

DENOISERS = ["nlm_filter", "empirical_wiener", "wavelet_threshold"]


@pytest.mark.parametrize("color", [False, True])
@pytest.mark.parametrize("name", DENOISERS)
def test_a_denoiser_needs_no_parameters(name, color):
    noisy = with_noise(photo(color), 25)
    assert psnr(apply(name, image=noisy), photo(color)) > psnr(noisy, photo(color)) + 6


@pytest.mark.parametrize(("scale", "offset"), [(1 / 16, 0), (3000, -500), (1e-6, 0)])
@pytest.mark.parametrize("name", DENOISERS)
def test_defaults_suit_data_on_any_scale(name, scale, offset):
    noisy = with_noise(photo(), 25)
    result = (np.asarray(apply(name, image=noisy * scale + offset)) - offset) / scale
    assert psnr(result, photo()) > psnr(apply(name, image=noisy), photo()) - 0.5


@pytest.mark.parametrize("name", DENOISERS)
def test_the_result_does_not_depend_on_the_number_of_threads(name, monkeypatch):
    noisy, results = with_noise(photo(size=300), 25), []
    for threads in ("1", "3"):
        monkeypatch.setenv("NODEFLOW_THREADS", threads)
        results.append(apply(name, image=noisy))
    assert np.array_equal(*results)
