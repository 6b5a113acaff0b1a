"""Blurring an image on purpose."""

from nodeflow import Image, Psf

from .._algorithms.imaging.fourier import Edges, convolve
from ..deconvolution._base import require_fit

EDGES_HELP = (
    "Beyond the frame the picture is mirrored or repeated. `valid` assumes nothing, and gives a "
    "smaller picture, as a camera does."
)


def blur_image(image: Image, psf: Psf, edges: Edges) -> Image:
    require_fit(psf.shape, image)
    pixels = convolve(image.pixels, psf.kernel, edges)
    if edges == "valid":
        inside = tuple(slice(side // 2, -(side // 2) or None) for side in psf.shape)
        image = image.reshaped(lambda old: old[inside])
    return image.with_pixels(pixels)
