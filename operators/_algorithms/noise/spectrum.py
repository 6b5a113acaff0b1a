"""Measuring noise by spatial frequency, in luminance and in colour, from the noisy picture alone.

A camera's demosaicing, smoothing and compression take the noise out of the finest scale, and leave
it at coarser ones. So it is measured in the flattest 8×8 blocks of the picture at full, half and
quarter size (Lebrun, Colom and Morel 2015). The coarser the scale, the fewer blocks are flat, and
the more of the scene gets into the measure. What noise can look like then sets a limit.

σ(f) is the root of the noise's power spectrum, scaled so that white noise has its own standard
deviation at every f. The tuned constants were chosen on CC15 (Nam et al. 2016), PolyU (Xu et al.
2018), W2S (Zhou et al. 2020), and Kodak's photographs with and without white noise.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from nodeflow import LEVELS, Pixels

from ..arrays import Array
from ..imaging.levels import full_scale
from ..imaging.transforms import OPPONENT
from ..threads import quiet_map
from .blocks import BLOCK, dct_power, sample_blocks
from .estimation import white_noise_sigma

FREQUENCIES = np.array([0.019, 0.037, 0.07, 0.14, 0.26, 0.39, 0.52])
"""In cycles per pixel: the middles of the bands in which σ(f) is measured."""

MIN_SIDE = 6 * BLOCK
"""The shortest side, in pixels, of a picture that can be halved and measured again."""

# A block's DCT coefficients fall in five rings, between these radii √(v² + u²).
_RING_EDGES = (0.5, 1.7, 3.2, 5.2, 7.2)
_RING_OF = np.digitize(np.hypot(*np.indices((BLOCK, BLOCK))).ravel(), _RING_EDGES) - 1
# For each of `FREQUENCIES`: how often the picture is halved, and the ring that is then measured.
_BANDS = ((2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 3), (0, 4))
MIDDLE_BAND = 3  # the index of the band that sets a camera's level
_CHI_SQUARED_MEDIAN = 0.455  # the median of the square of a standard normal variable

# Choosing flat blocks. Tuned.
_BLOCK_COUNT = 6000
_BRIGHTNESS_GROUPS = 4
_MIN_GROUP = 400  # blocks
_FLAT_SHARE = 0.08
_MIN_FLAT_BLOCKS = 30
_TYPICAL_PERCENTILE = 20  # of a ring's power over the blocks, which its excess is taken against
_COLOR_WEIGHT = 0.4  # of a colour channel's say in what is flat

# σ(f) of cameras' JPEG files over its value in the middle band: the medians of CC15 and PolyU.
_CAMERA_LUMINANCE = np.array([2.1, 1.7, 1.3, 1.0, 0.6, 0.33, 0.17])
_CAMERA_COLOR = np.array([1.7, 1.3, 0.8, 0.3, 0.09, 0.06, 0.04])

# Telling noise from the scene. Tuned.
_CAMERA_RISE = (2.4, 3.8)  # σ(0.14)/σ(0.39): from a clean or white picture's to a camera's
_MAX_GROUP_RATIO = 1.2  # of even noise in one group of brightness to that in another
_TEXTURE_RISE = 3.3  # per octave, of a scene's own σ(f) in its flattest blocks
_USUAL_LEVEL = 8 / LEVELS  # of full scale; up to here, a camera's level is believed as measured
_HIDDEN_LEVEL = 7 / LEVELS  # what compression removes from flat blocks, but leaves in the others
_UNCOMPRESSED_LEVELS = (1.2 / LEVELS, 2 / LEVELS)  # a finest band above these hides nothing
_MAX_HIDDEN_RATIO = 6  # to the level that is measured
_MAX_COLOR_RATIO = 1.5  # of colour noise to luminance noise
_NEAR_WHITE_RISE = 1.12  # from one fine band to the next, within the scatter of white noise


class NoiseSpectrum(NamedTuple):
    """The noise of a picture by frequency."""

    sigmas: Array
    """σ(f) at `FREQUENCIES` on the scale of the pixels, as (channels, bands). RGB has luminance and
    two colour differences, in the orthonormal `OPPONENT` basis."""
    visible_level: float
    """The luminance's σ in the middle band, without what compression hides."""


