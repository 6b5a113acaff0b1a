"""A picture's noise by brightness, by frequency and by channel."""

from typing import NamedTuple

from nodeflow import Pixels, map_tiles

from ..arrays import Array
from .curve import NoiseCurve, Stabilizer, measure_curve
from .spectrum import correlation_of, measure_spectrum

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
