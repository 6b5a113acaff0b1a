"""Deconvolution of one or more frames under a prior on gradients, by ADMM.

Each frame's blurred scene v = Hx and the gradient g = ∇x are split off as variables of their own.
The step for x is then a division of spectra, and those for v and g work pixel by pixel, which is
what lets pixels be unseen or clipped (Almeida and Figueiredo 2013).

ρ is ADMM's penalty parameter, and u a scaled multiplier. Steps are over-relaxed by α, which is
`kernels.splitting.RELAXATION` (Boyd et al. 2011, section 3.4.3).
"""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nodeflow import Pixels, progress

from ..arrays import Array
from ..imaging.boundary import Observation
from ..imaging.fourier import gradient_power, make_filters, squared_magnitude
from ..imaging.penalties import shrinkage_table
from ..imaging.tiling import row_bands
from ..threads import quiet_map

if TYPE_CHECKING:
    from ..kernels.splitting import Shrinkage

CONTRAST = 0.04
"""The step from which a gradient is an edge, as a fraction of full scale. Chosen by trial."""

REFERENCE_SIGMA = 0.01
"""The noise, as a fraction of full scale, about which defaults that follow σ are written."""

# The power law of `default_weight`, tuned on Kodak's and scikit-image's photographs.
_REFERENCE_WEIGHT = 0.001  # for a grey picture from 0 to 1, with noise of REFERENCE_SIGMA
_SIGMA_EXPONENT = 1.5
_CHANNELS_EXPONENT = 0.2

# These set each ρ, and so only how fast ADMM converges. All chosen by trial.
SHRINKAGE_THRESHOLD = 0.7  # weight/ρ of the prior, in units of the contrast K
DATA_RHO_FACTOR = 0.7  # ρ of the data, over the root of the prior's ρ per frame
_BOUND_RHO_SHARE = np.float32(0.5)  # ρ of a lower bound, over the prior's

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
    """The split variable v = Hx of the data term ½·Σ w·(v − y)², with its multiplier u.

    Args:
        observation: The frames y.
        rho: The penalty parameter.
        weights: w for each pixel of the grid, (rows, columns). By default it is 1.

    Attributes:
        target: v − u, in the shape of the frames. `SceneStep` replaces it by Hx, and `update`
            turns that into the next v − u.
    """

    def __init__(self, observation: Observation, rho: float, weights: Pixels | None = None) -> None:
        from ..kernels.splitting import RELAXATION

        self.target = observation.data.copy()
        self._observation = observation
        # The share of y, in v's average of y and Hx + u.
        self._share = np.float32(1 / (1 + rho))
        self._shares = (
            None if weights is None else np.asarray(weights / (weights + rho), np.float32)
        )
        self._rest = np.float32(1 - RELAXATION) * observation.data  # v starts at y, and u at 0

    def update(self, band: slice) -> None:
        """Take the steps for v and u in a band of rows."""
        from ..kernels.splitting import data_step, weighted_data_step

        for frame, channel in np.ndindex(self._rest.shape[:2]):
            target = self.target[frame, channel, band].reshape(-1)
            data = self._observation.data[frame, channel, band].reshape(-1)
            state = self._observation.state[frame, channel, band].reshape(-1)
            rest = self._rest[frame, channel, band].reshape(-1)
            if self._shares is None:
                data_step(target, data, state, self._share, rest)
            else:
                weighted_data_step(target, data, state, self._shares[band].reshape(-1), rest)


class _PriorTerm:
    """The split variables g = ∇x and, under a lower bound, s = x, each with its multiplier u.

    Attributes:
        target: ∇ᵀ(g − u) + share·(s − u), as (channels, rows, columns). The share is that of the
            bound's ρ.
        power: |∇|² + share, at each frequency.
    """

    def __init__(self, first_frame: Pixels, prior: GradientPrior, bound: Pixels | None) -> None:
        from ..kernels.splitting import RELAXATION

        self.target = np.zeros_like(first_frame)
        self.power = gradient_power(first_frame.shape)
        self._shrinkage = _shrinkage(prior, channels=len(first_frame))
        self._rest = np.zeros((2, *first_frame.shape), np.float32)  # g starts at 0
        self._bound = bound
        if bound is not None:  # s starts at y
            self.target += _BOUND_RHO_SHARE * first_frame
            self.power += _BOUND_RHO_SHARE
            self._bound_rest = np.float32(1 - RELAXATION) * first_frame

    def update(self, scene: Pixels, band: slice) -> Pixels:
        """Take the steps in a band of rows, and return what to add to the target's next row."""
        from ..kernels.splitting import bound_step, prior_step

        next_row = prior_step(scene, self._shrinkage, band, self._rest, self.target)
        if self._bound is not None:
            for channel in range(len(scene)):
                bound_step(
                    scene[channel, band].reshape(-1),
                    self._bound[channel, band].reshape(-1),
                    _BOUND_RHO_SHARE,
                    self._bound_rest[channel, band].reshape(-1),
                    self.target[channel, band].reshape(-1),
                )
        return next_row


