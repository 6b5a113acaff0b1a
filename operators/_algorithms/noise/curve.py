"""The noise's strength against brightness, and the transform that evens it out.

For noise of the standard deviation s(x) at the brightness x, the transform f(x) = ∫dx/s(x) gives
noise of one strength everywhere (Bartlett 1947). For photon noise it is Anscombe's. The curve is
measured in the flattest blocks of each range of brightness (Colom and Buades 2013).

The constants were chosen by trial, on the data that `spectrum` names.
"""

from typing import NamedTuple

import numpy as np

from nodeflow import Pixels

from ..arrays import Array
from ..threads import quiet_map
from .blocks import BLOCK, dct_power, sample_blocks
from .spectrum import flat_ring_sigmas, halve

_MIN_SIDE = 8 * BLOCK  # pixels; a smaller picture has too few blocks
# The ranges of brightness, as quantiles. Bright parts of a dark field are few but matter most.
_QUANTILES = (0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.82, 0.91, 0.97, 1)
_BLOCK_COUNT = 8000
_FLAT_SHARE = 0.3
_MAX_TILT_RATIO = 1.4
_CAMERA_RING = 2  # at half size, where a camera's noise shows best
_CAMERA_SHRINKAGE = 0.5  # the power to which its gains are raised, as texture gets into them
_CAMERA_GAINS = (0.75, 1.25)
_WHITE_GAINS = (0.25, 4)  # the bounds for white noise that follows no law
_MAX_LINE_ERROR = 0.15  # root mean square, of the variance, for noise to count as photon noise
_DARKEST_GAIN_SHARE = 0.8  # the line is not followed below this share of the darkest range's gain
_EVEN_RATIO = 1.25  # of the greatest gain to the least, below which the noise counts as even
_KNOTS = 64


class NoiseCurve(NamedTuple):
    """s(x), over its value at the typical brightness. It is constant beyond its ends."""

    brightness: Array
    """x, ascending, on the scale of the pixels."""
    gains: Array
    is_photon_noise: bool = False
    """Whether the variance rises in a straight line."""

    @property
    def is_even(self) -> bool:
        """Whether the noise is the same at any brightness."""
        return bool(np.all(self.gains == 1))


def measure_curve(pixels: Pixels, is_correlated: bool) -> NoiseCurve:
    """Measure how a picture's noise depends on brightness. All channels share one curve.

    Args:
        pixels: (H, W) or (H, W, C), of any size.
        is_correlated: Whether the noise is a camera's, which is gone from the finest scale.
    """
    darkest = float(pixels.min())
    brightest = float(pixels.max())
    even = NoiseCurve(np.array([darkest, brightest]), np.ones(2))
    if min(pixels.shape[:2]) < (2 if is_correlated else 1) * _MIN_SIDE:
        return even

    if is_correlated:
        brightness, sigmas = _camera_points(pixels)
        is_flat = np.ones(len(sigmas), bool)
    else:
        brightness, sigmas, is_flat = _white_points(pixels)
    if sigmas.min() <= 0 or np.any(np.diff(brightness) <= 0):
        return even

    if is_correlated:
        gains = ((sigmas / np.median(sigmas)) ** _CAMERA_SHRINKAGE).clip(*_CAMERA_GAINS)
        return even if _is_even(_smoothed(gains)) else NoiseCurve(brightness, _smoothed(gains))

    if not _is_even(sigmas):
        photon_curve = _photon_curve(NoiseCurve(brightness, _gains(sigmas)), darkest, brightest)
        if photon_curve is not None:
            return photon_curve
    # With no law to go by, a range that has no flat part takes its σ from its neighbours.
    gains = _gains(np.interp(brightness, brightness[is_flat], sigmas[is_flat]))
    return even if _is_even(gains) else NoiseCurve(brightness, _smoothed(gains.clip(*_WHITE_GAINS)))


def _gains(sigmas: Array) -> Array:
    """Divide each range's σ by that at the median brightness."""
    middles = np.convolve(_QUANTILES, [0.5, 0.5], "valid")
    return np.asarray(sigmas / np.interp(0.5, middles, sigmas))


def _is_even(gains: Array) -> bool:
    """Tell whether gains differ too little to be worth a transform."""
    return bool(gains.max() < _EVEN_RATIO * gains.min())


def _brightness_groups(brightness: Array) -> list[Array]:
    """Sort blocks by their brightness, and list the indices in each range of `_QUANTILES`."""
    cuts = (np.array(_QUANTILES[1:-1]) * len(brightness)).astype(int)
    return np.split(np.argsort(brightness, kind="stable"), cuts)


