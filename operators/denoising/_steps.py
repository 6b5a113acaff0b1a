"""The steps around a denoising algorithm: finding σ, and stabilising the noise's variance."""

from collections.abc import Callable

from nodeflow import LEVELS, Image, Pixels

from .._algorithms.imaging.levels import full_scale
from .._algorithms.noise.estimation import equivalent_white_sigma
from .._algorithms.noise.stabilization import fit_anscombe_transform

_NEGLIGIBLE_SIGMA = 1e-6  # of the full scale: about the rounding error of float32
_MIN_STABILIZED_SIGMA = 1e-3  # of the σ that the transform predicts, so that σ is never 0


def apply_denoiser(
    denoise: Callable[[Pixels, float], Pixels],
    image: Image,
    sigma_levels: float | None,
    stabilize: bool,
    needs_sigma: bool = True,
) -> Image:
    """Run a denoising algorithm on an image. An image with no noise comes back as it is.

    Args:
        denoise: Takes pixels and σ on their scale, and returns the denoised pixels.
        image: The noisy image.
        sigma_levels: The noise's standard deviation in 8-bit levels, or None to estimate it.
        stabilize: Whether to denoise under the Anscombe transform, if the noise turns out to
            grow with brightness.
        needs_sigma: False if other parameters stand in for σ. Then `denoise` always runs, and σ
            need not be estimated.
    """
    pixels = image.pixels
    anscombe = fit_anscombe_transform(pixels) if stabilize else None
    if anscombe is not None:
        stabilized = anscombe.forward(pixels)
        sigma = _sigma_for(stabilized, sigma_levels)
        sigma = max(sigma, _MIN_STABILIZED_SIGMA * anscombe.sigma)
        return image.with_pixels(anscombe.inverse(denoise(stabilized, sigma)))

    if not needs_sigma:
        return image.with_pixels(denoise(pixels, 0))
    sigma = _sigma_for(pixels, sigma_levels)
    if sigma > _NEGLIGIBLE_SIGMA * full_scale(pixels):
        return image.with_pixels(denoise(pixels, sigma))
    return image


def from_levels(levels: float | None) -> float | None:
    """Convert an optional parameter from 8-bit levels to the scale of the pixels."""
    return None if levels is None else levels / LEVELS


def is_rgb(image: Image) -> bool:
    """Tell whether an image's channels are red, green and blue."""
    # A grey image that is one component of RGB names that space too.
    return image.space.name == "rgb" and image.channels == 3


def _sigma_for(pixels: Pixels, sigma_levels: float | None) -> float:
    """Return the given σ on the scale of the pixels, or else estimate it."""
    return equivalent_white_sigma(pixels) if sigma_levels is None else sigma_levels / LEVELS
