"""What the denoisers that work from the noise's strength have in common."""

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, Operator

from .._algorithms.imaging.levels import full_scale
from .._algorithms.noise.estimation import equivalent_white_sigma, variance_line
from .._sigma import Sigma


class Denoiser(Operator):
    minor_parameters = ("stabilize",)

    sigma: Sigma = None
    stabilize: bool = Field(
        False,
        description="For photon noise, which grows with brightness: even it out first (Anscombe "
        "1948), and undo that afterwards.",
    )

    def denoised(self, image: Image, sigma: float) -> Image:
        """`sigma` is on the scale of the pixels."""
        raise NotImplementedError

    def denoise(self, image: Image, needs_sigma: bool = True) -> Image:
        """A picture with no noise comes back as it is, unless other parameters stand in for σ."""
        if not self.stabilize:
            return self._plainly(image, needs_sigma)
        slope, floor = variance_line(image.pixels)
        darkest, brightness = float(image.pixels.min()), float(image.pixels.mean())
        typical = slope * brightness + floor
        if slope <= 0 or slope * (brightness - darkest) < 0.05 * typical:
            return self._plainly(image, needs_sigma)
        # With variance = slope·x + floor, the root of that has the same variance everywhere. It is
        # scaled to keep the noise at the mean brightness as it was.
        gain, offset = 2 * typical**0.5 / slope, floor + 3 / 8 * slope**2
        even = image.with_pixels(gain * np.sqrt((slope * image.pixels + offset).clip(0)))
        sigma = equivalent_white_sigma(even.pixels) if self.sigma is None else self.sigma / LEVELS
        root = self.denoised(even, max(sigma, 1e-3 * typical**0.5)).pixels / gain
        return image.with_pixels((root**2 + slope**2 / 4 - offset) / slope)  # less the root's bias

    def _plainly(self, image: Image, needs_sigma: bool) -> Image:
        if not needs_sigma:
            return self.denoised(image, 0)
        sigma = equivalent_white_sigma(image.pixels) if self.sigma is None else self.sigma / LEVELS
        return self.denoised(image, sigma) if sigma > 1e-6 * full_scale(image.pixels) else image