def _white_points(pixels: Pixels) -> tuple[Array, Array, Array]:
    """Measure brightness and σ in each range, at high frequencies, as `white_noise_sigma` does.

    The third result says which ranges have a flat part. Noise has one spectrum at every brightness,
    so a range whose spectrum is steeper has none.
    """
    blocks = sample_blocks(pixels, count=_BLOCK_COUNT).reshape(-1, BLOCK**2)
    means = blocks.mean(axis=1)
    frequency = np.add.outer(range(BLOCK), range(BLOCK)).ravel()
    is_high = frequency >= BLOCK
    is_low = ~is_high & (frequency > 0)
    is_middle = ~is_high & (frequency >= BLOCK // 2)

    def measure(group: Array) -> tuple[float, float, float]:
        power = dct_power(blocks[group])
        flattest = np.argsort(power[:, is_low].sum(axis=1))[: 1 + int(_FLAT_SHARE * len(group))]
        flat_power = power[flattest]
        variance = flat_power[:, is_high].mean(axis=1, dtype=np.float64).mean()
        tilt = flat_power[:, is_middle].mean(axis=1).mean() / (variance + 1e-300)
        return means[group[flattest]].mean(), np.sqrt(variance), tilt

    points = quiet_map(measure, _brightness_groups(means))
    brightness, sigmas, tilts = np.array(points).T
    return brightness, sigmas, tilts <= _MAX_TILT_RATIO * tilts.min()


def _camera_points(pixels: Pixels) -> tuple[Array, Array]:
    """Measure brightness and σ in each range, in the luminance at half size."""
    blocks = sample_blocks(halve(pixels)).mean(axis=1)
    means = blocks.mean(axis=1) / 2  # `halve` doubles the brightness
    power = dct_power(blocks)[:, None]
    groups = _brightness_groups(means)
    brightness = np.array([means[group].mean() for group in groups], float)

    def measure(group: Array) -> float:
        return float(flat_ring_sigmas(power[group])[0, _CAMERA_RING])

    return brightness, np.array(quiet_map(measure, groups))


def _smoothed(gains: Array) -> Array:
    """Average each gain with its two neighbours."""
    return np.convolve(np.pad(gains, 1, "edge"), [0.25, 0.5, 0.25], "valid")


def _photon_curve(points: NoiseCurve, darkest: float, brightest: float) -> NoiseCurve | None:
    """Extend the curve to all pixels if its variance is a rising line, or else return None.

    That is the law of photon noise and read noise together (Foi et al. 2008).
    """
    variances = points.gains**2
    slope, intercept = np.polyfit(points.brightness, variances, 1, w=1 / variances)
    errors = (slope * points.brightness + intercept) / variances - 1
    if slope <= 0 or np.sqrt(np.mean(errors**2)) > _MAX_LINE_ERROR:
        return None
    brightness = darkest + (brightest - darkest) * np.linspace(0, 1, _KNOTS) ** 2
    least_variance = (_DARKEST_GAIN_SHARE * points.gains[0]) ** 2
    variances = np.maximum(slope * brightness + intercept, least_variance)
    return NoiseCurve(brightness, np.sqrt(variances), is_photon_noise=True)


class Stabilizer:
    """The transform f for a curve, and its inverse. Noise at the gain 1 keeps its strength."""

    def __init__(self, curve: NoiseCurve, darkest: float, brightest: float) -> None:
        span = brightest - darkest or 1
        # The knots reach past the pixels, since a denoised one may lie a little outside them.
        ends = [darkest - span, brightest + span]
        inside = np.linspace(darkest, darkest + span, _KNOTS)
        self._brightness = np.unique(np.concatenate([ends, inside, curve.brightness]))
        self._gains = np.interp(self._brightness, curve.brightness, curve.gains)
        steps = np.diff(self._brightness) / np.convolve(self._gains, [0.5, 0.5], "valid")
        self._stabilized = np.concatenate([[0], np.cumsum(steps)])
        self._stabilized -= np.interp(darkest, self._brightness, self._stabilized)

    def forward(self, pixels: Pixels) -> Pixels:
        """Apply f to noisy pixels."""
        return np.asarray(np.interp(pixels, self._brightness, self._stabilized), np.float32)

    def inverse(self, denoised: Pixels, sigma: float) -> Pixels:
        """Undo f on denoised pixels, given the standard deviation of the noise that they had.

        A denoiser finds the mean of f, which f's curvature puts below f of the mean. To second
        order, the brightness then falls short by a quarter of the slope of the noise's variance.
        """
        variance_slope = np.gradient((sigma * self._gains) ** 2, self._brightness)
        unbiased = self._brightness + variance_slope / 4
        return np.asarray(np.interp(denoised, self._stabilized, unbiased), np.float32)
