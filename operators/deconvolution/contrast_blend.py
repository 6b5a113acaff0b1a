from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, Operator, Slider

from .._algorithms.imaging.levels import full_scale
from .._pairs import in_one_space, require_same_size


class ContrastBlend(Operator):
    """Keep the restored picture where there is detail, and the original where it is smooth.

    Noise and ringing show most in smooth areas, which gain nothing from deblurring. Detail is
    the original's Weber contrast: its slope by Sobel's operator over its luminance plus `offset`,
    averaged over 3×3 pixels.
    """

    amount: float = Field(1, ge=0, le=1, description="The restored picture's share, in detail.")
    threshold: Annotated[float, Slider(0.001, 0.3, log=True)] = Field(
        0.01, ge=0, description="The contrast below which that share fades to nothing."
    )
    offset: Annotated[float, Slider(1, 100, log=True)] = Field(
        20, gt=0, description="In 8-bit levels. It keeps noise in shadows from counting as detail."
    )

    def run(self, original: Image, restored: Image) -> Image:
        from scipy import ndimage

        require_same_size(original=original, restored=restored)
        gray = original.converted("gray").pixels
        slope = np.hypot(ndimage.sobel(gray, 0), ndimage.sobel(gray, 1)) / 8
        light = gray.clip(0) + self.offset / LEVELS * full_scale(gray)
        contrast = ndimage.uniform_filter(slope / light, 3)
        share = self.amount * (
            (contrast / self.threshold).clip(0, 1) if self.threshold else 1 + 0 * gray
        )
        original, restored = in_one_space(original, restored)
        change = np.atleast_3d(restored.pixels - original.pixels) * share[..., None]
        return original.with_pixels(np.atleast_3d(original.pixels) + change)
