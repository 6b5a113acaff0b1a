"""What every deconvolution with a known PSF has in common."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, InputError, Operator, Pixels, Psf, decode_srgb, encode_srgb

from .._algorithms.deconvolution.misfit import effective_sigma
from .._algorithms.imaging.boundary import Boundary, Observation
from .._algorithms.imaging.fourier import convolve
from .._algorithms.imaging.levels import clipping_level, full_scale
from .._sigma import Sigma


@dataclass(frozen=True)
class Blurred:
    """A photograph to restore, with what is known of it as a whole."""

    pixels: Pixels
    kernel: Pixels
    given_sigma: float | None
    """In 8-bit levels."""
    scale: float
    """The difference between black and white."""
    boundary: Boundary
    white: float | None

    @cached_property
    def sigma(self) -> float:
        given = self.given_sigma
        sigma = effective_sigma(self.pixels, self.kernel) if given is None else given / LEVELS
        return max(sigma, 1e-4 * self.scale)

    @property
    def reach(self) -> int:
        """How far parts must overlap. A picture that is taken to be periodic cannot be cut."""
        return int(max(self.kernel.shape if self.boundary == "solve" else self.pixels.shape))

    def observed(self, pixels: Pixels) -> Observation:
        """Some of it, a channel or a part, on a grid of its own."""
        return Observation.of([pixels], [self.kernel], self.boundary, self.white)


class Deconvolution(Operator):
    minor_parameters = ("sigma", "boundary", "color", "linear_light")

    sigma: Sigma = None
    boundary: Boundary = Field(
        "solve",
        description="`solve` works out the scene beyond the frame. `taper` blurs the rim instead, "
        "and `wrap` takes the picture to be periodic.",
    )
    color: Literal["channels", "luminance"] = Field(
        "channels", description="`luminance` is faster, and leaves the colours as they are."
    )
    linear_light: bool = Field(
        False,
        description="Undo the sRGB curve first, as a lens blurs light before that is applied.",
    )

    def restored(self, blurred: Blurred) -> Pixels:
        raise NotImplementedError

    def deconvolve(self, image: Image, psf: Psf) -> Image:
        require_fit(psf.shape, image)
        if self.linear_light or self.color == "luminance":
            image = image.displayable()
        source = image.with_pixels(decode_srgb(image.pixels)) if self.linear_light else image
        pixels = (source.converted("gray") if self.color == "luminance" else source).pixels
        if np.ptp(pixels) == 0:
            return image
        white = clipping_level(pixels)
        blurred = Blurred(pixels, psf.kernel, self.sigma, full_scale(pixels), self.boundary, white)
        restored = self.restored(blurred)
        if white is not None:
            restored = _with_highlights(restored, (pixels >= white).astype(np.float32), psf.kernel)
        if restored.ndim < source.pixels.ndim:
            restored = source.pixels + (restored - pixels)[..., None]
        return image.with_pixels(encode_srgb(restored) if self.linear_light else restored)


def _with_highlights(restored: Pixels, clipped: Pixels, kernel: Pixels) -> Pixels:
    """Where all the light of a point fell on clipped pixels, nothing says that it is not white."""
    share = convolve(clipped, kernel[::-1, ::-1])
    return np.asarray(restored + (5 * share - 4).clip(0, 1) * (1 - restored).clip(0))


def require_fit(psf_shape: tuple[int, ...], image: Image) -> None:
    if psf_shape[0] > image.height or psf_shape[1] > image.width:
        raise InputError(
            f"The PSF ({psf_shape[1]}×{psf_shape[0]}) is larger than the image "
            f"({image.width}×{image.height}). Use a smaller PSF, or more of the image."
        )
