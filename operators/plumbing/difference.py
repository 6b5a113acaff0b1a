from typing import Annotated

from pydantic import Field

from nodeflow import Image, Operator, Slider

from .._pairs import check_comparable, in_one_space

_MID_GRAY = 0.5


class Difference(Operator):
    """Show what a method removed: gain·(first − second), around mid-grey.

    What a good denoiser removes looks like pure noise, with no trace of the picture.
    """

    gain: Annotated[float, Slider(1, 50, log=True)] = Field(
        1, gt=0, description="Multiplies the difference. More shows fainter differences."
    )
    absolute: bool = Field(
        False, description="Show the absolute difference instead, with black for none."
    )

    def run(self, first: Image, second: Image) -> Image:
        check_comparable(first=first, second=second)
        first, second = in_one_space(first.displayable(), second.displayable())
        difference = self.gain * (first.pixels - second.pixels)
        if self.absolute:
            return first.with_pixels(abs(difference))
        return first.with_pixels(difference + _MID_GRAY)
