"""Wide integers, physical units, white and missing pixels."""

import numpy as np
import pytest
import tifffile

from nodeflow import NodeflowWarning, apply

pytestmark = pytest.mark.filterwarnings("error::nodeflow.NodeflowWarning")

RAMP = np.add.outer(np.arange(32), 2 * np.arange(40))
NOISE = np.random.default_rng(0).normal(2000, 400, (64, 64))


def loaded(samples, **options):
    tifffile.imwrite("a.tif", samples, **options)
    return apply("load_image", path="a.tif")


def saved(image, **parameters):
    apply("save_image", image=image, path="b.tif", **parameters)
    return tifffile.imread("b.tif")


@pytest.mark.parametrize(
    "samples",
    [
        np.int8(RAMP - 50),
        np.int16(RAMP * 300 - 20000),
        np.int32(RAMP - 20),
        np.int32(RAMP * 100_003),
        np.uint32(RAMP + 4_000_000_000),
        np.int64(RAMP - 10**12),
        RAMP * 2.0**-200,
    ],
)
def test_every_type_of_number_survives(samples):
    image = loaded(samples)
    assert len(np.unique(image)) == len(np.unique(samples))
    assert saved(image).dtype == samples.dtype and np.array_equal(saved(image), samples)


def test_integers_too_wide_for_float32_are_warned_of():
    with pytest.warns(NodeflowWarning, match="24 bits"):
        loaded(np.int32(RAMP * 10_000_001))


def test_imagejs_calibration_gives_physical_values():
    entries = {"cf": 0, "c0": -10, "c1": 0.5, "vunit": "K"}
    image = loaded(np.uint16(RAMP), imagej=True, metadata=entries)
    assert np.allclose(saved(image), RAMP / 2 - 10, atol=1e-4)
    assert apply("load_image", path="b.tif").metadata.unit == "K"
    with pytest.warns(NodeflowWarning, match="no longer in K"):
        saved(image, bit_depth=8)


@pytest.mark.parametrize(
    ("samples", "options", "white"),
    [
        (NOISE, {}, None),
        (np.where(RAMP > 50, 900, 100), {}, None),
        (np.where(NOISE.max() == NOISE, 4095, NOISE), {}, 4095),
        (np.minimum(NOISE * 6, 16383), {}, 16383),
        (np.minimum(NOISE, 2900), {}, 2900),
        (NOISE, {"ome": True, "metadata": {"SignificantBits": 12}}, 4095),
        (NOISE * 16, {"ome": True, "metadata": {"SignificantBits": 12}}, None),
        (NOISE, {"extratags": [(281, "H", 1, 16383)]}, 16383),
    ],
)
def test_white_is_found_without_rescaling(samples, options, white):
    image = loaded(np.uint16(samples), **options)
    assert image.metadata.white == (white and pytest.approx(white / 65535))
    assert np.allclose(image.pixels, np.uint16(samples) / 65535)


@pytest.mark.parametrize(
    ("dtype", "mark"),
    [("float32", np.nan), ("float32", -9999), ("int16", -9999), ("uint16", 65535)],
)
def test_missing_pixels_are_filled_smoothly_and_restored(dtype, mark):
    samples = RAMP.astype(dtype)
    whole = loaded(samples)
    samples[9:18, 11:23] = mark
    image = loaded(samples, extratags=[(42113, "s", 0, str(mark))])
    assert image.missing.sum() == 9 * 12 and image.metadata.white is None
    assert np.abs(image.pixels - whole.pixels).max() < 0.02 * np.ptp(whole.pixels)
    assert np.array_equal(saved(image), samples, equal_nan=True)
    assert np.array_equal(apply("load_image", path="b.tif").missing, image.missing)


def test_a_format_that_cannot_mark_missing_pixels_warns():
    image = loaded(np.float32([[0, 1], [np.nan, 0]]))
    with pytest.warns(NodeflowWarning, match="cannot mark missing"):
        apply("save_image", image=image, path="a.png", bit_depth=8)


def test_a_valid_pixel_never_becomes_the_mark():
    image = loaded(np.uint8([[0, 9]]), extratags=[(42113, "s", 0, "0")])
    assert saved(image.with_pixels(image.pixels * 0)).tolist() == [[0, 1]]
