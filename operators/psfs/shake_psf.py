from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Operator, Psf, Slider

from .._algorithms.imaging.psf_models import pixel_coordinates, trim_kernel


class ShakePsf(Operator):
    """The path of a shaking hand: a random walk with inertia."""

    size: Annotated[float, Slider(3, 60)] = Field(
        19, ge=1, description="The side, in pixels, of the square that the path fits."
    )
    jerkiness: float = Field(0.4, ge=0, le=1, description="0 is a smooth arc, and 1 a scribble.")
    seed: Annotated[int, Slider(0, 100)] = Field(
        0, ge=0, description="The same seed gives the same path."
    )

    def run(self) -> Psf:
        random, steps = np.random.default_rng(self.seed), 1024
        orders = np.arange(1, 13)[:, None]
        amplitudes = (
            random.normal(size=(12, 2)) @ [1, 1j] / orders.ravel() ** (2.6 - 1.8 * self.jerkiness)
        )
        path = amplitudes @ np.cos(
            np.pi * orders * (np.arange(steps) + 0.5) / steps + random.random((12, 1))
        )
        path -= path.mean()
        path *= (self.size - 1) / 2 / max(abs(path.real).max(), abs(path.imag).max())
        x, y = pixel_coordinates(int(np.ceil(self.size / 2)))
        across, down = (1 - abs(x - path.real[:, None])).clip(0), (1 - abs(y - path.imag)).clip(0)
        return Psf(trim_kernel(down @ across))
