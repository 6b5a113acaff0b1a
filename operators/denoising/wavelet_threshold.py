from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, field_validator

from nodeflow import LEVELS, Image, InputError, Pixels, Slider, map_tiles

from .._algorithms.imaging.transforms import each_channel, in_opponent_colors
from ._base import Denoiser

_LARGEST_REACH = 1024


class WaveletThreshold(Denoiser):
    """Remove the small wavelet coefficients, which are mostly noise.

    Only details are thresholded, on the orthonormal scale (Donoho and Johnstone 1994). The
    shift-invariant form averages the results at every shift, which removes the blocky artefacts
    (Coifman and Donoho 1995). RGB is filtered in opponent colours.
    """

    method: Literal["hard", "soft"] = Field(
        "hard", description="`hard` zeroes small coefficients; `soft` also shrinks the others."
    )
    threshold: Annotated[float | None, Slider(0, 250)] = Field(
        None, ge=0, description="In 8-bit levels. Unset, it is 3σ for `hard` and 1.5σ for `soft`."
    )
    levels: int = Field(4, ge=1, le=8, description="How many scales are filtered.")
    wavelet: str = Field(
        "haar", description="A discrete wavelet of PyWavelets, such as haar, db2, sym4 or bior4.4."
    )
    shift_invariant: bool = Field(True, description="Average over all shifts of the image.")

    @field_validator("wavelet")
    @classmethod
    def _known(cls, name: str) -> str:
        import pywt

        if name.lower() not in pywt.wavelist(kind="discrete"):
            raise ValueError("Try haar, db1–38, sym2–20, coif1–17, bior2.2, rbio2.2 or dmey")
        return name.lower()

    def run(self, image: Image) -> Image:
        return self.denoise(image, needs_sigma=self.threshold is None)

    def denoised(self, image: Image, sigma: float) -> Image:
        import pywt

        if self.threshold is None:
            threshold = sigma * (3 if self.method == "hard" else 1.5)
        else:
            threshold = self.threshold / LEVELS
        shrink = partial(_hard if self.method == "hard" else _soft, threshold)
        wavelet, period = pywt.Wavelet(self.wavelet), 2**self.levels
        margin = (wavelet.dec_len - 1) * (period - 1)
        if margin > _LARGEST_REACH:
            raise InputError(
                f"{self.levels} levels of {self.wavelet} reach over {margin} pixels, and the limit "
                f"is {_LARGEST_REACH}. Use fewer levels or a shorter wavelet."
            )
        if self.shift_invariant:
            method = partial(_undecimated, wavelet.filter_bank, shrink, self.levels, 1)
        else:
            method = partial(_decimated, wavelet, shrink, self.levels)
            margin += -margin % period  # so that every tile lies on one grid
        side = 256 * (1 + margin // 64)
        function = in_opponent_colors(each_channel(method), image)
        return image.with_pixels(
            map_tiles(function, image.pixels, margin=margin, tile=(side, side))
        )


def _hard(threshold: float, details: Pixels) -> Pixels:
    return details * (np.abs(details) > threshold)


def _soft(threshold: float, details: Pixels) -> Pixels:
    return np.asarray(details - details.clip(-threshold, threshold))


def _decimated(
    wavelet: Any, shrink: Callable[[Pixels], Pixels], levels: int, tile: Pixels
) -> Pixels:
    import pywt

    if levels == 0:
        return tile
    coarse, details = pywt.dwt2(tile, wavelet, "periodization")
    bands = _decimated(wavelet, shrink, levels - 1, coarse), tuple(map(shrink, details))
    return np.asarray(pywt.idwt2(bands, wavelet, "periodization")[: len(tile), : tile.shape[1]])


def _undecimated(
    bank: Sequence[Sequence[float]],
    shrink: Callable[[Pixels], Pixels],
    levels: int,
    spacing: int,
    tile: Pixels,
) -> Pixels:
    """The à trous transform, there and back. The tile loses what the filters cannot cover."""
    if levels == 0:
        return tile
    split, join = bank[:2], bank[2:]
    columns = [_convolve(tile, taps, spacing) for taps in split]
    coarse, *details = [_convolve(band.T, taps, spacing) for band in columns for taps in split]
    smooth = _undecimated(bank, shrink, levels - 1, 2 * spacing, coarse)
    lost = (len(coarse) - len(smooth)) // 2
    bands = [
        smooth,
        *(shrink(band[lost : -lost or None, lost : -lost or None]) for band in details),
    ]

    def joined(low: Pixels, high: Pixels) -> Pixels:
        return (_convolve(low, join[0], spacing) + _convolve(high, join[1], spacing)) / 2

    return joined(joined(*bands[:2]).T, joined(*bands[2:]).T)


def _convolve(array: Pixels, taps: Sequence[float], spacing: int) -> Pixels:
    """Valid convolution down the columns, with taps `spacing` rows apart."""
    rows = len(array) - (len(taps) - 1) * spacing
    total = taps[-1] * array[:rows]
    for index, tap in enumerate(taps[-2::-1], 1):
        total += tap * array[index * spacing : index * spacing + rows]
    return total
