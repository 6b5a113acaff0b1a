import numpy as np

from nodeflow import LEVELS, Image

from .._pairs import in_one_space, require_same_size
from ._block_filter import BlockFilter


class OracleWiener(BlockFilter):
    """The Wiener filter that knows the clean image: a bound on what `empirical_wiener` can reach.

    Each DCT coefficient is multiplied by p²/(p² + σ²), where p is the clean reference's. Unset,
    σ is measured from the difference between the two images.
    """

    def run(self, image: Image, reference: Image) -> Image:
        from .._algorithms.kernels.sliding_dct import WIENER, shrink_blocks

        require_same_size(image=image, reference=reference)
        image, reference = in_one_space(image, reference)
        if self.sigma is None:
            sigma = float(np.std(image.pixels - reference.pixels))
        else:
            sigma = self.sigma / LEVELS
        return self.filtered(
            lambda tile, clean: shrink_blocks(tile, clean, *self.grid, WIENER, sigma),
            image,
            reference,
        )
