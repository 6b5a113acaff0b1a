from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import Image, InputError, Operator, Slider, Table, source_name

from .._algorithms.quality.full_reference import compare
from .._algorithms.registration.translation import apply_shift, subpixel_shift
from .._missing import measured_in_both
from .._pairs import check_comparable, in_one_space


class Measures(NamedTuple):
    """The measures that `NoiseRatio` defines, as a table of one row and one by one."""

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
    Pixels that are missing from either image are left out.
    """

    parameter_synonyms = {"image_true": "reference", "image_test": "image"}

    uses_source_names = True
    main_outputs = ("table", "psnr", "ssim")

    channels: Literal["luminance", "all"] = Field(
        "luminance", description="Compare the luminance (BT.601), or every channel."
    )
    border: Annotated[int, Slider(0, 50)] = Field(
        0, ge=0, description="Pixels left out at each edge. More ignores more of the ringing there."
    )
    align: bool = Field(
        False, description="First undo the shift between them, which blind deconvolution leaves."
    )
    clip: bool = Field(False, description="Clip both to black and white, as saving them would.")

    def run(self, reference: Image, image: Image) -> Measures:
        check_comparable(reference=reference, image=image)
        if 2 * self.border >= min(image.height, image.width):
            raise InputError(
                f"A border of {self.border} leaves nothing of {image.width}×{image.height} pixels. "
                "Make it smaller."
            )
        if self.clip:
            reference = _clipped(reference)
            image = _clipped(image)
        if self.align:
            image = _aligned(image, reference, self.border)
        if self.channels == "luminance":
            reference = reference.converted("gray")
            image = image.converted("gray")
        reference, image = in_one_space(reference, image)

        border = self.border
        inside = np.s_[border : image.height - border, border : image.width - border]
        reference = reference.reshaped(lambda pixels: pixels[inside])
        image = image.reshaped(lambda pixels: pixels[inside])
        measures = compare(reference.pixels, image.pixels, measured_in_both(reference, image))
        table = Table([{"image": source_name("image"), **measures}])
        return Measures(table, **measures)


def _clipped(image: Image) -> Image:
    """Convert an image to grey or RGB, and clip it to black and white."""
    image = image.displayable()
    return image.with_pixels(image.pixels.clip(0, 1))


def _aligned(image: Image, reference: Image, border: int) -> Image:
    """Shift an image so that its luminance best matches the reference's."""
    shift = subpixel_shift(
        reference.converted("gray").pixels, image.converted("gray").pixels, border
    )
    if image.missing is None:
        return image.with_pixels(apply_shift(image.pixels, shift))
    return image.reshaped(lambda pixels: apply_shift(pixels, shift))
