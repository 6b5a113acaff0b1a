import numpy as np
import pytest
from pictures import photo, psnr, with_noise
from scipy import ndimage

from nodeflow import apply

DENOISERS = [
    "nlm_filter",
    "empirical_wiener",
    "wavelet_threshold",
    "bm3d",
    "diffusion",
    "bilateral_filter",
    "neighborhood_filter",
]


@pytest.mark.parametrize("color", [False, True])
@pytest.mark.parametrize("name", DENOISERS)
def test_a_denoiser_needs_no_parameters(name, color):
    noisy = with_noise(photo(color), 25)
    assert psnr(apply(name, image=noisy), photo(color)) > psnr(noisy, photo(color)) + 5.5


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


def test_a_cameras_blotchy_noise_is_removed_with_nothing_set():
    clean = ndimage.gaussian_filter(photo(True, 200), (1, 1, 0))
    noisy = clean + ndimage.gaussian_filter(with_noise(0 * clean, 25), (0.8, 0.8, 0.5))
    assert psnr(apply("bm3d", image=noisy), clean) > psnr(noisy, clean) + 3


@pytest.mark.parametrize("name", ["bm3d", "empirical_wiener"])
def test_stabilising_helps_with_photon_noise_and_keeps_the_brightness(name):
    clean = photo(size=200)
    noisy = apply("add_noise", image=clean, kind="poisson", sigma=25)
    plain, even = (apply(name, image=noisy, stabilize=on).pixels for on in (False, True))
    assert psnr(even, clean) > psnr(plain, clean) + 0.3
    assert even.mean() == pytest.approx(clean.mean(), abs=0.002)


@pytest.mark.parametrize("name", DENOISERS)
def test_one_component_of_rgb_is_denoised_as_grey(name):
    red, _, _ = apply("color_component_extractor", image=with_noise(photo(True), 25), space="rgb")
    assert np.array_equal(apply(name, image=red), apply(name, image=red.pixels))
