from functools import partial
from typing import Annotated

from pydantic import Field

from nodeflow import Image, Psf, Slider

from .._algorithms.deconvolution.wiener import wiener
from ._base import Deconvolution, deconvolve


class WienerDeconvolution(Deconvolution):
    """The linear filter with the least squared error: H*/(|H|² + NSR) (Wiener 1949).

    NSR is the noise's power over the sharp picture's. Unset, it differs for each frequency: a
    power law is fitted to the image, and then corrected where the image shows otherwise.
    """

    parameter_synonyms = {"balance": "nsr"}

    nsr: Annotated[float | None, Slider(1e-5, 1, log=True)] = Field(
        None, ge=0, description="One noise-to-signal ratio for all frequencies. More is smoother."
    )

    def run(self, image: Image, psf: Psf) -> Image:
        method = partial(wiener, nsr=self.nsr)
        return deconvolve(image, psf, method, options=self)
