from typing import Annotated

from pydantic import Field

from nodeflow import Image, Operator, Slider, Stack

from ._base import item_at


class PickFrame(Operator):
    """Take one image out of a stack."""

    index: Annotated[int, Slider(0, 20)] = Field(
        0, description="The frame to take, counted from 0. −1 is the last."
    )

    def run(self, stack: Stack) -> Image:
        return item_at(stack, self.index)
