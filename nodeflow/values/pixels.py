"""The array that holds pixels, and the scale on which intensities are given.

`Pixels` is the type of a float32 array in which 0 is black and 1 is white. A parameter that is an
intensity is in 8-bit levels, so an operator divides it by `LEVELS`.

Example:
    >>> import numpy as np
    >>> from nodeflow import LEVELS, Pixels
    >>> def brighten(pixels: Pixels, levels: float) -> Pixels:
    ...     return pixels + levels / LEVELS
    >>> brighten(np.zeros((1, 2), np.float32), 51)
    array([[0.2, 0.2]], dtype=float32)
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError

Pixels: TypeAlias = NDArray[np.float32]
"""A float32 array, (H, W) or (H, W, 3), in which 0 is black and 1 is white."""

LEVELS = 255
"""White, on the scale that parameters and measures use for intensities."""


def frozen_floats(values: ArrayLike, *, copy: bool = True) -> Pixels:
    """Convert to a read-only, contiguous, finite float32 array.

    Unsigned integers are scaled to 0–1. Without `copy`, the result shares the memory of `values`
    where it can.
    """
    array = np.asarray(values)
    if array.dtype.kind not in "ufb":
        raise InputError(
            f"Pixels of type {array.dtype} have no agreed white. "
            "Use uint8, uint16, or floats from 0 to 1."
        )
    with np.errstate(over="ignore"):
        floats = np.array(array, np.float32, order="C", copy=True if copy else None)
    floats = floats.view()  # so that the caller's own array stays writeable
    if array.dtype.kind == "u":
        floats /= np.float32(np.iinfo(array.dtype).max)
    else:
        _require_finite(floats)
    floats.flags.writeable = False
    return floats


def _require_finite(floats: Pixels) -> None:
    # NaN and infinity both show in the extremes, which need no temporary array.
    if np.isfinite(floats.min()) and np.isfinite(floats.max()):
        return
    bad = np.argwhere(~np.isfinite(floats))
    raise InputError(
        f"The image has NaN or infinite values ({len(bad)} of them, the first at row "
        f"{bad[0][0]}, column {bad[0][1]}). Replace them, for example with numpy.nan_to_num; "
        "or, if an operator made them, give it less extreme parameters."
    )
