"""Estimating the strength of noise from the noisy pictures alone.

Every estimate looks for flat blocks, where there is little but noise, and measures their DCT
coefficients. Choosing blocks by the very numbers that are then measured would favour those whose
noise happens to be weak. So flatness is always judged on other data: other frequencies, or other
frames.

The tuned constants were chosen by trial: for white noise on Kodak's and scikit-image's
photographs, and for a burst's on hand-held bursts. `spectrum` measures a camera's noise.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels

from ..threads import quiet_map
from .blocks import BLOCK, TARGET_BLOCK_COUNT, dct_power, sample_blocks

# The flattest share of the blocks is measured, but no fewer than a number of them. Tuned.
_FLAT_SHARE = 0.1
_MIN_FLAT_BLOCKS = 16
_BLOCKS_PER_TASK = 4096  # for one thread at a time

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

    def texture_of(blocks: Pixels) -> Pixels:
        return np.asarray(dct_power(blocks, height, width)[:, is_low].sum(axis=1))

    variances = []
    for blocks in sample_blocks(pixels, height, width).transpose(1, 0, 2):
        batches = np.array_split(blocks, math.ceil(len(blocks) / _BLOCKS_PER_TASK))
        texture = np.concatenate(quiet_map(texture_of, batches))
        flattest = blocks[np.argsort(texture)[: _flat_count(len(blocks))]]
        variances.append(dct_power(flattest, height, width)[:, is_high].mean(dtype=np.float64))
    return float(np.sqrt(np.mean(variances)))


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
