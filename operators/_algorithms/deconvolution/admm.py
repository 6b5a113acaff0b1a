"""Minimising ½Σ‖hₚ∗x − yₚ‖² over the seen pixels, plus a prior, by ADMM.

The blurred scene and the prior's argument are split off as variables of their own, so the step
for x is a division of spectra, and the others work pixel by pixel (Almeida and Figueiredo 2013).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nodeflow import Pixels, progress

from ..imaging.boundary import Observation
from ..imaging.fourier import Spectrum, gradient_power, irfft2, rfft2, squared_magnitude
from ..imaging.penalties import shrinkage_table

_table = lru_cache(maxsize=16)(shrinkage_table)

CONTRAST = 0.04
"""The step from which a photograph's gradient is an edge, as a share of its full scale."""
_THRESHOLD = 0.7  # of each shrinkage, in contrasts; it sets only how fast ADMM converges


class GradientPrior(NamedTuple):
    """weight·K·φ(‖∇x‖/K), where K is `contrast`."""

    weight: float
    penalty: str = "total_variation"
    contrast: float = CONTRAST
    coupled: bool = True
    """Take the gradient's size over all channels together."""


def default_weight(sigma: float, scale: float, channels: int = 1) -> float:
    """A power law through the best weights for a range of photographs, blurs and noise levels."""
    return float(0.001 * scale * (sigma / scale / 0.01) ** 1.5 / channels**0.2)


class DataTerm:
    """The data's part in the step for x, whose spectrum is pull/stiffness without a prior."""

    def __init__(self, observation: Observation, coupling: float) -> None:
        from ..kernels.splitting import RELAXATION

        self._observation = observation
        self._share = np.float32(1 / (1 + coupling))
        couplings = np.reshape(
            coupling * np.asarray(observation.frame_weights), (-1, 1, 1, 1)
        ).astype(np.float32)
        self._adjoint = couplings * observation.otf.conj()
        self._wanted = observation.data.copy()
        self._rest = np.float32(1 - RELAXATION) * observation.data
        self.stiffness = (couplings * squared_magnitude(observation.otf)).sum(axis=0)

    def pull(self) -> Spectrum:
        spectra = rfft2(self._wanted)
        spectra *= self._adjoint
        return spectra[0] if len(spectra) == 1 else np.asarray(spectra.sum(axis=0))

    def follow(self, scene: Spectrum) -> None:
        from ..kernels.splitting import data_step

        seen = self._observation
        self._wanted = irfft2(seen.otf * scene, seen.grid)
        flat = self._wanted.reshape(-1), seen.data.reshape(-1), seen.state.reshape(-1)
        data_step(*flat, self._share, self._rest.reshape(-1))


def restore(observation: Observation, prior: GradientPrior, iterations: int) -> Pixels:
    """The scene, on the whole grid."""
    from ..kernels.splitting import prior_step

    grid, channels = observation.grid, observation.data.shape[1]
    if channels > 1 and not prior.coupled:
        parts = (observation.channel(index) for index in progress(range(channels)))
        return np.concatenate([restore(part, prior, iterations) for part in parts])
    coupling = prior.weight / (_THRESHOLD * prior.contrast)
    data = DataTerm(observation, min(0.7 * (coupling / len(observation.data)) ** 0.5, 1))
    easing = 1 / (data.stiffness + np.float32(coupling) * gradient_power(grid))
    table, prior_easing = _table(prior.penalty, _THRESHOLD), np.float32(coupling) * easing
    scene = np.zeros((channels, *grid), np.float32)
    rest, divergence = np.zeros((2, *scene.shape), np.float32), np.zeros_like(scene)
    for _ in progress(range(iterations)):
        spectrum = data.pull()
        spectrum *= easing
        from_prior = rfft2(divergence)
        from_prior *= prior_easing
        spectrum += from_prior
        data.follow(spectrum)
        scene = irfft2(spectrum, grid)
        prior_step(scene, table, float(prior.contrast), rest, divergence)
    return scene
