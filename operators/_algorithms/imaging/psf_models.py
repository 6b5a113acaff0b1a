"""The kernels of simple blurs. Each varies smoothly with its parameters."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from nodeflow import check_limit

from ..arrays import Array

Grid = NDArray[np.float64]


def pixel_coordinates(reach: int, fineness: int = 1) -> tuple[Grid, Grid]:
    """x to the right and y upward, from the middle of a kernel, `fineness` times in each pixel."""
    check_limit("psf_size", 2 * reach + 1, "The side of the PSF")
    line = (np.arange((2 * reach + 1) * fineness) + 0.5) / fineness - reach - 0.5
    return line[None, :], -line[:, None]


def rotate_coordinates(x: Grid, y: Grid, degrees: float) -> tuple[Grid, Grid]:
    """Coordinates along and across an axis that is turned anticlockwise."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return cos * x + sin * y, cos * y - sin * x


def trim_kernel(kernel: Grid) -> Grid:
    """Summing to 1, without the empty rim. With nothing in it, it is a single point."""
    if not (kernel > 0).any():
        return np.ones((1, 1))
    used = np.abs(np.argwhere(kernel > 1e-9 * kernel.max()) - np.array(kernel.shape) // 2).max(
        axis=0
    )
    inside = tuple(
        slice(n // 2 - r, n // 2 + r + 1) for n, r in zip(kernel.shape, used, strict=True)
    )
    return np.asarray(kernel[inside] / kernel[inside].sum())


def supersampled(brightness: Callable[[Grid, Grid, float], Grid], radius: float) -> Grid:
    """The mean over each pixel of a function of x, y and the spacing of the samples."""
    reach = math.ceil(radius + 0.5)
    fineness = min(max(160 // reach, 1), 15)
    samples = brightness(*pixel_coordinates(reach, fineness), 1 / fineness)
    side = 2 * reach + 1
    return trim_kernel(samples.reshape(side, fineness, side, fineness).mean(axis=(1, 3)))


def disk(radius: float) -> Grid:
    return supersampled(
        lambda x, y, step: ((radius - np.hypot(x, y)) / step + 0.5).clip(0, 1), radius
    )


def gaussian(radius: float) -> Grid:
    x, y = pixel_coordinates(int(4 * radius + 0.5))
    return trim_kernel(np.exp(-(x * x + y * y) / (2 * max(radius, 1e-3) ** 2)))


def motion(length: float, angle: float) -> Grid:
    """A line one pixel wide."""
    along, across = rotate_coordinates(*pixel_coordinates(math.ceil(length / 2) + 1), angle)
    return trim_kernel((length / 2 + 0.5 - abs(along)).clip(0, 1) * (1 - abs(across)).clip(0))


def pad_to_common_shape(kernels: Sequence[Array], margin: int = 0) -> list[Array]:
    """Odd kernels padded with zeros to one shape."""
    shape = np.max([kernel.shape for kernel in kernels], axis=0) + 2 * margin
    return [np.pad(it, [(gap // 2, gap // 2) for gap in shape - it.shape]) for it in kernels]
