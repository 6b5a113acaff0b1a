from typing import Annotated

from pydantic import Field

from nodeflow import Operator, Psf, Slider

from .._algorithms.imaging import psf_models


class DiskPsf(Operator):
    """An even disk: the blur of an ideal lens that is out of focus."""

    radius: Annotated[float, Slider(0.5, 30)] = Field(
        4, ge=0, description="In pixels. More is further out of focus."
    )

    def run(self) -> Psf:
        return Psf(psf_models.disk(self.radius))
