"""Deconvolution with a denoiser in the place of a prior."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from nodeflow import Pixels, progress

from ..imaging.boundary import Observation
from ..imaging.fourier import to_planes
from ..imaging.tiling import row_bands
from ..threads import quiet_map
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
_RELAXATION = 1.5  # α (Boyd et al. 2011, section 3.4.3)
_WARM_START_ITERATIONS = 20  # of total variation
_INNER_ITERATIONS = 6  # of the ADMM that takes the step for x
_INNER_RHO = 0.2  # the penalty parameter of that ADMM


def plug_and_play(blurred: Blurred, denoise: Denoiser, strength: float, iterations: int) -> Pixels:
    """Deconvolve by plug-and-play ADMM (Venkatakrishnan, Bouman and Wohlberg 2013).

    z starts as the result of total variation. Round k has a falling noise level σₖ, and a penalty
    parameter ρ in proportion to strength·σ²/σₖ²:

        x = argmin ½‖h∗x − y‖² + ½ρ·‖x − (z − u)‖²
        x = α·x + (1 − α)·z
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
        scene, blurred_scene = _warm_start(observation, sigma, scale)
        multiplier = np.zeros_like(scene)
        data_term = admm.DataTerm(observation, _INNER_RHO)
        data_term.target = blurred_scene
        for denoiser_sigma in progress(schedule):
            rho = _RHO_FACTOR * strength * (sigma / denoiser_sigma) ** 2
            deconvolved = _deconvolve_near(scene - multiplier, rho, observation, data_term)
            noisy = _RELAXATION * deconvolved + (1 - _RELAXATION) * scene + multiplier
            denoised = denoise(noisy.transpose(1, 2, 0), denoiser_sigma)
            scene = np.ascontiguousarray(to_planes(denoised))
            multiplier = noisy - scene
        return scene

    return solve_in_tiles(blurred, solve)


def _deconvolve_near(
    center: Pixels, rho: float, observation: Observation, data_term: admm.DataTerm
) -> Pixels:
    """Approach the x that minimises ½‖h∗x − y‖² + ½ρ·‖x − center‖², by the inner ADMM.

    That goes on from the round before: `data_term` holds its state, with Hx as the target.
    """
    scene_step = admm.SceneStep(observation, np.array([_INNER_RHO / rho]), prior_power=1)
    scene = np.empty_like(center)
    for _ in progress(range(_INNER_ITERATIONS)):
        quiet_map(data_term.update, row_bands(observation.grid))
        scene_step(data_term.target, center, scene)
    return scene


def _warm_start(observation: Observation, sigma: float, scale: float) -> tuple[Pixels, Pixels]:
    """Estimate x and Hx with a few steps of total variation."""
    channels = observation.data.shape[1]
    weight = admm.default_weight(sigma, scale, channels)
    prior = admm.GradientPrior(weight, contrast=admm.CONTRAST * scale)
    return admm.solve(observation, prior, _WARM_START_ITERATIONS)
