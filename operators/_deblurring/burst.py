"""The PSFs of several frames of one scene, by alternating minimisation (Šroubek and Flusser 2003).

The PSF step works on gradients, which leaves its minimum in place and conditions it far better.
The constants suit frames whose standard deviation is about 0.2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from nodeflow import Pixels, progress

from .admm import GradientPrior
from .boundary import Observation
from .fourier import to_planes
from .normal_matrices import adjoint_product, normal_matrix
from .optimizers import Optimizer, image_step, psf_step
from .psfs import centre_of_mass, impulse, moved, pruned
from .simplex import Array, minimise

MOST_UNKNOWNS = 8000
"""Of all the PSFs that are solved for together. Their coupling matrix then takes 256 MB."""
# Real frames are not quite convolutions of one scene, and such errors weigh less in hᵀRh if the
# PSFs spread. So γ falls from its most once the errors, taken as noise, pass this size.
_GAMMA, _TOLERANCE = 20, 0.004
_FIRST_WEIGHT = 0.03  # a cartoon of the scene at first keeps the PSFs from staying points
_NOISE_SHARE = 0.9  # taking all of it could leave the matrix indefinite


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


def slopes(pixels: Pixels) -> Pixels:
    planes = to_planes(pixels)
    return np.concatenate([np.diff(planes, axis=1)[:, :, :-1], np.diff(planes, axis=2)[:, :-1]])


def coupling_matrix(frames: Sequence[Pixels], side: int, sigma: float) -> Array:
    """R, such that hᵀRh = Σ‖zᵢ∗hⱼ − zⱼ∗hᵢ‖² for the frames' gradients, less the noise's share.

    The true PSFs make this zero, whatever the scene is (Harikumar and Bresler 1999).
    """
    planes, count, one = list(map(slopes, frames)), len(frames), np.eye(side, dtype=np.float32)
    second = 2 * one - np.eye(side, k=1, dtype=np.float32) - np.eye(side, k=-1, dtype=np.float32)
    noise = np.kron(second, one) + np.kron(one, second)
    noise *= _NOISE_SHARE * sigma**2 * planes[0][:, side - 1 :, side - 1 :].size / 2
    matrix = np.zeros((count, side**2, count, side**2), np.float32)
    for i, j in progress(list(combinations_with_replacement(range(count), 2))):
        product = normal_matrix(planes[j], planes[i], side)
        if i != j:
            matrix[i, :, j], matrix[j, :, i] = -product, -product.T
            continue
        for other in set(range(count)) - {i}:
            matrix[other, :, other] += product - noise
    return matrix.reshape(count * side**2, -1)


class DataFit:
    """½‖h∗u − z‖² for each frame, as a function of its PSF, for a given scene."""

    def __init__(self, scene: Pixels, frames: Sequence[Pixels], side: int) -> None:
        inside = (slice(None), *[slice(side // 2, -(side // 2))] * 2)
        sharp, seen = slopes(scene), [slopes(frame)[inside] for frame in frames]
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


def alternate(
    frames: Sequence[Pixels],
    coupling: Array,
    gamma: float | None,
    prior: GradientPrior,
    iterations: int,
    optimizer: Optimizer,
) -> tuple[Array, Pixels, list[dict[str, float]]]:
    """The PSFs, the scene that they were last fitted to, and a row of history for each round."""
    side = round((len(coupling) / len(frames)) ** 0.5)
    reliance = most = _GAMMA / (len(frames) - 1)
    psfs, history = np.array([impulse(side)] * len(frames)), []
    weights = np.geomspace(max(_FIRST_WEIGHT, 2 * prior.weight), 2 * prior.weight, iterations)
    for turn, weight in enumerate(progress(weights), 1):
        observation = Observation.of(frames, list(psfs))
        scene = observation.cropped(
            image_step(optimizer, observation, prior._replace(weight=weight))
        )
        fit = DataFit(scene, frames, side)
        problem = PsfProblem(fit.matrix, coupling, reliance if gamma is None else gamma)
        before, psfs = psfs, psf_step(optimizer, problem, fit.targets, psfs)
        psfs = np.array([pruned(psf, floor=0.01, least_island=0.02) for psf in psfs])
        error = _disagreement(coupling, psfs, scene.size)
        reliance = most / (1 + error / _TOLERANCE**2)
        misfit = 2 * fit.costs(psfs).mean() / scene.size
        change = np.linalg.norm(psfs - before) / np.linalg.norm(psfs)
        history.append({"iteration": turn, "misfit": float(misfit), "psf_change": float(change)})
        if turn < iterations:
            psfs = _centred(psfs)
    return psfs, scene, history


def _disagreement(coupling: Array, psfs: Array, size: int) -> float:
    """The variance of the white noise that would leave as much of hᵀRh as there is."""
    flat, wide = psfs.ravel().astype(np.float32), np.pad(psfs, ((0, 0), (1, 1), (1, 1)))
    roughness = sum(np.sum(np.diff(wide, axis=axis) ** 2) for axis in (1, 2))
    return max(float(flat @ coupling @ flat / (roughness * (len(psfs) - 1) * size)), 0)


def _centred(psfs: Array) -> Array:
    """A shift of all the PSFs only moves the scene. Keep them in the middle, if they still fit."""
    total = psfs.mean(axis=0)
    shift = np.trunc(-centre_of_mass(total) * 1.3).clip(-1, 1).astype(int)
    for axis in (0, 1):
        if shift[axis] and total.take(-1 if shift[axis] > 0 else 0, axis).sum() > 0.01:
            shift[axis] = 0
    return np.array([moved(psf, shift) for psf in psfs])
