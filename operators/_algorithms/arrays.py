"""The types of array that the algorithms pass, besides float32 `Pixels`."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Numbers of any precision, such as a PSF under estimation or a matrix."""

Mask: TypeAlias = NDArray[np.bool_]
"""True or false for each pixel."""
