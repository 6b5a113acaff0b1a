from typing import Annotated

from pydantic import Field

from nodeflow import Operator, Psf, PsfStack, Slider

from ._base import item_at


class PickPsf(Operator):
    """Take one PSF out of a stack of them."""

    index: Annotated[int, Slider(0, 20)] = Field(
        0, description="The PSF to take, counted from 0. −1 is the last."
    )

    def run(self, psfs: PsfStack) -> Psf:
        return item_at(psfs, self.index)
