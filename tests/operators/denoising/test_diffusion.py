import warnings

import numpy as np
import pytest
from pictures import photo, psnr, with_noise
from scipy import ndimage

from nodeflow import NodeflowWarning, apply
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


@pytest.mark.filterwarnings("ignore:.*has no effect")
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


@pytest.mark.parametrize("method", METHODS)
def test_a_parameter_either_changes_the_result_or_gets_a_warning(method):
    options = {"image": with_noise(photo(True, 24), 25), "method": method, "iterations": 3}
    plain = apply("diffusion", **options)
    for name, value in [
        ("norm", "max"),
        ("norm", "coherence"),
        ("contrast", 12),
        ("sigma", 50),
        ("step", 0.1),
        ("fidelity", 0.5),
        ("alpha", 0.2),
        ("coherence_threshold", 1e5),
        ("tensor_smoothing", 3),
    ]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            changed = apply("diffusion", **options, **{name: value})
        warned = [name in str(warning.message) for warning in caught]
        assert warned == ([True] if np.array_equal(changed, plain) else []), name


def test_sigma_gets_a_warning_once_nothing_follows_from_it():
    with pytest.warns(NodeflowWarning, match="`sigma` has no effect"):
        apply("diffusion", image=photo(size=24), sigma=25, contrast=10, iterations=2)


@pytest.mark.parametrize("method", METHODS)
def test_per_channel_lets_each_colour_flow_as_a_grey_picture_does(method):
    noisy = with_noise(photo(True, 24), 25) * np.float32([1, 0.8, 0.6])
    options = {"method": method, "iterations": 3}
    if method not in ("tikhonov", "mean_curvature"):
        options["sigma"] = 20
    alone = [apply("diffusion", image=noisy[..., channel], **options) for channel in range(3)]
    together = apply("diffusion", image=noisy, norm="per_channel", **options)
    assert np.allclose(together, np.dstack(alone), atol=1e-6)


def test_the_arctan_form_of_mumford_shah_has_chambolles_weight():
    row = with_noise(photo()[40:41], 10).astype(float)
    padded = np.pad(row[0], 2, "symmetric")
    differences = np.diff(padded)
    squared_gradient = (differences[1:] ** 2 + differences[:-1] ** 2) / 2
    weight = 1 / (1 + (np.pi * squared_gradient / (2 * (15 / 255) ** 2)) ** 2)
    flux = (weight[1:] + weight[:-1]) / 2 * differences[1:-1]
    result = apply("diffusion", image=row, method="mumford_shah_arctan", contrast=15, iterations=1)
    assert np.allclose(result, row + 0.2 * np.diff(flux), atol=1e-6)
