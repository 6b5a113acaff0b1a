"""FITS files, against astropy's own reading."""

import sys
from pathlib import Path

import numpy as np
import pytest

from nodeflow import Image, InputError, NodeflowWarning, Stack, apply

fits = pytest.importorskip("astropy.io.fits")
pytestmark = pytest.mark.filterwarnings("error::nodeflow.NodeflowWarning")

RAMP = np.add.outer(4 * np.arange(12), np.arange(10))


def write(data, name="a.fits", **cards):
    image = fits.PrimaryHDU(data)
    image.header.update(cards)
    image.writeto(name, checksum=True)


def copied():
    image = apply("load_image", path="a.fits")
    apply("save_image", image=image, path="b.fits")
    return image


@pytest.mark.parametrize(
    "dtype", ["uint8", "int8", "int16", "uint16", "int32", "uint32", "int64", "float32", "float64"]
)
@pytest.mark.parametrize("order", ["TOP-DOWN", "BOTTOM-UP"])
def test_values_header_and_row_order_survive(dtype, order):
    write(RAMP.astype(dtype), ROWORDER=order, BUNIT="Jy", CRPIX2=3.5, HISTORY="flat-fielded")
    image = copied()
    assert (image.pixels[0, 0] == 0) == (order == "TOP-DOWN")
    data, header = fits.getdata("b.fits", header=True)
    assert data.dtype.name == dtype and np.array_equal(data, RAMP)
    assert (header["BUNIT"], header["CRPIX2"], header["HISTORY"][0]) == ("Jy", 3.5, "flat-fielded")
    assert "CHECKSUM" not in header


@pytest.mark.parametrize("scaling", [{}, {"BZERO": 32768}, {"BSCALE": 0.25, "BZERO": -3}])
def test_scaling_and_blank_survive(scaling):
    write(np.int16(RAMP), BLANK=5, **scaling)
    image = copied()
    assert np.array_equal(image.missing, RAMP[::-1] == 5)
    data, header = fits.getdata("b.fits", header=True, do_not_scale_image_data=True)
    assert np.array_equal(data, RAMP) and header["BLANK"] == 5
    assert all(header[key] == value for key, value in scaling.items())


def test_values_that_outgrow_the_scaled_integers_become_floats():
    write(np.int16(RAMP), BSCALE=0.25)
    image = copied()
    apply("save_image", image=image.with_pixels(image.pixels * 10_000), path="b.fits")
    assert np.array_equal(fits.getdata("b.fits"), RAMP * 2500)


def test_saturate_is_white():
    write(np.uint16(RAMP), SATURATE=50)
    assert copied().metadata.white == pytest.approx(50 / 65535)


def test_extensions_are_series_and_inherit_the_primary_header():
    primary = fits.PrimaryHDU(header=fits.Header({"OBJECT": "M13"}))
    images = [fits.ImageHDU(np.float32(RAMP)), fits.CompImageHDU(np.uint16([RAMP, RAMP]))]
    fits.HDUList([primary, *images]).writeto("a.fits.gz")
    with pytest.warns(NodeflowWarning, match="Set `series`"):
        apply("load_stack", path="a.fits.gz")
    cube = apply("load_stack", path="a.fits.gz", series=1)
    apply("save_stack", stack=cube, path="b.fits")
    assert np.array_equal(fits.getdata("b.fits"), [RAMP, RAMP])
    assert fits.getval("b.fits", "OBJECT") == "M13"


@pytest.mark.parametrize("shape", [(6, 4, 5), (6, 4, 5, 3)])
def test_a_cube_keeps_its_axes(shape):
    pixels = np.random.default_rng(0).random(shape, np.float32)
    frames = [Image(frame).with_metadata(pixel_size=(0.1, 0.2)) for frame in pixels]
    stack = Stack(frames, {"channel": 2, "z": 3}, {"z": 0.5}, ["α", "b"])
    apply("save_stack", stack=stack, path="a.fits")
    back = apply("load_stack", path="a.fits")
    assert (back.axes, back.spacing, back.channel_names) == (stack.axes, {"z": 0.5}, ("α", "b"))
    assert np.array_equal(back, pixels) and back[0].metadata.pixel_size == (0.1, 0.2)


def test_a_file_cut_short_is_refused():
    write(np.zeros((64, 64)))
    Path("a.fits").write_bytes(Path("a.fits").read_bytes()[:9000])
    with pytest.raises(InputError, match="cut short"):
        copied()


def test_without_astropy_the_extra_is_named(monkeypatch):
    write(RAMP)
    monkeypatch.setitem(sys.modules, "astropy.io.fits", None)
    with pytest.raises(InputError, match=r"\[fits\]"):
        copied()
