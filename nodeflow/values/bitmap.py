"""Scaling and encoding the pixels that a screen shows."""

import base64
import io
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .pixels import Pixels


class Bitmap(NamedTuple):
    """Grey or RGB pixels, with the opacity and the colour profile to show them with."""

    pixels: Pixels
    alpha: Pixels | None = None
    icc_profile: bytes | None = None

    def enlarged(self, side: int) -> "Bitmap":
        """Repeat each pixel as many times as fits in a square of this side."""
        zoom = side // max(self.pixels.shape[:2])
        if zoom <= 1:
            return self
        return self._resampled(lambda pixels: pixels.repeat(zoom, axis=0).repeat(zoom, axis=1))

    def reduced(self, side: int) -> "Bitmap":
        """Average blocks of pixels, so that the result fits in a square of this side."""
        factor = reduction_factor(self.pixels, side)
        if factor == 1:
            return self
        return self._resampled(lambda pixels: block_means(pixels, factor))

    def to_png(self) -> bytes:
        """Encode as a PNG file with eight bits a channel."""
        import PIL.Image

        channels = self.pixels if self.alpha is None else np.dstack([self.pixels, self.alpha])
        picture = PIL.Image.fromarray(np.asarray(channels.clip(0, 1) * 255 + 0.5, np.uint8))
        file = io.BytesIO()
        picture.save(file, "PNG", compress_level=1, icc_profile=self.icc_profile)
        return file.getvalue()

    def to_data_url(self) -> str:
        """Encode for a web page, as PNG: a lossy format would add artefacts of its own."""
        return f"data:image/png;base64,{base64.b64encode(self.to_png()).decode()}"

    def _resampled(self, resample: Callable[[Pixels], Pixels]) -> "Bitmap":
        alpha = None if self.alpha is None else resample(self.alpha)
        return Bitmap(resample(self.pixels), alpha, self.icc_profile)


def reduction_factor(pixels: Pixels, side: int) -> int:
    """Return the least whole factor that shrinks the pixels to fit in a square of this side."""
    longest_side: int = max(pixels.shape[:2])
    return math.ceil(longest_side / side)


def block_means(pixels: Pixels, factor: int) -> Pixels:
    """Average each whole square of `factor` pixels a side. Any remainder is dropped."""
    block_height = min(factor, pixels.shape[0])
    block_width = min(factor, pixels.shape[1])
    height = pixels.shape[0] // block_height
    width = pixels.shape[1] // block_width
    bands = pixels[: height * block_height].reshape(height, block_height, *pixels.shape[1:])
    band_sums = bands.sum(axis=1)
    block_sums = sum(
        band_sums[:, column : width * block_width : block_width] for column in range(block_width)
    )
    return np.asarray(block_sums / (block_height * block_width), np.float32)
