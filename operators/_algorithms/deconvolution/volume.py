"""Richardson–Lucy for volumes, (slices, rows, columns), under the model y = Poisson(Hx + b)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, progress, report_choice

from ..imaging.volume_blocks import MAX_MARGIN, Block, span_of, split_volume
from ..imaging.volume_blur import VolumeBlur, cropped_kernel
from ..pixel_states import CLIPPED, SEEN, UNSEEN
from .richardson_lucy import successive_estimates

# Guards against zeros. All chosen by trial.
_DARKEST_DATA = 1e-4  # the data is lifted to at least this fraction of its range
_DATA_OVER_FLOOR = 100  # estimates are kept above the darkest data divided by this
_MIN_COVERAGE = 0.1  # of HᵀM1; it damps the points of which little light falls in the volume
_MEAN_WEIGHT = 1e-3  # as a coverage: points with less start from the volume's mean
_FLAT_GRADIENT = 1e-3  # of the data's range; total variation is quadratic below this

# Choosing the number of iterations. All chosen by trial.
_SAMPLE_SHAPE = (64, 128, 128)
_HELD_OUT_SHARE = 0.1
_MAX_ITERATIONS = 200
_MIN_IMPROVEMENT = 1e-3  # the relative fall in the held-out error that counts as one
_PATIENCE = 8  # steps with no improvement, after which the search ends

# The darkest level is this quantile of the means of squares of this side. Chosen by trial.
_DARK_QUANTILE = 0.01
_DARK_SIDE = 8


@dataclass(frozen=True)
class BlurredVolume:
    """A volume to restore, and how it was recorded."""

    voxels: Pixels
    kernel: Pixels
    """The 3-D PSF, which has odd sides and sums to 1."""
    background: float = 0
    """The level b that is recorded where there is no specimen."""
    white: float | None = None
    """The level from which voxels count as clipped, or None if none do."""
    missing: NDArray[np.bool_] | None = None
    """True where nothing was measured."""
    periodic: bool = False
    """Whether opposite faces join. Otherwise the scene beyond them is estimated."""
    voxel_size: tuple[float, ...] = (1, 1, 1)
    """In any unit. Total variation uses the proportions."""


class _Levels(NamedTuple):
    """Intensities that are measured on the whole volume, so that its blocks are solved alike."""

    pedestal: np.float32
    """Added to both y and b, which makes the data positive (Snyder, Hammoud and White 1993)."""
    floor: np.float32
    """The least estimate. A voxel that reached 0 would stay there."""
    flat_gradient: np.float32


class _Observation(NamedTuple):
    """A block on its periodic grid."""

    data: Pixels
    """y, with the pedestal."""
    state: NDArray[np.uint8]
    """UNSEEN, SEEN or CLIPPED, for each voxel."""
    background: np.float32
    """b, with the pedestal."""
    blur: VolumeBlur


def deconvolve_volume(
    blurred: BlurredVolume,
    iterations: int | None = None,
    tv_weight: float = 0,
    accelerate: bool = True,
) -> Pixels:
    """Repeat x ← x·(1 + HᵀM(y/(Hx + b) − 1)/HᵀM1) / (1 − λ·div(∇x/|∇x|)), block by block.

    M is the mask of the voxels that were seen (Bertero and Boccacci 2005), and the divisor is
    total variation (Dey et al. 2006).

    Args:
        blurred: The volume y, its PSF and its background b.
        iterations: The number of steps. By default it is found by cross-validation.
        tv_weight: λ, from 0 to 0.1.
        accelerate: Whether to extrapolate between steps (Biggs and Andrews 1997).

    Returns:
        The scene x, in the volume's shape. It has no background, and is nowhere negative.
    """
    solver = _Solver(blurred, tv_weight, accelerate)
    blocks = split_volume(blurred.voxels.shape, solver.kernel.shape, blurred.periodic)
    result = np.zeros(blurred.voxels.shape, np.float32)
    for block in progress(blocks):
        if iterations is None:
            iterations = solver.choose_iterations()
            report_choice("iterations", iterations)
        block.add_to(result, solver.solve(block, iterations))
    return np.maximum(result, 0, out=result)


def darkest_level(voxels: Pixels, missing: NDArray[np.bool_] | None = None) -> float:
    """Estimate the level of a volume's darkest parts, with most of their noise averaged away."""
    height, width = (min(_DARK_SIDE, side) for side in voxels.shape[1:])
    rows = voxels.shape[1] // height
    columns = voxels.shape[2] // width
    window = np.s_[:, : rows * height, : columns * width]
    squares = (len(voxels), rows, height, columns, width)
    means = voxels[window].reshape(squares).mean(axis=(2, 4))
    if missing is not None:
        whole = ~missing[window].reshape(squares).any(axis=(2, 4))
        means = means[whole] if whole.any() else means
    return float(np.quantile(means, _DARK_QUANTILE))


