from typing import Annotated

from pydantic import Field

from nodeflow import Image, Slider, progress

from .._algorithms.psf_estimation.cho_lee import estimate_psf
from ._base import (
    BlindDeconvolution,
    Restored,
    blurred_region,
    checked_psf,
    deconvolve,
    require_room,
    unchanged,
)

_MAX_PSF_SIDE = 151  # pixels; a limit on memory


class ChoLee(BlindDeconvolution):
    """Remove camera shake from one photograph (Cho and Lee 2009).

    From coarse to fine, it predicts the sharp picture's strong edges, and solves for the PSF that
    blurs them into the photograph. Each level's first iterations predict with bilateral and shock
    filters, and the others with an L0 prior (Xu, Zheng and Jia 2013), which is more reliable in
    texture. The whole picture is then restored as by `tv_deconvolution`. For a photograph of your
    own, `deblur` is surer.
    """

    iterations: Annotated[int, Slider(1, 20)] = Field(
        6,
        ge=1,
        le=1000,
        description="How often the two steps alternate at each level. More refines the PSF "
        "further, and takes longer in proportion.",
    )

    def run(self, image: Image) -> Restored:
        require_room(image, self.psf_size, _MAX_PSF_SIDE)
        region = blurred_region(image, self.side, self.sigma)
        if region is None:
            return unchanged(image)

        stages = progress(["estimate", "restore"])
        next(stages)
        kernel = estimate_psf(region.pixels, self.side, region.sigma, self.iterations)
        psf = checked_psf(kernel, region)
        if psf is None:
            return unchanged(image)

        next(stages)
        return Restored(deconvolve(image, psf, self.sigma), psf)
