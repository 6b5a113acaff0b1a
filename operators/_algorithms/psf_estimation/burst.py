"""The PSFs of several frames of one scene, by alternating minimisation (Šroubek and Flusser 2003).

The PSF step works on gradients, which leaves its minimum in place and conditions it far better.
The constants suit frames whose standard deviation is about 0.2.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nodeflow import Pixels, progress

from ..arrays import Array
from ..deconvolution.admm import GradientPrior
from ..imaging.boundary import Observation
from ..imaging.fourier import forward_differences
from .cross_relation import Coupling
from .normal_matrices import adjoint_product, normal_matrix
from .optimizers import Optimizer, image_step, psf_step
from .psf_arrays import centre_of_mass, impulse, moved, pruned
from .simplex import minimise

MOST_UNKNOWNS = 8000
"""Of all the PSFs that are solved for together. Their coupling matrix then takes 256 MB."""
# Real frames are not quite convolutions of one scene, and such errors weigh less in hᵀRh if the
# PSFs spread. So γ falls from its most once the errors, taken as noise, pass this size.
_GAMMA, _TOLERANCE = 40, 0.0025
_FIRST_GAMMA = 4  # before the errors are known
_FIRST_WEIGHT = 0.03  # a cartoon of the scene at first keeps the PSFs from staying points


@dataclass
class PsfProblem:
    """The Q of the PSF step: the data term's matrix for each frame, plus the frames' coupling."""

    own: Array
    coupling: Array | None = None
    gamma: float = 0

    def times(self, psfs: Array) -> Array:
        product = psfs.reshape(len(psfs), -1) @ self.own
        if self.coupling is not None:
            product += self.gamma * (self.coupling @ psfs.ravel().astype(np.float32)).reshape(
                product.shape
            )
        return np.asarray(product.reshape(psfs.shape))

    def part(self, places: Array) -> Array:
        frame, place = np.divmod(places, len(self.own))
        own = self.own[np.ix_(place, place)] * np.equal.outer(frame, frame)
        return np.asarray(
            own
            if self.coupling is None
            else own + self.gamma * self.coupling[np.ix_(places, places)]
        )


class DataFit:
    """½‖h∗u − z‖² for each frame, as a function of its PSF, for a given scene."""

    def __init__(self, scene: Pixels, frames: Sequence[Pixels], side: int) -> None:
        inside = (slice(None), *[slice(side // 2, -(side // 2))] * 2)
        sharp, seen = (
            forward_differences(scene),
            [forward_differences(frame)[inside] for frame in frames],
        )
        self.matrix = normal_matrix(sharp, sharp, side).astype(np.float64)
        self.targets = np.array([adjoint_product(sharp, blurred) for blurred in seen])
        self._constants = np.array([np.sum(it**2, dtype=np.float64) / 2 for it in seen])

    def costs(self, psfs: Array) -> Array:
        rest = (psfs * (PsfProblem(self.matrix).times(psfs) / 2 - self.targets)).sum(axis=(1, 2))
        return np.asarray(np.maximum(self._constants + rest, 1e-6 * self._constants + 1e-30))

    def best_psf(self, frame: int) -> Array:
        target = self.targets[frame : frame + 1]
        return np.asarray(
            minimise(PsfProblem(self.matrix), target, impulse(target.shape[1])[None], 20)[0]
        )


def probed_coupling(frames: Sequence[Pixels], side: int) -> Coupling:
    """With its noise put to the test of the PSFs that it alone would choose."""
    coupling, start = Coupling(frames, side), np.array([impulse(side)] * len(frames))
    problem = PsfProblem(np.zeros_like(coupling.noise), coupling.matrix, 1)
    coupling.unexplained(minimise(problem, np.zeros_like(start), start, rounds=7))
    return coupling


def alternate(
    frames: Sequence[Pixels],
    coupling: Coupling,
    gamma: float | None,
    prior: GradientPrior,
    iterations: int,
    optimizer: Optimizer,
) -> tuple[Array, Pixels, list[dict[str, float]]]:
    """The PSFs, the scene that they were last fitted to, and a row of history for each round."""
    side, others = coupling.side, len(frames) - 1
    reliance = _FIRST_GAMMA / others
    psfs, history = np.array([impulse(side)] * len(frames)), []
    weights = np.geomspace(max(_FIRST_WEIGHT, 2 * prior.weight), 2 * prior.weight, iterations)
    for turn, weight in enumerate(progress(weights), 1):
        observation = Observation.of(frames, list(psfs))
        scene = observation.cropped(
            image_step(optimizer, observation, prior._replace(weight=weight))
        )
        fit = DataFit(scene, frames, side)
        reliance = reliance if gamma is None else gamma
        own = fit.matrix - reliance * coupling.noise
        problem = PsfProblem(own, coupling.matrix, reliance)
        before, psfs = psfs, psf_step(optimizer, problem, fit.targets, psfs)
        psfs = np.array([pruned(psf, floor=0.01, least_island=0.02) for psf in psfs])
        reliance = _GAMMA / others / (1 + coupling.unexplained(psfs) / _TOLERANCE**2)
        misfit = 2 * fit.costs(psfs).mean() / scene.size
        change = np.linalg.norm(psfs - before) / np.linalg.norm(psfs)
        history.append({"iteration": turn, "misfit": float(misfit), "psf_change": float(change)})
        if turn < iterations:
            psfs = _centred(psfs)
    return psfs, scene, history


def _centred(psfs: Array) -> Array:
    """A shift of all the PSFs only moves the scene. Keep them in the middle, if they still fit."""
    total = psfs.mean(axis=0)
    shift = np.trunc(-centre_of_mass(total) * 1.3).clip(-1, 1).astype(int)
    for axis in (0, 1):
        if shift[axis] and total.take(-1 if shift[axis] > 0 else 0, axis).sum() > 0.01:
            shift[axis] = 0
    return np.array([moved(psf, shift) for psf in psfs])
