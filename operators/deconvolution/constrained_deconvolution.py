from functools import partial
from typing import Annotated

from pydantic import Field

from nodeflow import Image, Psf, Slider

from .._algorithms.deconvolution.constrained import Regularizer, constrained_least_squares
from ._base import Deconvolution, deconvolve


class ConstrainedDeconvolution(Deconvolution):
    """The smoothest picture that explains the data: H*/(|H|² + weight·|C|²) (Hunt 1973).

    Unset, the weight makes the residual equal the noise, less the part of the noise that the
    filter takes into the picture (Thompson et al. 1991).
    """

    parameter_synonyms = {"balance": "weight", "reg": "regularizer"}

    weight: Annotated[float | None, Slider(1e-5, 1, log=True)] = Field(
        None, ge=0, description="More is smoother."
    )
    regularizer: Regularizer = Field(
        "laplacian", description="The operator C, whose response is kept small."
    )

    def run(self, image: Image, psf: Psf) -> Image:
        method = partial(
            constrained_least_squares, weight=self.weight, regularizer=self.regularizer
        )
        return deconvolve(image, psf, method, options=self)
