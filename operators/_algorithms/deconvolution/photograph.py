"""What every method needs for a real photograph: its noise, its scale and its clipped pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from nodeflow import LEVELS, Pixels, estimate, report_choice

from ..arrays import Mask
from ..imaging.boundary import Boundary, Observation
from ..imaging.fourier import convolve
from ..imaging.levels import CLIPPED_FROM, find_white, full_scale
from ..imaging.tiling import restore_in_tiles, row_bands
from ..threads import quiet_map
from .misfit import effective_sigma
from .stars import separate_clipped_stars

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
    """The value at which the picture was clipped, or None if it was not."""
    missing: Mask | None = None
    """(H, W), true where nothing was measured."""

    @property
    def clipping_level(self) -> float | None:
        """The level from which pixels count as clipped, or None if none do."""
        return None if self.white is None else CLIPPED_FROM * self.white

    @cached_property
    def sigma(self) -> float:
        """The noise's standard deviation. It is estimated only if a method asks for it."""
        sigma = self.given_sigma
        if sigma is None:
            sigma = estimate(effective_sigma, self.pixels, self.kernel, self.missing, self.white)
            report_choice("sigma", LEVELS * sigma)
        return max(sigma, _MIN_SIGMA * self.scale)

    def observation_of(self, part: Pixels, missing: Mask | None = None) -> Observation:
        """Put a part of the photograph, such as a channel or a tile, on a periodic grid."""
        observation = Observation.of([part], [self.kernel], self.boundary, self.clipping_level)
        if missing is not None:
            observation.mark_unseen(missing)
        return observation


Method: TypeAlias = Callable[[Blurred], Pixels]
"""A deconvolution with its parameters bound. It returns pixels in the photograph's shape."""


def deconvolve_photograph(
    pixels: Pixels,
    kernel: Pixels,
    method: Method,
    sigma: float | None = None,
    boundary: Boundary = "solve",
    white: float | None = None,
    missing: Mask | None = None,
) -> Pixels:
    """Measure a photograph, deconvolve it with a method, and keep its clipped highlights white.

    Args:
        pixels: (H, W) or (H, W, C), not all equal.
        kernel: The PSF, which has odd sides, sums to 1 and is no larger than the picture.
        method: The deconvolution.
        sigma: The noise's standard deviation on the scale of the pixels, or None to estimate it.
        boundary: How to treat the frame's edges. See `Observation.of`.
        white: The value at which the sensor saturates, or None to find it from the pixels.
        missing: (H, W), true where nothing was measured. Those pixels count as unseen.

    Returns:
        The restored pixels, in the same shape.
    """
    white = estimate(find_white, pixels, white)
    separated = None if white is None else separate_clipped_stars(pixels, kernel, white)
    if separated is not None:
        pixels = separated.starless
        missing = separated.hidden_sky(missing)
    if white is not None and estimate(np.max, pixels) < CLIPPED_FROM * white:
        white = None

    scale = estimate(full_scale, pixels, white)
    blurred = Blurred(pixels, kernel, sigma, scale, boundary, white, missing)
    restored = method(blurred) if estimate(np.ptp, pixels) > 0 else pixels
    if white is not None:
        clipped = (pixels >= CLIPPED_FROM * white).astype(np.float32)
        restored = _whiten_highlights(restored, clipped, kernel, white)
    return restored if separated is None else restored + separated.stars


def solve_in_tiles(blurred: Blurred, solve: Callable[[Observation], Pixels]) -> Pixels:
    """Run a solver on each tile of a photograph, and blend the results.

    Args:
        blurred: The photograph.
        solve: Takes a tile's observation, and returns its scene as (channels, rows, columns).
    """

    def restore_tile(frames: list[Pixels]) -> Pixels:
        missing = frames[1] > 0 if len(frames) > 1 else None
        observation = blurred.observation_of(frames[0], missing)
        return observation.cropped(solve(observation))

    layers = [blurred.pixels]
    if blurred.missing is not None:  # the mask goes along, to be cut into the same tiles
        layers.append(blurred.missing.astype(np.float32))
    if blurred.boundary != "solve":  # a picture that is taken to be periodic cannot be cut
        return restore_tile(layers)
    return restore_in_tiles(restore_tile, layers, max(blurred.kernel.shape))


def _whiten_highlights(restored: Pixels, clipped: Pixels, kernel: Pixels, white: float) -> Pixels:
    """Raise to white the points whose light fell on clipped pixels only.

    The data says nothing exact about such a point, and a prior alone would leave it grey.
    """
    clipped_fraction = convolve(clipped, kernel[::-1, ::-1])
    result = np.empty(restored.shape, np.float32)

    def whiten(band: slice) -> None:
        blend = (_HIGHLIGHT_RAMP * clipped_fraction[band] - (_HIGHLIGHT_RAMP - 1)).clip(0, 1)
        result[band] = restored[band] + blend * (white - restored[band]).clip(0)

    quiet_map(whiten, row_bands(restored.shape[:2]))
    return result
