"""Minimising ½hᵀQh − bᵀh over PSFs, which are never negative and sum to 1."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from nodeflow import progress

from ..arrays import Array
from ..imaging.fourier import fast_shape, irfft2, rfft2


class Quadratic(Protocol):
    """The matrix Q, which need never be written out."""

    def times(self, psfs: Array) -> Array:
        """Qh, for h of the shape (PSFs, rows, columns)."""

    def part(self, places: Array) -> Array:
        """The rows and columns at some flat indices of h, which are in order."""


@dataclass
class Toeplitz:
    """The Q of one PSF whose entries depend only on the lag, which is 0 in the middle of `lags`."""

    lags: Array

    def times(self, psfs: Array) -> Array:
        side, shape = psfs.shape[-1], fast_shape(*self.lags.shape)
        whole = irfft2(rfft2(psfs, shape) * rfft2(self.lags, shape), shape)
        return whole[:, side - 1 : 2 * side - 1, side - 1 : 2 * side - 1]

    def part(self, places: Array) -> Array:
        rows, columns = np.divmod(places, (len(self.lags) + 1) // 2)
        offsets = rows * len(self.lags) + columns
        return np.asarray(
            self.lags.ravel()[self.lags.size // 2 + np.subtract.outer(offsets, offsets)]
        )


def minimise(
    quadratic: Quadratic, target: Array, start: Array, rounds: int = 12, unit_sum: bool = True
) -> Array:
    """By active sets (after Lawson and Hanson 1974): PSFs are sparse, so each system is small.

    Without `unit_sum`, the PSFs are only kept from being negative.
    """
    best, lowest, intake = start, np.inf, 1.0
    slope = quadratic.times(start) - target
    for _ in progress(range(rounds)):
        # Free the zeros that would gain most from rising.
        level = (slope * best).sum(axis=(1, 2), keepdims=True) * unit_sum
        gain = np.where(best > 0, 0, level - slope).ravel()
        count = min(
            int(intake * max(np.count_nonzero(best) / 2, 30 * len(best))),
            np.count_nonzero(gain > 0),
        )
        if count == 0 and lowest < np.inf:
            break
        free = np.union1d(np.flatnonzero(best), np.argsort(-gain)[:count])
        trial = _positive_solution(quadratic.part(free), target, best, free, unit_sum)
        trial_slope = quadratic.times(trial) - target
        cost = float(np.sum(trial * (trial_slope - target))) / 2
        if cost < lowest - 1e-8 * abs(cost):
            best, slope, lowest = trial, trial_slope, cost
        elif (intake := intake / 4) < 0.05:
            break
    return best


def _positive_solution(
    matrix: Array, target: Array, last: Array, free: Array, unit_sum: bool
) -> Array:
    """The minimum on as many of the free places as stay positive."""
    from scipy.linalg import LinAlgError, cho_factor, cho_solve

    matrix, ridge = matrix.astype(np.float64), 1e-9 * abs(np.diag(matrix)).mean() + 1e-30
    while True:
        sums = np.equal.outer(free // target[0].size, np.arange(len(target))).astype(float)
        try:
            factor = cho_factor(
                matrix + ridge * np.eye(len(free)), overwrite_a=True, check_finite=False
            )
        except LinAlgError:
            ridge *= 10
            continue
        # Where the matrix is not positive, the ridge holds h near its last value.
        pull = target.ravel()[free] + ridge * last.ravel()[free]
        solved = cho_solve(factor, np.column_stack([pull, sums]), check_finite=False)
        values, responses = solved[:, 0], solved[:, 1:]
        if unit_sum:
            values = values + responses @ np.linalg.solve(sums.T @ responses, 1 - sums.T @ values)
        if (kept := values > 0).all():
            psfs = np.zeros(target.shape)
            psfs.ravel()[free] = values
            return psfs
        free, matrix = free[kept], matrix[np.ix_(kept, kept)]


def projected(psfs: Array) -> Array:
    """The nearest PSFs to some arrays (Held, Wolfe and Crowder 1974)."""
    ordered = -np.sort(-psfs.reshape(len(psfs), -1), axis=1)
    levels = (ordered.cumsum(axis=1) - 1) / np.arange(1, psfs[0].size + 1)
    return np.asarray((psfs - levels.max(axis=1)[:, None, None]).clip(0))
