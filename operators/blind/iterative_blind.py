from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Image, Pixels, Slider, progress

from .._deblurring.blind import Restored, SingleImage
from .._deblurring.boundary import Observation
from .._deblurring.fourier import forward, gradient_power, inverse, power, transfer_function
from .._deblurring.likelihood import Likelihood
from .._deblurring.models import places
from .._deblurring.normal_matrices import lags
from .._deblurring.periodogram import Periodogram
from .._deblurring.psfs import pruned
from .._deblurring.simplex import Array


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
        x, y = places(self.side // 2)
        guesses = [
            np.exp(-(x * x + y * y) / (2 * it**2)) for it in np.geomspace(0.5, self.side / 4, 12)
        ]
        likelihood = Likelihood(Periodogram(gray, max(128, 3 * self.side)), softness=10)
        psf = best = min((it / it.sum() for it in guesses), key=likelihood.cost)
        observation = Observation.of([gray - np.percentile(gray, 0.1)], [psf])
        grid, data = observation.grid, forward(observation.data[0, 0])
        penalty = gradient_power(grid) * (1e-4 + (12 * sigma) ** 2)
        for _ in progress(range(self.iterations)):
            blur = transfer_function(psf, grid)
            scene = forward(inverse(data * blur.conj() / (power(blur) + penalty), grid).clip(0))
            doubt = 4 * np.prod(grid) * (sigma**2 + 1e-6)  # where the scene is weak, H stays
            blur = (data * scene.conj() + doubt * blur) / (power(scene) + doubt)
            psf = pruned(lags(blur, grid, self.side // 2).clip(0), 0.005, 0)
            best = min(best, psf, key=likelihood.cost)
        return np.asarray(best)
