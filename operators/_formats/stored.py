"""A picture as a file stores it, and its conversion to an Image."""

import io
from dataclasses import dataclass

import numpy as np

from nodeflow import Image, InputError, Metadata, Pixels, check_limit

from .._algorithms.arrays import Array
from .exif import TRANSPOSED, UPRIGHT, take_orientation, upright

METRES_PER_INCH = 0.0254
# Resolutions from here up are taken for damage, and dropped.
_MAX_DPI = 1e7


@dataclass
class Stored:
    """A picture's samples as a decoder gives them, and what is needed to interpret them."""

    samples: Array
    """Grey, RGB or CMYK, and then alpha if there is any."""
    white: int | None = None
    """The value of white, for integers that do not fill their type."""
    cmyk: bool = False
    premultiplied: bool = False
    icc_profile: bytes | None = None
    exif: bytes | None = None
    orientation: int = UPRIGHT
    """Used unless the EXIF data has one."""
    dpi: tuple[float, float] | None = None
    pages: int = 1
    """The number in the whole file, not counting thumbnails."""

    def to_image(self, name: str) -> Image:
        """Convert to an upright grey or RGB image, from 0 to 1, with its metadata."""
        orientation = UPRIGHT
        exif = None
        if self.exif:
            orientation, exif = take_orientation(self.exif)
        if orientation == UPRIGHT:
            orientation = self.orientation

        samples = _to_unit_scale(self.samples, self.white)
        profile = self.icc_profile or None
        if self.cmyk:
            samples = _cmyk_to_rgb(samples, profile)
            profile = None
        if self.premultiplied:
            colors = samples[..., :-1]
            alpha = samples[..., -1:]
            np.divide(colors, alpha, out=colors, where=alpha > 0)

        metadata = Metadata(name, self._bit_depth(), profile, exif, self._upright_dpi(orientation))
        return Image(upright(samples, orientation), metadata=metadata, copy=False)

    def _bit_depth(self) -> int:
        """Choose the depth at which the picture would be saved again: 8, 16 or 32."""
        if self.samples.dtype.kind == "f":
            return 32
        return min(8 * self.samples.dtype.itemsize, 32)

    def _upright_dpi(self, orientation: int) -> tuple[float, float] | None:
        """Return the resolution across and down the upright picture, if it is plausible."""
        if not self.dpi or not all(0 < value < _MAX_DPI for value in self.dpi):
            return None
        across, down = self.dpi
        return (down, across) if orientation in TRANSPOSED else (across, down)


def profile_color_space(icc_profile: bytes) -> bytes:
    """Read from an ICC profile's header what it describes: b"GRAY", b"RGB " or b"CMYK"."""
    return icc_profile[16:20]


def check_size(width: int, height: int) -> None:
    """Refuse a picture beyond the limit on pixels, before it is decoded."""
    check_limit("pixels", width * height, f"The number of pixels ({width}×{height})")


def check_page(page: int, count: int) -> None:
    """Refuse a page that a file of `count` pages does not have."""
    if page >= count:
        pages = "only page 0" if count == 1 else f"pages 0 to {count - 1}"
        raise InputError(f"There is no page {page}: the file has {pages}.")


def _to_unit_scale(samples: Array, white: int | None) -> Pixels:
    """Convert to float32. Integers run from their type's least value, black, to `white`."""
    if samples.dtype.kind not in "buif":
        raise InputError(f"Samples of type {samples.dtype} are no picture. Save real numbers.")
    with np.errstate(over="ignore"):
        floats = samples.astype(np.float32)
    if samples.dtype.kind in "ui":
        limits = np.iinfo(samples.dtype)
        floats -= np.float32(limits.min)
        floats /= np.float32(white or limits.max - limits.min)
    return floats


def _cmyk_to_rgb(inks: Pixels, profile: bytes | None) -> Pixels:
    """Convert to sRGB, through the printer's profile if there is one. Alpha is kept."""
    import PIL.Image
    from PIL import ImageCms

    rgb = (1 - inks[..., :3]) * (1 - inks[..., 3:4])
    if profile and profile_color_space(profile) == b"CMYK":
        eight_bits = (inks[..., :4].clip(0, 1) * 255 + 0.5).astype(np.uint8)
        height, width = inks.shape[:2]
        printed = PIL.Image.frombytes("CMYK", (width, height), eight_bits.tobytes())
        printer = ImageCms.ImageCmsProfile(io.BytesIO(profile))
        screen = ImageCms.createProfile("sRGB")
        shown = ImageCms.profileToProfile(printed, printer, screen, outputMode="RGB")
        rgb = np.asarray(shown, np.float32) / 255
    return np.dstack([rgb, inks[..., 4:5]])
