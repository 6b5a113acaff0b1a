from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from nodeflow import Image, Slider

from .._algorithms.denoising.diffusion import METHODS_WITHOUT_CONTRAST, diffuse
from .._algorithms.denoising.flows import Norm
from .._algorithms.imaging.penalties import Phi
from .._sigma import from_levels
from ._base import Denoiser
from ._steps import apply_denoiser


class Diffusion(Denoiser):
    """Let the picture flow like heat, but less across its edges.

    The first seven methods follow ∂I/∂t = div(g·∇I), with g = φ′(s)/s for the gradient's size s,
    scaled to start at 1 (Perona and Malik 1990). So `tikhonov` is a Gaussian blur with the
    variance 2·step·iterations. `color_tv` shares total variation among the channels (Blomgren
    and Chan 1998). `weickert` (Weickert 1998), `beltrami` (Sochen, Kimmel and Malladi 1998) and
    `mean_curvature` (Alvarez, Lions and Morel 1992) smooth along edges, and `mumford_shah` keeps a
    map of them (Ambrosio and Tortorelli 1990).
    """

    method: Phi | Literal["color_tv", "weickert", "beltrami", "mean_curvature", "mumford_shah"] = (
        Field("total_variation", description="The kind of flow.")
    )
    iterations: Annotated[int | None, Slider(1, 500, log=True)] = Field(
        None,
        ge=0,
        le=1_000_000,
        description="More is smoother. Unset, it stops once it has removed about as much as there "
        "is noise.",
    )
    step: Annotated[float, Slider(0.01, 2, log=True)] = Field(
        0.2,
        gt=0,
        le=10_000,
        description="The time of each iteration. More is smoother. A step too long to be stable is "
        "subdivided.",
    )
    contrast: Annotated[float | None, Slider(1, 100, log=True)] = Field(
        None,
        gt=0,
        description="K: the difference, in 8-bit levels, that counts as an edge. More blurs "
        "stronger edges. Unset, it follows from σ.",
    )
    fidelity: Annotated[float, Slider(0, 1)] = Field(
        0,
        ge=0,
        description="The weight of the data term, which lets the flow come to rest. More stays "
        "closer to the input.",
    )
    norm: Norm = Field(
        "sum",
        description="A colour gradient's size from the Di Zenzo matrix: √(λ₊+λ₋), √λ₊ or √(λ₊−λ₋). "
        "`per_channel` lets each colour flow alone.",
    )

    def run(self, image: Image) -> Image:
        denoise = partial(
            diffuse,
            method=self.method,
            step=self.step,
            iterations=self.iterations,
            contrast=from_levels(self.contrast, image, "contrast"),
            fidelity=self.fidelity,
            norm=self.norm,
        )
        needs_contrast = self.contrast is None and self.method not in METHODS_WITHOUT_CONTRAST
        needs_sigma = needs_contrast or self.iterations is None
        return apply_denoiser(denoise, image, self.sigma, self.stabilize, needs_sigma)
