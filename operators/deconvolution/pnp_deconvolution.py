from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, Pixels, Psf, Slider, progress

from .._algorithms.deconvolution import admm
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.fourier import irfft2, rfft2, to_planes
from .._algorithms.imaging.tiling import restore_in_tiles
from ..denoising.bm3d import Bm3d
from ..denoising.diffusion import Diffusion
from ..denoising.empirical_wiener import EmpiricalWiener
from ..denoising.nlm_filter import NlmFilter
from ..denoising.wavelet_threshold import WaveletThreshold
from ._base import Blurred, Deconvolution

_DENOISERS = {
    it.operator_id(): it for it in (Bm3d, EmpiricalWiener, NlmFilter, WaveletThreshold, Diffusion)
}


class PnpDeconvolution(Deconvolution):
    """Deblur with a denoiser as the prior: the best pictures, at several times the cost.

    It is the ADMM of `tv_deconvolution`, started from that method's result, with denoising in the
    place of the prior's step (Venkatakrishnan, Bouman and Wohlberg 2013).
    """

    denoiser: Literal[
        "bm3d", "empirical_wiener", "nlm_filter", "wavelet_threshold", "diffusion"
    ] = Field("bm3d", description="The operator that stands for the prior.")
    strength: Annotated[float, Slider(0.2, 5, log=True)] = Field(
        1, gt=0, description="More is smoother."
    )
    iterations: Annotated[int, Slider(1, 30)] = Field(
        6, ge=1, le=1000, description="How often the denoiser runs."
    )

    def run(self, image: Image, psf: Psf) -> Image:
        return self.deconvolve(image, psf)

    def restored(self, blurred: Blurred) -> Pixels:
        sigma = blurred.sigma

        def restore(frames: list[Pixels]) -> Pixels:
            observation = blurred.observed(frames[0])
            return observation.cropped(self._iterate(observation, sigma, blurred.scale))

        return restore_in_tiles(restore, [blurred.pixels], blurred.reach)

    def _iterate(self, observation: Observation, sigma: float, scale: float) -> Pixels:
        weight = admm.default_weight(sigma, scale, observation.data.shape[1])
        scene = admm.restore(
            observation, admm.GradientPrior(weight, contrast=admm.CONTRAST * scale), 12
        )
        data, excess = admm.DataTerm(observation, 0.1), np.zeros_like(scene)
        data.follow(rfft2(scene))
        typical = (sigma / scale / 0.01) ** 0.5 * 0.01 * scale  # the error that deblurring leaves
        for level in progress(np.geomspace(5, 3.5, self.iterations) * typical):
            coupling = np.float32(0.55 * self.strength * (sigma / level) ** 2)
            anchor = coupling * rfft2(scene - excess)
            for _ in range(4):
                spectrum = (data.pull() + anchor) / (data.stiffness + coupling)
                data.follow(spectrum)
            noisy = irfft2(spectrum, observation.grid) + excess
            denoiser = _DENOISERS[self.denoiser].model_validate({"sigma": LEVELS * level})
            denoised = denoiser.run(Image(noisy.transpose(1, 2, 0)))
            scene = np.ascontiguousarray(to_planes(denoised.pixels))
            excess = noisy - scene
        return scene
