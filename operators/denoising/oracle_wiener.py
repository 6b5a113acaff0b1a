import numpy as np

from nodeflow import LEVELS, Image

from .._algorithms.denoising.block_wiener import oracle_wiener
from .._pairs import in_one_space, require_same_size
from ._base import BlockFilter
from ._steps import is_rgb


class OracleWiener(BlockFilter):
    """The Wiener filter that knows the clean image: a bound on what `empirical_wiener` can reach.

    Each DCT coefficient is multiplied by p²/(p² + σ²), where p is the clean reference's (Wiener
    1949). Unset, σ is measured from the difference between the two images.
    """

    def run(self, image: Image, reference: Image) -> Image:
        require_same_size(image=image, reference=reference)
        image, reference = in_one_space(image, reference)
        if self.sigma is None:
            sigma = float(np.std(image.pixels - reference.pixels))
        else:
            sigma = self.sigma / LEVELS
        denoised = oracle_wiener(
            image.pixels, reference.pixels, sigma, grid=self.grid, rgb=is_rgb(image)
        )
        return image.with_pixels(denoised)
