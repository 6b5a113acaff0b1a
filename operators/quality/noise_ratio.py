import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import (
    LEVELS,
    Image,
    InputError,
    Operator,
    Pixels,
    Slider,
    Table,
    map_tiles,
    source_name,
)

from .._algorithms.imaging.transforms import each_channel
from .._algorithms.registration.translation import best_shift, shifted
from .._pairs import in_one_space, require_same_size


class Measures(NamedTuple):
    table: Table
    sae: float
    mae: float
    mse: float
    psnr: float
    snr: float
    ssim: float
    pmse: float
    ncc: float
    ad: float
    sc: float
    md: float
    nae: float


class NoiseRatio(Operator):
    """Measure how far an image is from a reference.

    With f the reference, g the image and e = f − g, in 8-bit levels:
    sae = Σ|e|, mae = mean |e|, mse = mean e², psnr = 10·log₁₀(255²/mse),
    snr = 10·log₁₀(var f/mse), pmse = 100‖e‖/‖f‖, ncc = Σfg/Σf², ad = mean e, sc = Σf²/Σg²,
    md = max |e|, nae = Σ|e|/Σ|f|. ssim has an 11×11 Gaussian window (Wang et al. 2004).
    """

    uses_source_names = True
    main_outputs = ("table", "psnr", "ssim")

    channels: Literal["luminance", "all"] = Field(
        "luminance", description="Compare the luminance (BT.601), or every channel."
    )
    border: Annotated[int, Slider(0, 50)] = Field(
        0, ge=0, description="Pixels left out at each edge."
    )
    align: bool = Field(
        False, description="First undo the shift between them, which blind deconvolution leaves."
    )
    clip: bool = Field(False, description="Clip both to black and white, as saving them would.")

    def run(self, reference: Image, image: Image) -> Measures:
        require_same_size(reference=reference, image=image)
        if 2 * self.border >= min(image.height, image.width):
            raise InputError(
                f"A border of {self.border} leaves nothing of {image.width}×{image.height} pixels. "
                "Make it smaller."
            )
        if self.clip:
            shown = reference.displayable(), image.displayable()
            reference, image = (it.with_pixels(it.pixels.clip(0, 1)) for it in shown)
        if self.align:
            grays = reference.converted("gray").pixels, image.converted("gray").pixels
            image = image.with_pixels(shifted(image.pixels, best_shift(*grays, border=self.border)))
        if self.channels == "luminance":
            reference, image = reference.converted("gray"), image.converted("gray")
        inside = (slice(self.border, -self.border or None),) * 2
        found = _measure(*(it.pixels[inside] for it in in_one_space(reference, image)))
        return Measures(Table([{"image": source_name("image"), **found}]), **found)


def _measure(reference: Pixels, image: Pixels) -> dict[str, float]:
    sums, largest = np.zeros(8), 0.0
    rows = 1 + 2**16 // reference[0].size  # in float64, a band at a time
    for top in range(0, len(reference), rows):
        f, g = (LEVELS * it[top : top + rows].astype(np.float64) for it in (reference, image))
        e = f - g
        sums += [it.sum() for it in (e, abs(e), e * e, f, abs(f), f * f, g * g, f * g)]
        largest = max(largest, float(abs(e).max()))
    mean_e, mae, mse, mean_f, abs_f, ff, gg, fg = map(float, sums / reference.size)
    return {
        "psnr": _decibels(LEVELS**2, mse),
        "ssim": _ssim(reference, image),
        "snr": _decibels(ff - mean_f**2, mse),
        "mse": mse,
        "mae": mae,
        "sae": float(sums[1]),
        "pmse": 100 * math.sqrt(_ratio(mse, ff, 0)),
        "ncc": _ratio(fg, ff, 1),
        "ad": mean_e,
        "sc": _ratio(ff, gg, 1),
        "md": largest,
        "nae": _ratio(mae, abs_f, 0),
    }


def _ratio(numerator: float, denominator: float, if_both_zero: float) -> float:
    if denominator == 0:
        return math.inf if numerator else if_both_zero
    return numerator / denominator


def _decibels(signal: float, error: float) -> float:
    if error == 0:
        return math.inf
    return 10 * math.log10(signal / error) if signal > 0 else -math.inf


def _ssim(reference: Pixels, image: Pixels) -> float:
    from skimage.metrics import structural_similarity

    def local(first: Pixels, second: Pixels) -> Pixels:
        pair = first.astype(np.float64), second.astype(np.float64)
        options = {"gaussian_weights": True, "use_sample_covariance": False, "full": True}
        return np.asarray(structural_similarity(*pair, data_range=1, **options)[1])

    similarity = map_tiles(each_channel(local), reference, image, margin=5)
    if min(similarity.shape[:2]) > 10:  # only whole windows count, if there are any
        similarity = similarity[5:-5, 5:-5]
    return float(similarity.mean(dtype=np.float64))
