"""Judging a PSF by the pattern that it would have left in a photograph's power spectrum."""

import numpy as np

from ..arrays import Array
from ..imaging.periodogram import Periodogram

SMALLEST_IMAGE = 32


class Likelihood:
    """How well a kernel explains a spectrum, with the scene's and the noise's shapes left free."""

    def __init__(self, spectrum: Periodogram, softness: float = 0.003) -> None:
        self.spectrum = spectrum
        frequency = spectrum.frequency
        # High frequencies are many and mostly noise, so only a sample of them is kept.
        draw = np.random.default_rng(0).random(frequency.shape)
        self._kept = (frequency > 0.015) & (frequency < 0.5) & (draw * frequency < 0.1)
        f, angle = frequency[self._kept], np.arctan2(spectrum.down, spectrum.across)[self._kept]
        self._data, self._gradient = (
            spectrum.data[self._kept] + 1e-12,
            spectrum.gradient[self._kept],
        )
        axes = np.exp(-((np.sin(2 * angle) / 0.1) ** 2))  # level and upright edges are common
        # Each term of a spectrum's logarithm, its usual coefficient, and how firmly that holds.
        scene = [
            (np.ones_like(f), 0, 0),
            (np.log(f / 0.1), -0.6, 0.01),
            (-((f / 0.3) ** 2), 0, softness),
            *(
                (wave, 0, 0.05)
                for wave in (np.cos(2 * angle), np.sin(2 * angle), np.cos(4 * angle))
            ),
            (axes, 0.5, 0.005),
        ]
        noise = [(np.ones_like(f), 0, 0), ((f - 0.3) * 4, 0, 0.001)]
        terms, self._usual, self._firmness = map(np.array, zip(*scene, *noise, strict=True))
        self._scene, self._noise = terms[: len(scene)], terms[len(scene) :]
        self._high, self._low = f > 0.35, f < 0.05

    def cost(self, kernel: Array) -> float:
        """The negative log-likelihood of a frequency, after Fisher scoring of the free shapes."""
        blur, count = self.spectrum.of_kernel(kernel)[self._kept] + 1e-9, len(self._scene)
        shape = self._usual.copy()
        shape[0] = np.log(self._data[self._low].sum() / blur[self._low].sum()) - 0.6
        shape[count] = np.log(np.median((self._data / self._gradient)[self._high]))
        costs = []
        for _ in range(7):
            scene = blur * np.exp(shape[:count] @ self._scene)
            noise = self._gradient * np.exp(shape[count:] @ self._noise)
            total = scene + noise
            strain = self._firmness * (shape - self._usual)
            costs.append(
                np.mean(np.log(total) + self._data / total) + strain @ (shape - self._usual) / 2
            )
            slopes = np.vstack([self._scene * (scene / total), self._noise * (noise / total)])
            curvature = slopes @ slopes.T / len(total) + np.diag(self._firmness + 1e-4)
            pull = slopes @ (self._data / total - 1) / len(total) - strain
            step = np.linalg.solve(curvature, pull)
            shape += step / max(abs(step).max(), 1)
        return float(min(costs))

    def evidence(self, kernel: Array) -> float:
        """How much better a kernel explains the spectrum than no blur does."""
        return self.cost(np.ones((1, 1))) - self.cost(kernel)
