"""A toy operator with a slow search and candidates. The file also works as a plugin."""

from threading import Event
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import Image, InputError, Operator, Picks, Psf, PsfStack, Stack, remember, warn

searches = []
may_finish = Event()
"""A test clears this to hold the operator in the middle of its run."""
may_finish.set()


class Guessed(NamedTuple):
    psf: Psf
    candidates: PsfStack
    views: Stack


class Guess(Operator):
    """Guess a blur."""

    strength: float = Field(1, description="Has no effect.")
    candidate: Annotated[int, Picks("candidates")] = Field(0, ge=0, description="0 is the best.")
    view: Annotated[int, Picks("views")] = Field(0, ge=0, description="Has no effect.")

    def run(self, image: Image) -> Guessed:
        candidates = PsfStack(remember(search, image.pixels))
        may_finish.wait(60)
        if self.candidate >= len(candidates):
            raise InputError("There is no such candidate.")
        views = Stack([image, image.reshaped(np.rot90)])
        return Guessed(candidates[self.candidate], candidates, views)


def search(pixels):
    searches.append(pixels.shape)
    warn("The blur is doubtful. Look at the other candidates, and click one that is better.")
    y, x = np.ogrid[-10:11, -10:11]
    disk = x**2 + y**2 <= 100
    return np.eye(35), np.eye(101)[::-1], disk, np.ones((1, 15)), np.ones((1, 1))
