"""Converting the pixels that a screen shows from their ICC profile to sRGB, with Little CMS."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .image import Image
from .pixels import LEVELS, Pixels

_COLOR_SPACE_FIELD = slice(16, 20)  # of a profile's header (ICC.1:2010, section 7.2.6)
_COLOR_SPACES = {b"GRAY": "gray", b"RGB ": "rgb"}
_RELATIVE_COLORIMETRIC = 1  # the rendering intent, by its number in ICC.1
_GRAY_STEPS = 2**16 - 1
_PROBE_LEVELS = 0, 1, 8, 32, 64, 128, 192, 255
# Chosen by trial: a profile that takes level 1 above this is near linear, and would show bands if
# its pixels were rounded to 8 bits before the conversion.
_STEEPEST_FIRST_LEVEL = 3


class ScreenColors(NamedTuple):
    """How a picture's values become those of an sRGB screen."""

    convert: Callable[[Pixels], Pixels] | None = None
    """Takes (H, W, channels) pixels. It is None if they are shown as they are."""
    is_damaged: bool = False
    """Whether there is a profile that cannot be read."""


def screen_colors(image: Image) -> ScreenColors:
    """Prepare the conversion of an image's grey or RGB pixels to sRGB.

    A profile for other channels is ignored, as is that of a colour picture since made grey.

    Example:
        >>> from nodeflow import Image
        >>> from nodeflow.values.icc import screen_colors
        >>> screen_colors(Image([[0.5]]).with_metadata(icc_profile=b"junk"))
        ScreenColors(convert=None, is_damaged=True)
    """
    profile = image.metadata.icc_profile
    if not profile or image.space.component is not None:
        return ScreenColors()
    return _prepare(profile, "gray" if image.channels == 1 else "rgb")


@lru_cache(maxsize=16)
def _prepare(profile: bytes, space: str) -> ScreenColors:
    import imagecodecs

    try:
        imagecodecs.cms_profile_validate(profile)
        if _COLOR_SPACES.get(profile[_COLOR_SPACE_FIELD]) != space:
            return ScreenColors()
        return ScreenColors(_gray_table(profile) if space == "gray" else _rgb_conversion(profile))
    except imagecodecs.CmsError:
        return ScreenColors(is_damaged=True)


def _gray_table(profile: bytes) -> Callable[[Pixels], Pixels]:
    ramp = np.linspace(0, 1, _GRAY_STEPS + 1, dtype=np.float32)
    table = _transform(ramp[None], profile, "gray")[0, :, 1].clip(0, 1)
    return lambda pixels: table[(pixels.clip(0, 1) * _GRAY_STEPS + 0.5).astype(np.uint16)]


def _rgb_conversion(profile: bytes) -> Callable[[Pixels], Pixels] | None:
    """Choose the quickest conversion that suits a profile: none for sRGB itself."""
    levels = np.array(_PROBE_LEVELS) / LEVELS
    colors = np.stack(np.meshgrid(levels, levels, levels), axis=-1)
    probe = colors.reshape(len(levels), -1, 3).astype(np.float32)
    if np.abs(_in_floats(profile, probe) - probe).max() < 1 / LEVELS:
        return None
    first_level = _in_floats(profile, np.full((1, 1, 3), 1 / LEVELS, np.float32))
    is_steep = first_level.max() > _STEEPEST_FIRST_LEVEL / LEVELS
    return partial(_in_floats if is_steep else _in_eight_bits, profile)


def _in_floats(profile: bytes, pixels: Pixels) -> Pixels:
    return _transform(pixels.clip(0, 1).astype(np.float32), profile, "rgb").clip(0, 1)


def _in_eight_bits(profile: bytes, pixels: Pixels) -> Pixels:
    """Convert about twenty times as fast as in floats, and as exactly as a screen shows."""
    levels = (pixels.clip(0, 1) * LEVELS + 0.5).astype(np.uint8)
    return np.asarray(_transform(levels, profile, "rgb") / np.float32(LEVELS))


def _transform(pixels: NDArray[Any], profile: bytes, space: str) -> NDArray[Any]:
    import imagecodecs

    converted = imagecodecs.cms_transform(
        np.ascontiguousarray(pixels),
        profile,
        imagecodecs.cms_profile("srgb"),
        colorspace=space,
        outcolorspace="rgb",
        intent=_RELATIVE_COLORIMETRIC,
    )
    return np.asarray(converted)
