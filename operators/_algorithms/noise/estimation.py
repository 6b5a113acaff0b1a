"""Estimating the strength of noise from the noisy pictures alone.

Every estimate looks for flat blocks, where there is little but noise, and measures their DCT
coefficients. Choosing blocks by the very numbers that are then measured would favour those whose
noise happens to be weak. So flatness is always judged on other data: other frequencies, or other
frames.

The tuned constants were chosen by trial: for white noise on Kodak's and scikit-image's
photographs, and for a camera's noise also on the CC15 set (Nam et al. 2016) and hand-held bursts.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nodeflow import LEVELS, Pixels

from ..imaging.levels import full_scale
from .blocks import BLOCK, TARGET_BLOCK_COUNT, dct_power, sample_blocks

# The flattest share of the blocks is measured, but no fewer than a number of them. Tuned.
_FLAT_SHARE = 0.1
_MIN_FLAT_BLOCKS = 16

# For `equivalent_white_sigma`. Band b holds the coefficients whose frequencies have v + u = b,
# and the last band also all above it. All but `_CHI_SQUARED_MEDIAN` are tuned.
_LOW_BANDS = 2, 3, 4, 5
_MIDDLE_BANDS = 5, 6, 7
_HIGH_BANDS = 8, 9
_MIN_SIDE_FOR_BANDS = 8 * BLOCK  # pixels; a smaller picture has too few flat blocks
_BLOCKS_PER_FLAT_BLOCK = 25  # a stricter choice, as low bands hold more of the picture
_MIN_FLAT_BLOCKS_PER_BAND = 30
_CHI_SQUARED_MEDIAN = 0.455  # the median of the square of a standard normal variable
_WHITE_RATIO = 1.45  # σ of the middle bands over σ of the high ones: up to this, noise is white
_CORRELATED_RATIO = 1.8  # and from this on, it is correlated
_MAX_GROWTH_PER_BAND = 1.4  # the factor by which noise can exceed that of the next higher band
_DENOISER_FACTOR = 1.5  # the σ that suits a denoiser, over the σ of the lowest band
_PLAUSIBLE_SIGMA = 10 / LEVELS  # of the full scale; a camera's noise is seldom stronger

# For `burst_noise_spectrum`. Ring r holds the coefficients whose √(v² + u²) rounds to r.
_RING_COUNT = 11
_LAST_CAPPED_RING = 6  # tuned
_MAX_GROWTH_PER_RING = 0.12  # ring r exceeds ring r + 1 by at most r times this share; tuned


def white_noise_sigma(pixels: Pixels) -> float:
    """Estimate the standard deviation of white noise (after Ponomarenko et al. 2007).

        σ² = the mean power at high frequencies, in the blocks with the least at low frequencies

    In white noise the two are independent, so the choice of blocks does not bias the measure.

    Args:
        pixels: (H, W) or (H, W, C), of any size.

    Returns:
        σ on the scale of the pixels, as the root mean square over the channels.
    """
    height = min(BLOCK, pixels.shape[0])
    width = min(BLOCK, pixels.shape[1])
    # Each coefficient's vertical plus horizontal frequency, where 1 is the Nyquist frequency.
    frequency = np.add.outer(np.arange(height) / height, np.arange(width) / width).ravel()
    if frequency.max() == 0:  # a single pixel
        return 0.0
    is_high = frequency > frequency.max() / 2
    is_low = ~is_high & (frequency > 0)

    variances = []
    for channel_blocks in sample_blocks(pixels, height, width).transpose(1, 0, 2):
        power = dct_power(channel_blocks, height, width)
        texture = power[:, is_low].sum(axis=1)
        flattest = np.argsort(texture)[: _flat_count(len(power))]
        variances.append(power[flattest][:, is_high].mean(dtype=np.float64))
    return float(np.sqrt(np.mean(variances)))


def equivalent_white_sigma(pixels: Pixels) -> float:
    """Estimate the σ at which a denoiser made for white noise removes this picture's noise.

    Demosaicing and compression leave a camera's noise spatially correlated: weak at the high
    frequencies that `white_noise_sigma` measures, and strong at lower ones. So the noise is
    measured in each band of frequencies. If its spectrum is flat, the white estimate stands; the
    more it falls, the more the low bands count:

        σ = σ_white + blend·max(σ_low − σ_white, 0)

    `blend` rises from 0 to 1 with the ratio of the middle bands' σ to the high bands'.

    This is a heuristic, from no paper.

    Args:
        pixels: (H, W) or (H, W, C), of any size.

    Returns:
        σ on the scale of the pixels. It is never less than `white_noise_sigma`.
    """
    white_sigma = white_noise_sigma(pixels)
    if min(pixels.shape[:2]) < _MIN_SIDE_FOR_BANDS:
        return white_sigma
    band_sigmas = _band_sigmas(pixels)

    middle = sum(band_sigmas[band] for band in _MIDDLE_BANDS) / len(_MIDDLE_BANDS)
    high = sum(band_sigmas[band] for band in _HIGH_BANDS) / len(_HIGH_BANDS)
    ratio = middle / (high + 1e-30)
    blend = float(np.interp(ratio, (_WHITE_RATIO, _CORRELATED_RATIO), (0, 1)))

    low_sigma = _low_frequency_sigma(band_sigmas, full_scale(pixels))
    return white_sigma + blend * max(low_sigma - white_sigma, 0)


def _band_sigmas(pixels: Pixels) -> dict[int, float]:
    """Measure the luminance's noise in each band, in the blocks flattest in all other bands."""
    blocks = sample_blocks(pixels)
    channels = blocks.shape[1]
    # Dividing by √channels keeps the σ of noise that is independent in each channel.
    luminance = blocks.sum(axis=1) / np.float32(channels**0.5)
    power = dct_power(luminance)[:, 1:]  # (blocks, 63), without the DC term
    total_power = power.sum(axis=1)
    last_band = _HIGH_BANDS[-1]
    band_of = np.add.outer(range(BLOCK), range(BLOCK)).clip(max=last_band).ravel()[1:]
    flat_count = max(len(power) // _BLOCKS_PER_FLAT_BLOCK, _MIN_FLAT_BLOCKS_PER_BAND)

    sigmas = {}
    for band in range(_LOW_BANDS[0], last_band + 1):
        band_power = power[:, band_of == band]
        flattest = np.argsort(total_power - band_power.sum(axis=1))[:flat_count]
        # The median, unlike the mean, ignores the few coefficients that hold an edge.
        sigmas[band] = float(np.sqrt(np.median(band_power[flattest]) / _CHI_SQUARED_MEDIAN))
    return sigmas


def _low_frequency_sigma(band_sigmas: dict[int, float], scale: float) -> float:
    """Derive a denoiser's σ from the low bands. `scale` is the span from black to white."""
    # Even flat blocks hold some of the picture, whose spectrum rises toward low frequencies faster
    # than noise does. So each band gives an upper bound on the noise in the lowest.
    lowest = _LOW_BANDS[0]
    bounds = [band_sigmas[band] * _MAX_GROWTH_PER_BAND ** (band - lowest) for band in _LOW_BANDS]
    sigma = _DENOISER_FACTOR * min(bounds)
    # A picture with no flat part passes texture off as noise. So a figure above the plausible one
    # is lowered to the geometric mean of the two.
    geometric_mean: float = (sigma * _PLAUSIBLE_SIGMA * scale) ** 0.5
    return min(sigma, geometric_mean)


def burst_noise_spectrum(frames: Sequence[Pixels]) -> NDArray[np.float64]:
    """Estimate the noise at each spatial frequency, from several frames of one scene.

    Each frame is measured in the blocks that are flattest in the others, whose noise is
    independent of its own.

    Args:
        frames: Aligned pictures of one shape, (H, W) or (H, W, C).

    Returns:
        (11,): σ on the scale of the pixels, at 0, 1, … 10 sixteenths of a cycle per pixel. White
        noise has the same σ at all of them.
    """
    if min(frames[0].shape[:2]) < 2 * BLOCK:
        return np.full(_RING_COUNT, min(map(white_noise_sigma, frames)))
    blocks = sample_blocks(np.dstack(frames))
    # The sampling grid's step is a whole number, so it can give several times the target.
    blocks = blocks[:: 1 + len(blocks) // TARGET_BLOCK_COUNT]
    power = dct_power(blocks.reshape(-1, BLOCK**2))
    # (blocks, frames, coefficients), as a mean over the channels and without the DC term
    power = power.reshape(len(blocks), len(frames), -1, BLOCK**2).mean(axis=2)[..., 1:]

    energy = power.sum(axis=2)
    energy_in_other_frames = energy.sum(axis=1, keepdims=True) - energy
    flattest = np.argsort(energy_in_other_frames, axis=0)[: _flat_count(len(blocks))]
    variances = power[flattest, np.arange(len(frames))].mean(axis=(0, 1), dtype=np.float64)

    ring_of = np.rint(np.hypot(*np.indices((BLOCK, BLOCK)))).ravel()[1:]
    rings = np.arange(_RING_COUNT).clip(min=1)  # ring 0 cannot be measured, and copies ring 1
    sigmas = np.sqrt([np.median(variances[ring_of == ring]) for ring in rings])
    # Noise levels off toward low frequencies. What goes on rising there is the picture.
    for ring in range(_LAST_CAPPED_RING, -1, -1):
        sigmas[ring] = min(sigmas[ring], sigmas[ring + 1] * (1 + _MAX_GROWTH_PER_RING * ring))
    return np.asarray(sigmas)


def _flat_count(block_count: int) -> int:
    """Return how many of the flattest blocks to measure."""
    return max(int(block_count * _FLAT_SHARE), _MIN_FLAT_BLOCKS)
