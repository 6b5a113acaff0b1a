from typing import Literal

from pydantic import Field

from nodeflow import Image, Operator, Space


class ConvertColor(Operator):
    """Convert an image to another colour space, or to grey.

    The image remembers its space, so it is still shown, measured and saved in its true colours.
    """

    space: Literal["gray"] | Space = Field(
        "gray", description="The space to convert to. `gray` is the BT.601 luminance."
    )

    def run(self, image: Image) -> Image:
        return image.converted(self.space)
