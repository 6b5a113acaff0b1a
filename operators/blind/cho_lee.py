from typing import Annotated

from pydantic import Field

from nodeflow import Image, Psf, Slider, estimate, progress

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
        stages = progress(["estimate", "restore"])
        next(stages)
        psf = estimate(_find_psf, image, self.psf_size, self.sigma, self.iterations)
        if psf is None:
            return unchanged(image)

        next(stages)
        return Restored(deconvolve(image, psf, self.sigma), psf)


def _find_psf(image: Image, psf_size: int, sigma: float | None, iterations: int) -> Psf | None:
    """Estimate the PSF. None, after a warning, if the picture is best left as it is."""
    require_room(image, psf_size, _MAX_PSF_SIDE)
    side = psf_size | 1
    region = blurred_region(image, side, sigma)
    if region is None:
        return None
    kernel = estimate_psf(region.pixels, side, region.sigma, iterations)
    return checked_psf(kernel, region)
