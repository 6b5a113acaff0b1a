"""The natural scene statistics by which NIQE and BRISQUE judge a picture.

Both follow Mittal, Moorthy and Bovik 2012, "No-reference image quality assessment in the spatial
domain". Luminance is normalised to MSCN (mean-subtracted, contrast-normalised) coefficients. Blur,
noise and compression change the distribution of those, and of the products of neighbours.
"""

from functools import cache
from math import gamma
from typing import NamedTuple

import numpy as np

from nodeflow import LEVELS, InputError, Pixels

from ..arrays import Array
from ..imaging.levels import full_scale

FEATURE_COUNT = 36
"""At each of two scales, 2 for the coefficients and 4 for each of their 4 products."""

# The Gaussian window of the authors' code, which is 7×7. In pixels.
_WINDOW_SIGMA = 7 / 6
_WINDOW_RADIUS = 3
# In pixels: at half this size, the window still fits.
_MIN_SIDE = 16
# Rounding to so many decimals gives flat areas exact zeros, which count on neither side of a fit.
_MSCN_DECIMALS = 9
# Stands for the variance of a side with no samples, to avoid a division by zero.
_EMPTY_VARIANCE = 1e-12


class AsymmetricGaussian(NamedTuple):
    """An asymmetric generalised Gaussian distribution. Shape 2 is Gaussian, and 1 Laplacian."""

    shape: float
    mean: float
    left_variance: float
    right_variance: float


def luminance_levels(gray: Pixels) -> Array:
    """Convert a grey picture to float64 8-bit levels, refusing one that cannot be scored.

    A picture on the usual scale of 0 to 1 is clipped, as a file would be. Any other is rescaled.
    """
    if min(gray.shape) < _MIN_SIDE or np.ptp(gray) == 0:
        raise InputError(
            f"The score needs a picture with detail, at least {_MIN_SIDE} pixels a side. "
            "Use more of the photograph."
        )
    scale = full_scale(gray)
    gray = gray.clip(0, 1) if scale == 1 else gray / scale
    return LEVELS * gray.astype(np.float64)


def mscn_coefficients(gray: Array, border: str = "nearest") -> tuple[Array, Array]:
    """Normalise luminance I to (I − μ)/(σ + 1), by its local mean μ and standard deviation σ.

    Args:
        gray: (H, W), in 8-bit levels.
        border: What lies beyond the frame, as a `mode` of scipy.ndimage.

    Returns:
        The coefficients, and σ in 8-bit levels. Both are (H, W).
    """
    from scipy.ndimage import gaussian_filter

    mean = gaussian_filter(gray, _WINDOW_SIGMA, radius=_WINDOW_RADIUS, mode=border)
    mean_square = gaussian_filter(gray**2, _WINDOW_SIGMA, radius=_WINDOW_RADIUS, mode=border)
    deviation = np.sqrt(abs(mean_square - mean**2))
    coefficients = np.round((gray - mean) / (deviation + 1), _MSCN_DECIMALS)
    return coefficients, deviation


def neighbor_products(mscn: Array) -> list[Array]:
    """Multiply each coefficient by its neighbour: across, down, and along both diagonals."""
    return [
        mscn[:, :-1] * mscn[:, 1:],
        mscn[:-1] * mscn[1:],
        mscn[:-1, :-1] * mscn[1:, 1:],
        mscn[1:, :-1] * mscn[:-1, 1:],
    ]


def fit_asymmetric_gaussian(values: Array) -> AsymmetricGaussian:
    """Fit an asymmetric generalised Gaussian to an array's values, by matching moments.

    With γ = σ_left/σ_right and r = (E|x|)²/E[x²], the shape α solves

        Γ(2/α)² / (Γ(1/α)·Γ(3/α)) = r·(γ³ + 1)(γ + 1) / (γ² + 1)²

    (Lasmar, Stitou and Berthoumieu 2009).
    """
    left_variance = _mean_square(values[values < 0])
    right_variance = _mean_square(values[values > 0])
    asymmetry = (left_variance / right_variance) ** 0.5
    ratio = np.mean(abs(values)) ** 2 / (np.mean(values**2) + _EMPTY_VARIANCE**2)
    symmetric_ratio = ratio * (asymmetry**3 + 1) * (asymmetry + 1) / (asymmetry**2 + 1) ** 2

    ratios, shapes = _moment_ratio_table()
    shape = float(np.interp(symmetric_ratio, ratios, shapes))
    deviation_gap = right_variance**0.5 - left_variance**0.5
    mean = deviation_gap * gamma(2 / shape) / (gamma(1 / shape) * gamma(3 / shape)) ** 0.5
    return AsymmetricGaussian(shape, mean, left_variance, right_variance)


def fit_symmetric_gaussian(values: Array) -> tuple[float, float]:
    """Fit a generalised Gaussian about zero by matching moments. Return its shape and variance."""
    variance = float(np.mean(values**2))
    ratio = np.mean(abs(values)) ** 2 / (variance + _EMPTY_VARIANCE**2)
    ratios, shapes = _moment_ratio_table()
    return float(np.interp(ratio, ratios, shapes)), variance


def _mean_square(values: Array) -> float:
    """Compute the variance about zero of one side of a distribution."""
    return float(np.mean(values**2)) if values.size else _EMPTY_VARIANCE


@cache
def _moment_ratio_table() -> tuple[Array, Array]:
    """Tabulate Γ(2/α)² / (Γ(1/α)·Γ(3/α)), which rises with α. Return the ratios and the α."""
    shapes = np.geomspace(0.1, 10, 2000)
    ratios = [gamma(2 / shape) ** 2 / gamma(1 / shape) / gamma(3 / shape) for shape in shapes]
    return np.array(ratios), shapes