def curvature(scene: Pixels, voxel_size: tuple[float, ...], flat: float) -> Iterator[Pixels]:
    """Yield div(∇x/√(|∇x|² + flat²)) slice by slice, so that it takes little memory.

    Differences are periodic, and distances are in units of a voxel's shortest side. A slice of x
    may be changed once its curvature has been yielded.
    """
    weights = (min(voxel_size) / np.array(voxel_size)).astype(np.float32)

    def normals(plane: Pixels, next_plane: Pixels) -> Pixels:
        gradient = np.stack([next_plane, np.roll(plane, -1, 0), np.roll(plane, -1, 1)])
        gradient -= plane
        gradient *= weights[:, None, None]
        gradient /= np.sqrt(np.square(gradient).sum(axis=0) + np.float32(flat) ** 2)
        gradient *= weights[:, None, None]  # for the divergence
        return gradient

    last = normals(scene[-1], scene[0])
    previous = last
    for index in range(len(scene)):
        current = normals(scene[index], scene[index + 1]) if index + 1 < len(scene) else last
        divergence = current.sum(axis=0)
        divergence -= previous[0]
        divergence -= np.roll(current[1], 1, 0)
        divergence -= np.roll(current[2], 1, 1)
        yield divergence
        previous = current


class _Solver:
    """The iteration, with what all blocks of a volume share."""

    def __init__(self, blurred: BlurredVolume, tv_weight: float, accelerate: bool) -> None:
        self.blurred = blurred
        self.tv_weight = np.float32(tv_weight)
        self.accelerate = accelerate
        self.levels = _measure_levels(blurred)
        self.kernel = blurred.kernel
        if not blurred.periodic:
            # Light from further away would cross the margin, or joins no two voxels of the volume.
            reach = [min(length - 1, MAX_MARGIN) for length in blurred.voxels.shape]
            self.kernel = cropped_kernel(blurred.kernel, reach)

    def solve(self, block: Block, iterations: int) -> Pixels:
        """Estimate the scene on a block's grid."""
        estimates = self._estimates(self._observe(block))
        for _ in progress(range(iterations)):
            scene = next(estimates)
        return scene

    def choose_iterations(self) -> int:
        """Hide some voxels of a sample, and find the number of steps that predicts them best.

        Once the steps fit noise, the prediction stops improving. This needs no model of the noise
        or of the specimen, but the noise of neighbouring voxels must be independent.
        """
        observation = self._observe(self._sample())
        seen = np.flatnonzero(observation.state == SEEN)
        held_out = seen[np.random.default_rng(0).random(len(seen)) < _HELD_OUT_SHARE]
        if len(held_out) == 0:
            return 1
        observation.state.reshape(-1)[held_out] = UNSEEN
        recorded = observation.data.reshape(-1)[held_out]

        estimates = self._estimates(observation)
        least_error = math.inf
        best_count = 1
        for count in range(1, _MAX_ITERATIONS + 1):
            for _ in progress([count]):  # the length is unknown, so this only allows cancelling
                predicted = observation.blur.forward(next(estimates)).reshape(-1)[held_out]
            predicted = predicted.clip(0) + observation.background
            # Square roots give photon noise one variance at every brightness.
            residual = np.sqrt(recorded) - np.sqrt(predicted)
            error = float(np.square(residual, dtype=np.float64).mean())
            if error < least_error * (1 - _MIN_IMPROVEMENT):
                least_error = error
                best_count = count
            if count - best_count >= _PATIENCE:
                break
        return best_count

    def _sample(self) -> Block:
        """Find a block of at most `_SAMPLE_SHAPE` that holds much of the light."""
        window = self.blurred.voxels
        spans = []
        for axis, psf_side in enumerate(self.kernel.shape):
            length = window.shape[axis]
            side = min(length, _SAMPLE_SHAPE[axis])
            other_axes = tuple(other for other in range(3) if other != axis)
            light = window.sum(axis=other_axes, dtype=np.float64)
            start = int(np.convolve(light, np.ones(side), "valid").argmax())
            window = window[(slice(None),) * axis + (slice(start, start + side),)]
            periodic = self.blurred.periodic and side == length
            spans.append(span_of(np.arange(start, start + side), psf_side, periodic))
        return Block(*spans)

    def _observe(self, block: Block) -> _Observation:
        """Put a block on its grid."""
        voxels = block.cut_from(self.blurred.voxels)
        data = np.zeros(block.grid, np.float32)
        data[block.inside] = voxels + self.levels.pedestal
        state = np.full(block.grid, UNSEEN, np.uint8)
        state[block.inside] = SEEN
        if self.blurred.white is not None:
            state[block.inside][voxels >= np.float32(self.blurred.white)] = CLIPPED
        if self.blurred.missing is not None:
            state[block.inside][block.cut_from(self.blurred.missing)] = UNSEEN
        background = np.float32(self.blurred.background) + self.levels.pedestal
        return _Observation(data, state, background, VolumeBlur(self.kernel, block.grid))

    def _estimates(self, observation: _Observation) -> Iterator[Pixels]:
        """Start the iteration on one block."""
        from ..kernels.splitting import growth_step, ratio_step

        data, state, background, blur = observation
        floor = self.levels.floor
        # HᵀM1: how much of each point's light falls on voxels that were seen.
        coverage = blur.adjoint((state != UNSEEN).astype(np.float32)).clip(0)
        gain = (1 / coverage.clip(_MIN_COVERAGE)).reshape(-1)

        def step(scene: Pixels, out: Pixels) -> None:
            ratio = blur.forward(scene)
            ratio += background
            # In place, Hx + b becomes M(y/(Hx + b) − 1).
            ratio_step(ratio.reshape(-1), data.reshape(-1), state.reshape(-1), floor)
            correction = blur.adjoint(ratio)
            if self.tv_weight:
                self._divide_by_total_variation(scene, out)
                scene = out
            growth_step(scene.reshape(-1), correction.reshape(-1), gain, out.reshape(-1))
            np.maximum(out, floor, out=out)

        start = _first_estimate(observation, coverage).clip(floor)
        return successive_estimates(step, start, floor, self.accelerate)

    def _divide_by_total_variation(self, scene: Pixels, out: Pixels) -> None:
        """Write x/(1 − λ·div(∇x/|∇x|)) to `out`, which may be `scene`."""
        planes = curvature(scene, self.blurred.voxel_size, float(self.levels.flat_gradient))
        for index, divergence in enumerate(planes):
            out[index] = scene[index] / (1 - self.tv_weight * divergence)


