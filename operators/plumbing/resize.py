from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nodeflow import Image, Operator, Pixels, Slider, check_limit

from .._algorithms.imaging.transforms import each_channel


class Resize(Operator):
    """Scale an image, by a factor or to a size, without aliasing."""

    needs_whole_image = True

    scale: Annotated[float, Slider(0.1, 4, log=True)] = Field(
        0.5, gt=0, le=1000, description="The factor, used if neither `width` nor `height` is set."
    )
    width: Annotated[int | None, Slider(1, 4000)] = Field(
        None, ge=1, description="In pixels. Unset, the proportions are kept."
    )
    height: Annotated[int | None, Slider(1, 4000)] = Field(
        None, ge=1, description="In pixels. Unset, the proportions are kept."
    )
    method: Literal["lanczos", "bicubic", "bilinear", "box", "nearest"] = Field(
        "lanczos", description="The interpolation, from sharpest to simplest."
    )

    def run(self, image: Image) -> Image:
        import PIL.Image

        scale = self.scale
        if self.width or self.height:
            scale = (self.width or 0) / image.width or (self.height or 0) / image.height
        width = self.width or max(round(image.width * scale), 1)
        height = self.height or max(round(image.height * scale), 1)
        check_limit("pixels", width * height, f"The number of pixels ({width}×{height})")
        method = PIL.Image.Resampling[self.method.upper()]

        @each_channel
        def resized(channel: Pixels) -> Pixels:
            return np.asarray(PIL.Image.fromarray(channel).resize((width, height), method))

        if image.alpha is None:
            return image.reshaped(resized)
        # Colours count by their opacity, or those of unseen pixels would seep into the edges.
        opacity = np.maximum(image.alpha, 1e-3)[..., None]
        total = resized(opacity)
        pixels = resized(np.atleast_3d(image.pixels))
        np.divide(resized(np.atleast_3d(image.pixels) * opacity), total, pixels, where=total > 0.01)
        alpha = resized(image.alpha).clip(0, 1)
        return Image(pixels, alpha=alpha, space=image.space, metadata=image.metadata, copy=False)
