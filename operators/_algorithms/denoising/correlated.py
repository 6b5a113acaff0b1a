"""Removing noise of any spectrum and any dependence on brightness, with BM3D at two scales.

The constants were chosen by trial, on the data that `noise.spectrum` names.
"""

import numpy as np

from nodeflow import LEVELS, Pixels, estimate, map_tiles, parallel_map, progress

from ..arrays import Array
from ..dct import dct_matrix
from ..imaging.levels import full_scale
from ..imaging.transforms import OPPONENT
from ..noise.curve import Stabilizer
from ..noise.profile import Profile
from ..noise.spectrum import FREQUENCIES, correlation_of
from .bm3d import run_stage, stage_settings
from .hot_pixels import replace_hot_pixels

_BLOCK = 8
_RESPONSE_SAMPLES = 64  # frequencies at which a basis function's response is summed
# Neighbouring blocks share correlated noise, and matching seeks out those that share the most. So
# a group averages it out less than the variances say, and they are raised by up to these factors.
_CORRELATED_FACTORS = (1.6, 2.2, 2.2)  # for luminance, and for colour, which has little detail
_MIN_VARIANCE = 1e-4  # of the greatest σ², so that no gain divides by zero

_REDUCTION = 4  # of the coarse scale
_MIN_COARSE_SIDE = 16  # pixels of that scale
_COARSE_FACTORS = (0.9, 0.7, 0.7)  # on each channel's σ there
_CROSSOVER = 0.8  # the Gaussian that passes the coarse result, in pixels of that scale


def denoise_with_profile(
    pixels: Pixels,
    profile: Profile,
    rgb: bool,
    strength: float = 1,
    color_strength: float = 1,
    hot_pixels: bool = True,
) -> Pixels:
    """Remove the noise that a profile describes.

    1. The noise is made equally strong at every brightness, if it is not.
    2. BM3D shrinks each coefficient by the noise's variance in it, which the spectrum gives
       (Mäkinen, Azzari and Foi 2020).
    3. Blotches that are larger than its blocks are taken from a second BM3D at a quarter of the
       size (Facciolo, Pierazzo and Morel 2017).

    Args:
        pixels: (H, W) or (H, W, 3).
        profile: The noise, with a spectrum for each channel, and some σ above 0.
        rgb: Whether the channels are RGB, and the profile's are opponent colours.
        strength: A factor on the luminance's σ, or on that of all channels if they are not RGB.
        color_strength: A factor on the σ of the two colour differences.
        hot_pixels: Whether to replace hot and dead pixels first.

    Returns:
        The denoised pixels, in the same shape.
    """
    channels = len(profile.sigmas)
    correlations = np.array([correlation_of(sigmas) for sigmas in profile.sigmas])
    strengths = [strength, color_strength, color_strength] if rgb else [strength] * channels
    sigmas = profile.sigmas * np.array(strengths)[:, None]
    scale = estimate(full_scale, pixels)
    sigma = pixel_sigma(profile.sigmas)
    stabilizer = None
    if not profile.curve.is_even:
        darkest = float(estimate(np.min, pixels))
        brightest = float(estimate(np.max, pixels))
        stabilizer = Stabilizer(profile.curve, darkest, brightest)
        pixels = map_tiles(stabilizer.forward, pixels, margin=0)
    if hot_pixels:
        pixels = replace_hot_pixels(pixels, sigma, scale)

    # Work on (channels, H, W) in units of σ about the mean: the same arithmetic on any scale.
    unit = float(profile.sigmas.max())
    color_matrix = np.asarray(OPPONENT if rgb else np.eye(channels), np.float32)
    mean = np.float32(pixels.mean())
    shape = pixels.shape
    planes = np.tensordot(color_matrix / np.float32(unit), np.atleast_3d(pixels - mean), (1, 2))
    del pixels  # to lower the peak of memory
    planes = _denoise_planes(planes, sigmas / unit, correlations, LEVELS * unit / scale)

    result = np.tensordot(planes, color_matrix * np.float32(unit), (0, 0)).reshape(shape)
    del planes
    result += mean
    if stabilizer is None:
        return result
    return map_tiles(lambda tile: stabilizer.inverse(tile, sigma), result, margin=0)


