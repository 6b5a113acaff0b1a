"""Filters of the form H*/(|H|² + penalty), and the sums from which their weights are found."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nodeflow import Pixels, progress

from ...deconvolution._base import Blurred
from ..imaging.boundary import Observation
from ..imaging.fourier import apply_filter, gradient_power, rfft2, squared_magnitude, to_planes
from ..pixel_states import UNSEEN

_SAMPLE = 200_000


def by_channel(blurred: Blurred, restore: Callable[[Observation], Pixels]) -> Pixels:
    """Restore each channel alone. Its unknown data is first filled in, under a typical prior."""
    planes = []
    for plane in progress(list(to_planes(blurred.pixels))):
        observation, glare = blurred.observed(plane), _glare(plane, blurred)
        if glare is not None:
            observation.state[0, 0, : len(plane), : plane.shape[1]][glare > 0.5] = UNSEEN
        observation.complete(typical_penalty(observation, blurred))
        restored = observation.cropped(restore(observation))
        planes.append(
            restored if glare is None else restored + (2 * glare).clip(0, 1) * (plane - restored)
        )
    return planes[0] if blurred.pixels.ndim == 2 else np.dstack(planes)


def _glare(plane: Pixels, blurred: Blurred) -> Pixels | None:
    """The surroundings of lights far brighter than white, which are left blurred.

    Any linear filter rings around them. They show as clipped pixels with a side steeper than this
    blur could make of an edge from black to white.
    """
    from scipy.ndimage import maximum_filter, uniform_filter

    if blurred.white is None:
        return None
    kernel, steep = blurred.kernel, np.zeros(plane.shape, bool)
    for axis in (0, 1):
        steps = abs(np.diff(plane, axis=axis, append=plane.take([-1], axis)))
        steep |= steps > kernel.sum(axis=1 - axis).max() + 5 * blurred.sigma
    steep &= maximum_filter(plane >= blurred.white, 3)
    if not steep.any():
        return None
    return np.asarray(
        uniform_filter(maximum_filter(steep, max(kernel.shape) + 2).astype(np.float32), 5)
    )


def typical_penalty(observation: Observation, blurred: Blurred) -> Pixels:
    """For a photograph, whose gradients are nearly white noise of about a twelfth of its scale."""
    return gradient_power(observation.grid) * np.float32((12 * blurred.sigma / blurred.scale) ** 2)


def regularised(observation: Observation, penalty: Pixels | float) -> Pixels:
    blur = observation.otf[0]
    gain = blur.conj() / (squared_magnitude(blur) + np.maximum(penalty, 1e-14, dtype=np.float32))
    return apply_filter(observation.data[0], gain)


class Spectra:
    """A sample of the frequencies of a grey observation, with powers for each seen pixel.

    The mean of `data` is the picture's variance, and white noise adds σ² to it everywhere.
    """

    def __init__(self, observation: Observation) -> None:
        spectrum = rfft2(observation.data[0, 0])
        chosen = np.s_[1 :: (spectrum.size // _SAMPLE) | 1] if spectrum.size > 1 else np.s_[:]
        self.data = squared_magnitude(spectrum).ravel()[chosen].astype(np.float64) / np.prod(
            observation.frame_shape
        )
        self.blur = squared_magnitude(observation.otf[0, 0]).ravel()[chosen].astype(np.float64)
        self.gradient = gradient_power(observation.grid).ravel()[chosen].astype(np.float64)

    def rejected(self, penalty: NDArray[Any] | float) -> Pixels:
        """The share of each frequency that the filter leaves in the residual y − Hx."""
        return np.asarray(penalty / (self.blur + penalty + 1e-30))

    def residual(self, penalty: NDArray[Any] | float) -> float:
        return float(np.mean(self.data * self.rejected(penalty) ** 2))

    def power_law(self, sigma: float) -> tuple[float, float]:
        """The likeliest a and b for a sharp picture's power a·σ²/|∇|²ᵇ (Whittle 1953)."""
        from scipy.optimize import minimize

        step = 1 + len(self.data) // 20_000 | 1
        data, blur = self.data[::step] / sigma**2, self.blur[::step]
        log_gradient = np.log(self.gradient[::step] + 1e-12)

        def cost(point: Pixels) -> tuple[float, list[float]]:
            signal = blur * np.exp(point[0] - point[1] * log_gradient)
            slope = signal / (signal + 1) * (1 - data / (signal + 1))
            value = np.mean(np.log1p(signal) + data / (signal + 1))
            return float(value), [slope.mean(), -(slope * log_gradient).mean()]

        found = minimize(cost, [3, 1.2], jac=True, bounds=[(-20, 25), (0.8, 2)]).x
        return float(np.exp(found[0])), float(found[1])
