"""Deconvolution of a photograph with total variation, or another prior that keeps edges."""

from functools import partial

import numpy as np

from nodeflow import LEVELS, Pixels, decode_srgb, derive, encode_srgb, estimate, report_choice

from ..arrays import Mask
from ..imaging.penalties import Prior
from . import admm
from .photograph import Blurred, deconvolve_photograph, solve_in_tiles

ITERATIONS = 20
"""The default number of ADMM steps. Chosen by trial."""


def total_variation(
    blurred: Blurred,
    weight: float | None = None,
    penalty: Prior = "total_variation",
    contrast: float | None = None,
    iterations: int = ITERATIONS,
) -> Pixels:
    """Minimise ½‖h∗x − y‖² + weight·K·Σφ(‖∇x‖/K) (Rudin, Osher and Fatemi 1992).

    Args:
        blurred: The photograph y and its PSF h.
        weight: The prior's weight, on the scale of the pixels. By default it follows the noise.
        penalty: φ. For total variation it is the identity, and K cancels.
        contrast: K, on the scale of the pixels. By default it follows the picture's full scale.
        iterations: The number of ADMM steps.

    Returns:
        The scene x, in the photograph's shape.
    """
    if weight is None:
        channels = np.atleast_3d(blurred.pixels).shape[2]
        weight = admm.default_weight(blurred.sigma, blurred.scale, channels)
        report_choice("weight", weight)
    if contrast is None:
        contrast = admm.CONTRAST * blurred.scale
        report_choice("contrast", LEVELS * contrast)
    prior = admm.GradientPrior(weight, penalty, contrast)
    return solve_in_tiles(blurred, partial(admm.restore, prior=prior, iterations=iterations))


def restore_photograph(
    pixels: Pixels,
    kernel: Pixels,
    sigma: float | None = None,
    *,
    linear_light: bool = False,
    white: float | None = None,
    missing: Mask | None = None,
) -> Pixels:
    """Deconvolve a whole photograph with the defaults of `total_variation`.

    This is the last step of a blind method. It works in tiles, solves for the scene beyond the
    frame, and takes clipped highlights to be at least white.

    Args:
        pixels: float32, (H, W) or (H, W, C). For `linear_light` they are grey or RGB.
        kernel: The PSF in float32, which has odd sides, sums to 1 and fits inside the picture.
        sigma: The noise's standard deviation, where 1 is white, or None to estimate it. With
            `linear_light` it is the noise of the decoded pixels.
        linear_light: Whether to undo the sRGB curve first, and apply it again afterwards.
        white: The value at which the sensor saturates, decoded like `sigma`, if that is known.
        missing: (H, W), true where nothing was measured.

    Returns:
        The restored pixels, in the same shape. A constant picture is returned as it is.
    """
    source = derive(decode_srgb, pixels) if linear_light else pixels
    if estimate(np.ptp, source) == 0:
        return pixels
    restored = deconvolve_photograph(
        source, kernel, total_variation, sigma, white=white, missing=missing
    )
    return encode_srgb(restored) if linear_light else restored
