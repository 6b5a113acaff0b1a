"""Values as a person sees them, in the terminal, the report and the editor."""

import math
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from .image import Image, Pixels, Stack
from .psf import Psf, PsfStack
from .table import Table


def as_text(value: object) -> str:
    """A value in a few words or digits."""
    if value is None:
        return ""
    if isinstance(value, float) and math.isfinite(value):
        if abs(value) >= 1e4:
            return f"{value:,.0f}" if abs(value) < 1e12 else f"{value:.3e}"
        return f"{value:.4g}" if value.is_integer() else f"{value:#.4g}".rstrip(".")
    if isinstance(value, str | Real | Image | Stack | Psf | PsfStack | Table):
        return str(value)
    return type(value).__name__


def as_pictures(value: object) -> list[Image]:
    """The images that show a value: none for a number or a table, several for a stack."""
    if isinstance(value, Image):
        return [value]
    if isinstance(value, Psf):
        return [Image(value.kernel / value.kernel.max())]
    if isinstance(value, Stack | PsfStack):
        return [picture for member in value for picture in as_pictures(member)]
    return []


def reduced(image: Image, longest_side: int) -> Image:
    """The image shrunk by a whole factor until it fits, by averaging."""
    factor = math.ceil(max(image.height, image.width) / longest_side)
    if factor == 1:
        return image
    return image.displayable().reshaped(lambda pixels: block_means(pixels, factor))


def block_means(pixels: Pixels, factor: int) -> Pixels:
    """The mean of each whole square of `factor` pixels a side."""
    down, across = min(factor, pixels.shape[0]), min(factor, pixels.shape[1])
    height, width = pixels.shape[0] // down, pixels.shape[1] // across
    rows = pixels[: height * down].reshape(height, down, *pixels.shape[1:]).sum(axis=1)
    total = sum(rows[:, start : width * across : across] for start in range(across))
    return np.asarray(total / (down * across), np.float32)


def as_bytes(image: Image) -> NDArray[np.uint8]:
    """Eight bits a channel: grey or RGB, then alpha if there is any."""
    pixels = image.displayable().pixels
    if image.alpha is not None:
        pixels = np.dstack([pixels, image.alpha])
    return np.asarray(pixels.clip(0, 1) * 255 + 0.5, np.uint8)
