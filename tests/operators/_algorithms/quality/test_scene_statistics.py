"""The tuned statistics against their literal twins."""

from itertools import product

import numpy as np
import PIL.Image
import pytest
from scipy import ndimage, stats
from skimage import data

from nodeflow_operators._algorithms.quality import brisque, niqe
from nodeflow_operators._algorithms.quality.scene_statistics import (
    fit_asymmetric_gaussian,
    mscn_coefficients,
    patch_moments,
    picture_moments,
)


def literal_mscn(gray, mode="nearest"):
    mean = ndimage.gaussian_filter(gray, 7 / 6, radius=3, mode=mode)
    mean_square = ndimage.gaussian_filter(gray**2, 7 / 6, radius=3, mode=mode)
    deviation = np.sqrt(abs(mean_square - mean**2))
    return np.round((gray - mean) / (deviation + 1), 9), deviation


def with_products(mscn):
    return [
        mscn,
        mscn[:, :-1] * mscn[:, 1:],
        mscn[:-1] * mscn[1:],
        mscn[:-1, :-1] * mscn[1:, 1:],
        mscn[1:, :-1] * mscn[:-1, 1:],
    ]


def literal_moments(series):
    def sums(values):
        left = values[values < 0]
        right = values[values > 0]
        magnitude = abs(values).sum()
        return values.size, left.size, left @ left, right.size, right @ right, magnitude

    return np.transpose([sums(values) for values in series])


def picture(height=131, width=45):
    """More than two bands, ending in part of a vector, with a flat area and a ramp."""
    gray = data.coins()[:height, :width].astype(float)
    gray[10:30, :20] = 200.7
    gray[55:75, 20:40] = np.arange(20) * 3.1
    return gray


@pytest.mark.parametrize(("border", "mode"), [("edge", "nearest"), ("constant", "constant")])
def test_coefficients_follow_their_formula_and_are_zero_where_it_is(border, mode):
    coefficients, deviation = mscn_coefficients(picture(), border)
    expected, expected_deviation = literal_mscn(picture(), mode)
    np.testing.assert_allclose(coefficients, expected, atol=1e-6)
    np.testing.assert_allclose(deviation, expected_deviation, atol=1e-4)
    np.testing.assert_array_equal(coefficients == 0, expected == 0)


def test_a_pictures_moments_are_those_of_its_written_out_products():
    mscn = mscn_coefficients(picture())[0]
    expected = literal_moments(with_products(mscn))
    np.testing.assert_allclose(picture_moments(mscn), expected, rtol=1e-5)
    shifts = (0, 1), (1, 0), (1, 1), (-1, 1)
    wrapped = [mscn, *(mscn * np.roll(mscn, shift, axis=(0, 1)) for shift in shifts)]
    np.testing.assert_allclose(picture_moments(mscn, True), literal_moments(wrapped), rtol=1e-5)


def test_overlapping_patches_take_no_product_with_a_pixel_outside():
    mscn = mscn_coefficients(picture())[0]
    tops = np.array([0, 7, 113])
    lefts = np.array([0, 9, 27])
    found = np.array(np.broadcast_arrays(*patch_moments(mscn, tops, lefts, 18)))
    for index, (top, left) in enumerate(product(tops, lefts)):
        expected = literal_moments(with_products(mscn[top : top + 18, left : left + 18]))
        np.testing.assert_allclose(found[:, index], expected, rtol=1e-5)


def test_halving_band_by_band_leaves_no_seams():
    gray = picture(270, 44)
    whole = PIL.Image.fromarray(gray.astype(np.float32))
    expected = whole.resize((22, 135), PIL.Image.Resampling.BICUBIC)
    np.testing.assert_allclose(niqe._halve(gray), expected, rtol=1e-6)

    for rows in (129, 130, 131):  # the last band is shorter than the filter
        taps = np.array([-3, -9, 29, 111, 111, 29, -9, -3]) / 256
        filtered = ndimage.correlate(gray[:rows], np.outer(taps, taps), origin=-1)
        np.testing.assert_allclose(brisque.halve(gray[:rows], "matlab"), filtered[::2, ::2])


def test_the_fit_recovers_a_known_distribution():
    sizes = abs(stats.gennorm.rvs(1.3, size=300_000, random_state=0))
    values = np.concatenate([-sizes[:100_000], 2 * sizes[100_000:]])
    variance = stats.gennorm.var(1.3)
    fit = fit_asymmetric_gaussian(picture_moments(values.reshape(500, 600)))
    assert np.array(fit)[:, 0] == pytest.approx(
        (1.3, values.mean(), variance, 4 * variance), rel=0.02
    )
