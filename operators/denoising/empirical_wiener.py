from typing import Annotated, Literal

from pydantic import Field

from nodeflow import LEVELS, Image, Pixels, Slider

from ._base import Denoiser
from ._block_filter import BlockFilter

_THRESHOLDS = {"pilot": 2.7, "attenuate": 2.7, "subtract": 2.0}  # in σ


class EmpiricalWiener(BlockFilter, Denoiser):
    """Shrink the DCT coefficients of small blocks, keeping those that stand out from the noise.

    By default a hard threshold makes a pilot image, whose coefficients p give the gains
    p²/(p² + σ²) (Ghael, Sayeed and Baraniuk 1997; Yaroslavsky 1996). Each block keeps its mean,
    and is averaged in with the weight 1/Σgain². RGB is filtered in opponent colours.
    """

    rule: Literal["pilot", "attenuate", "subtract"] | None = Field(
        None,
        description="The gain of a coefficient c. `pilot`: as above. `attenuate`: `attenuation` "
        "if |c| < threshold. `subtract`: max(0, 1 − threshold²/c²). "
        "Unset, it is `pilot` for sliding blocks and `attenuate` for disjoint ones.",
    )
    threshold: Annotated[float | None, Slider(0, 250)] = Field(
        None, ge=0, description="In 8-bit levels. Unset, it is 2.7σ, or 2σ for `subtract`."
    )
    attenuation: float = Field(
        0.2245, ge=0, le=1, description="What `attenuate` multiplies small coefficients by."
    )

    @property
    def _rule(self) -> str:
        return self.rule or ("pilot" if self.mode == "sliding" else "attenuate")

    def run(self, image: Image) -> Image:
        return self.denoise(image, needs_sigma=self.threshold is None or self._rule == "pilot")

    def denoised(self, image: Image, sigma: float) -> Image:
        from .._algorithms.kernels.sliding_dct import ATTENUATE, SUBTRACT, WIENER, shrink_blocks

        rule = self._rule
        threshold = _THRESHOLDS[rule] * sigma if self.threshold is None else self.threshold / LEVELS
        size, step = self.grid

        def with_pilot(tile: Pixels) -> Pixels:
            pilot = shrink_blocks(tile, None, size, step, ATTENUATE, threshold)
            return shrink_blocks(tile[size:-size, size:-size], pilot, size, step, WIENER, sigma)

        def directly(tile: Pixels) -> Pixels:
            gain = ATTENUATE if rule == "attenuate" else SUBTRACT
            return shrink_blocks(tile, None, size, step, gain, threshold, self.attenuation)

        if rule == "pilot":
            return self.filtered(with_pilot, image, passes=2)
        return self.filtered(directly, image)