class SceneStep:
    """The step for x: X = (Σ rₚ·Hₚ*·F(aₚ) + F(b)) / (Σ rₚ·|Hₚ|² + Q).

    Frame p draws Hₚx toward aₚ, and the prior has the target b.

    Args:
        observation: The frames, with their blurs Hₚ.
        ratios: Each rₚ: the frame's ρ times its weight, over the prior's ρ.
        prior_power: Q at each frequency, or one for all.
    """

    def __init__(
        self, observation: Observation, ratios: Array, prior_power: Pixels | float
    ) -> None:
        otfs = observation.otf[:, 0]
        ratios = np.asarray(ratios, np.float32).reshape(-1, 1, 1)
        gain = 1 / ((ratios * squared_magnitude(otfs)).sum(axis=0) + prior_power)
        data_gains = otfs.conj()
        data_gains *= ratios * gain
        self._filters = make_filters(observation.grid, [gain, *data_gains], list(otfs))

    def __call__(self, data_targets: Pixels, prior_target: Pixels, scene: Pixels) -> None:
        """Write x to `scene`, and Hₚx over each aₚ of (frames, channels, rows, columns)."""
        for channel in range(len(scene)):
            frames = data_targets[:, channel]
            self._filters([prior_target[channel], *frames], [scene[channel], *frames])


def _shrinkage(prior: GradientPrior, channels: int) -> "Shrinkage":
    """Describe a prior's proximal operator to the kernels."""
    from ..kernels.splitting import Shrinkage

    scale = 1 / (channels * prior.contrast**2)
    if prior.penalty == "total_variation":
        return Shrinkage(np.float32(scale / SHRINKAGE_THRESHOLD**2), np.empty(0, np.float32))
    return Shrinkage(np.float32(scale), cached_shrinkage_table(prior.penalty, SHRINKAGE_THRESHOLD))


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
    channels = observation.data.shape[1]
    if channels > 1 and not prior.coupled:
        planes = [
            restore(observation.channel(index), prior, iterations)
            for index in progress(range(channels))
        ]
        return np.concatenate(planes)
    scene, _ = solve(observation, prior, iterations)
    return scene


def solve(
    observation: Observation,
    prior: GradientPrior,
    iterations: int,
    weights: Pixels | None = None,
    bound: Pixels | None = None,
) -> tuple[Pixels, Pixels]:
    """Do as `restore` does for coupled channels, with weights on the pixels and a lower bound.

    Args:
        observation: The frames yₚ, with their blurs hₚ and weights wₚ.
        prior: The prior on the gradients of x.
        iterations: The number of ADMM steps, at least 1.
        weights: Each pixel's weight in the data term, (rows, columns).
        bound: The least value of x, (channels, rows, columns).

    Returns:
        x as (channels, rows, columns) on the whole grid, and hₚ∗x in the shape of the frames.
    """
    frames = len(observation.data)
    prior_rho = prior.weight / (SHRINKAGE_THRESHOLD * prior.contrast)
    data_rho = min(DATA_RHO_FACTOR * (prior_rho / frames) ** 0.5, 1)
    ratios = data_rho / prior_rho * np.asarray(observation.frame_weights)
    data_term = DataTerm(observation, data_rho, weights)
    prior_term = _PriorTerm(observation.data[0], prior, bound)
    scene_step = SceneStep(observation, ratios, prior_term.power)
    scene = np.empty_like(prior_term.target)
    bands = row_bands(observation.grid)

    def update_band(band: slice) -> Pixels:
        data_term.update(band)
        return prior_term.update(scene, band)

    for iteration in progress(range(iterations)):
        if iteration > 0:
            for band, next_row in zip(bands, quiet_map(update_band, bands), strict=True):
                prior_term.target[:, band.stop % observation.grid[0]] += next_row
        scene_step(data_term.target, prior_term.target, scene)
    return scene, data_term.target
