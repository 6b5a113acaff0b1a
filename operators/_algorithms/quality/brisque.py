"""BRISQUE: a regression from a picture's scene statistics to people's opinion of it.

Mittal, Moorthy and Bovik 2012, "No-reference image quality assessment in the spatial domain".
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .scene_statistics import fit_asymmetric_gaussian, mscn_coefficients, neighbor_products


class Regressor(NamedTuple):
    """A support-vector regressor with an RBF kernel, in LIBSVM's terms."""

    support_vectors: Array
    """(N, 36)."""
    weights: Array
    """(N,)."""
    gamma: float
    rho: float


class FeatureRanges(NamedTuple):
    """The least and the largest value of each feature in the training set, both (36,)."""

    low: Array
    high: Array


def brisque_score(feature_vector: Array, ranges: FeatureRanges, regressor: Regressor) -> float:
    """Predict the opinion score Σᵢ wᵢ·exp(−γ‖vᵢ − x‖²) − ρ, where vᵢ are the support vectors.

    Args:
        feature_vector: (36,), from `features`.
        ranges: What is mapped to −1 and 1, to make x of the features.
        regressor: The trained model.

    Returns:
        The score, on the scale that the model was trained on.
    """
    scaled = 2 * (feature_vector - ranges.low) / (ranges.high - ranges.low) - 1
    squared_distances = np.sum((regressor.support_vectors - scaled) ** 2, axis=1)
    similarities = np.exp(-regressor.gamma * squared_distances)
    return float(np.sum(regressor.weights * similarities) - regressor.rho)


def features(gray: Array) -> Array:
    """Compute the paper's 36 features: 18 at full size, then 18 at half size.

    Args:
        gray: (H, W), in 8-bit levels.
    """
    half = _halve_rows(_halve_rows(gray).T).T
    return np.array(_features_at_one_scale(gray) + _features_at_one_scale(half))


def _features_at_one_scale(gray: Array) -> list[float]:
    """Compute the MSCN coefficients' shape and variance, and the fit to each of their products."""
    mscn = mscn_coefficients(gray)[0]
    fit = fit_asymmetric_gaussian(mscn)
    found = [fit.shape, (fit.left_variance + fit.right_variance) / 2]
    for products in neighbor_products(mscn):
        found.extend(fit_asymmetric_gaussian(products))
    return found


def _halve_rows(gray: Array) -> Array:
    """Halve the number of rows as the `brisque` package does: cubically, with no anti-aliasing.

    Midway between two rows, cubic convolution with a = −0.75 has the taps (−3, 19, 19, −3)/32.
    """
    even_height = len(gray) // 2 * 2
    padded = np.pad(gray[:even_height], ((1, 1), (0, 0)), "edge")
    near_rows = padded[1:-1:2] + padded[2::2]
    far_rows = padded[:-2:2] + padded[3::2]
    return np.asarray((19 * near_rows - 3 * far_rows) / 32)
