"""The normal equations AᵀAh = Aᵀy of least squares for a PSF h, built from correlations.

Ah is the convolution of a picture with h. A has a row for each of the picture's pixels, and is
never written out.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nodeflow import Pixels, progress

from ..arrays import Array
from ..imaging.fourier import Shape, Spectrum, fast_shape, irfft2, rfft2


def central_lags(spectrum: Spectrum, grid: Shape, reach: int) -> Array:
    """Transform a spectrum back, and cut out the offsets from −reach to reach on both axes.

    A power spectrum gives an autocorrelation, a cross-spectrum a cross-correlation, and a transfer
    function its kernel. The result is float64, with the origin in its middle.
    """
    offsets = np.arange(-reach, reach + 1)
    periodic = irfft2(spectrum + 0j, grid)  # a complex copy, because irfft2 overwrites it
    return periodic[np.ix_(offsets % grid[0], offsets % grid[1])].astype(np.float64)


def adjoint_product(planes: Pixels, blurred: Pixels) -> Array:
    """Compute Aᵀy, where Ah is the valid convolution of some planes with h.

    Args:
        planes: (planes, rows, columns).
        blurred: y, of shape (planes, rows − side + 1, columns − side + 1).

    Returns:
        (side, side), summed over the planes.
    """
    side = planes.shape[1] - blurred.shape[1] + 1
    grid = fast_shape(*planes.shape[1:])
    cross_spectrum = (rfft2(planes, grid) * rfft2(blurred, grid).conj()).sum(axis=0)
    correlation = irfft2(cross_spectrum, grid)[:side, :side]
    return correlation[::-1, ::-1].astype(np.float64)  # convolution flips h


def normal_matrix(first: Pixels, second: Pixels, side: int) -> Array:
    """Compute AᵀB, where Ah and Bh are the valid convolutions of two sets of planes with h.

    Entry [i, j, m, n] is the sum of first[y + i, x + j]·second[y + m, x + n] over a window of
    (y, x). Adding 1 to both i and m changes it only by the row that enters the window and the row
    that leaves, so all the entries follow from those with i = 0 or m = 0.

    Args:
        first: (planes, rows, columns).
        second: The same shape.
        side: The side of h, in pixels.

    Returns:
        (side², side²) in float32, summed over the planes.
    """
    matrix = np.empty((side,) * 4, np.float32)
    matrix[0] = _top_entries(first, second, side)
    swapped = matrix[0] if first is second else _top_entries(second, first, side)
    matrix[:, :, 0] = swapped.transpose(1, 2, 0)

    window_rows = first.shape[1] - side + 1
    change = _row_products(first, second, window_rows, side)
    change -= _row_products(first, second, 0, side)
    for row in range(1, side):
        matrix[row, :, 1:] = matrix[row - 1, :, :-1] + change[row - 1]
    return np.ascontiguousarray(matrix.reshape(side**2, -1)[::-1, ::-1])  # convolution flips h


def _row_products(first: Pixels, second: Pixels, top: int, side: int) -> Array:
    """Sum first[top + i, x + j]·second[top + m, x + n] along the window's width, as [i, j, m, n].

    i and m stay below side − 1.
    """
    window_columns = first.shape[2] - side + 1

    def shifted_rows(planes: Pixels) -> Array:
        windows = sliding_window_view(planes[:, top : top + side - 1], window_columns, axis=2)
        by_offset = windows.transpose(1, 2, 0, 3)
        return by_offset.reshape((side - 1) * side, len(planes) * window_columns)

    products = shifted_rows(first) @ shifted_rows(second).T
    return np.asarray(products.reshape(side - 1, side, side - 1, side))


def _top_entries(first: Pixels, second: Pixels, side: int) -> Array:
    """Sum first[y, x + j]·second[y + m, x + n] over the window, as [j, m, n].

    The sum over y is a correlation of columns, which the FFT gives for all m at once. For each
    lag n − j, the sum over x is a running sum as j grows.
    """
    from scipy import fft

    window_rows = first.shape[1] - side + 1
    window_columns = first.shape[2] - side + 1
    (period,) = fast_shape(first.shape[1])
    first_spectra = fft.rfft(first[:, :window_rows].transpose(2, 0, 1), period).conj()
    second_spectra = fft.rfft(second.transpose(2, 0, 1), period)
    entries = np.empty((side,) * 3, np.float32)
    for lag in progress(range(1 - side, side)):
        start = max(-lag, 0)
        stop = first.shape[2] - max(lag, 0)
        count = side - abs(lag)
        products = (first_spectra[start:stop] * second_spectra[start + lag : stop + lag]).sum(1)
        first_sum = products[:window_columns].sum(axis=0)
        changes = products[window_columns : window_columns + count - 1] - products[: count - 1]
        sums = np.cumsum(np.vstack([first_sum, changes]), axis=0)
        j = np.arange(start, start + count)
        entries[j, :, j + lag] = fft.irfft(sums, period)[:, :side]
    return entries
