from typing import Annotated

from pydantic import Field

from nodeflow import Operator, Slider


class Number(Operator):
    """Give one number to several parameters, so that they change together."""

    value: Annotated[float, Slider(0, 100)] = Field(
        0, description="The value that every parameter wired to this node takes."
    )

    def run(self) -> float:
        return self.value
