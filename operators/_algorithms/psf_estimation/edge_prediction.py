"""A PSF from one picture, by predicting its sharp edges from coarse to fine (Cho and Lee 2009).

The constants suit a picture whose standard deviation is about 0.2.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from nodeflow import Pixels, parallel_map, progress

from ..arrays import Array
from ..imaging.boundary import Observation
from ..imaging.edges import shock_filter
from ..imaging.fourier import (
    apply_filter,
    gradient_power,
    irfft2,
    rfft2,
    squared_magnitude,
    transfer_function,
)
from ..imaging.periodogram import Periodogram
from .likelihood import Likelihood
from .normal_matrices import lags
from .psf_arrays import centre_of_mass, enlarged, impulse, moved, pruned
from .simplex import Toeplitz, minimise

_RATIO = 0.75  # from one level to the next
_COARSEST_PSF = 5
_SHOCK_SHARE = 0.4  # of a level's rounds


class Temper(NamedTuple):
    first_cost: float
    last_cost: float
    """Of an edge, at the start and at the end."""
    floor: float
    """The share of a PSF's typical value below which values are dropped."""


# The first suits texture, which few edges should stand for; the second, PSFs with faint tails.
_TEMPERS = [Temper(1e-2, 1.2e-3, 1), Temper(5e-3, 3e-4, 0.15)]


def estimate_psf(gray: Pixels, side: int, sigma: float, rounds: int) -> Array:
    """The search can go astray, so two are made, and the picture's spectrum decides."""
    found = parallel_map(partial(_search, gray, side, sigma, rounds), _TEMPERS)
    return min(found, key=Likelihood(Periodogram(gray, max(128, 4 * side))).cost)


def _search(gray: Pixels, side: int, sigma: float, rounds: int, temper: Temper) -> Array:
    count = max(math.ceil(math.log(_COARSEST_PSF / side, _RATIO)), 0)
    costs = iter(
        np.geomspace(temper.first_cost, temper.last_cost, (count + 1) * rounds) + 2 * sigma**2
    )
    psf = impulse(1)
    for level in progress(range(count, -1, -1)):
        scale = _RATIO**level
        blurred = _resized(gray, [max(round(n * scale), 4) for n in gray.shape])
        psf = enlarged(psf, min(2 * math.ceil(side * scale / 2 - 0.5) + 1, side), 1 / _RATIO)
        observation = Observation.of([blurred], [psf])
        for turn in progress(range(rounds)):
            cost = next(costs)
            if turn < _SHOCK_SHARE * rounds:
                scene = _deconvolved(observation, psf, 0.004 + (8 * sigma * scale) ** 2)
                slopes = _shocked_slopes(scene, blurred, len(psf), turn)
            else:
                slopes = _sparse_slopes(observation, psf, cost)
            psf = _best_psf(slopes, observation, psf, temper.floor)
            psf = moved(psf, -centre_of_mass(psf))
    return psf


def _resized(gray: Pixels, shape: Sequence[int]) -> Pixels:
    import PIL.Image

    picture = PIL.Image.fromarray(np.ascontiguousarray(gray))
    return np.asarray(picture.resize((shape[1], shape[0]), PIL.Image.Resampling.BICUBIC))


def _slopes(plane: Pixels) -> Pixels:
    """Periodic forward differences, down and across."""
    return np.stack([np.roll(plane, -1, axis) - plane for axis in (0, 1)])


def _without_rim(slopes: Pixels, rim: int) -> Pixels:
    """An edge near the frame is blurred partly out of sight."""
    kept = np.zeros_like(slopes)
    kept[:, rim:-rim, rim:-rim] = slopes[:, rim:-rim, rim:-rim]
    return kept


