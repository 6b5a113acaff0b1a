"""The statistics of normalised luminance by which NIQE and BRISQUE judge a picture."""

from functools import cache
from math import gamma

import numpy as np

from nodeflow import LEVELS, Image, InputError

from ..arrays import Array
from ..imaging.levels import full_scale

FEATURES = 36
_SMALLEST = 16


def luminance(image: Image) -> Array:
    """In 8-bit levels, clipped as a file would be."""
    gray = image.converted("gray").pixels
    if min(gray.shape) < _SMALLEST or np.ptp(gray) == 0:
        raise InputError(
            f"The score needs a picture with detail, at least {_SMALLEST} pixels a side. "
            "Use more of the photograph."
        )
    scale = full_scale(gray)
    return LEVELS * (gray.clip(0, 1) if scale == 1 else gray / scale).astype(np.float64)


def normalised(gray: Array) -> tuple[Array, Array]:
    """(I − μ)/(σ + 1), with the local mean and deviation in a 7×7 Gaussian window; and σ."""
    from scipy.ndimage import gaussian_filter

    mean, square = (gaussian_filter(it, 7 / 6, radius=3, mode="nearest") for it in (gray, gray**2))
    deviation = np.sqrt(abs(square - mean**2))
    return np.round((gray - mean) / (deviation + 1), 9), deviation  # flat areas get exact zeros


@cache
def _shape_table() -> tuple[Array, Array]:
    shapes = np.geomspace(0.1, 10, 2000)
    return np.array([gamma(2 / it) ** 2 / gamma(1 / it) / gamma(3 / it) for it in shapes]), shapes


def asymmetric_fit(values: Array) -> tuple[float, float, float, float]:
    """An asymmetric generalised Gaussian's shape, mean, and left and right variances."""
    left, right = (
        np.mean(side**2) if side.size else 1e-12
        for side in (values[values < 0], values[values > 0])
    )
    skew = (left / right) ** 0.5
    ratio = np.mean(abs(values)) ** 2 / (np.mean(values**2) + 1e-24)
    shape = float(
        np.interp(ratio * (skew**3 + 1) * (skew + 1) / (skew**2 + 1) ** 2, *_shape_table())
    )
    mean = (
        (right**0.5 - left**0.5) * gamma(2 / shape) / (gamma(1 / shape) * gamma(3 / shape)) ** 0.5
    )
    return shape, float(mean), float(left), float(right)


def fits(field: Array) -> Array:
    """`asymmetric_fit` of the field, then of its products with the neighbour in four directions."""
    products = (
        field[:, :-1] * field[:, 1:],
        field[:-1] * field[1:],
        field[:-1, :-1] * field[1:, 1:],
        field[1:, :-1] * field[:-1, 1:],
    )
    return np.array([asymmetric_fit(values) for values in (field, *products)])
