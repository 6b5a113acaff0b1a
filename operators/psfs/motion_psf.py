from typing import Annotated

from pydantic import Field

from nodeflow import Operator, Psf, Slider

from .._algorithms.imaging import psf_models


class MotionPsf(Operator):
    """A straight line: the blur of steady motion."""

    length: Annotated[float, Slider(1, 80)] = Field(
        15, ge=0, description="In pixels. More is a longer streak."
    )
    angle: Annotated[float, Slider(0, 180)] = Field(
        0, description="In degrees, anticlockwise from level."
    )

    def run(self) -> Psf:
        return Psf(psf_models.motion(self.length, self.angle))
