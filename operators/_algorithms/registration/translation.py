"""Finding and undoing the shift between two pictures of one scene."""

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels

from ..imaging.transforms import each_channel

_LARGEST_SIDE = 1024  # the middle of a larger picture is enough


def shifted(pixels: Pixels, shift: NDArray[np.float64]) -> Pixels:
    """Move a picture down and right by a fraction of pixels, with cubic splines."""
    from scipy import ndimage

    return each_channel(lambda channel: ndimage.shift(channel, shift, mode="reflect"))(pixels)


def best_shift(reference: Pixels, moving: Pixels, border: int = 0) -> NDArray[np.float64]:
    """The shift of a grey picture that brings it closest to another, ignoring a border."""
    from scipy import ndimage

    middle = tuple(
        slice(max(side - _LARGEST_SIDE, 0) // 2, (side + _LARGEST_SIDE) // 2)
        for side in reference.shape
    )
    reference, moving = reference[middle], moving[middle]
    if min(reference.shape) < 8:
        return np.zeros(2)
    shift = whole_shift(reference, moving)
    edge = min(max(border, int(np.abs(shift).max()) + 1), min(reference.shape) // 3)
    inside = np.s_[edge:-edge, edge:-edge]
    spline = ndimage.spline_filter(moving, mode="reflect")

    def residual(shift: NDArray[np.float64]) -> NDArray[np.float64]:
        moved = ndimage.shift(spline, shift, mode="reflect", prefilter=False)
        return np.ravel(moved[inside] - reference[inside])

    for _ in range(20):  # Gauss–Newton
        here = residual(shift)
        slopes = np.array([(residual(shift + nudge) - here) / 1e-3 for nudge in 1e-3 * np.eye(2)])
        step = np.linalg.lstsq(slopes @ slopes.T, -slopes @ here, rcond=1e-6)[0].clip(-1, 1)
        shift = shift + step
        if np.abs(step).max() < 2e-3:
            break
    return shift


def whole_shift(reference: Pixels, moving: Pixels) -> NDArray[np.float64]:
    """The peak of the cross-correlation, half whitened, which sharpens it yet bears blur."""
    from scipy import fft

    window = np.outer(*(np.hanning(side) for side in reference.shape))
    first, second = (fft.rfft2((array - array.mean()) * window) for array in (reference, moving))
    product = first * second.conj()
    correlation = fft.irfft2(product / (np.sqrt(np.abs(product)) + 1e-30), reference.shape)
    peak, shape = np.unravel_index(correlation.argmax(), window.shape), np.array(window.shape)
    return np.asarray((peak + shape // 2) % shape - shape // 2, np.float64)
