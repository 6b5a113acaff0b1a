from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, OddSize, Slider

from ._base import Denoiser


class NeighborhoodFilter(Denoiser):
    """Average the pixels of a square, each with the weight exp(−d²/h²) (Yaroslavsky 1985).

    d is the difference of its value from the middle one's.
    """

    size: Annotated[OddSize, Slider(3, 21)] = Field(
        5, ge=1, le=101, description="The side of the square."
    )
    contrast: Annotated[float | None, Slider(1, 200, log=True)] = Field(
        None, gt=0, description="h, in 8-bit levels. Unset, about 3σ."
    )

    def run(self, image: Image) -> Image:
        return self.denoise(image, needs_sigma=self.contrast is None)

    def denoised(self, image: Image, sigma: float) -> Image:
        from .._algorithms.kernels.bilateral import range_filter

        h = self.contrast / LEVELS if self.contrast else sigma * (3 if image.channels == 1 else 2.2)
        return image.with_pixels(range_filter(image.pixels, np.ones((self.size,) * 2), h / 2**0.5))
