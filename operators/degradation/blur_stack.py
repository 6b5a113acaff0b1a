from pydantic import Field

from nodeflow import Image, Operator, Psf, PsfStack, Stack, progress

from .._algorithms.imaging.fourier import Edges
from .._algorithms.imaging.psf_models import pad_to_common_shape
from ._base import EDGES_HELP, blur_image


class BlurStack(Operator):
    """Blur an image with each of several PSFs, which makes a burst."""

    boundary: Edges = Field("reflect", description=EDGES_HELP)

    def run(self, image: Image, psfs: list[Psf | PsfStack]) -> Stack:
        kernels = [psf.kernel for it in psfs for psf in (it if isinstance(it, PsfStack) else [it])]
        padded = pad_to_common_shape(kernels)  # so that `valid` gives frames of one size
        return Stack(blur_image(image, Psf(kernel), self.boundary) for kernel in progress(padded))
