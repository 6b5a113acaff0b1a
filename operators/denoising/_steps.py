"""The steps around a denoising algorithm: finding σ, and stabilising the noise's variance."""

from collections.abc import Callable

import numpy as np

from nodeflow import LEVELS, Image, Pixels, report_choice, warn

from .._algorithms.imaging.levels import full_scale
from .._algorithms.noise.curve import measure_curve
from .._algorithms.noise.profile import equivalent_white_sigma
from .._algorithms.noise.stabilization import fit_anscombe_transform
from .._missing import measured_pixels
from .._sigma import from_levels
from .._unchanged import warn_if_unchanged

_NEGLIGIBLE_SIGMA = 1e-6  # of the full scale: about the rounding error of float32
_MIN_STABILIZED_SIGMA = 1e-3  # of the σ that the transform predicts, so that σ is never 0
# For the warning of photon noise. Chosen by trial.
_VISIBLE_SIGMA = 3 / LEVELS
_DARK_AND_BRIGHT = (5, 98)  # percentiles
_UNEVEN_RATIO = 2


def apply_denoiser(
    denoise: Callable[[Pixels, float], Pixels],
    image: Image,
    sigma_levels: float | None,
    stabilize: bool,
    needs_sigma: bool = True,
) -> Image:
    """Run a denoising algorithm on an image. One with no noise comes back, with a warning.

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
    measured = measured_pixels(image) if stabilize or given_sigma is None else pixels
    anscombe = fit_anscombe_transform(measured) if stabilize else None
    if anscombe is not None:
        stabilized = anscombe.forward(pixels)
        sigma = _sigma_for(
            stabilized if measured is pixels else anscombe.forward(measured), given_sigma
        )
        sigma = max(sigma, _MIN_STABILIZED_SIGMA * anscombe.sigma)
        return image.with_pixels(anscombe.inverse(denoise(stabilized, sigma)))

    if not needs_sigma:
        return image.with_pixels(denoise(pixels, 0))
    sigma = _sigma_for(measured, given_sigma)
    if given_sigma is None and not stabilize:
        _warn_of_photon_noise(measured, sigma)
    if sigma > _NEGLIGIBLE_SIGMA * full_scale(pixels):
        denoised = denoise(pixels, sigma)
        if given_sigma is None:
            warn_if_unchanged(image, denoised, "these settings remove none of its noise")
        return image.with_pixels(denoised)
    if given_sigma is None:
        warn(
            "No noise was found, so the picture is left as it is. Set `sigma` to filter it anyway."
        )
    elif given_sigma > 0:
        warn(
            f"sigma={sigma_levels:g} is below the rounding error of this picture's values, so it "
            "is left as it is. Make sigma larger, or unset it."
        )
    return image


def is_rgb(image: Image) -> bool:
    """Tell whether an image's channels are red, green and blue."""
    # A grey image that is one component of RGB names that space too.
    return image.space.name == "rgb" and image.channels == 3


def _sigma_for(pixels: Pixels, given_sigma: float | None) -> float:
    """Return the given σ, or else estimate it."""
    sigma = equivalent_white_sigma(pixels) if given_sigma is None else given_sigma
    report_choice("sigma", LEVELS * sigma)
    return sigma


def _warn_of_photon_noise(pixels: Pixels, sigma: float) -> None:
    """Warn if the noise is strong, and grows so much with brightness that no one σ can suit."""
    if sigma < _VISIBLE_SIGMA * full_scale(pixels):
        return
    curve = measure_curve(pixels, is_correlated=False)
    if not curve.is_photon_noise:
        return
    dark_and_bright = np.percentile(pixels[::4, ::4], _DARK_AND_BRIGHT)
    dark_gain, bright_gain = np.interp(dark_and_bright, curve.brightness, curve.gains)
    if bright_gain > _UNEVEN_RATIO * dark_gain:
        warn(
            f"The noise is {bright_gain / dark_gain:.1f} times as strong in the bright parts as in "
            "the dark ones, so one sigma cannot suit both. Set `stabilize`, or use `denoise`."
        )
