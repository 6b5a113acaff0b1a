"""How far PSFs disagree with a burst's frames, with no need to know the scene."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from nodeflow import Pixels, progress

from ..arrays import Array
from ..imaging.fourier import forward_differences
from ..noise.estimation import burst_noise_spectrum, white_noise_sigma
from .normal_matrices import normal_matrix

_NOISE_SHARE = 0.9  # taking all of it out could leave R indefinite


class Coupling:
    """R, such that hᵀRh = Σ‖zᵢ∗hⱼ − zⱼ∗hᵢ‖² for the frames' gradients.

    With no noise, the true PSFs make this zero (Harikumar and Bresler 1999). Noise adds ΣhᵢᵀNhᵢ,
    which would make the PSFs spread if it were left in. A camera's noise is not white, so N
    follows its measured spectrum.
    """

    def __init__(self, frames: Sequence[Pixels], side: int) -> None:
        planes, count = list(map(forward_differences, frames)), len(frames)
        matrix = np.zeros((count, side**2, count, side**2), np.float32)
        for i, j in progress(list(combinations_with_replacement(range(count), 2))):
            product = normal_matrix(planes[j], planes[i], side)
            if i != j:
                matrix[i, :, j], matrix[j, :, i] = -product, -product.T
                continue
            for other in set(range(count)) - {i}:
                matrix[other, :, other] += product
        self.side, self.matrix = side, matrix.reshape(count * side**2, -1)
        self._terms = (count - 1) * planes[0][:, side - 1 :, side - 1 :].size / 2
        share, levels = _NOISE_SHARE * self._terms, burst_noise_spectrum(frames)
        floor = min(*levels, *map(white_noise_sigma, frames))
        self._white = _slope_covariance(share * np.full_like(levels, floor**2), side)
        self._blotches = _slope_covariance(share * (levels**2 - floor**2), side)
        self.borne_out = 1.0
        """The share of the measured blotches that is not the scene's texture."""

    @property
    def noise(self) -> Array:
        return self._white + self.borne_out * self._blotches

    def unexplained(self, psfs: Array) -> float:
        """What white noise leaves of hᵀRh, as the variance of more that would explain it.

        No PSFs can leave less than the noise does, so if these do, `borne_out` is lowered.
        """
        flat, wide = psfs.reshape(len(psfs), -1), np.pad(psfs, ((0, 0), (1, 1), (1, 1)))
        joined = flat.ravel().astype(np.float32)
        white, blotches = (np.sum(flat @ it * flat) for it in (self._white, self._blotches))
        rest = max(float(joined @ self.matrix @ joined - white), 0)
        self.borne_out = min(self.borne_out, float(rest / (blotches + 1e-30)))
        roughness = sum(np.sum(np.diff(wide, axis=axis) ** 2) for axis in (1, 2))
        return float(rest / (self._terms * roughness))


def _slope_covariance(spectrum: Array, side: int) -> Array:
    """Between the pixels of a square, of both slopes of noise with this power spectrum."""
    down, across = np.meshgrid(*[np.fft.fftfreq(2 * side + 30)] * 2, sparse=True)
    power = np.interp(16 * np.hypot(down, across), range(len(spectrum)), spectrum)
    power *= 4 * np.sin(np.pi * down) ** 2 + 4 * np.sin(np.pi * across) ** 2
    lags = abs(np.arange(side)[:, None] - np.arange(side))
    covariance = np.fft.ifft2(power).real[lags[:, None, :, None], lags[None, :, None, :]]
    return np.asarray(covariance.reshape(side**2, -1))
