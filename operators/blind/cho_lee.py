from typing import Annotated

from pydantic import Field

from nodeflow import Image, Pixels, Slider

from .._algorithms.arrays import Array
from .._algorithms.psf_estimation.edge_prediction import estimate_psf
from ._base import Restored, SingleImage


class ChoLee(SingleImage):
    """Remove camera shake from one photograph (Cho and Lee 2009).

    From coarse to fine, it predicts the sharp picture's strong edges, and solves for the PSF that
    blurs them into the photograph. Each level's first rounds predict with bilateral and shock
    filters, and the others with an L0 prior (Xu, Zheng and Jia 2013), which is surer in texture.
    The whole is then restored as by `tv_deconvolution`.
    """

    iterations: Annotated[int, Slider(1, 20)] = Field(
        6, ge=1, le=1000, description="The rounds at each level."
    )

    def run(self, image: Image) -> Restored:
        return self.deblur(image, largest=151)

    def estimate(self, gray: Pixels, sigma: float) -> Array:
        return estimate_psf(gray, self.side, sigma, self.iterations)
