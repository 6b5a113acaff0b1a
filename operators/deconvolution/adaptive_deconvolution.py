from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Image, Pixels, Psf, Slider

from .._algorithms.deconvolution.linear import Spectra, by_channel, regularised
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.conjugate_gradients import conjugate_gradients
from .._algorithms.imaging.fourier import apply_filter, gradient_power, squared_magnitude
from ._base import Blurred, Deconvolution


class AdaptiveDeconvolution(Deconvolution):
    """Constrained least squares that finds its own weight (Kang and Katsaggelos 1995).

    Each step solves for the picture x, and then renews α = ‖y − Hx‖²/(balance·‖y‖² − ‖Cx‖²),
    where C is the Laplacian and y has had its mean removed.
    """

    balance: Annotated[float, Slider(0.05, 10, log=True)] = Field(
        0.4, gt=0, description="Less is smoother. The paper has 2, which lets much noise through."
    )
    iterations: Annotated[int, Slider(1, 50)] = Field(
        20, ge=1, le=10_000, description="How often the weight is renewed."
    )
    along_edges: bool = Field(False, description="Smooth along edges only, not across them.")

    def run(self, image: Image, psf: Psf) -> Image:
        return self.deconvolve(image, psf)

    def restored(self, blurred: Blurred) -> Pixels:
        def restore(observation: Observation) -> Pixels:
            weight = self_consistent_weight(Spectra(observation), self.balance, self.iterations)
            scene = regularised(observation, weight * gradient_power(observation.grid) ** 2)
            if self.along_edges:
                return _along_edges(observation, scene, 3 * weight, 0.02 * blurred.scale)
            return scene

        return by_channel(blurred, restore)


def self_consistent_weight(spectra: Spectra, balance: float, iterations: int) -> float:
    weight, roughness, budget = 0.1, spectra.gradient**2, balance * spectra.data.mean() + 1e-30
    for _ in range(iterations):
        scene = spectra.data * spectra.blur / (spectra.blur + weight * roughness + 1e-30) ** 2
        # The formula holds while ‖Cx‖² is well inside the budget; in fine texture it is not.
        room = max(budget - np.mean(scene * roughness), budget / 2)
        weight = max(spectra.residual(weight * roughness) / room, 1e-7)
    return float(weight)


def _along_edges(observation: Observation, scene: Pixels, weight: float, contrast: float) -> Pixels:
    """Solve again, with the second derivative across each of the scene's edges left out of C."""
    from scipy.ndimage import gaussian_filter

    down, across = (gaussian_filter(scene[0], 1, order, mode="wrap") for order in ((1, 0), (0, 1)))
    size = down**2 + across**2 + contrast**2
    mixed = -down * across / size / 2
    stencil = {
        (1, 0): 1 - down**2 / size,
        (0, 1): 1 - across**2 / size,
        (1, 1): mixed,
        (1, -1): -mixed,
    }

    def second(planes: Pixels, step: tuple[int, int]) -> Pixels:
        return (
            np.roll(planes, step, (1, 2)) + np.roll(planes, np.negative(step), (1, 2)) - 2 * planes
        )

    blur, grid = observation.otf[0], observation.grid
    easing = 1 / (squared_magnitude(blur) + np.float32(weight) * gradient_power(grid) ** 2)

    def normal(planes: Pixels) -> Pixels:
        response = sum(share * second(planes, step) for step, share in stencil.items())
        smoothing = sum(second(share * response, step) for step, share in stencil.items())
        return np.asarray(apply_filter(planes, squared_magnitude(blur)) + weight * smoothing)

    target = apply_filter(observation.data[0], blur.conj()) - normal(scene)
    return scene + conjugate_gradients(normal, target, 12, lambda it: apply_filter(it, easing))
