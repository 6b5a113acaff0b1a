import numpy as np
import pytest

from nodeflow import Image, Metadata, ops

SKY = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 80.0, "CRVAL2": 22.0}
REFERENCE = {"CRPIX1": 12.5, "CRPIX2": 7}
STEPS = {"CDELT1": -1e-3, "CDELT2": 2e-3}
MATRIX = {"CD1_1": -1e-3, "CD1_2": 4e-4, "CD2_1": 3e-4, "CD2_2": 1e-3}
DISTORTION = {"CTYPE1": "RA---TAN-SIP", "CTYPE2": "DEC--TAN-SIP", "A_ORDER": 2, "B_ORDER": 2}
SYSTEMS = {
    "cd": SKY | REFERENCE | MATRIX,
    "pc": SKY | REFERENCE | STEPS | {"PC1_1": 0.8, "PC1_2": 0.6, "PC2_1": -0.6},
    "crota": SKY | REFERENCE | STEPS | {"CROTA2": 30.0},
    "defaults": SKY | {"PC1_1": 1e-3, "PC2_2": 1e-3},
    "sip": SKY | REFERENCE | MATRIX | DISTORTION | {"A_2_0": 1e-3, "A_0_2": 2e-3, "B_1_1": -2e-3},
}


def sky_position(image, row, column, separator):
    from astropy.io import fits
    from astropy.wcs import WCS

    header = fits.Header.fromstring(image.metadata.fits_header, sep=separator)
    y = row if header["ROWORDER"] == "TOP-DOWN" else image.height - 1 - row
    return WCS(header).all_pix2world([[column, y]], 0)


@pytest.mark.parametrize(("order", "separator"), [("BOTTOM-UP", ""), ("TOP-DOWN", "\n")])
@pytest.mark.parametrize("system", SYSTEMS)
def test_a_star_keeps_its_place_in_the_sky(system, order, separator):
    fits = pytest.importorskip("astropy.io.fits")
    header = fits.Header(SYSTEMS[system] | {"ROWORDER": order}).tostring(sep=separator)
    image = Image(np.zeros((30, 40)), metadata=Metadata(fits_header=header))
    expected = pytest.approx(sky_position(image, 10, 17, separator), abs=1e-9)

    cropped = ops.crop(image, left=5, top=3, height=12)
    assert sky_position(cropped, 7, 12, separator) == expected
    resized = ops.resize(image, width=8, height=10)  # blocks of 3 rows and 5 columns
    assert sky_position(resized, 3, 3, separator) == expected
    blurred = ops.blur(image, np.ones((3, 5)), boundary="valid")
    assert sky_position(blurred, 9, 15, separator) == expected


@pytest.mark.parametrize("alpha", [None, np.ones((30, 40))])
def test_resizing_keeps_the_physical_size_and_the_mask(alpha):
    metadata = Metadata(pixel_size=(0.1, 0.2), dpi=(300, 600))
    missing = np.arange(1200).reshape(30, 40) < 600
    image = Image(np.zeros((30, 40)), alpha=alpha, metadata=metadata, missing=missing)
    resized = ops.resize(image, width=20, height=10)
    assert resized.metadata.pixel_size == pytest.approx((0.3, 0.4))
    assert resized.metadata.dpi == pytest.approx((150, 200))
    assert resized.missing.mean() == 0.5
    assert ops.crop(image, left=3).metadata == metadata


def test_a_selected_plane_of_a_cube_keeps_its_wavelength():
    fits = pytest.importorskip("astropy.io.fits")
    cards = {"NAXIS3": 9, "CTYPE1": "X", "CRPIX3": 2.0, "CDELT3": 10.0}
    frame = Image([[0.0]], metadata=Metadata(fits_header=fits.Header(cards).tostring()))
    selected = ops.select_frames([frame] * 9, start=3, step=2)
    header = fits.Header.fromstring(selected[0].metadata.fits_header)
    offsets = (np.arange(1, header["NAXIS3"] + 1) - header["CRPIX3"]) * header["CDELT3"]
    assert offsets.tolist() == [20, 40, 60]