def _deconvolved(observation: Observation, psf: Array, weight: float) -> Pixels:
    """With a Gaussian prior on gradients. Derivatives count in the data term, to curb ringing."""
    blur, roughness = transfer_function(psf, observation.grid), gradient_power(observation.grid)
    trust = 1 + roughness / 2 + roughness**2 / 4
    gain = blur.conj() * trust / (squared_magnitude(blur) * trust + np.float32(weight) * roughness)
    return observation.cropped(apply_filter(observation.data[0], gain))


def _shocked_slopes(scene: Pixels, blurred: Pixels, side: int, turn: int) -> Pixels:
    """Smooth, sharpen, and keep the strongest gradients in each of four directions."""
    from scipy.ndimage import uniform_filter

    from ..kernels.bilateral import range_filter

    y, x = np.ogrid[-2:3, -2:3]
    smooth = range_filter(scene, np.exp(-(x * x + y * y) / 8), 0.15 * 0.9**turn)
    slopes = _without_rim(_slopes(shock_filter(smooth, 0.9**turn, 1)), side // 2 + 1)
    # Lines thinner than the blur mislead. Their two sides' gradients cancel (Xu and Jia 2010).
    seen = np.array(np.gradient(blurred))
    agreement = np.hypot(*uniform_filter(seen, (1, 5, 5))) / (
        uniform_filter(np.hypot(*seen), 5) + 0.02
    )
    strength = np.square(slopes).sum(axis=0) * agreement**4
    direction = (slopes[0] * slopes[1] > 0) + 2 * (abs(slopes[0]) > abs(slopes[1]))
    wanted = int(side * math.sqrt(scene.size) / 4 * 1.15**turn) + 1
    groups = (np.sort(strength[direction == index])[-wanted:] for index in range(4))
    levels = sorted(group[0] for group in groups if len(group))
    return np.asarray(slopes * (strength >= levels[len(levels) // 3]))


def _sparse_slopes(observation: Observation, psf: Array, cost: float) -> Pixels:
    """The gradients of the picture that best fits at a cost for each edge (Xu et al. 2013)."""
    grid, (rows, columns), scene = observation.grid, observation.frame_shape, observation.data[0, 0]
    blur, roughness = transfer_function(psf, grid), gradient_power(grid)
    pull, stiffness, coupling = (
        rfft2(scene) * blur.conj(),
        squared_magnitude(blur),
        np.float32(2 * cost),
    )
    while True:  # half-quadratic splitting
        slopes = _slopes(scene)
        slopes *= np.square(slopes).sum(axis=0) > cost / coupling
        if coupling > 10:
            return _without_rim(slopes[:, :rows, :columns], len(psf) // 4 + 1)
        divergence = np.roll(slopes[0], 1, 0) + np.roll(slopes[1], 1, 1) - slopes.sum(axis=0)
        scene = irfft2(
            (pull + coupling * rfft2(divergence)) / (stiffness + coupling * roughness), grid
        )
        coupling *= 4


def _best_psf(slopes: Pixels, observation: Observation, psf: Array, floor: float) -> Array:
    """Least squares on first and second derivatives."""
    grid, side = observation.grid, len(psf)
    predicted, seen = rfft2(slopes, grid), rfft2(_slopes(observation.data[0, 0]))
    weights = 1 + gradient_power(grid) / 4
    normal = lags(squared_magnitude(predicted).sum(axis=0) * weights + 0j, grid, side - 1)
    target = lags((predicted.conj() * seen).sum(axis=0) * weights, grid, side // 2)
    normal[side - 1, side - 1] *= 1.01
    # A few edges stand for all, so the best sum is above 1. Holding it to 1 would cut faint tails.
    found = minimise(Toeplitz(normal), target[None], psf[None], rounds=3, unit_sum=False)[0]
    if not found.any():
        return psf
    # A hand that pauses makes a tall peak, by which the rest of its path would look like noise.
    values = np.sort(found, axis=None)
    typical = values[np.searchsorted(values.cumsum(), values.sum() / 2)]
    return pruned(found, floor=min(1 / 20, floor * typical / values[-1]), least_island=0.02)
