from pydantic import Field

from nodeflow import Image, Operator, Psf, PsfStack, Stack, progress

from .._deblurring.blurring import EDGES_HELP, blurred
from .._deblurring.fourier import Edges
from .._deblurring.psfs import on_one_grid


class BlurStack(Operator):
    """Blur an image with each of several PSFs, which makes a burst."""

    boundary: Edges = Field("reflect", description=EDGES_HELP)

    def run(self, image: Image, psfs: list[Psf | PsfStack]) -> Stack:
        kernels = [psf.kernel for it in psfs for psf in (it if isinstance(it, PsfStack) else [it])]
        padded = on_one_grid(kernels)  # so that `valid` gives frames of one size
        return Stack(blurred(image, Psf(kernel), self.boundary) for kernel in progress(padded))
