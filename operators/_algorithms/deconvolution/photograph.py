"""What every method needs for a real photograph: its noise, its scale and its clipped pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from nodeflow import Pixels

from ..imaging.boundary import Boundary, Observation
from ..imaging.fourier import convolve
from ..imaging.levels import clipping_level, full_scale
from ..imaging.tiling import restore_in_tiles
from .misfit import effective_sigma

# As a fraction of full scale. It keeps weights that follow σ above 0. Chosen by trial.
_MIN_SIGMA = 1e-4
# A point is raised toward white over the last 1/5 of its light that falls on clipped pixels.
# Chosen by trial.
_HIGHLIGHT_RAMP = 5


@dataclass(frozen=True)
class Blurred:
    """A photograph to restore, with what is measured on it as a whole, before any tiling."""

    pixels: Pixels
    """(H, W) or (H, W, C)."""
    kernel: Pixels
    """The PSF, which has odd sides and sums to 1."""
    given_sigma: float | None
    """The noise's standard deviation, or None to have `sigma` estimate it."""
    scale: float
    """The difference between black and white."""
    boundary: Boundary
    white: float | None
    """The level from which pixels count as clipped, or None if none do."""

    @cached_property
    def sigma(self) -> float:
        """The noise's standard deviation. It is estimated only if a method asks for it."""
        sigma = self.given_sigma
        if sigma is None:
            sigma = effective_sigma(self.pixels, self.kernel)
        return max(sigma, _MIN_SIGMA * self.scale)

    def observation_of(self, part: Pixels) -> Observation:
        """Put a part of the photograph, such as a channel or a tile, on a periodic grid."""
        return Observation.of([part], [self.kernel], self.boundary, self.white)


Method: TypeAlias = Callable[[Blurred], Pixels]
"""A deconvolution with its parameters bound. It returns pixels in the photograph's shape."""


def deconvolve_photograph(
    pixels: Pixels,
    kernel: Pixels,
    method: Method,
    sigma: float | None = None,
    boundary: Boundary = "solve",
) -> Pixels:
    """Measure a photograph, deconvolve it with a method, and keep its clipped highlights white.

    Args:
        pixels: (H, W) or (H, W, C), not all equal.
        kernel: The PSF, which has odd sides, sums to 1 and is no larger than the picture.
        method: The deconvolution.
        sigma: The noise's standard deviation on the scale of the pixels, or None to estimate it.
        boundary: How to treat the frame's edges. See `Observation.of`.

    Returns:
        The restored pixels, in the same shape.
    """
    white = clipping_level(pixels)
    blurred = Blurred(
        pixels, kernel, given_sigma=sigma, scale=full_scale(pixels), boundary=boundary, white=white
    )
    restored = method(blurred)
    if white is None:
        return restored
    return _whiten_highlights(restored, (pixels >= white).astype(np.float32), kernel)


def solve_in_tiles(blurred: Blurred, solve: Callable[[Observation], Pixels]) -> Pixels:
    """Run a solver on each tile of a photograph, and blend the results.

    Args:
        blurred: The photograph.
        solve: Takes a tile's observation, and returns its scene as (channels, rows, columns).
    """

    def restore_tile(frames: list[Pixels]) -> Pixels:
        observation = blurred.observation_of(frames[0])
        return observation.cropped(solve(observation))

    if blurred.boundary != "solve":  # a picture that is taken to be periodic cannot be cut
        return restore_tile([blurred.pixels])
    return restore_in_tiles(restore_tile, [blurred.pixels], max(blurred.kernel.shape))


def _whiten_highlights(restored: Pixels, clipped: Pixels, kernel: Pixels) -> Pixels:
    """Raise to white the points whose light fell on clipped pixels only.

    The data says nothing exact about such a point, and a prior alone would leave it grey.
    """
    clipped_fraction = convolve(clipped, kernel[::-1, ::-1])
    blend = (_HIGHLIGHT_RAMP * clipped_fraction - (_HIGHLIGHT_RAMP - 1)).clip(0, 1)
    blend *= (1 - restored).clip(0)
    return np.asarray(restored + blend)
