from typing import Annotated

from pydantic import Field

from nodeflow import Image, Operator, Slider

from .._pairs import in_one_space, require_same_size


class Difference(Operator):
    """Show what a method removed: gain·(first − second), around mid-grey.

    What a good denoiser removes looks like pure noise, with no trace of the picture.
    """

    gain: Annotated[float, Slider(1, 50, log=True)] = Field(
        1, gt=0, description="Magnifies the difference."
    )
    absolute: bool = Field(False, description="Show its size instead, up from black.")

    def run(self, first: Image, second: Image) -> Image:
        require_same_size(first=first, second=second)
        first, second = in_one_space(first.displayable(), second.displayable())
        change = self.gain * (first.pixels - second.pixels)
        return first.with_pixels(abs(change) if self.absolute else change + 0.5)
