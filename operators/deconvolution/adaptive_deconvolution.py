from functools import partial
from typing import Annotated

from pydantic import Field

from nodeflow import Image, Psf, Slider

from .._algorithms.deconvolution.adaptive import (
    Formula,
    adaptive_least_squares,
    self_consistent_weight,
)
from ._base import Deconvolution, deconvolve

__all__ = ["AdaptiveDeconvolution", "self_consistent_weight"]


class AdaptiveDeconvolution(Deconvolution):
    """Constrained least squares that finds its own weight (Kang and Katsaggelos 1995).

    Each step solves for the picture x, and then updates α = ‖y − Hx‖²/(balance·‖y‖² − ‖Cx‖²),
    where C is the Laplacian. The paper's method is `formula="published"` with `balance=2`.
    """

    balance: Annotated[float, Slider(0.05, 10, log=True)] = Field(
        0.4, gt=0, description="Less is smoother. The paper has 2, which lets much noise through."
    )
    iterations: Annotated[int, Slider(1, 50)] = Field(
        20, ge=1, le=10_000, description="How often the weight is updated. More lets it settle."
    )
    along_edges: bool = Field(False, description="Smooth along edges only, not across them.")
    formula: Formula = Field(
        "tuned",
        description="`tuned` removes the mean of y, estimates the norms from a sample of the "
        "frequencies, and bounds the denominator. `published` does none of that, and lets more "
        "noise through the brighter the picture is.",
    )

    def run(self, image: Image, psf: Psf) -> Image:
        method = partial(
            adaptive_least_squares,
            balance=self.balance,
            iterations=self.iterations,
            along_edges=self.along_edges,
            formula=self.formula,
        )
        return deconvolve(image, psf, method, options=self)
