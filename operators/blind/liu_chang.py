from typing import Annotated

from pydantic import Field

from nodeflow import Image, Psf, Slider, estimate, progress

from .._algorithms.psf_estimation.liu_chang import estimate_psf
from .._algorithms.psf_estimation.liu_chang import regulariser as regulariser
from ._base import (
    BlindDeconvolution,
    Restored,
    blurred_region,
    checked_psf,
    deconvolve,
    require_room,
    unchanged,
)

_MAX_PSF_SIDE = 51  # pixels; the regulariser inverts a matrix of (1.5·side)⁴ entries


class LiuChang(BlindDeconvolution):
    """Deblur one photograph from the frequencies that its blur removed (Liu, Chang and Ma 2014).

    It minimises ‖B − I∗K‖² + λ‖∇I‖₁ + α·kᵀHk in turn over the picture I and the PSF K. H comes
    from the blurred picture B alone, and kᵀHk is small for a PSF that removes what B lacks. It is
    at its best on straight motion and defocus.
    """

    alpha: Annotated[float, Slider(0.01, 100, log=True)] = Field(
        3,
        ge=0,
        description="α, as the trace of αH over the data term's. It starts a hundred times higher. "
        "Too little leaves the blur, and too much rings.",
    )
    iterations: Annotated[int, Slider(1, 100)] = Field(
        20,
        ge=1,
        le=10_000,
        description="How often the two steps alternate. More lowers α and λ more gradually, and "
        "takes longer.",
    )

    def run(self, image: Image) -> Restored:
        stages = progress(["estimate", "restore"])
        next(stages)
        psf = estimate(_find_psf, image, self.psf_size, self.sigma, self.alpha, self.iterations)
        if psf is None:
            return unchanged(image)

        next(stages)
        return Restored(deconvolve(image, psf, self.sigma), psf)


def _find_psf(
    image: Image, psf_size: int, sigma: float | None, alpha: float, iterations: int
) -> Psf | None:
    """Estimate the PSF. None, after a warning, if the picture is best left as it is."""
    require_room(image, psf_size, _MAX_PSF_SIDE)
    side = psf_size | 1
    region = blurred_region(image, side, sigma)
    if region is None:
        return None
    kernel = estimate_psf(region.pixels, side, region.sigma, alpha, iterations)
    return checked_psf(kernel, region)
