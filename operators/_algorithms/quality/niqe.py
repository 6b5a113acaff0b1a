"""NIQE: how far the statistics of a picture's patches lie from those of clean photographs.

Mittal, Soundararajan and Bovik 2013, "Making a 'completely blind' image quality analyzer".
"""

from itertools import product
from math import gamma, sqrt
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .scene_statistics import (
    AsymmetricGaussian,
    fit_asymmetric_gaussian,
    mscn_coefficients,
    neighbor_products,
)

PATCH_SIZE = 96
"""In pixels, as in the paper."""


class GaussianModel(NamedTuple):
    """A multivariate Gaussian over the features: a mean, (36,), and a covariance, (36, 36)."""

    mean: Array
    covariance: Array


class Patches(NamedTuple):
    """The features of N patches, (N, 36), and their sharpness, (N,), in 8-bit levels."""

    features: Array
    sharpness: Array


def niqe_score(features: Array, pristine: GaussianModel) -> float:
    """Measure the distance between a picture's Gaussian model, (ν₂, Σ₂), and the pristine one.

        D = √((ν₁ − ν₂)ᵀ·((Σ₁ + Σ₂)/2)⁻¹·(ν₁ − ν₂))

    Args:
        features: (N, 36), from `patch_features`.
        pristine: (ν₁, Σ₁), fitted to clean photographs.

    Returns:
        D, which is 0 at best.
    """
    own = fit_gaussian_model(features)
    difference = pristine.mean - own.mean
    pooled_covariance = (pristine.covariance + own.covariance) / 2
    precision = np.linalg.pinv(pooled_covariance, hermitian=True)
    return float(np.sqrt(difference @ precision @ difference))


def fit_gaussian_model(features: Array) -> GaussianModel:
    """Fit a Gaussian to (N, 36) features. A single patch has a covariance of zero."""
    ddof = 1 if len(features) > 1 else 0
    return GaussianModel(features.mean(axis=0), np.cov(features.T, ddof=ddof))


def patch_features(gray: Array, step: int | None = None) -> Patches:
    """Compute each patch's features, at full and at half size, and its sharpness.

    Args:
        gray: (H, W), in 8-bit levels. A picture too small for `PATCH_SIZE` gets smaller patches.
        step: The pixels from one patch to the next. By default they abut.

    Returns:
        The features, and as sharpness each patch's mean local standard deviation.
    """
    side = min(PATCH_SIZE, *gray.shape) // 2 * 2  # even, so that it can be halved
    height = gray.shape[0] // side * side
    width = gray.shape[1] // side * side
    gray = gray[:height, :width]
    fine, deviation = mscn_coefficients(gray)
    coarse, _ = mscn_coefficients(_halve(gray))

    tops = range(0, height - side + 1, step or side)
    lefts = range(0, width - side + 1, step or side)
    features = []
    sharpness = []
    for top, left in product(tops, lefts):
        patch = np.s_[top : top + side, left : left + side]
        half_patch = np.s_[top // 2 : (top + side) // 2, left // 2 : (left + side) // 2]
        features.append(
            _features_at_one_scale(fine[patch]) + _features_at_one_scale(coarse[half_patch])
        )
        sharpness.append(deviation[patch].mean())
    return Patches(np.array(features), np.array(sharpness))


def _halve(gray: Array) -> Array:
    """Reduce a picture to half its size, by bicubic interpolation with anti-aliasing."""
    import PIL.Image

    picture = PIL.Image.fromarray(gray.astype(np.float32))
    half = picture.resize((picture.width // 2, picture.height // 2), PIL.Image.Resampling.BICUBIC)
    return np.asarray(half, np.float64)


def _features_at_one_scale(mscn: Array) -> list[float]:
    """Compute a patch's 18 features. Where BRISQUE takes variances, NIQE takes scales β."""
    fit = fit_asymmetric_gaussian(mscn)
    left_scale, right_scale = _scale_parameters(fit)
    features = [fit.shape, (left_scale + right_scale) / 2]
    for products in neighbor_products(mscn):
        fit = fit_asymmetric_gaussian(products)
        features += [fit.shape, fit.mean, *_scale_parameters(fit)]
    return features


def _scale_parameters(fit: AsymmetricGaussian) -> tuple[float, float]:
    """Compute β = σ·√(Γ(1/α)/Γ(3/α)) for the left side and for the right."""
    left = sqrt(fit.left_variance * gamma(1 / fit.shape) / gamma(3 / fit.shape))
    right = sqrt(fit.right_variance * gamma(1 / fit.shape) / gamma(3 / fit.shape))
    return left, right
