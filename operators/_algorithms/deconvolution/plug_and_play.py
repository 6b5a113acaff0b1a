"""Deconvolution with a denoiser in the place of a prior."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from nodeflow import Pixels, progress

from ..imaging.boundary import Observation
from ..imaging.fourier import irfft2, rfft2, to_planes
from . import admm
from .photograph import Blurred, solve_in_tiles

Denoiser: TypeAlias = Callable[[Pixels, float], Pixels]
"""Takes (H, W, C) and the standard deviation of its noise, both on the scale of the pixels.

It returns (H, W, C), or (H, W) if there is one channel.
"""

# The denoiser's σ in the first and the last round, in units of the error that deconvolution
# typically leaves; and the factor in ρ. Tuned on Kodak's and scikit-image's photographs.
_FIRST_DENOISER_SIGMA = 5
_LAST_DENOISER_SIGMA = 3.5
_RHO_FACTOR = 0.55

# These trade time for convergence, and were chosen by trial.
_WARM_START_ITERATIONS = 12  # of total variation
_INNER_ITERATIONS = 4  # of the ADMM that takes the step for x
_INNER_RHO = 0.1  # the penalty parameter of that ADMM


def plug_and_play(blurred: Blurred, denoise: Denoiser, strength: float, iterations: int) -> Pixels:
    """Deconvolve by plug-and-play ADMM (Venkatakrishnan, Bouman and Wohlberg 2013).

    z starts as the result of total variation. Round k has a falling noise level σₖ, and a penalty
    parameter ρ in proportion to strength·σ²/σₖ²:

        x = argmin ½‖h∗x − y‖² + ½ρ·‖x − (z − u)‖²
        z = denoise(x + u, σₖ)
        u = u + x − z

    Unseen and clipped pixels leave the first step without a closed form, so an inner ADMM takes it.

    Args:
        blurred: The photograph y, its PSF h and its noise σ.
        denoise: The denoiser.
        strength: The prior's weight, relative to the default. More is smoother.
        iterations: The number of rounds.

    Returns:
        The scene z, in the photograph's shape.
    """
    sigma = blurred.sigma
    scale = blurred.scale
    # The geometric mean of the noise and the reference noise.
    typical_error = (sigma / scale / admm.REFERENCE_SIGMA) ** 0.5 * admm.REFERENCE_SIGMA * scale
    schedule = np.geomspace(_FIRST_DENOISER_SIGMA, _LAST_DENOISER_SIGMA, iterations) * typical_error

    def solve(observation: Observation) -> Pixels:
        scene = _warm_start(observation, sigma, scale)
        multiplier = np.zeros_like(scene)
        data_term = admm.DataTerm(observation, _INNER_RHO)
        data_term.update(rfft2(scene))
        for denoiser_sigma in progress(schedule):
            rho = np.float32(_RHO_FACTOR * strength * (sigma / denoiser_sigma) ** 2)
            prior_spectrum = rho * rfft2(scene - multiplier)
            for _ in range(_INNER_ITERATIONS):
                spectrum = (data_term.numerator() + prior_spectrum) / (data_term.denominator + rho)
                data_term.update(spectrum)
            noisy = irfft2(spectrum, observation.grid) + multiplier
            denoised = denoise(noisy.transpose(1, 2, 0), denoiser_sigma)
            scene = np.ascontiguousarray(to_planes(denoised))
            multiplier = noisy - scene
        return scene

    return solve_in_tiles(blurred, solve)


def _warm_start(observation: Observation, sigma: float, scale: float) -> Pixels:
    """Estimate the scene with a few steps of total variation."""
    channels = observation.data.shape[1]
    weight = admm.default_weight(sigma, scale, channels)
    prior = admm.GradientPrior(weight, contrast=admm.CONTRAST * scale)
    return admm.restore(observation, prior, _WARM_START_ITERATIONS)
