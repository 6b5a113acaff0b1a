from typing import Annotated

from pydantic import Field

from nodeflow import Operator, Slider, Stack


class FirstFrames(Operator):
    """Keep the first frames of a stack, to see what more of them bring."""

    count: Annotated[int, Slider(1, 20)] = Field(3, ge=1, description="The most frames to keep.")

    def run(self, stack: Stack) -> Stack:
        return Stack(stack[: self.count])
