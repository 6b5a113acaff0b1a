from typing import Annotated, Literal, TypeVar

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, Operator, Pixels, Slider, Stack, progress, warn

Frames = TypeVar("Frames", Image, Stack)


class AddNoise(Operator):
    """Add random noise to an image, or fresh noise to each frame of a stack.

    `sigma` is the root mean square of the noise over the whole image. Poisson noise grows with
    the square root of a pixel's value, and speckle in proportion to it.
    """

    kind: Literal["gaussian", "poisson", "salt_pepper", "speckle"] = Field(
        "gaussian", description="The noise's distribution."
    )
    sigma: Annotated[float, Slider(0, 100)] = Field(
        25, ge=0, description="The noise's standard deviation, in 8-bit levels."
    )
    snr_db: Annotated[float | None, Slider(0, 60)] = Field(
        None,
        ge=-100,
        le=300,
        description="Set, it replaces `sigma`: 10·log₁₀ of the image's variance over the noise's.",
    )
    amount: float = Field(
        0.05,
        ge=0,
        le=1,
        description="For `salt_pepper`, the share of pixels turned black or white.",
    )
    seed: Annotated[int, Slider(0, 100)] = Field(
        0, ge=0, description="The same seed gives the same noise."
    )
    clip: bool = Field(False, description="Keep the result between black and white.")

    def run(self, image: Frames) -> Frames:
        for name in ("sigma", "snr_db") if self.kind == "salt_pepper" else ("amount",):
            if getattr(self, name) != self.operator_parameters()[name].default:
                warn(f"`{name}` has no effect on {self.kind} noise. Reset it, or change `kind`.")
        random = np.random.default_rng(self.seed)
        if isinstance(image, Image):
            return self._noisy(image, random)
        return Stack(self._noisy(frame, random) for frame in progress(image))

    def _noisy(self, image: Image, random: np.random.Generator) -> Image:
        clean = image.pixels
        sigma = self.sigma / LEVELS
        if self.snr_db is not None:
            sigma = float(clean.std()) / 10 ** (self.snr_db / 20)
        if self.kind == "salt_pepper":
            noisy = _salt_and_pepper(clean, self.amount, random)
        elif self.kind == "poisson":
            noisy = _photon_counts(clean, sigma, random)
        else:
            noisy = random.standard_normal(clean.shape, np.float32)
            noisy *= sigma
            if self.kind == "speckle":
                noisy *= clean / (np.sqrt(np.mean(np.square(clean))) or 1)
            noisy += clean
        return image.with_pixels(noisy.clip(0, 1) if self.clip else noisy)


def _salt_and_pepper(clean: Pixels, amount: float, random: np.random.Generator) -> Pixels:
    draw, noisy = random.random(clean.shape[:2], np.float32), clean.copy()
    noisy[draw < amount] = 1
    noisy[draw < amount / 2] = 0
    return noisy


def _photon_counts(clean: Pixels, sigma: float, random: np.random.Generator) -> Pixels:
    """With a photon worth q, a pixel x has the variance q·x, so q = σ²/mean(x)."""
    light = clean.clip(0)
    photon = sigma**2 / (float(light.mean()) or 1)
    if photon <= 1e-15 * light.max():  # too fine for float32 to show
        return clean
    return (random.poisson(light.astype(np.float64) / photon) * photon).astype(np.float32)
