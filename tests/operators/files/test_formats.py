"""Files written by other programs, against what they are meant to show."""

import io
import struct
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile
from pictures import random_pixels

from nodeflow import InputError, NodeflowWarning, apply

RGB = (random_pixels(32, 48, 3) * 65536).astype(np.uint16)
GRAY = RGB[..., 0]
SHOWN = RGB / 65535


def loaded(name, **parameters):
    image = apply("load_image", path=name, **parameters)
    return image.pixels if image.alpha is None else np.dstack([image.pixels, image.alpha])


@pytest.mark.parametrize(
    ("samples", "options", "expected"),
    [
        (RGB, {"byteorder": ">"}, SHOWN),
        (RGB, {"bigtiff": True, "tile": (16, 16), "compression": "lzw"}, SHOWN),
        (RGB.transpose(2, 0, 1), {"photometric": "rgb", "planarconfig": "separate"}, SHOWN),
        (GRAY, {"photometric": "miniswhite"}, 1 - SHOWN[..., 0]),
        (GRAY > 30000, {"photometric": "minisblack"}, GRAY > 30000),
        (GRAY >> 4, {"bitspersample": 12}, (GRAY >> 4) / 4095),
        (GRAY.view(np.int16), {}, (GRAY.view(np.int16) + 32768.0) / 65535),
        (SHOWN[..., 0] * 900, {}, SHOWN[..., 0] * 900),
        (
            np.uint8(GRAY % 256),
            {"colormap": RGB.reshape(-1, 3)[:256].T},
            SHOWN.reshape(-1, 3)[GRAY % 256],
        ),
        (np.dstack([RGB, GRAY]), {"photometric": "separated"}, (1 - SHOWN) * (1 - SHOWN[..., :1])),
        (
            np.dstack([SHOWN / 2, 0 * GRAY + 0.5]),
            {"photometric": "rgb", "extrasamples": ["assocalpha"]},
            np.dstack([SHOWN, 0 * GRAY + 0.5]),
        ),
        (RGB, {"extratags": [(274, "H", 1, 6)]}, np.rot90(SHOWN, -1)),
    ],
)
def test_a_tiff_shows_what_it_is_meant_to(samples, options, expected):
    try:
        tifffile.imwrite("a.tif", samples, **options)
    except NotImplementedError:
        pytest.skip("This version of imagecodecs cannot write the test's file.")
    assert np.allclose(loaded("a.tif"), expected, atol=1e-6)


def test_a_tiffs_pages_are_frames():
    tifffile.imwrite("a.tif", np.array([GRAY, GRAY // 2]), photometric="minisblack")
    assert np.array_equal(apply("load_stack", path="a.tif")[1], loaded("a.tif", page=1))
    with pytest.warns(NodeflowWarning, match="first of 2 pages"):
        loaded("a.tif")
    with pytest.raises(InputError, match="pages 0 to 1"):
        loaded("a.tif", page=2)


@pytest.mark.parametrize(
    ("mode", "kind", "options", "shown"),
    [
        ("1", "PNG", {}, "L"),
        ("P", "PNG", {"bits": 4, "transparency": 1}, "RGBA"),
        ("L", "PNG", {"transparency": 100}, "LA"),
        ("RGB", "JPEG", {"progressive": True}, "RGB"),
        ("CMYK", "JPEG", {}, "RGB"),
        ("P", "BMP", {}, "RGB"),
        ("RGBA", "WEBP", {}, "RGB"),
    ],
)
def test_content_decides_the_format_whatever_the_name(mode, kind, options, shown):
    PIL.Image.fromarray(np.uint8(RGB >> 8)).convert(mode).save(
        file := io.BytesIO(), kind, **options
    )
    Path("a.tif").write_bytes(file.getvalue())
    assert np.allclose(
        loaded("a.tif"), np.asarray(PIL.Image.open(file).convert(shown)) / 255, atol=0.003
    )


def test_a_bmp_may_have_its_colours_in_any_bits():
    header = struct.pack("<2sIIIIiiHHIIiiII", b"BM", 74, 0, 66, 40, 1, 2, 1, 32, 3, 8, 0, 0, 0, 0)
    masks = (0xFF000000, 0x00000FF0, 0x00FF0000)
    pixels = (0x00000FF0, 0xFF330000)
    Path("a.bmp").write_bytes(header + struct.pack("<5I", *masks, *pixels))
    assert np.allclose(loaded("a.bmp"), [[[1, 0, 0.2]], [[0, 1, 0]]])


def test_a_plain_pgm_is_scaled_by_its_own_white():
    Path("a.pgm").write_text("P2\n# ten levels\n2 1 10\n5 10\n")
    assert loaded("a.pgm").tolist() == [[0.5, 1]]


def test_an_npy_of_objects_is_never_unpickled():
    np.save("a.npy", np.array([{}, {}]))
    with pytest.raises(InputError, match="never loaded"):
        loaded("a.npy")
