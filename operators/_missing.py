"""The missing pixels of two images that are used together."""

import numpy as np

from nodeflow import Image, InputError

from ._algorithms.arrays import Mask


def measured_in_both(first: Image, second: Image) -> Mask | None:
    """Mark the pixels that neither of two images of one size lacks. None if that is all of them.

    Raises:
        InputError: There is no such pixel.
    """
    masks = [image.missing for image in (first, second) if image.missing is not None]
    if not masks:
        return None
    measured: Mask = ~np.logical_or.reduce(masks)
    if not measured.any():
        raise InputError(
            "Every pixel is missing from one image or the other. Use images whose data overlap."
        )
    return measured
