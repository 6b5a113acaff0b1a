from typing import Annotated

from pydantic import Field

from nodeflow import Image, InputError, Operator, Slider

_RANGE = Slider(0, 2000)


class Crop(Operator):
    """Cut out a rectangle. What would lie outside the image is left off."""

    needs_whole_image = True

    left: Annotated[int, _RANGE] = Field(0, ge=0, description="The first column, from 0.")
    top: Annotated[int, _RANGE] = Field(0, ge=0, description="The first row, from 0.")
    width: Annotated[int | None, _RANGE] = Field(
        None, ge=1, description="In pixels. Unset, it reaches the right edge."
    )
    height: Annotated[int | None, _RANGE] = Field(
        None, ge=1, description="In pixels. Unset, it reaches the bottom."
    )

    def run(self, image: Image) -> Image:
        if self.left >= image.width or self.top >= image.height:
            raise InputError(
                f"The corner ({self.left}, {self.top}) is outside the image, which is "
                f"{image.width}×{image.height}. Make `left` or `top` smaller."
            )
        area = _span(self.top, self.height), _span(self.left, self.width)
        return image.reshaped(lambda pixels: pixels[area].copy())


def _span(start: int, length: int | None) -> slice:
    return slice(start, length and start + length)
