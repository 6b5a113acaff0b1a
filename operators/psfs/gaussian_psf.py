from typing import Annotated

from pydantic import Field

from nodeflow import Operator, Psf, Slider

from .._algorithms.imaging import psf_models


class GaussianPsf(Operator):
    """A Gaussian blur, like that of the atmosphere or of a slightly soft lens."""

    parameter_synonyms = {"sigma": "radius"}

    radius: Annotated[float, Slider(0.3, 15, log=True)] = Field(
        2, ge=0, description="The standard deviation, in pixels. More is softer."
    )

    def run(self) -> Psf:
        return Psf(psf_models.gaussian(self.radius))
