from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Image, Pixels, Psf, Slider

from .._algorithms.deconvolution.linear import Spectra, by_channel, regularised
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.fourier import gradient_power, rfft2, squared_magnitude
from ._base import Blurred, Deconvolution


class WienerDeconvolution(Deconvolution):
    """The linear filter with the least squared error: H*/(|H|² + NSR) (Wiener 1949).

    NSR is the noise's power over the sharp picture's. Unset, it differs for each frequency: a
    power law is fitted to the image, and then corrected where the image shows otherwise.
    """

    nsr: Annotated[float | None, Slider(1e-5, 1, log=True)] = Field(
        None, ge=0, description="One noise-to-signal ratio for all frequencies. More is smoother."
    )

    def run(self, image: Image, psf: Psf) -> Image:
        return self.deconvolve(image, psf)

    def restored(self, blurred: Blurred) -> Pixels:
        def restore(observation: Observation) -> Pixels:
            if self.nsr is None:
                return regularised(observation, _noise_to_signal(observation, blurred.sigma))
            ratio = np.full(observation.otf.shape[2:], self.nsr, np.float32)
            ratio[0, 0] = 0  # or the picture would darken
            return regularised(observation, ratio)

        return by_channel(blurred, restore)


def _noise_to_signal(observation: Observation, sigma: float) -> Pixels:
    from scipy.ndimage import uniform_filter

    level, exponent = Spectra(observation).power_law(sigma)
    ratio = gradient_power(observation.grid) ** exponent / np.float32(level)
    blur = squared_magnitude(observation.otf[0, 0])
    data = squared_magnitude(rfft2(observation.data[0, 0])) / np.float32(
        np.prod(observation.frame_shape) * sigma**2
    )
    window = [max(side // 24, 5) for side in observation.grid]
    for _ in range(3):  # expectation–maximisation of a smooth correction
        passed = blur / (blur + ratio + np.float32(1e-20))
        excess, weight = passed * (data * (1 - passed) - 1), passed**2
        excess[0, 0] = 0
        excess, weight = (
            uniform_filter(it, window, mode=("wrap", "mirror")) for it in (excess, weight)
        )
        ratio /= (1 + excess / (weight + 0.05)).clip(0.4, 2.5)
    return np.asarray(ratio, np.float32)
