from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from nodeflow import LEVELS, Image, Pixels, Psf, Slider

from .._algorithms.deconvolution.plug_and_play import plug_and_play
from ..denoising.bm3d import Bm3d
from ..denoising.diffusion import Diffusion
from ..denoising.empirical_wiener import EmpiricalWiener
from ..denoising.nlm_filter import NlmFilter
from ..denoising.wavelet_threshold import WaveletThreshold
from ._base import Deconvolution, deconvolve

_DENOISERS = {
    denoiser.operator_id(): denoiser
    for denoiser in (Bm3d, EmpiricalWiener, NlmFilter, WaveletThreshold, Diffusion)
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
        6,
        ge=1,
        le=1000,
        description="How often the denoiser runs. More converges further, and takes longer.",
    )

    def run(self, image: Image, psf: Psf) -> Image:
        def denoise(noisy: Pixels, sigma: float) -> Pixels:
            denoiser = _DENOISERS[self.denoiser].model_validate({"sigma": LEVELS * sigma})
            return denoiser.run(Image(noisy)).pixels

        method = partial(
            plug_and_play, denoise=denoise, strength=self.strength, iterations=self.iterations
        )
        return deconvolve(image, psf, method, options=self)
