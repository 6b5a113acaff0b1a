"""Keeping an image's missing pixels out of statistics and measures."""

import numpy as np

from nodeflow import Image, InputError, Pixels

from ._algorithms.arrays import Mask
from ._algorithms.imaging.missing import mirror_into_holes


def measured_pixels(image: Image) -> Pixels:
    """Return pixels to take statistics from, in which missing ones mirror their surroundings."""
    return mirror_into_holes(image.pixels, image.missing)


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