def measure_spectrum(pixels: Pixels, rgb: bool) -> NoiseSpectrum:
    """Estimate σ(f) for each channel.

    Args:
        pixels: (H, W) or (H, W, 3), of any size.
        rgb: Whether the channels are RGB, and so are measured in opponent colours.
    """
    channels = np.atleast_3d(pixels).shape[2]
    if min(pixels.shape[:2]) < MIN_SIDE:
        sigma = white_noise_sigma(pixels)
        return NoiseSpectrum(np.full((channels, len(FREQUENCIES)), sigma), sigma)

    quietest, typical = _measure_bands(pixels, rgb)
    cautious = np.minimum(typical, _MAX_GROUP_RATIO * quietest)
    if rgb:
        cautious[1:] = typical[1:]  # a scene has little fine texture in colour
    plain = np.array([_without_texture(channel) for channel in cautious])
    camera = _camera_spectrum(typical, full_scale(pixels), has_color=rgb)
    share = float(np.interp(_rise(quietest[0]), _CAMERA_RISE, (0, 1)))
    sigmas = (1 - share) * plain + share * camera.sigmas
    if rgb:
        sigmas[1:] = np.minimum(sigmas[1:], _MAX_COLOR_RATIO * sigmas[0].max())
    level = (1 - share) * plain[0, MIDDLE_BAND] + share * camera.visible_level
    # In a blurred picture the middle band still holds some of the scene, and the next one none.
    finer_level = quietest[0, MIDDLE_BAND + 1] / _CAMERA_LUMINANCE[MIDDLE_BAND + 1]
    return NoiseSpectrum(sigmas, float(min(level, finer_level)))


def correlation_of(sigmas: Array) -> float:
    """Say how far one channel's σ(f) is from white, 0, toward that of a camera's JPEG, 1."""
    camera_rise = _CAMERA_LUMINANCE[MIDDLE_BAND] / _CAMERA_LUMINANCE[-2]
    return float(np.interp(_rise(sigmas), (_NEAR_WHITE_RISE**2, camera_rise), (0, 1)))


def halve(pixels: Pixels) -> Pixels:
    """Sum squares of 2×2 pixels and divide by 2, which keeps the σ of white noise."""
    rows = pixels.shape[0] // 2 * 2
    columns = pixels.shape[1] // 2 * 2
    pairs = pixels[:rows:2, :columns] + pixels[1:rows:2, :columns]
    return np.asarray((pairs[:, ::2] + pairs[:, 1::2]) / 2)


def _rise(sigmas: Array) -> float:
    """Divide σ in the middle band by σ in the second finest."""
    return float(sigmas[MIDDLE_BAND] / (sigmas[-2] + 1e-30))


def _measure_bands(pixels: Pixels, rgb: bool) -> Array:
    """Measure σ in the flattest blocks, as (2, channels, bands). See `_measure_rings`.

    A picture that is too small for quarter size repeats its coarsest band.
    """
    sizes = [pixels, halve(pixels)]
    if min(sizes[1].shape[:2]) >= MIN_SIDE:
        sizes.append(halve(sizes[1]))
    rings = quiet_map(partial(_measure_rings, rgb=rgb), sizes)
    bands = [
        rings[halvings][..., ring] if halvings < len(rings) else rings[-1][..., 1]
        for halvings, ring in _BANDS
    ]
    return np.stack(bands, axis=-1)


