from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Operator, Psf, Slider

from .._algorithms.imaging import psf_models


class ShakePsf(Operator):
    """The path of a shaking hand: a smooth random curve."""

    size: Annotated[float, Slider(3, 60)] = Field(
        19,
        ge=1,
        description="The side, in pixels, of the square that the path fits. More is a wider shake.",
    )
    jerkiness: float = Field(0.4, ge=0, le=1, description="0 is a smooth arc, and 1 a scribble.")
    seed: Annotated[int, Slider(0, 100)] = Field(
        0, ge=0, description="The same seed gives the same path."
    )

    def run(self) -> Psf:
        random = np.random.default_rng(self.seed)
        return Psf(psf_models.shake(self.size, self.jerkiness, random))
