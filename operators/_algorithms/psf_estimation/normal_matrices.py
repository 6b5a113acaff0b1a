"""The matrices of least-squares problems whose unknown is a PSF, built from correlations."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nodeflow import Pixels, progress

from ..arrays import Array
from ..imaging.fourier import Shape, Spectrum, fast_shape, irfft2, rfft2


def lags(spectrum: Spectrum, grid: Shape, reach: int) -> Array:
    """A periodic correlation, given its spectrum, from the lag −reach to reach."""
    rows, columns = (np.arange(-reach, reach + 1) % period for period in grid)
    return irfft2(spectrum.copy(), grid)[np.ix_(rows, columns)].astype(np.float64)


def adjoint_product(planes: Pixels, blurred: Pixels) -> Array:
    """Aᵀy, where Ah is the valid convolution of (channels, rows, columns) with h."""
    side, grid = planes.shape[1] - blurred.shape[1] + 1, fast_shape(*planes.shape[1:])
    product = (rfft2(planes, grid) * rfft2(blurred, grid).conj()).sum(axis=0)
    return irfft2(product, grid)[:side, :side][::-1, ::-1].astype(np.float64)


def normal_matrix(first: Pixels, second: Pixels, side: int) -> Array:
    """AᵀB, where A and B are the valid convolutions of two sets of planes with a square PSF.

    An entry is the sum of products of two windows. Moving both down a row changes it only by the
    rows that enter and leave, so all follow from the entries with one window at the top.
    """
    rows = first.shape[1] - side + 1

    def strips(planes: Pixels, top: int) -> Array:
        windows = sliding_window_view(
            planes[:, top : top + side - 1], planes.shape[2] - side + 1, axis=2
        )
        return windows.transpose(1, 2, 0, 3).reshape(
            (side - 1) * side, len(planes) * windows.shape[3]
        )

    matrix = np.empty((side,) * 4, np.float32)
    matrix[0] = _with_window_at_top(first, second, side)
    matrix[:, :, 0] = (
        matrix[0] if first is second else _with_window_at_top(second, first, side)
    ).transpose(1, 2, 0)
    change = strips(first, rows) @ strips(second, rows).T - strips(first, 0) @ strips(second, 0).T
    change = change.reshape(side - 1, side, side - 1, side)
    for row in range(1, side):
        matrix[row, :, 1:] = matrix[row - 1, :, :-1] + change[row - 1]
    return np.ascontiguousarray(matrix.reshape(side**2, -1)[::-1, ::-1])  # convolution flips h


def _with_window_at_top(first: Pixels, second: Pixels, side: int) -> Array:
    """[j, m, n] is the sum of first[y, x + j]·second[y + m, x + n] over a window."""
    from scipy import fft

    rows, columns = (length - side + 1 for length in first.shape[1:])
    (period,) = fast_shape(first.shape[1])
    upper = fft.rfft(first[:, :rows].transpose(2, 0, 1), period).conj()
    lower = fft.rfft(second.transpose(2, 0, 1), period)
    result = np.empty((side,) * 3, np.float32)
    for lag in progress(range(1 - side, side)):
        start, stop = max(-lag, 0), first.shape[2] - max(lag, 0)
        products = (upper[start:stop] * lower[start + lag : stop + lag]).sum(axis=1)
        count = side - abs(lag)
        steps = products[columns : columns + count - 1] - products[: count - 1]
        sums = np.cumsum(np.vstack([products[:columns].sum(axis=0), steps]), axis=0)
        j = np.arange(start, start + count)
        result[j, :, j + lag] = fft.irfft(sums, period)[:, :side]
    return result
