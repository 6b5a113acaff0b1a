from itertools import product
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, Pixels, free_threads, parallel_map, progress

from .._algorithms.dct import dct_matrix
from .._algorithms.imaging.levels import full_scale
from .._algorithms.imaging.transforms import OPPONENT
from ._base import Denoiser

_TILE = 32, 96  # reference blocks, down and across


class Bm3d(Denoiser):
    """Block matching and 3-D filtering: the best of the denoisers here (Dabov et al. 2007).

    Similar 8×8 blocks are stacked, and shrunk together in a 3-D transform: first by a hard
    threshold, and then by Wiener gains taken from that first result. RGB is filtered in opponent
    colours, and matched on their brightness. The noise that overlapping blocks share is allowed
    for (Mäkinen, Azzari and Foi 2020).
    """

    stages: Literal["both", "first"] = Field(
        "both", description="`first` is more than twice as fast, and a little worse."
    )

    def run(self, image: Image) -> Image:
        return self.denoise(image)

    def denoised(self, image: Image, sigma: float) -> Image:
        mixing = np.asarray(
            OPPONENT if image.space.name == "rgb" else np.eye(image.channels), np.float32
        )
        # In units of σ about the mean, so that the arithmetic is the same on any scale.
        mean = np.float32(image.pixels.mean())
        planes = np.tensordot(
            mixing / np.float32(sigma), np.atleast_3d(image.pixels - mean), (1, 2)
        )
        first, second = _stages(LEVELS * sigma / full_scale(image.pixels), image.channels)
        result = planes
        for stage in progress([first, second] if self.stages == "both" else [first]):
            result = _filter(planes, result, stage)
        del planes
        pixels = np.tensordot(result, mixing * np.float32(sigma), (0, 0))
        pixels += mean
        return image.with_pixels(pixels)


class Stage(NamedTuple):
    hard: bool
    basis: Pixels
    level: float
    """The squared threshold, or the Wiener filter's noise, in units of a coefficient's variance."""
    group_size: int
    limit: float
    """The most that the mean squared difference of two blocks in a group may be."""


def _stages(sigma: float, channels: int) -> tuple[Stage, Stage]:
    """The settings, in units of σ. `sigma` is in 8-bit levels."""
    loose = 7 if sigma > 40 else 1
    first = Stage(True, _spline_basis(), 2.85**2, 16, 2 + loose * channels * 3000 / sigma**2)
    second = Stage(False, dct_matrix(8), 0.65, 32, loose * channels * 450 / sigma**2)
    return first, second


def _spline_basis() -> Pixels:
    """Three periodic levels of the wavelet bior1.5, with rows of length 1."""
    smoothing = np.array([3, -3, -22, 22, 128, 128, 22, -22, -3, 3])
    rows: list[np.ndarray] = []
    coarse: np.ndarray = np.eye(8)
    while len(coarse) > 1:
        rows.insert(0, coarse[::2] - coarse[1::2])
        coarse = np.tensordot(
            smoothing, [np.roll(coarse, 4 - i, axis=0)[::2] for i in range(10)], 1
        )
    basis = np.vstack([coarse, *rows])
    return np.asarray(basis / np.linalg.norm(basis, axis=1, keepdims=True), np.float32)


def _filter(noisy: Pixels, pilot: Pixels, stage: Stage) -> Pixels:
    """Each tile of references adds to all the blocks that it finds, so no work is done twice."""
    from .._algorithms.kernels.collaborative import filter_tile
    from .._algorithms.kernels.matching import BLOCK, REACH, STEP

    inverse = np.linalg.inv(stage.basis)
    overlaps = [
        np.sum(stage.basis[:, d:] * stage.basis[:, : BLOCK - d], 1) for d in range(BLOCK + 1)
    ]
    bases = (
        np.vstack([stage.basis, stage.basis.T, inverse, inverse.T, overlaps])
        .ravel()
        .astype(np.float32)
    )
    window = np.outer(*[np.kaiser(BLOCK, 2)] * 2).astype(np.float32)
    level, size = np.float32(stage.level), noisy.shape[1:]
    counts = [max(-(-(length - BLOCK) // STEP), 0) + 1 for length in size]
    sums, weights = np.zeros((2, *noisy.shape), np.float32)

    def work(corner: tuple[int, ...]) -> tuple[tuple[slice, ...], Pixels]:
        down, across = (
            min(most, count - at) for most, count, at in zip(_TILE, counts, corner, strict=True)
        )
        starts = [STEP * at - REACH for at in corner]
        shape = [STEP * count + BLOCK + 2 * REACH for count in (down, across)]
        rows, columns = (
            _mirrored(np.arange(a, a + n), length)
            for a, n, length in zip(starts, shape, size, strict=True)
        )
        own = np.ascontiguousarray(noisy[:, rows[:, None], columns])
        guide = own if stage.hard else np.ascontiguousarray(pilot[:, rows[:, None], columns])
        parts = np.zeros((2, *own.shape), np.float32)
        references, matching = (
            (REACH * shape[1] + REACH, down, across),
            (stage.group_size, float(stage.limit * BLOCK**2)),
        )
        filter_tile(
            own, guide, stage.hard, references, matching, level, bases, window, parts[0], parts[1]
        )
        area = [
            slice(max(a, 0), min(a + n, length))
            for a, n, length in zip(starts, shape, size, strict=True)
        ]
        inside = (slice(it.start - a, it.stop - a) for it, a in zip(area, starts, strict=True))
        return (slice(None), *area), parts[:, :, *inside]

    corners = list(
        product(*(range(0, count, most) for count, most in zip(counts, _TILE, strict=True)))
    )
    batch = 16 * free_threads()  # added in order, so that rounding does not depend on the threads
    for start in progress(range(0, len(corners), batch)):
        for area, (tile_sums, tile_weights) in parallel_map(work, corners[start : start + batch]):
            sums[area] += tile_sums
            weights[area] += tile_weights
    return np.asarray(sums / weights)


def _mirrored(places: np.ndarray, length: int) -> np.ndarray:
    places = places % (2 * length)
    return np.asarray(np.where(places < length, places, 2 * length - 1 - places))
