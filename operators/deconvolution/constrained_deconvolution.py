from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nodeflow import Image, Pixels, Psf, Slider

from .._algorithms.deconvolution.linear import Spectra, by_channel, regularised
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.fourier import gradient_power
from ._base import Blurred, Deconvolution

_POWERS = {"laplacian": 2, "gradient": 1, "identity": 0}  # of |∇|²


class ConstrainedDeconvolution(Deconvolution):
    """The smoothest picture that explains the data: H*/(|H|² + weight·|C|²) (Hunt 1973).

    Unset, the weight makes the residual equal the noise, less the part of the noise that the
    filter takes into the picture (Thompson et al. 1991).
    """

    weight: Annotated[float | None, Slider(1e-5, 1, log=True)] = Field(
        None, ge=0, description="More is smoother."
    )
    regularizer: Literal["laplacian", "gradient", "identity"] = Field(
        "laplacian", description="The operator C, whose response is kept small."
    )

    def run(self, image: Image, psf: Psf) -> Image:
        return self.deconvolve(image, psf)

    def restored(self, blurred: Blurred) -> Pixels:
        exponent = _POWERS[self.regularizer]

        def restore(observation: Observation) -> Pixels:
            weight = self.weight
            if weight is None:
                weight = _matching_weight(Spectra(observation), exponent, blurred.sigma)
            penalty = weight * gradient_power(observation.grid) ** exponent
            penalty[0, 0] = 0  # the mean is free, even under the identity
            return regularised(observation, penalty)

        return by_channel(blurred, restore)


def _matching_weight(spectra: Spectra, exponent: int, sigma: float) -> float:
    roughness, low, high = spectra.gradient**exponent, -18.0, 5.0
    for _ in range(16):  # bisection of the logarithm
        middle = (low + high) / 2
        penalty = np.exp(middle) * roughness
        if spectra.residual(penalty) > sigma**2 * spectra.rejected(penalty).mean():
            high = middle
        else:
            low = middle
    return float(np.exp(high))
