"""Making and tidying the estimate of a PSF."""

import numpy as np

from ..arrays import Array


def impulse(side: int) -> Array:
    """No blur at all."""
    psf = np.zeros((side, side))
    psf[side // 2, side // 2] = 1
    return psf


def centre_of_mass(psf: Array) -> Array:
    """Counted from the middle."""
    places = np.indices(psf.shape).reshape(2, -1).T - np.array(psf.shape) // 2
    return np.asarray(psf.ravel() @ places / psf.sum())


def spread(psf: Array) -> float:
    """The root mean square distance of its light from its centre of mass."""
    places = np.indices(psf.shape).reshape(2, -1).T - np.array(psf.shape) // 2 - centre_of_mass(psf)
    return float(np.sqrt(psf.ravel() @ (places**2).sum(axis=1) / psf.sum()))


def moved(psf: Array, shift: Array) -> Array:
    """By whole pixels. What leaves the square is lost, and the rest sums to 1."""
    from scipy import ndimage

    result = ndimage.shift(psf, np.round(shift), order=0)
    return np.asarray(result / result.sum()) if result.any() else psf


def pruned(psf: Array, floor: float, least_island: float = 0.05) -> Array:
    """Without values below a share of the peak, and without faint islands: both are noise."""
    from scipy import ndimage

    psf = np.where(psf >= floor * psf.max(), psf, 0)
    islands, _ = ndimage.label(psf, np.ones((3, 3)))
    light = np.bincount(islands.ravel(), psf.ravel())
    psf = psf * (light >= min(least_island * psf.sum(), light.max()))[islands]
    return np.asarray(psf / psf.sum())


def enlarged(psf: Array, side: int, factor: float) -> Array:
    """Magnified about its middle, on a square of another side."""
    places = (np.arange(side) - side // 2)[:, None] / factor
    weights = (1 - abs(places - (np.arange(len(psf)) - len(psf) // 2))).clip(0)
    result = weights @ psf @ weights.T
    return np.asarray(result / result.sum()) if result.any() else impulse(side)
