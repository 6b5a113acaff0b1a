from typing import Literal

from pydantic import Field

from nodeflow import Image, Operator, Space, require_whole_picture


class ConvertColor(Operator):
    """Convert an image to another colour space, or to grey.

    The image remembers its space, so it is still shown, measured and saved in its true colours.
    """

    space: Literal["gray"] | Space = Field(
        "gray", description="The space to convert to. `gray` is the BT.601 luminance."
    )

    def run(self, image: Image) -> Image:
        if self.space == "karhunen_loeve":  # its axes are those of the whole picture
            require_whole_picture()
        return image.converted(self.space)
