"""A picture as a file stores it, and its conversion to an Image."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nodeflow import Image, InputError, Metadata, check_limit

from .exif import take_orientation, upright


@dataclass
class Stored:
    samples: NDArray[Any]
    """Grey, RGB or CMYK, and then alpha if there is any."""
    white: int | None = None
    """For integers that do not fill their type."""
    cmyk: bool = False
    premultiplied: bool = False
    icc_profile: bytes | None = None
    exif: bytes | None = None
    orientation: int = 1
    """Unless the EXIF data has one."""
    dpi: tuple[float, float] | None = None
    pages: int = 1
    """In the whole file, not counting thumbnails."""

    def to_image(self, name: str) -> Image:
        orientation, exif = take_orientation(self.exif) if self.exif else (1, None)
        orientation = self.orientation if orientation == 1 else orientation
        samples, profile = _on_unit_scale(self.samples, self.white), self.icc_profile
        if self.cmyk:
            samples, profile = _from_cmyk(samples, profile), None
        if self.premultiplied:
            colors, alpha = samples[..., :-1], samples[..., -1:]
            np.divide(colors, alpha, out=colors, where=alpha > 0)
        dpi = self.dpi if self.dpi and all(0 < value < 1e7 for value in self.dpi) else None
        if dpi and orientation >= 5:
            dpi = dpi[1], dpi[0]
        size = self.samples.dtype.itemsize
        depth = 32 if self.samples.dtype.kind == "f" else min(8 * size, 32)
        metadata = Metadata(name, depth, profile or None, exif, dpi)
        return Image(upright(samples, orientation), metadata=metadata, copy=False)


def check_size(width: int, height: int) -> None:
    check_limit("pixels", width * height, f"The number of pixels ({width}×{height})")


def check_page(page: int, count: int) -> None:
    if page >= count:
        pages = "only page 0" if count == 1 else f"pages 0 to {count - 1}"
        raise InputError(f"There is no page {page}: the file has {pages}.")


def _on_unit_scale(samples: NDArray[Any], white: int | None) -> NDArray[np.float32]:
    """Integers run from their least value, black, to their largest."""
    if samples.dtype.kind not in "buif":
        raise InputError(f"Samples of type {samples.dtype} are no picture. Save real numbers.")
    with np.errstate(over="ignore"):
        floats = samples.astype(np.float32)
    if samples.dtype.kind in "ui":
        limits = np.iinfo(samples.dtype)
        floats -= np.float32(limits.min)
        floats /= np.float32(white or limits.max - limits.min)
    return floats


def _from_cmyk(inks: NDArray[np.float32], profile: bytes | None) -> NDArray[np.float32]:
    """sRGB, through the printer's profile if there is one."""
    import PIL.Image
    from PIL import ImageCms

    rgb = (1 - inks[..., :3]) * (1 - inks[..., 3:4])
    if profile and profile[16:20] == b"CMYK":
        eight_bits = (inks[..., :4].clip(0, 1) * 255 + 0.5).astype(np.uint8)
        printed = PIL.Image.frombytes("CMYK", inks.shape[1::-1], eight_bits.tobytes())
        spaces = ImageCms.ImageCmsProfile(io.BytesIO(profile)), ImageCms.createProfile("sRGB")
        shown = ImageCms.profileToProfile(printed, *spaces, outputMode="RGB")
        rgb = np.asarray(shown, np.float32) / 255
    return np.dstack([rgb, inks[..., 4:5]])
