from typing import Annotated

from pydantic import Field

from nodeflow import Measure, Operator, Psf, Slider

from .._algorithms.imaging.psf_models import trim_kernel


class PsfSize(Operator):
    """Measure the side of the centred square that holds a PSF, in pixels.

    In an experiment, wire it to a blind method's `psf_size`, which then follows a swept blur.
    """

    operator_measures = {
        "value": Measure("PSF size", "The side of the PSF's square.", "pixels", prominence="folded")
    }

    margin: Annotated[int, Slider(0, 20)] = Field(
        0,
        ge=0,
        description="Pixels added on each side. More leaves a blind method more room to err in.",
    )

    def run(self, psf: Psf) -> int:
        return int(max(trim_kernel(psf.kernel.astype(float)).shape)) + 2 * self.margin
