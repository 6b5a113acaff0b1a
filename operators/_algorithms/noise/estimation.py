"""How noisy an image is, and the `sigma` parameter that operators share."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from nodeflow import LEVELS, Pixels

from ..dct import dct_matrix
from ..imaging.levels import full_scale

_BLOCK = 8
_MOST_BLOCKS = 20_000
_FLAT_SHARE = 0.1
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
# The middle bands over the high ones: at most this for white noise, and at least for blotches.
_CORRELATED = 1.45, 1.8
_HIGH_NOISE = 10 / LEVELS


def white_noise_sigma(pixels: Pixels) -> float:
    """The standard deviation of white noise, from the flattest blocks (Ponomarenko et al. 2007).

    Blocks are chosen by their low frequencies and measured by their high ones. In white noise
    the two are independent, so choosing the calmest blocks does not bias the measure.
    """
    height, width = (min(_BLOCK, side) for side in pixels.shape[:2])
    frequency = np.add.outer(np.arange(height) / height, np.arange(width) / width).ravel()
    if frequency.max() == 0:
        return 0.0
    high = frequency > frequency.max() / 2
    low = ~high & (frequency > 0)
    variances = []
    for blocks in _sampled_blocks(np.atleast_3d(pixels), height, width).transpose(1, 0, 2):
        power = _spectra(blocks, height, width)
        count = max(int(len(power) * _FLAT_SHARE), 16)
        flattest = power[np.argsort(power[:, low].sum(axis=1))[:count]]
        variances.append(flattest[:, high].mean(dtype=np.float64))
    return float(np.sqrt(np.mean(variances)))


def equivalent_white_sigma(pixels: Pixels) -> float:
    """The white noise that a denoiser should be set for, which for a camera's noise is more.

    Demosaicing and compression take the noise out of the finest scale, and leave blotches. So
    each band of frequencies is measured, in the blocks that are flattest in the other bands.
    """
    white = white_noise_sigma(pixels)
    if min(pixels.shape[:2]) < 8 * _BLOCK:
        return white
    blocks = _sampled_blocks(np.atleast_3d(pixels), _BLOCK, _BLOCK)
    power = _spectra(blocks.sum(axis=1) / np.float32(blocks.shape[1] ** 0.5), _BLOCK, _BLOCK)[:, 1:]
    frequency, total = (
        np.add.outer(range(_BLOCK), range(_BLOCK)).clip(max=9).ravel()[1:],
        power.sum(axis=1),
    )
    levels = {}
    for band in range(2, 10):
        own = power[:, frequency == band]
        flattest = np.argsort(total - own.sum(axis=1))[: max(len(power) // 25, 30)]
        levels[band] = float(np.sqrt(np.median(own[flattest]) / _MEDIAN_SQUARE))
    slope = (levels[5] + levels[6] + levels[7]) / 3 / ((levels[8] + levels[9]) / 2 + 1e-30)
    # What rises faster than noise can, toward the low bands, is the picture's own.
    coarse = 1.5 * min(levels[band] * 1.4 ** (band - 2) for band in range(2, 6))
    # In a picture with no flat part this is texture, so an unusually high figure is doubted.
    coarse = min(coarse, (coarse * _HIGH_NOISE * full_scale(pixels)) ** 0.5)
    share = float(np.interp(slope, _CORRELATED, (0, 1)))
    return white + share * max(coarse - white, 0)


def burst_noise_spectrum(frames: Sequence[Pixels]) -> NDArray[np.float64]:
    """The noise's standard deviation at 0, 1, … 10 sixteenths of a cycle per pixel.

    Each frame is measured in the blocks that are flattest in the others, which biases nothing.
    """
    if min(frames[0].shape[:2]) < 2 * _BLOCK:
        return np.full(11, min(map(white_noise_sigma, frames)))
    blocks = _sampled_blocks(np.dstack(frames), _BLOCK, _BLOCK)
    blocks = blocks[:: 1 + len(blocks) // _MOST_BLOCKS]
    power = _spectra(blocks.reshape(-1, _BLOCK**2), _BLOCK, _BLOCK)
    power = power.reshape(len(blocks), len(frames), -1, _BLOCK**2).mean(axis=2)[..., 1:]
    energy = power.sum(axis=2)
    order = np.argsort(energy.sum(axis=1, keepdims=True) - energy, axis=0)
    flattest = power[order[: max(int(len(blocks) * _FLAT_SHARE), 16)], np.arange(len(frames))]
    spectrum = flattest.mean(axis=(0, 1), dtype=np.float64)
    frequency = np.rint(np.hypot(*np.indices((_BLOCK, _BLOCK)))).ravel()[1:]
    levels = np.sqrt([np.median(spectrum[frequency == max(band, 1)]) for band in range(11)])
    for band in range(6, -1, -1):  # noise levels off toward the low bands, and a picture does not
        levels[band] = min(levels[band], levels[band + 1] * (1 + 0.12 * band))
    return np.asarray(levels)


def variance_line(pixels: Pixels) -> tuple[float, float]:
    """The slope and the value at 0 of the noise's variance against brightness (Foi et al. 2008)."""
    if min(pixels.shape[:2]) < 4 * _BLOCK:
        return 0, 0
    frequency = np.add.outer(range(_BLOCK), range(_BLOCK)).ravel()
    blocks = _sampled_blocks(np.atleast_3d(pixels), _BLOCK, _BLOCK).reshape(-1, _BLOCK**2)
    means, power = blocks.mean(axis=1), _spectra(blocks, _BLOCK, _BLOCK)
    points = []
    for part in np.array_split(np.argsort(means), 12):
        flattest = part[
            np.argsort(power[part][:, (frequency > 0) & (frequency < 8)].sum(axis=1))[
                : 1 + len(part) // 4
            ]
        ]
        points.append((means[flattest].mean(), power[flattest][:, frequency >= 8].mean()))
    brightness, variance = np.array(points, float).T
    if np.ptp(brightness) == 0 or variance.min() <= 0:
        return 0, 0
    slope, floor = np.polyfit(brightness, variance, 1, w=1 / (variance + variance.mean() / 10))
    return float(slope), float(floor)


def _sampled_blocks(pixels: Pixels, height: int, width: int) -> Pixels:
    """(blocks, channels, pixels). Blank or clipped ones have lost their noise, and are left out."""
    step = int(np.sqrt(pixels[..., 0].size / _MOST_BLOCKS)) | 1  # odd, to miss JPEG's grid
    windows = sliding_window_view(pixels, (height, width), axis=(0, 1))[::step, ::step]
    blocks = windows.reshape(-1, pixels.shape[2], height * width)
    darkest, brightest = blocks.min(axis=2), blocks.max(axis=2)
    varied = (darkest < brightest).any(axis=1)
    whole = varied & ((darkest > darkest.min()) & (brightest < brightest.max())).all(axis=1)
    for usable in (whole, varied):
        if usable.mean() > 0.05:
            return np.asarray(blocks[usable])
    return blocks


def _spectra(blocks: Pixels, height: int, width: int) -> Pixels:
    """The squared DCT coefficients."""
    basis = np.kron(dct_matrix(height), dct_matrix(width))
    power: Pixels = np.square((blocks - blocks[:, :1]) @ basis.T)
    return power
