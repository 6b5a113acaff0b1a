from pydantic import Field

from nodeflow import Image, Operator, Psf

from .._deblurring.blurring import EDGES_HELP, blurred
from .._deblurring.fourier import Edges


class Blur(Operator):
    """Convolve an image with a PSF."""

    boundary: Edges = Field("reflect", description=EDGES_HELP)

    def run(self, image: Image, psf: Psf) -> Image:
        return blurred(image, psf, self.boundary)
