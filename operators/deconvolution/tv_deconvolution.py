from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, Pixels, Psf, Slider

from .._algorithms.deconvolution import admm
from .._algorithms.imaging.penalties import Prior
from .._algorithms.imaging.tiling import restore_in_tiles
from ._base import Blurred, Deconvolution


class TvDeconvolution(Deconvolution):
    """Deblur with total variation or another prior that keeps edges. A good first choice.

    It minimises ½‖h∗x − y‖² + weight·Σφ(‖∇x‖) (Rudin, Osher and Fatemi 1992) by ADMM, with the
    gradient's size taken over all colours together. Each φ is scaled to have the slope 1 at
    `contrast`.
    """

    weight: Annotated[float | None, Slider(1e-5, 0.1, log=True)] = Field(
        None,
        gt=0,
        description="For pixels from 0 to 1. More is smoother. Unset, the noise decides.",
    )
    prior: Prior = Field("total_variation", description="The penalty φ on gradients.")
    contrast: Annotated[float | None, Slider(1, 100, log=True)] = Field(
        None, gt=0, description="The step, in 8-bit levels, from which a prior spares an edge."
    )
    iterations: Annotated[int, Slider(5, 200)] = Field(
        20, ge=1, le=100_000, description="More comes closer to the minimum."
    )

    def run(self, image: Image, psf: Psf) -> Image:
        return self.deconvolve(image, psf)

    def restored(self, blurred: Blurred) -> Pixels:
        channels = np.atleast_3d(blurred.pixels).shape[2]
        weight = self.weight or admm.default_weight(blurred.sigma, blurred.scale, channels)
        contrast = self.contrast / LEVELS if self.contrast else admm.CONTRAST * blurred.scale
        prior = admm.GradientPrior(weight, self.prior, contrast)

        def restore(frames: list[Pixels]) -> Pixels:
            observation = blurred.observed(frames[0])
            return observation.cropped(admm.restore(observation, prior, self.iterations))

        return restore_in_tiles(restore, [blurred.pixels], blurred.reach)
