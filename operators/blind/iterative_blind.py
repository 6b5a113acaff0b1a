from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Image, Pixels, Slider, progress

from .._algorithms.arrays import Array
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.fourier import (
    gradient_power,
    irfft2,
    rfft2,
    squared_magnitude,
    transfer_function,
)
from .._algorithms.imaging.periodogram import Periodogram
from .._algorithms.imaging.psf_models import pixel_coordinates
from .._algorithms.psf_estimation.likelihood import Likelihood
from .._algorithms.psf_estimation.normal_matrices import lags
from .._algorithms.psf_estimation.psf_arrays import pruned
from ._base import Restored, SingleImage


class IterativeBlind(SingleImage):
    """The classic blind alternation, as a baseline (Ayers and Dainty 1988).

    The picture and the PSF are found in turn, each by a Wiener-like division by the other, and
    each is then made to keep its bounds: no darker than the darkest pixel, and no wider than
    `psf_size`. It starts from a Gaussian and need not converge, so the PSF that best explains the
    spectrum is kept. For camera shake, use `cho_lee`.
    """

    psf_size: Annotated[int, Slider(3, 75)] = Field(
        11, ge=3, description="An upper bound on the blur's length."
    )
    iterations: Annotated[int, Slider(1, 200)] = Field(
        30, ge=1, le=100_000, description="How often the two steps alternate."
    )

    def run(self, image: Image) -> Restored:
        return self.deblur(image, largest=255)

    def estimate(self, gray: Pixels, sigma: float) -> Array:
        x, y = pixel_coordinates(self.side // 2)
        guesses = [
            np.exp(-(x * x + y * y) / (2 * it**2)) for it in np.geomspace(0.5, self.side / 4, 12)
        ]
        likelihood = Likelihood(Periodogram(gray, max(128, 3 * self.side)), softness=10)
        psf = best = min((it / it.sum() for it in guesses), key=likelihood.cost)
        observation = Observation.of([gray - np.percentile(gray, 0.1)], [psf])
        grid, data = observation.grid, rfft2(observation.data[0, 0])
        penalty = gradient_power(grid) * (1e-4 + (12 * sigma) ** 2)
        for _ in progress(range(self.iterations)):
            blur = transfer_function(psf, grid)
            scene = rfft2(
                irfft2(data * blur.conj() / (squared_magnitude(blur) + penalty), grid).clip(0)
            )
            doubt = 4 * np.prod(grid) * (sigma**2 + 1e-6)  # where the scene is weak, H stays
            blur = (data * scene.conj() + doubt * blur) / (squared_magnitude(scene) + doubt)
            psf = pruned(lags(blur, grid, self.side // 2).clip(0), 0.005, 0)
            best = min(best, psf, key=likelihood.cost)
        return np.asarray(best)