def _measure_levels(blurred: BlurredVolume) -> _Levels:
    voxels = blurred.voxels
    seen = True if blurred.missing is None or blurred.missing.all() else ~blurred.missing
    lowest = float(voxels.min(where=seen, initial=np.inf))
    highest = float(voxels.max(where=seen, initial=-np.inf))
    scale = (highest - lowest) or abs(highest) or 1
    darkest = _DARKEST_DATA * scale
    return _Levels(
        pedestal=np.float32(max(darkest - lowest, 0)),
        floor=np.float32(darkest / _DATA_OVER_FLOOR),
        flat_gradient=np.float32(_FLAT_GRADIENT * scale),
    )


def _first_estimate(observation: _Observation, coverage: Pixels) -> Pixels:
    """Take y − b where it was seen, and elsewhere its average HᵀM(y − b)/HᵀM1. Then smooth it.

    The steps would never remove the data's finest noise. Smoothing with the PSF itself, as for a
    picture, would spread a widefield volume's haze, which takes several steps to gather again.
    """
    seen = observation.state != UNSEEN
    light = (observation.data - observation.background).clip(0)
    light *= seen
    mean = light.sum(dtype=np.float64) / max(np.count_nonzero(seen), 1)
    estimate = observation.blur.adjoint(light)
    estimate += np.float32(_MEAN_WEIGHT * mean)
    estimate /= coverage + np.float32(_MEAN_WEIGHT)
    np.copyto(estimate, light, where=seen)
    return _smoothed(estimate)


def _smoothed(volume: Pixels) -> Pixels:
    """Convolve periodically with [1, 2, 1]/4 along each axis, slice by slice for the cache."""
    result = np.empty_like(volume)
    for index in range(len(volume)):
        plane = volume[index - 1] + 2 * volume[index] + volume[(index + 1) % len(volume)]
        for axis in (0, 1):
            plane = np.roll(plane, 1, axis) + 2 * plane + np.roll(plane, -1, axis)
        result[index] = plane / 4**3
    return result
