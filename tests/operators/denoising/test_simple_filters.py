from itertools import product

import numpy as np
import pytest
import pywt
from pictures import photo, random_pixels, with_noise
from scipy import ndimage

from nodeflow import apply

SHAPES = [(1, 1), (2, 7, 3), (37, 45), (700, 801, 3)]


@pytest.mark.parametrize("shape", [(2, 1), (1, 2), (4, 3, 3), (3, 7), (2, 15), (3, 16), (5, 17)])
def test_rows_narrower_than_a_vector_or_the_window_are_mirrored(shape):
    pixels = np.random.default_rng(0).random(shape, np.float32)
    blurred = ndimage.gaussian_filter(pixels, 3, axes=(0, 1))
    medians = ndimage.median_filter(pixels, 3, axes=(0, 1))
    assert np.allclose(apply("gaussian_filter", image=pixels, radius=3), blurred, atol=1e-6)
    assert np.array_equal(apply("median_filter", image=pixels, size=3), medians)


@pytest.mark.parametrize(("shape", "radius"), list(product(SHAPES, [0.4, 2.5])))
def test_gaussian_agrees_with_scipy(shape, radius):
    pixels = random_pixels(*shape)
    expected = ndimage.gaussian_filter(pixels, radius, axes=(0, 1))
    assert np.allclose(apply("gaussian_filter", image=pixels, radius=radius), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("shape", "size"), [*product(SHAPES[:3], [1, 3, 5, 7, 11]), ((700, 801, 3), 3)]
)
def test_median_agrees_with_sorting_each_window(shape, size):
    pixels = random_pixels(*shape)
    padded = np.pad(pixels, [(size // 2,)] * 2 + [(0,)] * (pixels.ndim - 2), "symmetric")
    windows = np.lib.stride_tricks.sliding_window_view(padded, (size, size), axis=(0, 1))
    expected = np.median(windows, axis=(-2, -1))
    assert np.array_equal(apply("median_filter", image=pixels, size=size), expected)


def test_iterations_repeat_the_filter():
    once = apply("median_filter", image=random_pixels(20, 20))
    twice = apply("median_filter", image=random_pixels(20, 20), iterations=2)
    assert np.array_equal(twice, apply("median_filter", image=once))


@pytest.mark.parametrize(
    ("wavelet", "method"), [("haar", "hard"), ("db2", "soft"), ("bior2.2", "soft")]
)
def test_shift_invariant_wavelets_equal_the_mean_over_all_shifts(wavelet, method):
    noisy = with_noise(photo(size=32), 20)
    padded, results = np.pad(noisy.astype(float), 32, "symmetric"), []
    for shift in product(range(4), repeat=2):
        coarse, *levels = pywt.wavedec2(np.roll(padded, shift, (0, 1)), wavelet, "periodization", 2)
        shrunk = [tuple(pywt.threshold(band, 0.2, method) for band in level) for level in levels]
        restored = pywt.waverec2([coarse, *shrunk], wavelet, "periodization")
        results.append(np.roll(restored, np.negative(shift), (0, 1))[32:-32, 32:-32])
    options = {"wavelet": wavelet, "method": method, "levels": 2, "threshold": 51}
    result = apply("wavelet_threshold", image=noisy, **options)
    assert np.allclose(result, np.mean(results, axis=0), atol=1e-5)


def test_wavelets_can_filter_red_green_and_blue_each_alone():
    noisy = with_noise(photo(True, 32), 20)
    alone = [apply("wavelet_threshold", image=noisy[..., index], sigma=20) for index in range(3)]
    together = apply("wavelet_threshold", image=noisy, sigma=20, color="channels")
    assert np.allclose(together, np.dstack(alone), atol=1e-6)


@pytest.mark.parametrize("shift_invariant", [True, False])
def test_wavelets_with_no_threshold_change_nothing(shift_invariant):
    pixels = random_pixels(37, 301, 3)
    options = {"threshold": 0, "wavelet": "sym4", "shift_invariant": shift_invariant}
    assert np.allclose(apply("wavelet_threshold", image=pixels, **options), pixels, atol=1e-5)


@pytest.mark.parametrize("shape", [(9, 21), (7, 6, 3)])
def test_the_range_filters_follow_their_definitions(shape):
    pixels, (y, x) = np.atleast_3d(random_pixels(*shape)), np.mgrid[-2:3, -2:3]
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(pixels, [(2,), (2,), (0,)], "symmetric"), (5, 5), (0, 1)
    )
    squares = np.mean((windows - pixels[..., None, None]) ** 2, axis=2, keepdims=True)
    cases = [
        (
            "bilateral_filter",
            {"radius": 1},
            np.exp(-(x**2 + y**2) / 2 - squares / 0.08) * (np.hypot(x, y) <= 2),
        ),
        ("neighborhood_filter", {"size": 5}, np.exp(-squares / 0.04)),
    ]
    for name, parameters, weights in cases:
        expected = (weights * windows).sum(axis=(3, 4)) / weights.sum(axis=(3, 4))
        assert np.allclose(
            apply(name, image=pixels, contrast=51, **parameters), expected.reshape(shape), atol=1e-4
        )
