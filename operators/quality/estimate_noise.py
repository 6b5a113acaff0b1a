from typing import Annotated

from nodeflow import LEVELS, Image, Operator, Output

from .._shared.noise import white_noise


class EstimateNoise(Operator):
    """Estimate the noise's standard deviation, in 8-bit levels, from the image alone.

    It is measured in the flattest 8×8 blocks, where there is little else (Ponomarenko et al.
    2007). Denoisers do this themselves when their `sigma` is unset.
    """

    def run(self, image: Image) -> Annotated[float, Output("sigma")]:
        return LEVELS * white_noise(image.pixels)
