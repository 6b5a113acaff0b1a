"""The `sigma` parameter that denoisers and deconvolutions share."""

from typing import Annotated, TypeAlias

from pydantic import Field

from nodeflow import LEVELS, Image, Slider

from ._algorithms.noise.estimation import white_noise_sigma

Sigma: TypeAlias = Annotated[
    float | None,
    Field(
        ge=0,
        le=1e12,
        description="The noise's standard deviation, in 8-bit levels. More gives a smoother "
        "result. Unset, it is estimated.",
    ),
    Slider(0, 100),
]


def given_or_estimated(sigma: float | None, image: Image) -> float:
    """Convert a `Sigma` parameter to the scale of the pixels, or estimate it if it is unset."""
    return white_noise_sigma(image.pixels) if sigma is None else sigma / LEVELS