def _measure_rings(pixels: Pixels, rgb: bool) -> Array:
    """Measure σ in each ring of one size of the picture, as (2, channels, rings).

    Groups of brightness are measured apart. The first result is the quietest group's, which holds
    the least of the scene. But compression can wipe a bright or a dark group clean, so the second
    result is that of the next quietest.
    """
    blocks = sample_blocks(pixels, count=_BLOCK_COUNT)
    blocks = blocks[:: 1 + len(blocks) // (2 * _BLOCK_COUNT)]
    brightness = blocks.mean(axis=(1, 2))
    if rgb:
        blocks = OPPONENT.astype(np.float32) @ blocks
    power = dct_power(blocks.reshape(-1, BLOCK**2)).reshape(blocks.shape)

    group_count = _BRIGHTNESS_GROUPS if len(blocks) >= _BRIGHTNESS_GROUPS * _MIN_GROUP else 1
    groups = np.array_split(np.argsort(brightness, kind="stable"), group_count)
    sigmas = np.sort([flat_ring_sigmas(power[group]) for group in groups], axis=0)
    return np.asarray(sigmas[[0, min(1, group_count - 1)]])


def flat_ring_sigmas(power: Pixels) -> Array:
    """Measure each ring in the blocks that are flattest in the other rings, which biases nothing.

    Args:
        power: The squared DCT coefficients, as (blocks, channels, 64).

    Returns:
        σ, as (channels, rings).
    """
    rings = [power[..., ring == _RING_OF] for ring in range(len(_RING_EDGES))]
    ring_power = np.stack([ring.mean(axis=2, dtype=np.float64) for ring in rings], axis=2)
    typical = np.percentile(ring_power, _TYPICAL_PERCENTILE, axis=0)
    typical += 1e-6 * ring_power.mean() + 1e-300
    # (blocks, channels, rings). A ring with more coefficients is the surer sign of texture.
    texture = np.log1p(ring_power / typical) * np.sqrt([ring.shape[2] for ring in rings])
    texture[:, 1:] *= _COLOR_WEIGHT
    texture = texture.sum(axis=1)

    flat_count = max(int(_FLAT_SHARE * len(power)), _MIN_FLAT_BLOCKS)
    total_texture = texture.sum(axis=1)
    variances = []
    for index, ring in enumerate(rings):
        flattest = _least(total_texture - texture[:, index], flat_count)
        # The median, unlike the mean, ignores the few coefficients that hold an edge.
        variances.append(_channel_medians(ring[flattest]) / _CHI_SQUARED_MEDIAN)
    return np.sqrt(np.column_stack(variances), dtype=np.float64)


def _least(values: Array, count: int) -> Array:
    """Find the indices of the least values, as a stable sort would, but without sorting all."""
    last = min(count, len(values)) - 1
    candidates = np.flatnonzero(~(values > np.partition(values, last)[last]))
    return candidates[np.argsort(values[candidates], kind="stable")[:count]]


def _channel_medians(power: Pixels) -> Pixels:
    """Take each channel's median of (blocks, channels, coefficients). A sort is the fastest way."""
    ordered = np.sort(power.swapaxes(0, 1).reshape(power.shape[1], -1))
    count = ordered.shape[1]
    return np.asarray((ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2)


def _without_texture(measured: Array) -> Array:
    """Limit one channel's σ(f) to what noise can be.

    Toward low frequencies, noise levels off, while a scene rises ever faster. So the rise from
    band to band may only slow down. Noise that starts out white stays white.
    """
    sigmas = measured.copy()
    finest = len(sigmas) - 1
    rises = measured[-3:-1] / (measured[-2:] + 1e-30)
    if rises[-1] < _NEAR_WHITE_RISE and rises[0] < _NEAR_WHITE_RISE**2:
        sigmas[:] = measured[-2:].mean()
        return sigmas
    limit = float(np.sqrt(rises.prod()))
    for band in range(finest - 2, -1, -1):
        sigmas[band] = min(sigmas[band], max(limit, 1) * sigmas[band + 1])
        limit = sigmas[band] / (sigmas[band + 1] + 1e-30) if band == finest - 2 else limit**0.6
    return sigmas


def _camera_spectrum(measured: Array, scale: float, has_color: bool) -> NoiseSpectrum:
    """Fit the usual shape of a camera's noise to the measured bands."""
    luminance = measured[0]
    # Two bands an octave apart give two equations for the noise's level and the texture's.
    noise_rise = _CAMERA_LUMINANCE[MIDDLE_BAND - 1]
    excess = (_TEXTURE_RISE * luminance[MIDDLE_BAND]) ** 2 - luminance[MIDDLE_BAND - 1] ** 2
    separated = np.sqrt(max(excess, 0) / (_TEXTURE_RISE**2 - noise_rise**2))
    level = min(luminance[MIDDLE_BAND], max(separated, _USUAL_LEVEL * scale))
    hidden = min(_HIDDEN_LEVEL * scale, _MAX_HIDDEN_RATIO * level)
    hidden *= np.interp(luminance[-1] / scale, _UNCOMPRESSED_LEVELS, (1, 0))

    shapes = np.array([_CAMERA_LUMINANCE] * len(measured))
    visible = np.minimum(measured, level * shapes)
    visible[:, MIDDLE_BAND + 1 :] = np.minimum(measured[:, MIDDLE_BAND + 1 :], level)
    if has_color:
        shapes[1:] = _CAMERA_COLOR
    # Compression hides the finest noise in flat blocks only, so the usual shape is the least.
    visible[:, MIDDLE_BAND:] = np.maximum(visible, level * shapes)[:, MIDDLE_BAND:]
    return NoiseSpectrum(np.hypot(visible, hidden * shapes), float(level))