def pixel_sigma(sigmas: Array) -> float:
    """Compute one pixel's standard deviation from σ(f), as the root mean square over channels."""
    return float(np.sqrt(coefficient_variances(dct_matrix(_BLOCK), sigmas).mean()))


def coefficient_variances(basis: Pixels, sigmas: Array, reduction: int = 1) -> Array:
    """Compute the noise's variance in each 2-D coefficient of a block.

    It is the noise's power spectrum, averaged with the basis function's own as the weight.

    Args:
        basis: (8, 8), with a basis function of length 1 in each row.
        sigmas: σ at `FREQUENCIES`, as (channels, bands). Between them it is interpolated.
        reduction: The factor by which the picture has been shrunk, by averaging.

    Returns:
        (channels, 8, 8).
    """
    response = abs(np.fft.fft(basis, _RESPONSE_SAMPLES)) ** 2 / _RESPONSE_SAMPLES
    along_axis = np.fft.fftfreq(_RESPONSE_SAMPLES) / reduction
    log_frequency = np.log(np.hypot(along_axis[:, None], along_axis).clip(FREQUENCIES[0]))
    variances = []
    for channel_sigmas in sigmas:
        power = (np.interp(log_frequency, np.log(FREQUENCIES), channel_sigmas) / reduction) ** 2
        variances.append(response @ power @ response.T)
    return np.array(variances)


def _denoise_planes(
    planes: Pixels, sigmas: Array, correlations: Array, unit_levels: float
) -> Pixels:
    """Denoise (channels, H, W) at both scales. Their unit is `unit_levels` 8-bit levels."""
    from scipy.ndimage import gaussian_filter

    most = np.array(_CORRELATED_FACTORS[: len(planes)])
    fine_sigmas = sigmas * (1 + (most - 1) * correlations)[:, None]
    _, rows, columns = planes.shape
    coarse_shape = (rows // _REDUCTION, columns // _REDUCTION)
    if correlations.max() == 0 or min(coarse_shape) < _MIN_COARSE_SIDE:
        return _bm3d(planes, fine_sigmas, unit_levels, reduction=1)

    coarse_sigmas = fine_sigmas * np.array(_COARSE_FACTORS[: len(planes)])[:, None]
    fine = _bm3d(planes, fine_sigmas, unit_levels, reduction=1)
    coarse = _bm3d(_resized(planes, coarse_shape), coarse_sigmas, unit_levels, _REDUCTION)
    change = gaussian_filter(coarse - _resized(fine, coarse_shape), _CROSSOVER, axes=(1, 2))
    # White noise leaves no blotches, and a channel with no strength is left alone.
    change *= (correlations * sigmas.any(axis=1))[:, None, None]
    fine += _resized(change, (rows, columns))
    return fine


def _bm3d(planes: Pixels, sigmas: Array, unit_levels: float, reduction: int) -> Pixels:
    """Run both stages of BM3D, for noise with a spectrum."""
    dct = dct_matrix(_BLOCK)
    variances = coefficient_variances(dct, sigmas, reduction)
    floor = _MIN_VARIANCE / reduction**2
    matching_variance = float(variances[0].mean() + floor)  # blocks are matched on channel 0
    stages = stage_settings(unit_levels * matching_variance**0.5, len(planes))

    pilot = planes
    for stage in progress(stages):
        stage = stage._replace(max_distance=stage.max_distance * matching_variance)
        spectra = coefficient_variances(stage.basis, sigmas, reduction) + floor
        pilot = run_stage(planes, pilot, stage, spectra)
    return pilot


def _resized(planes: Pixels, shape: tuple[int, int]) -> Pixels:
    """Resample (channels, H, W) with Lanczos' filter, which keeps the passband flat."""
    import PIL.Image

    def resize(plane: Pixels) -> Pixels:
        picture = PIL.Image.fromarray(np.ascontiguousarray(plane))
        return np.asarray(picture.resize(shape[::-1], PIL.Image.Resampling.LANCZOS))

    return np.array(parallel_map(resize, planes))
