"""Variance stabilisation: making noise that grows with brightness equally strong everywhere.

Photon noise and read noise together have the variance a·x + b at the brightness x (Foi et al.
2008). The generalised Anscombe transform (Anscombe 1948; Murtagh, Starck and Bijaoui 1995)

    f(x) = (2σ/a)·√(a·x + b + 3a²/8)

turns that into noise of the constant standard deviation σ, which any denoiser can remove.
"""

from typing import NamedTuple

import numpy as np

from nodeflow import Pixels

from .blocks import BLOCK, dct_power, sample_blocks

# All chosen by trial.
_MIN_SIDE = 4 * BLOCK  # pixels; a smaller picture has too few blocks for a fit
_BRIGHTNESS_BINS = 12
_FLAT_SHARE = 0.25  # of the blocks in each bin, the flattest are measured
_WEIGHT_FLOOR = 0.1  # of the mean variance; it keeps a nearly clean bin from deciding the fit
_MIN_VARIANCE_CHANGE = 0.05  # from the mean brightness to the darkest pixel, as a share


class NoiseModel(NamedTuple):
    """variance = slope·brightness + intercept, on the scale of the pixels."""

    slope: float
    intercept: float


class AnscombeTransform(NamedTuple):
    """The transform f for one model of the noise, and its inverse."""

    model: NoiseModel
    sigma: float
    """The noise's standard deviation after the transform."""

    @property
    def _gain(self) -> float:
        """2σ/a."""
        return 2 * self.sigma / self.model.slope

    @property
    def _offset(self) -> float:
        """b + 3a²/8."""
        return self.model.intercept + 3 / 8 * self.model.slope**2

    def forward(self, pixels: Pixels) -> Pixels:
        """Apply f to noisy pixels."""
        return np.asarray(self._gain * np.sqrt((self.model.slope * pixels + self._offset).clip(0)))

    def inverse(self, denoised: Pixels) -> Pixels:
        """Undo f on denoised pixels, keeping the mean brightness.

        A denoiser estimates the mean of the root. Its square falls short of the mean of what was
        under the root by the root's variance, a²/4, so that is added back.
        """
        slope = self.model.slope
        return np.asarray(((denoised / self._gain) ** 2 + slope**2 / 4 - self._offset) / slope)


def fit_anscombe_transform(pixels: Pixels) -> AnscombeTransform | None:
    """Fit the transform to a picture, so that the noise at its mean brightness stays as it is.

    Args:
        pixels: (H, W) or (H, W, C).

    Returns:
        None if the noise does not grow noticeably with brightness, or cannot be measured.
    """
    model = fit_noise_model(pixels)
    if model is None or model.slope <= 0:
        return None
    mean_brightness = float(pixels.mean())
    variance_at_mean = model.slope * mean_brightness + model.intercept
    variance_change = model.slope * (mean_brightness - float(pixels.min()))
    if variance_change < _MIN_VARIANCE_CHANGE * variance_at_mean:
        return None
    return AnscombeTransform(model, sigma=variance_at_mean**0.5)


def fit_noise_model(pixels: Pixels) -> NoiseModel | None:
    """Fit a line to the noise's variance against brightness.

    Blocks are sorted into bins by brightness. Each bin gives one point, as in `white_noise_sigma`:
    the power at high frequencies, in the blocks with the least at low frequencies.

    Args:
        pixels: (H, W) or (H, W, C). All channels share one model.

    Returns:
        None if the picture is too small, of one brightness, or free of noise in some bin.
    """
    if min(pixels.shape[:2]) < _MIN_SIDE:
        return None
    frequency = np.add.outer(range(BLOCK), range(BLOCK)).ravel()
    is_high = frequency >= BLOCK
    is_low = ~is_high & (frequency > 0)
    blocks = sample_blocks(pixels).reshape(-1, BLOCK**2)
    means = blocks.mean(axis=1)
    power = dct_power(blocks)

    points = []
    for members in np.array_split(np.argsort(means), _BRIGHTNESS_BINS):
        texture = power[members][:, is_low].sum(axis=1)
        flat_count = 1 + int(len(members) * _FLAT_SHARE)
        flattest = members[np.argsort(texture)[:flat_count]]
        points.append((means[flattest].mean(), power[flattest][:, is_high].mean()))
    brightness, variance = np.array(points, float).T
    if np.ptp(brightness) == 0 or variance.min() <= 0:
        return None

    # The error of a measured variance is in proportion to that variance.
    weights = 1 / (variance + _WEIGHT_FLOOR * variance.mean())
    slope, intercept = np.polyfit(brightness, variance, 1, w=weights)
    return NoiseModel(float(slope), float(intercept))
