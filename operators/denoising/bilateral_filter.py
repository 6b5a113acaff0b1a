from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, Slider

from ._base import Denoiser


class BilateralFilter(Denoiser):
    """Blur, but not across edges: neighbours count by how near they are, in place and in value.

    Both weights are Gaussians (Tomasi and Manduchi 1998), over a disk of twice the radius.
    """

    radius: Annotated[float, Slider(0.5, 10, log=True)] = Field(
        1.6, gt=0, le=50, description="The standard deviation in place, in pixels."
    )
    contrast: Annotated[float | None, Slider(1, 150, log=True)] = Field(
        None, gt=0, description="The standard deviation in value, in 8-bit levels. Unset, about 2σ."
    )

    def run(self, image: Image) -> Image:
        return self.denoise(image, needs_sigma=self.contrast is None)

    def denoised(self, image: Image, sigma: float) -> Image:
        from .._algorithms.kernels.bilateral import range_filter

        reach = max(round(2 * self.radius), 1)
        y, x = np.ogrid[-reach : reach + 1, -reach : reach + 1]
        closeness = np.exp(-(x * x + y * y) / (2 * self.radius**2)) * (x * x + y * y <= reach**2)
        spread = (
            self.contrast / LEVELS
            if self.contrast
            else sigma * (2.2 if image.channels == 1 else 1.6)
        )
        return image.with_pixels(range_filter(image.pixels, closeness, spread))
