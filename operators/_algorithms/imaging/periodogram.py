"""The power spectrum of a photograph's gradients, in which a blur leaves its pattern of zeros."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels

from .fourier import (
    forward_differences,
    gradient_power,
    irfft2,
    rfft2,
    squared_magnitude,
    transfer_function,
)

_MOST_WINDOWS = 8  # along each side


class Periodogram:
    """Averaged over overlapping windows (Welch 1967), so that the frame's edges leave no trace.

    White noise of variance σ² adds σ²·`gradient` to `data`.
    """

    def __init__(self, gray: Pixels, side: int, weights: Pixels | None = None) -> None:
        edges = forward_differences(gray)
        if weights is not None:
            edges *= weights[:-1, :-1] / np.sqrt(np.mean(weights**2))
        self.shape = rows, columns = tuple(min(side, length) for length in edges.shape[1:])
        window = np.outer(*(np.sin(np.pi * (np.arange(n) + 0.5) / n) for n in self.shape))
        window = (window / np.linalg.norm(window)).astype(np.float32)
        starts = (
            np.linspace(
                0, length - n, min(3 * (length - n) // n + 1 + (length > n), _MOST_WINDOWS)
            ).astype(int)
            for length, n in zip(edges.shape[1:], self.shape, strict=True)
        )
        parts = [edges[:, y : y + rows, x : x + columns] * window for y, x in product(*starts)]
        self.data = np.mean([squared_magnitude(rfft2(part)).sum(axis=0) for part in parts], axis=0)
        self.gradient = gradient_power(self.shape)
        self.down, self.across = np.meshgrid(
            np.fft.fftfreq(rows), np.fft.rfftfreq(columns), indexing="ij"
        )
        self.frequency = np.hypot(self.down, self.across)
        lags = (np.abs(np.fft.fftfreq(n)) for n in self.shape)
        overlaps = ((1 - lag) * np.cos(np.pi * lag) + np.sin(np.pi * lag) / np.pi for lag in lags)
        self._overlap = np.outer(*overlaps).astype(np.float32)

    def of_kernel(self, kernel: NDArray[np.floating]) -> Pixels:
        """|H|², as smeared by the window as the data is."""
        sharp = squared_magnitude(transfer_function(kernel, self.shape)).astype(np.complex64)
        return np.asarray(rfft2(irfft2(sharp, self.shape) * self._overlap).real.clip(0))
