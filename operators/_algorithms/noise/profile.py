"""A picture's noise by brightness, by frequency and by channel."""

from typing import NamedTuple

import numpy as np

from nodeflow import LEVELS, Pixels, map_tiles

from ..arrays import Array
from ..imaging.levels import full_scale
from .curve import NoiseCurve, Stabilizer, measure_curve
from .estimation import white_noise_sigma
from .spectrum import MIDDLE_BAND, correlation_of, measure_spectrum

# Chosen by trial, on the data that `spectrum` names.
_DENOISER_FACTOR = 1.8  # the σ that suits a denoiser for white noise, over a camera's level
# The luminance's typical σ replaces the white estimate if it is above both of these.
_PLAIN_SIGMA = 6 / LEVELS
_PLAIN_RATIO = 1.5
_COLOR_SHARE = 0.3
_CORRELATED = 0.5  # the `correlation_of` from which the curve is measured as a camera's


class Profile(NamedTuple):
    """The noise at the frequency f and the brightness x has σ(f)·gain(x)."""

    sigmas: Array
    """σ at `spectrum.FREQUENCIES`, on the scale of the pixels, as (channels, bands)."""
    curve: NoiseCurve


def measure_profile(pixels: Pixels, rgb: bool) -> Profile:
    """Measure the curve, and then the spectrum with the noise evened out by it.

    Args:
        pixels: (H, W) or (H, W, 3), of any size.
        rgb: Whether the channels are RGB, and so are measured in opponent colours.
    """
    sigmas = measure_spectrum(pixels, rgb).sigmas
    is_correlated = correlation_of(sigmas[0]) > _CORRELATED
    curve = measure_curve(pixels, is_correlated)
    if not curve.is_even and not is_correlated:  # a camera's gains stay too near 1 to matter
        stabilizer = Stabilizer(curve, float(pixels.min()), float(pixels.max()))
        sigmas = measure_spectrum(map_tiles(stabilizer.forward, pixels, margin=0), rgb).sigmas
    return Profile(sigmas, curve)


def equivalent_white_sigma(pixels: Pixels) -> float:
    """Estimate the σ at which a denoiser made for white noise removes this picture's noise.

    For even, white noise that is its standard deviation. A camera's noise is strongest at low
    frequencies, so it takes a σ well above its own. For noise that depends on brightness it is
    that of the typical brightness, and not of the quietest.

    Args:
        pixels: (H, W) or (H, W, 3), of any size.

    Returns:
        σ on the scale of the pixels. It is never less than `white_noise_sigma`.
    """
    return white_sigma_for(pixels, measure_profile(pixels, rgb=pixels.ndim == 3))


def white_sigma_for(pixels: Pixels, profile: Profile) -> float:
    """Compute `equivalent_white_sigma`, for pixels whose profile has been measured already."""
    white_sigma = white_noise_sigma(pixels)
    sigmas, curve = profile
    luminance = sigmas[0]
    camera_sigma = _DENOISER_FACTOR * float(luminance[MIDDLE_BAND])
    sigma = white_sigma + correlation_of(luminance) ** 2 * max(camera_sigma - white_sigma, 0)

    typical_sigma = float(luminance[MIDDLE_BAND:].max())
    is_strong = typical_sigma > max(_PLAIN_RATIO * sigma, _PLAIN_SIGMA * full_scale(pixels))
    # Texture can pass for uneven noise. But it follows no law, and has next to no colour.
    has_color_noise = np.any(sigmas[1:, MIDDLE_BAND] > _COLOR_SHARE * typical_sigma)
    is_white = correlation_of(luminance) == 0
    if is_strong and is_white and (curve.is_even or curve.is_photon_noise or has_color_noise):
        return typical_sigma
    return sigma
