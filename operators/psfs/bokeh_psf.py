from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Operator, Psf, Slider

from .._algorithms.imaging.psf_models import Grid, rotate_coordinates, supersampled


class BokehPsf(Operator):
    """The blur of a real lens out of focus: the shape of its iris, unevenly lit."""

    radius: Annotated[float, Slider(0.5, 30)] = Field(
        5, gt=0, description="In pixels, halfway between the corners and the edges."
    )
    blades: Annotated[int, Slider(3, 12)] = Field(6, ge=3, le=100, description="The iris's sides.")
    curvature: float = Field(0.5, ge=0, le=1, description="0 is a polygon, and 1 a circle.")
    rotation: Annotated[float, Slider(0, 180)] = Field(0, description="In degrees, anticlockwise.")
    profile: float = Field(
        0, ge=-1, le=1, description="Above 0 the rim is brighter than the middle; below, darker."
    )
    ring_width: float = Field(
        0.2, ge=0, le=1, description="Of a ring at the rim, as a share of the radius."
    )
    ring_strength: float = Field(
        0, ge=-1, le=1, description="Above 0 the ring is bright; below, dark."
    )
    thickness: float = Field(
        1, ge=0.01, le=1, description="Below 1 it is flattened: a thin square is a motion blur."
    )

    def run(self) -> Psf:
        corner = 2 * self.radius / (1 + np.cos(np.pi / self.blades))
        return Psf(supersampled(self._brightness, corner))

    def _brightness(self, x: Grid, y: Grid, step: float) -> Grid:
        x, y = rotate_coordinates(x, y, self.rotation)
        y = y / self.thickness
        half = np.pi / self.blades
        to_normal = (np.arctan2(y, x) + half) % (2 * half) - half
        polygon = np.cos(to_normal) * (1 + 1 / np.cos(half)) / 2  # r/r_in, the inner radius
        t = np.hypot(x, y) * (self.curvature + (1 - self.curvature) * polygon) / self.radius
        spacing = step * np.hypot(1, np.sin(np.arctan2(y, x)) * np.sqrt(self.thickness**-2 - 1))
        inside, t = ((1 - t) * self.radius / spacing + 0.5).clip(0, 1), t.clip(0, 1)
        base = 1 - max(self.profile, 0) + self.profile * t**2
        ring = ((t + self.ring_width - 1).clip(0) / (self.ring_width or 1)) ** 2
        value = (1 - max(self.ring_strength, 0)) * base + self.ring_strength * ring
        return np.asarray(inside * value.clip(0))
