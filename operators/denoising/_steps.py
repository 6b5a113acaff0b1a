"""The steps around a denoising algorithm: finding σ, and stabilising the noise's variance."""

from collections.abc import Callable

from nodeflow import Image, Pixels

from .._algorithms.imaging.levels import full_scale
from .._algorithms.noise.estimation import equivalent_white_sigma
from .._algorithms.noise.stabilization import fit_anscombe_transform
from .._sigma import from_levels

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
    given_sigma = from_levels(sigma_levels, image)
    anscombe = fit_anscombe_transform(pixels) if stabilize else None
    if anscombe is not None:
        stabilized = anscombe.forward(pixels)
        sigma = _sigma_for(stabilized, given_sigma)
        sigma = max(sigma, _MIN_STABILIZED_SIGMA * anscombe.sigma)
        return image.with_pixels(anscombe.inverse(denoise(stabilized, sigma)))

    if not needs_sigma:
        return image.with_pixels(denoise(pixels, 0))
    sigma = _sigma_for(pixels, given_sigma)
    if sigma > _NEGLIGIBLE_SIGMA * full_scale(pixels):
        return image.with_pixels(denoise(pixels, sigma))
    return image


def is_rgb(image: Image) -> bool:
    """Tell whether an image's channels are red, green and blue."""
    # A grey image that is one component of RGB names that space too.
    return image.space.name == "rgb" and image.channels == 3


def _sigma_for(pixels: Pixels, given_sigma: float | None) -> float:
    """Return the given σ, or else estimate it."""
    return equivalent_white_sigma(pixels) if given_sigma is None else given_sigma
