from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Image, Pixels, Psf, Slider, progress

from .._algorithms.deconvolution.linear import Spectra
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.conjugate_gradients import inner
from .._algorithms.imaging.fourier import periodic_blur
from .._algorithms.imaging.tiling import restore_in_tiles
from .._algorithms.pixel_states import UNSEEN
from ._base import Blurred, Deconvolution

_MOST_ITERATIONS = 150  # unless more are asked for


class RichardsonLucy(Deconvolution):
    """Multiply the picture again and again by Hᵀ(y/Hx) (Richardson 1972; Lucy 1974).

    It suits photon noise, and rings little. Only stopping keeps the noise down. Beyond the frame
    the scene is estimated too (Bertero and Boccacci 2005).
    """

    iterations: Annotated[int | None, Slider(1, 300, log=True)] = Field(
        None, ge=1, le=100_000, description="More is sharper and noisier. Unset, the noise decides."
    )
    accelerate: bool = Field(
        False, description="Extrapolate, to need far fewer iterations (Biggs and Andrews 1997)."
    )

    def run(self, image: Image, psf: Psf) -> Image:
        return self.deconvolve(image, psf)

    def restored(self, blurred: Blurred) -> Pixels:
        iterations = self.iterations or _suitable_iterations(blurred, self.accelerate)
        # The method needs light everywhere: a pixel that reaches 0 stays there.
        pedestal = np.float32(max(1e-3 * blurred.scale - blurred.pixels.min(), 0))

        def restore(frames: list[Pixels]) -> Pixels:
            observation = blurred.observed(frames[0])
            observation.data += pedestal
            scene = iterate(observation, blurred.kernel, iterations, self.accelerate)
            return observation.cropped(scene) - pedestal

        return restore_in_tiles(restore, [blurred.pixels], blurred.reach)


def _suitable_iterations(blurred: Blurred, accelerate: bool) -> int:
    """The count with the least expected error, if each step recovers |H|² of what is missing."""
    side = 256 + 2 * max(blurred.kernel.shape)
    middle = tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in blurred.pixels.shape[:2])
    spectra = Spectra(blurred.observed(np.atleast_3d(blurred.pixels[middle]).mean(axis=2)))
    level, exponent = spectra.power_law(blurred.sigma)
    signal, blur = level / (spectra.gradient + 1e-12) ** exponent, spectra.blur.clip(1e-12, 1)
    counts = np.geomspace(1, _MOST_ITERATIONS, 24)
    missing = ((1 - blur) ** (count + 1) for count in counts)
    best = counts[np.argmin([np.sum(signal * it**2 + (1 - it) ** 2 / blur) for it in missing])]
    return round(float(min(best, 2.4 * best**0.5) if accelerate else best))


def iterate(
    observation: Observation, kernel: Pixels, iterations: int, accelerate: bool = False
) -> Pixels:
    from .._algorithms.kernels.splitting import growth_step, ratio_step

    data, state = observation.data[0], observation.state[0]
    blur, adjoint = (periodic_blur(it, observation.grid) for it in (kernel, kernel[::-1, ::-1]))
    least = np.float32(data.min() / 10)
    # Hᵀ1: how much of each point's light falls in the frame.
    coverage = adjoint((state[:1] != UNSEEN).astype(np.float32))
    gain = 1 / coverage.clip(0.5)

    def step(scene: Pixels, result: Pixels) -> None:
        ratio = blur(scene)
        ratio_step(ratio.reshape(-1), data.reshape(-1), state.reshape(-1), least)
        growth = adjoint(ratio)
        for channel in range(len(scene)):
            growth_step(
                *(it.reshape(-1) for it in (scene[channel], growth[channel], gain, result[channel]))
            )

    scene = guess = adjoint(data).clip(least)  # the data itself would bring its noise
    last_change = np.zeros_like(scene)
    for _ in progress(range(iterations)):
        if not accelerate:
            step(scene, scene)
            continue
        before, scene = scene, np.empty_like(scene)
        step(guess, scene)
        change = scene - guess
        momentum = inner(change, last_change) / (inner(last_change, last_change) or 1)
        guess = np.maximum(scene + min(max(momentum, 0), 1) * (scene - before), least)
        last_change = change
    return scene
