from functools import partial
from typing import Annotated

from pydantic import Field

from nodeflow import Image, OddSize, Operator, Pixels, Slider, map_tiles, progress

from .._algorithms.imaging.transforms import each_channel


class MedianFilter(Operator):
    """Replace each pixel by the median of the square around it. Best for specks and dead pixels."""

    size: Annotated[OddSize, Slider(1, 15)] = Field(
        3, ge=1, le=101, description="The side of the square."
    )
    iterations: Annotated[int, Slider(1, 10)] = Field(
        1, ge=1, le=1000, description="How many times it is applied."
    )

    def run(self, image: Image) -> Image:
        pixels = image.pixels
        for _ in progress(range(self.iterations)):
            pixels = _median(pixels, self.size)
        return image.with_pixels(pixels)


def _median(pixels: Pixels, size: int) -> Pixels:
    from .._algorithms.kernels.median import LARGEST_SIZE, small_median

    if size <= LARGEST_SIZE:
        return small_median(pixels, size)
    from scipy.ndimage import median_filter

    median = each_channel(partial(median_filter, size=size))
    return map_tiles(median, pixels, margin=size // 2, tile=(128, 128))
