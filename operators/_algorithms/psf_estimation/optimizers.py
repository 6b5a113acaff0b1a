"""The two steps of multichannel blind deconvolution, by each of the optimisers on offer."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from nodeflow import Pixels, progress

from ..arrays import Array
from ..deconvolution import admm
from ..deconvolution.admm import GradientPrior
from ..imaging.boundary import Observation
from ..imaging.fourier import apply_filter
from ..imaging.penalties import PENALTIES, unit_penalty
from ..pixel_states import SEEN
from .simplex import Quadratic, minimise, projected

Optimizer: TypeAlias = Literal["auto", "bfgs", "steepest_descent", "simplex"]
Energy: TypeAlias = Callable[[Array], tuple[float, Array]]

SIMPLEX_UNKNOWNS = 150
_STEPS = 60


def image_step(optimizer: Optimizer, observation: Observation, prior: GradientPrior) -> Pixels:
    if optimizer in ("auto", "simplex"):
        return admm.restore(observation, prior, iterations=8)
    descend = _bfgs if optimizer == "bfgs" else _steepest_descent
    return np.asarray(
        descend(image_energy(observation, prior), observation.data.mean(axis=0)), np.float32
    )


def image_energy(observation: Observation, prior: GradientPrior) -> Energy:
    """What `admm.restore` minimises, with the corner of φ at 0 rounded, and its gradient."""
    seen, (weight, penalty, contrast, coupled) = observation.state == SEEN, prior
    diffusivity = PENALTIES[penalty].diffusivity

    def energy(scene: Array) -> tuple[float, Array]:
        residual = (
            np.array([apply_filter(scene, blur) for blur in observation.otf]) - observation.data
        )
        residual *= seen
        slopes = [np.roll(scene, -1, axis) - scene for axis in (1, 2)]
        squares = np.square(slopes).sum(axis=0)
        t = np.sqrt((squares.mean(axis=0) if coupled else squares) / contrast**2 + 1e-3)
        value = (
            np.sum(residual**2) / 2
            + weight * contrast * scene.size * unit_penalty(penalty, t).mean()
        )
        flux = weight / contrast * diffusivity(t) / diffusivity(np.ones(1)) * np.array(slopes)
        gradient = apply_filter(residual, observation.otf.conj()).sum(axis=0)
        return float(value), gradient + np.roll(flux[0], 1, 1) + np.roll(flux[1], 1, 2) - flux.sum(
            axis=0
        )

    return energy


def psf_step(optimizer: Optimizer, quadratic: Quadratic, target: Array, psfs: Array) -> Array:
    if optimizer == "auto":
        return minimise(quadratic, target, psfs, rounds=6)
    scale = abs(quadratic.times(psfs)).max() + 1e-30

    def energy(trial: Array) -> tuple[float, Array]:
        product = quadratic.times(trial)
        return float(np.sum(trial * (product / 2 - target)) / scale), (product - target) / scale

    if optimizer == "steepest_descent":
        return _steepest_descent(energy, psfs, projected)

    def normalised(amounts: Array) -> Array:
        return np.asarray(abs(amounts) / (abs(amounts).sum(axis=(1, 2), keepdims=True) + 1e-30))

    def of_amounts(amounts: Array) -> tuple[float, Array]:
        """With h = x/Σx, only x ≥ 0 is left as a constraint."""
        value, slope = energy(trial := normalised(amounts))
        slope = slope - (slope * trial).sum(axis=(1, 2), keepdims=True)
        return value, slope / (amounts.sum(axis=(1, 2), keepdims=True) + 1e-30)

    if optimizer == "bfgs":
        return normalised(_bfgs(of_amounts, psfs, least=0))
    return normalised(_nelder_mead(lambda amounts: energy(normalised(amounts))[0], psfs))


def _steepest_descent(
    energy: Energy, point: Array, project: Callable[[Array], Array] = np.asarray
) -> Array:
    """Each step is doubled from the last, and then halved until it goes down."""
    (value, slope), step = energy(point), 0.5
    for _ in progress(range(2 * _STEPS)):
        trial = project(point - step * slope)
        if (found := energy(trial))[0] < value:
            point, (value, slope), step = trial, found, 1.5 * step
        else:
            step /= 2
    return point


def _bfgs(energy: Energy, start: Array, least: float | None = None) -> Array:
    from scipy.optimize import Bounds, minimize

    steps = progress(range(_STEPS))

    def flat(point: Array) -> tuple[float, Array]:
        value, slope = energy(point.reshape(start.shape))
        return value, slope.ravel().astype(np.float64)

    found = minimize(
        flat,
        start.ravel().astype(np.float64),
        jac=True,
        method="L-BFGS-B",
        bounds=None if least is None else Bounds(least, np.inf),
        callback=lambda _: next(steps, None),
        options={"maxiter": _STEPS, "ftol": 1e-12, "gtol": 1e-10},
    )
    return np.asarray(found.x.reshape(start.shape))


def _nelder_mead(cost: Callable[[Array], float], start: Array) -> Array:
    from scipy.optimize import minimize

    steps = progress(range(100 * start.size))
    corners = start.ravel() + 0.1 * np.eye(start.size + 1, start.size, -1)
    found = minimize(
        lambda point: cost(point.reshape(start.shape)),
        start.ravel(),
        method="Nelder-Mead",
        callback=lambda _: next(steps, None),
        options={"initial_simplex": corners, "adaptive": True, "maxiter": 100 * start.size},
    )
    return np.asarray(found.x.reshape(start.shape))
