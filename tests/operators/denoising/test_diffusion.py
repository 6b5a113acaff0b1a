import numpy as np
import pytest
from pictures import photo, psnr, with_noise
from scipy import ndimage

from nodeflow import apply
from nodeflow_operators.denoising.diffusion import Diffusion

METHODS, NORMS = (Diffusion.operator_parameters()[name].choices for name in ("method", "norm"))


def test_tikhonov_is_a_gaussian_blur():
    flowed = apply("diffusion", image=photo(size=300), method="tikhonov", iterations=45, step=0.1)
    assert psnr(flowed, ndimage.gaussian_filter(photo(size=300), 3)) > 60


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("color", [False, True])
def test_a_method_denoises_at_its_defaults(method, color):
    noisy = with_noise(photo(color), 25)
    assert (
        psnr(apply("diffusion", image=noisy, method=method), photo(color))
        > psnr(noisy, photo(color)) + 4
    )


@pytest.mark.parametrize(
    "method", [name for name in METHODS if name not in ("beltrami", "mean_curvature")]
)
def test_a_divergence_form_keeps_the_mean(method):
    noisy = with_noise(photo(True, 270)[:40], 25)
    flowed = apply("diffusion", image=noisy, method=method, iterations=30).pixels
    assert np.allclose(
        flowed.mean(axis=(0, 1), dtype=float), noisy.mean(axis=(0, 1), dtype=float), atol=1e-6
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("norm", NORMS)
def test_grey_in_three_channels_flows_as_grey_does(method, norm):
    gray, options = (
        with_noise(photo(size=40), 25),
        {"method": method, "norm": norm, "iterations": 5, "contrast": 20},
    )
    flowed = apply("diffusion", image=np.dstack([gray] * 3), **options).pixels
    assert np.ptp(flowed, axis=2).max() == 0
    assert psnr(flowed[..., 0], apply("diffusion", image=gray, **options)) > 70


@pytest.mark.parametrize("method", [name for name in METHODS if name != "tikhonov"])
def test_an_edge_between_colours_of_equal_luminance_survives(method):
    left, right = np.array([0.887, 0.3, 0.5]), np.array([0.3, 0.599, 0.5])
    edge = np.tile(np.where(np.arange(40)[:, None] < 20, left, right), (24, 1, 1))
    flowed = apply("diffusion", image=with_noise(edge, 10), method=method, iterations=20).pixels
    assert (flowed[:, 19, 0] - flowed[:, 20, 0]).mean() > 0.4


@pytest.mark.parametrize("method", METHODS)
def test_a_long_step_is_subdivided(method):
    options = {"image": with_noise(photo(True, 40), 25), "method": method}
    long = apply("diffusion", step=20, iterations=1, **options).pixels
    assert np.array_equal(long, apply("diffusion", step=0.2, iterations=100, **options))
    assert options["image"].min() < long.min() < long.max() < options["image"].max()


def test_fidelity_brings_the_flow_to_rest():
    ends = [
        apply("diffusion", image=photo(size=40), method="tikhonov", fidelity=0.5, iterations=n)
        for n in (200, 400)
    ]
    assert psnr(*ends) > 100 and psnr(ends[0], photo(size=40)) > 25
