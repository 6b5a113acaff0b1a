"""Deconvolution of one or more frames under a prior on gradients, by ADMM.

Each frame's blurred scene v = Hx and the gradient g = ∇x are split off as variables of their own.
The step for x is then a division of spectra, and those for v and g work pixel by pixel, which is
what lets pixels be unseen or clipped (Almeida and Figueiredo 2013).

ρ is ADMM's penalty parameter, and u a scaled multiplier. Steps are over-relaxed by α, which is
`kernels.splitting.RELAXATION` (Boyd et al. 2011, section 3.4.3).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nodeflow import Pixels, progress

from ..imaging.boundary import Observation
from ..imaging.fourier import Spectrum, gradient_power, irfft2, rfft2, squared_magnitude
from ..imaging.penalties import shrinkage_table

CONTRAST = 0.04
"""The step from which a gradient is an edge, as a fraction of full scale. Chosen by trial."""

REFERENCE_SIGMA = 0.01
"""The noise, as a fraction of full scale, about which defaults that follow σ are written."""

# The power law of `default_weight`, tuned on Kodak's and scikit-image's photographs.
_REFERENCE_WEIGHT = 0.001  # for a grey picture from 0 to 1, with noise of REFERENCE_SIGMA
_SIGMA_EXPONENT = 1.5
_CHANNELS_EXPONENT = 0.2

# These set the two ρ, and so only how fast ADMM converges. Both chosen by trial.
SHRINKAGE_THRESHOLD = 0.7  # weight/ρ of the prior, in units of the contrast K
DATA_RHO_FACTOR = 0.7  # ρ of the data, over the root of the prior's ρ per frame

cached_shrinkage_table = lru_cache(maxsize=16)(shrinkage_table)


class GradientPrior(NamedTuple):
    """The prior weight·K·Σφ(‖∇x‖/K), summed over pixels and channels."""

    weight: float
    penalty: str = "total_variation"
    """φ, a key of `penalties.PENALTIES`."""
    contrast: float = CONTRAST
    """K, on the scale of the pixels."""
    coupled: bool = True
    """Whether ‖∇x‖ is the root mean square over all channels, so that they share their edges."""


def default_weight(sigma: float, scale: float, channels: int = 1) -> float:
    """Choose a prior's weight, by a power law through the best ones for many blurs and noises.

    Args:
        sigma: The noise's standard deviation, on the scale of the pixels.
        scale: The difference between black and white.
        channels: The number of channels that the prior couples.
    """
    relative_noise = sigma / scale / REFERENCE_SIGMA
    gray_weight = _REFERENCE_WEIGHT * scale * relative_noise**_SIGMA_EXPONENT
    return float(gray_weight / channels**_CHANNELS_EXPONENT)


class DataTerm:
    """The split variable v = Hx of the data term, with its multiplier u.

    Without a prior, the step for x would be X = `numerator()`/`denominator`. A prior adds a term
    to each. Frame p has the weight wₚ.

    Attributes:
        denominator: Σ ρ·wₚ·|Hₚ|², (1, rows, columns // 2 + 1).
    """

    def __init__(self, observation: Observation, rho: float) -> None:
        from ..kernels.splitting import RELAXATION

        frame_rhos = rho * np.asarray(observation.frame_weights)
        frame_rhos = frame_rhos.reshape(-1, 1, 1, 1).astype(np.float32)
        self.denominator = (frame_rhos * squared_magnitude(observation.otf)).sum(axis=0)
        self._observation = observation
        self._adjoint = frame_rhos * observation.otf.conj()
        self._data_weight = np.float32(1 / (1 + rho))  # of y, in v's average of y and Hx + u
        # v and u, which start at y and 0, are held as the two combinations that the steps need.
        self._target = observation.data.copy()  # v − u
        self._carry = np.float32(1 - RELAXATION) * observation.data  # (1 − α)·v + u

    def numerator(self) -> Spectrum:
        """Compute Σ ρ·wₚ·Hₚ*·F(vₚ − uₚ), as (channels, rows, columns // 2 + 1)."""
        spectra = rfft2(self._target)
        spectra *= self._adjoint
        return spectra[0] if len(spectra) == 1 else np.asarray(spectra.sum(axis=0))

    def update(self, scene_spectrum: Spectrum) -> None:
        """Take the steps for v and u, given the new X."""
        from ..kernels.splitting import data_step

        observation = self._observation
        self._target = irfft2(observation.otf * scene_spectrum, observation.grid)
        data_step(
            self._target.reshape(-1),  # Hx on the way in, and v − u on the way out
            observation.data.reshape(-1),
            observation.state.reshape(-1),
            self._data_weight,
            self._carry.reshape(-1),
        )


def restore(observation: Observation, prior: GradientPrior, iterations: int) -> Pixels:
    """Minimise ½·Σ wₚ·‖hₚ∗x − yₚ‖² + prior(x) (Almeida and Figueiredo 2013).

    Unseen pixels are left out of the first term, and clipped ones count only where hₚ∗x is darker.

    Args:
        observation: The frames yₚ, with their blurs hₚ and weights wₚ.
        prior: The prior on the gradients of x.
        iterations: The number of ADMM steps.

    Returns:
        The scene x on the whole grid, (channels, rows, columns).
    """
    from ..kernels.splitting import prior_step

    grid = observation.grid
    frames, channels = observation.data.shape[:2]
    if channels > 1 and not prior.coupled:
        planes = [
            restore(observation.channel(index), prior, iterations)
            for index in progress(range(channels))
        ]
        return np.concatenate(planes)

    prior_rho = prior.weight / (SHRINKAGE_THRESHOLD * prior.contrast)
    data_rho = min(DATA_RHO_FACTOR * (prior_rho / frames) ** 0.5, 1)
    data_term = DataTerm(observation, data_rho)
    data_gain = 1 / (data_term.denominator + np.float32(prior_rho) * gradient_power(grid))
    prior_gain = np.float32(prior_rho) * data_gain
    shrinkage = cached_shrinkage_table(prior.penalty, SHRINKAGE_THRESHOLD)

    scene = np.zeros((channels, *grid), np.float32)
    prior_target = np.zeros_like(scene)  # ∇ᵀ(g − u)
    prior_carry = np.zeros((2, *scene.shape), np.float32)  # (1 − α)·g + u, across and down
    for _ in progress(range(iterations)):
        # X = (numerator + ρ·F(∇ᵀ(g − u))) / (denominator + ρ·|∇|²)
        spectrum = data_term.numerator()
        spectrum *= data_gain
        prior_spectrum = rfft2(prior_target)
        prior_spectrum *= prior_gain
        spectrum += prior_spectrum

        data_term.update(spectrum)
        scene = irfft2(spectrum, grid)
        # Shrink ∇x + u to get g. This writes to its last two arguments.
        prior_step(scene, shrinkage, float(prior.contrast), prior_carry, prior_target)
    return scene
