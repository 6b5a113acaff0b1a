from functools import partial
from typing import Annotated

from pydantic import Field

from nodeflow import Image, Psf, Slider

from .._algorithms.deconvolution.inverse import inverse_filter
from ._base import Deconvolution, deconvolve


class InverseFilter(Deconvolution):
    """Divide by the blur's spectrum H, guarding against its zeros.

    It is the simplest method and the noisiest (see Gonzalez and Woods, Digital Image Processing).
    With neither guard set, the gain is limited to what the noise allows.
    """

    cutoff: Annotated[float | None, Slider(0.001, 1, log=True)] = Field(
        None,
        ge=0,
        le=1,
        description="Frequencies where |H| is below this are dropped. More is smoother.",
    )
    max_gain: Annotated[float | None, Slider(1, 1000, log=True)] = Field(
        None,
        ge=1,
        description="The limit on the gain, whose phase is kept. More is sharper and noisier.",
    )

    def run(self, image: Image, psf: Psf) -> Image:
        method = partial(inverse_filter, cutoff=self.cutoff, max_gain=self.max_gain)
        return deconvolve(image, psf, method, options=self)
