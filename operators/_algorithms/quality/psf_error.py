"""The error of estimated PSFs, up to the shift that blind deconvolution cannot determine."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ..arrays import Array
from ..imaging.fourier import irfft2, rfft2
from ..imaging.psf_models import pad_to_common_shape

# The fractions of a pixel that are tried along each axis.
_SUBPIXEL_SHIFTS = (0, 0.25, 0.5, 0.75)


def percentage_error(true_psfs: Sequence[Array], estimated_psfs: Sequence[Array]) -> float:
    """Compute the least 100·‖h − ĥ‖/‖h‖ over the shifts of ĥ, in quarters of a pixel.

    Since ‖h − ĥ‖² = ‖h‖² + ‖ĥ‖² − 2⟨h, ĥ⟩, one cross-correlation tries every whole shift.

    Args:
        true_psfs: h, as kernels of any odd sizes.
        estimated_psfs: ĥ, equally many. All are shifted alike.

    Returns:
        The error in per cent.
    """
    kernels = [*true_psfs, *estimated_psfs]
    longest_side = max(max(kernel.shape) for kernel in kernels)
    margin = longest_side // 2 + 1  # so that the periodic correlation does not wrap around
    padded = np.array(pad_to_common_shape(kernels, margin), float)
    true, estimated = np.split(padded, [len(true_psfs)])

    true_spectrum = rfft2(true)
    true_energy = np.sum(true**2)
    least_error = np.inf
    for down, across in product(_SUBPIXEL_SHIFTS, repeat=2):
        moved = _shift_linearly(estimated, down, axis=1)
        moved = _shift_linearly(moved, across, axis=2)
        cross_spectrum = (true_spectrum * rfft2(moved).conj()).sum(axis=0)
        correlation = irfft2(cross_spectrum, true.shape)
        squared_error = true_energy + np.sum(moved**2) - 2 * correlation.max()
        least_error = min(least_error, squared_error)
    least_error = max(least_error, 0)  # rounding can take it below
    return float(100 * np.sqrt(least_error / true_energy))


def _shift_linearly(kernels: Array, fraction: float, axis: int) -> Array:
    """Shift by a fraction of a pixel, with linear interpolation."""
    return (1 - fraction) * kernels + fraction * np.roll(kernels, 1, axis)
