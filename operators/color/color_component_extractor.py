from dataclasses import replace
from typing import NamedTuple

from pydantic import Field

from nodeflow import COMPONENT_NAMES, Image, Operator, Space, require_whole_picture


class Components(NamedTuple):
    """The components as grey images, in the order of their colour space."""

    first: Image
    second: Image
    third: Image


class ColorComponentExtractor(Operator):
    """Split an image into the three components of a colour space.

    Each is a grey image, scaled to lie about 0 to 1, that records its colour space and component.
    """

    space: Space = Field(
        "ycbcr",
        description="`ycbcr` is JPEG's full range; `karhunen_loeve` is the image's own principal "
        "axes.",
    )

    def port_labels(self) -> dict[str, str]:
        return dict(zip(Components._fields, COMPONENT_NAMES[self.space], strict=True))

    def run(self, image: Image) -> Components:
        if self.space == "karhunen_loeve":  # its axes are those of the whole picture
            require_whole_picture()
        converted = image.converted(self.space)
        components = []
        for index in range(3):
            space = replace(converted.space, component=index)
            components.append(converted.with_pixels(converted.pixels[..., index], space))
        return Components(*components)
