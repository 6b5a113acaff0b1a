from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Image, Pixels, Psf, Slider

from .._algorithms.deconvolution.linear import by_channel
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.fourier import apply_filter
from ._base import Blurred, Deconvolution


class InverseFilter(Deconvolution):
    """Divide by the blur's spectrum H, guarding against its zeros.

    It is the simplest method and the noisiest. With neither guard set, the gain is limited to
    what the noise allows.
    """

    cutoff: Annotated[float | None, Slider(0.001, 1, log=True)] = Field(
        None, ge=0, le=1, description="Frequencies where |H| is below this are dropped."
    )
    max_gain: Annotated[float | None, Slider(1, 1000, log=True)] = Field(
        None, ge=1, description="The gain is limited to this, and its phase is kept."
    )

    def run(self, image: Image, psf: Psf) -> Image:
        return self.deconvolve(image, psf)

    def restored(self, blurred: Blurred) -> Pixels:
        bearable = max(0.04 * blurred.scale / blurred.sigma, 1)
        limit = self.max_gain or (bearable if self.cutoff is None else 1e6)

        def divided(observation: Observation) -> Pixels:
            blur = observation.otf[0]
            size = np.abs(blur)
            gain = blur.conj() / (size.clip(1e-6) * size.clip(1 / limit))
            gain[size < (self.cutoff or 0) * 0.999999] = 0
            return apply_filter(observation.data[0], gain)

        return by_channel(blurred, divided)
