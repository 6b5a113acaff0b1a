import math
from typing import Annotated, NamedTuple

from pydantic import Field

from nodeflow import LEVELS, Image, OddSize, Slider, map_tiles

from .._algorithms.imaging.levels import full_scale
from ._base import Denoiser


class NlmFilter(Denoiser):
    """Non-local means: average each patch with the nearby patches that resemble it.

    A patch has the weight exp(−max(d² − 2σ², 0)/h²), where d² is the mean squared difference
    over its pixels and channels, and overlapping estimates are averaged (Buades, Coll and Morel
    2005, 2011). What is left unset follows from σ.
    """

    patch_size: OddSize | None = Field(
        None, ge=1, le=15, description="The side of the patches that are compared."
    )
    search_size: Annotated[OddSize | None, Slider(3, 41)] = Field(
        None, ge=3, le=101, description="The side of the window in which they are sought."
    )
    strength: Annotated[float | None, Slider(0.1, 1.5)] = Field(
        None, ge=0.01, le=100, description="h/σ. More is smoother."
    )

    def run(self, image: Image) -> Image:
        return self.denoise(image)

    def denoised(self, image: Image, sigma: float) -> Image:
        from .._algorithms.kernels import nlm

        preset = _preset(LEVELS * sigma / full_scale(image.pixels), image.channels)
        sizes = self.patch_size or preset.patch_size, self.search_size or preset.search_size
        h = sigma * (self.strength or preset.strength)
        filtered = map_tiles(
            lambda tile: nlm.filter_tile(tile, sigma, h, *sizes),
            image.pixels,
            margin=nlm.margin_for(*sizes),
            tile=nlm.TILE,
        )
        return image.with_pixels(filtered)


class _Preset(NamedTuple):
    up_to_sigma: float
    patch_size: int
    search_size: int
    strength: float


# The best on a range of photographs. A wide search finds more chance likenesses than true ones.
_GRAY = [
    _Preset(12, 5, 13, 0.6),
    _Preset(20, 7, 13, 0.55),
    _Preset(30, 7, 13, 0.5),
    _Preset(60, 9, 15, 0.42),
    _Preset(math.inf, 9, 17, 0.45),
]
_COLOR = [
    _Preset(20, 3, 17, 0.58),
    _Preset(30, 5, 15, 0.48),
    _Preset(42, 5, 17, 0.38),
    _Preset(math.inf, 7, 21, 0.3),
]


def _preset(sigma: float, channels: int) -> _Preset:
    presets = _GRAY if channels == 1 else _COLOR
    return next(preset for preset in presets if sigma <= preset.up_to_sigma)
