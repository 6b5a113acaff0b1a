"""Convolution through the Fourier transform, over the last two axes, in single precision."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, free_threads

Spectrum: TypeAlias = NDArray[Any]
"""The half of a real array's transform that `rfft2` keeps."""
Shape: TypeAlias = tuple[int, ...]
Edges: TypeAlias = Literal["reflect", "wrap", "valid"]

_THREADED_SIZE = 100_000  # smaller transforms are done before a second thread has woken


def rfft2(array: NDArray[Any], shape: Shape | None = None) -> Spectrum:
    from scipy import fft

    workers = free_threads() if array.size > _THREADED_SIZE else 1
    return np.asarray(fft.rfft2(array, shape, workers=workers))


def irfft2(spectrum: Spectrum, shape: Shape) -> Pixels:
    """The array of which this is the transform. The spectrum is used up."""
    from scipy import fft

    workers = free_threads() if 2 * spectrum.size > _THREADED_SIZE else 1
    columns = fft.ifft(spectrum, axis=-2, overwrite_x=True, workers=workers)
    return np.asarray(fft.irfft(columns, shape[-1], overwrite_x=True, workers=workers))


def apply_filter(array: Pixels, gain: Spectrum) -> Pixels:
    """Periodic convolution."""
    spectrum = rfft2(array)
    spectrum *= gain
    return irfft2(spectrum, array.shape)


def periodic_blur(kernel: Pixels, shape: Shape) -> Callable[[Pixels], Pixels]:
    """Convolution of (channels, rows, columns) with one kernel, in whichever way is faster."""
    from ..kernels.direct import MOST_TAPS, convolve_periodic

    if np.count_nonzero(kernel) <= MOST_TAPS:
        return partial(convolve_periodic, psf=kernel)
    return partial(apply_filter, gain=transfer_function(kernel, shape))


def fast_shape(*least: int) -> Shape:
    from scipy import fft

    return tuple(fft.next_fast_len(side, real=True) for side in least)


def transfer_function(kernel: NDArray[Any], shape: Shape) -> Spectrum:
    """The transform of an odd kernel whose middle is its origin, on a periodic grid."""
    grid = np.zeros(shape[-2:], np.float32)
    rows, columns = (
        (np.arange(side) - side // 2) % period
        for side, period in zip(kernel.shape, grid.shape, strict=True)
    )
    np.add.at(grid, np.ix_(rows, columns), kernel)
    return rfft2(grid)


def squared_magnitude(spectrum: Spectrum) -> Pixels:
    return np.asarray(np.square(spectrum.real) + np.square(spectrum.imag))


def gradient_power(shape: Shape) -> Pixels:
    """|∇|² for forward differences, which is also minus the five-point Laplacian."""
    down, across = np.fft.fftfreq(shape[-2])[:, None], np.fft.rfftfreq(shape[-1])
    return np.asarray(4 * (np.sin(np.pi * down) ** 2 + np.sin(np.pi * across) ** 2), np.float32)


def to_planes(pixels: Pixels) -> Pixels:
    """(H, W) or (H, W, C) as (C, H, W)."""
    return np.atleast_3d(pixels).transpose(2, 0, 1)


def forward_differences(pixels: Pixels) -> Pixels:
    """Each channel's forward differences down, and then across, a row and a column smaller."""
    planes = to_planes(pixels)
    return np.concatenate([np.diff(planes, axis=1)[:, :, :-1], np.diff(planes, axis=2)[:, :-1]])


def convolve(pixels: Pixels, kernel: Pixels, edges: Edges = "reflect") -> Pixels:
    """Blur (H, W) or (H, W, C) pixels. `valid` keeps only what needs nothing beyond the frame."""
    reach = [(side // 2, side // 2) for side in kernel.shape]
    planes = []
    for plane in to_planes(pixels):
        if edges != "valid":
            plane = np.pad(plane, reach, "wrap" if edges == "wrap" else "symmetric")
        shape = fast_shape(*plane.shape)
        whole = irfft2(rfft2(plane, shape) * rfft2(kernel, shape), shape)
        planes.append(whole[len(kernel) - 1 : len(plane), kernel.shape[1] - 1 : plane.shape[1]])
    return planes[0] if pixels.ndim == 2 else np.dstack(planes)
