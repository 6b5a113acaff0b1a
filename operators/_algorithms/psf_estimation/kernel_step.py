"""Solving for the PSF that blurs predicted edges into a photograph's (Cho and Lee 2009)."""

from nodeflow import Pixels

from ..arrays import Array
from ..imaging.boundary import Observation
from ..imaging.fourier import gradient_power, rfft2, squared_magnitude
from .active_set import Toeplitz, minimise
from .gradients import periodic_gradients
from .normal_matrices import central_lags

# Chosen by trial.
_SECOND_DERIVATIVE_WEIGHT = 0.25  # ω, against 1 for first derivatives
_RIDGE = 0.01  # ρ over the normal matrix's diagonal, so that it scales with g
_ACTIVE_SET_ROUNDS = 3  # few, because each step starts from the last PSF


def fit_kernel(gradients: Pixels, observation: Observation, start: Array) -> Array:
    """Fit a non-negative kernel h by least squares on first and second derivatives.

    With the residual r = h∗g − ∇y, it minimises ‖r‖² + ω‖∇r‖² + ρ‖h‖² subject to h ≥ 0.

    The sum of h is left free. A few predicted edges stand for all of the picture's, so the best
    sum is above 1, and holding it at 1 would cut off faint tails.

    Args:
        gradients: g, the predicted gradients of the sharp picture, as (2, rows, columns).
        observation: y, the blurred grey frame on its periodic grid.
        start: The last estimate of the PSF, as (side, side).

    Returns:
        h, as (side, side). It is neither pruned nor normalised, and is all zero if the predicted
        edges explain nothing.
    """
    grid = observation.grid
    side = len(start)
    predicted_spectrum = rfft2(gradients, grid)
    observed_spectrum = rfft2(periodic_gradients(observation.data[0, 0]))
    frequency_weights = 1 + _SECOND_DERIVATIVE_WEIGHT * gradient_power(grid)

    # The normal equations: g's autocorrelation, convolved with h, is g's correlation with ∇y.
    power_spectrum = squared_magnitude(predicted_spectrum).sum(axis=0) * frequency_weights
    autocorrelation = central_lags(power_spectrum, grid, side - 1)
    autocorrelation[side - 1, side - 1] *= 1 + _RIDGE  # lag 0 is the diagonal: this adds ρ
    cross_spectrum = (predicted_spectrum.conj() * observed_spectrum).sum(axis=0) * frequency_weights
    correlation = central_lags(cross_spectrum, grid, side // 2)
    return solve_normal_equations(autocorrelation, correlation, start, _ACTIVE_SET_ROUNDS)


def solve_normal_equations(
    autocorrelation: Array, correlation: Array, start: Array, rounds: int
) -> Array:
    """Minimise ½hᵀQh − bᵀh over one non-negative kernel h, whose sum is free.

    Args:
        autocorrelation: Q's entry for each offset, as (2·side − 1, 2·side − 1).
        correlation: b, as (side, side).
        start: The first guess at h, as (side, side).
        rounds: The most rounds of the active-set method.
    """
    kernel: Array = minimise(
        Toeplitz(autocorrelation), correlation[None], start[None], rounds, unit_sum=False
    )[0]
    return kernel
