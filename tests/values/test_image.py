import numpy as np
import pytest
from pictures import random_pixels
from skimage import color

from nodeflow import COMPONENT_NAMES, Image, InputError, Metadata, Psf, Table


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_unsigned_integers_are_scaled_by_their_range(dtype):
    assert Image(np.array([[0, np.iinfo(dtype).max]], dtype)).pixels.tolist() == [[0, 1]]


@pytest.mark.parametrize(("shape", "ndim"), [((4, 5), 2), ((4, 5, 2), 2), ((4, 5, 4), 3)])
def test_dtype_and_ndim_are_those_of_the_pixels(shape, ndim):
    image = Image(np.zeros(shape, np.uint16))
    assert image.dtype == np.float32
    assert image.ndim == ndim


def test_pixels_are_read_only_and_apart_from_the_callers_array():
    array = random_pixels(4, 4)
    image = Image(array)
    array[0, 0] = 7
    assert image.pixels[0, 0] != 7
    with pytest.raises(ValueError, match="read-only"):
        image.pixels[0, 0] = 1


def test_alpha_and_metadata_ride_beside_new_pixels():
    image = Image(random_pixels(4, 5, 4), metadata=Metadata("photo", 16))
    changed = image.with_pixels(image.pixels * 2)
    assert changed.shape == (4, 5, 3)
    assert np.array_equal(changed.alpha, image.alpha)
    assert changed.metadata.bit_depth == 16


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([[0, np.nan]]), "row 0, column 1"),
        (np.zeros((3, 8, 8)), "channels last"),
        (np.zeros((0, 4)), "shape"),
        (np.zeros((2, 2), int), "no agreed white"),
    ],
)
def test_unusable_pixels_are_refused_with_the_cause(array, cause):
    with pytest.raises(InputError, match=cause):
        Image(array)


@pytest.mark.parametrize("space", sorted(COMPONENT_NAMES.keys() - {"gray"}))
def test_every_colour_space_converts_back_even_outside_the_gamut(space):
    pixels = random_pixels(20, 20, 3) * 1.1 - 0.02
    assert np.allclose(Image(pixels).converted(space).converted("rgb"), pixels, atol=2e-4)


@pytest.mark.parametrize(
    ("space", "reference"),
    [
        ("hsv", color.rgb2hsv),
        ("xyz", color.rgb2xyz),
        ("yuv", lambda rgb: color.rgb2yuv(rgb) + np.array([0, 0.5, 0.5])),
        ("ycbcr", lambda rgb: color.rgb2ypbpr(rgb) + np.array([0, 128, 128]) / 255),
        ("lab", lambda rgb: (color.rgb2lab(rgb) + np.array([0, 128, 128])) / [100, 255, 255]),
    ],
)
def test_colour_spaces_agree_with_scikit_image(space, reference):
    pixels = random_pixels(10, 10, 3)
    assert np.allclose(Image(pixels).converted(space), reference(pixels), atol=3e-4)


def test_karhunen_loeve_components_are_uncorrelated_and_ordered():
    mixed = random_pixels(50, 50, 3) @ np.array([[1, 0.8, 0.5], [0, 0.4, 0.2], [0, 0, 0.1]])
    covariance = np.cov(Image(mixed).converted("karhunen_loeve").pixels.reshape(-1, 3).T)
    assert np.allclose(covariance, np.diag(sorted(np.diag(covariance))[::-1]), atol=1e-6)


def test_an_even_psf_becomes_odd_without_shifting():
    assert np.allclose(Psf([[3, 3]]).kernel, [[0.25, 0.5, 0.25]])


@pytest.mark.parametrize("kernel", [[[0, 0]], [[1, np.nan]], [[1, -1, 1]], [[1, 2], [3]]])
def test_what_is_no_blur_is_refused(kernel):
    with pytest.raises(InputError, match="PSF"):
        Psf(kernel)


def test_csv_holds_no_formulas_and_keeps_negative_numbers():
    content = Table([{"name": "=1+1", "value": -2.5}, {"name": 'a,"b"'}]).to_csv()
    assert content.decode().splitlines() == ["name,value", "'=1+1,-2.5", '"a,""b""",']
