"""The inverse filter."""

import numpy as np

from nodeflow import Pixels, report_choice, require_whole_picture, warn

from ..imaging.boundary import Observation
from ..imaging.fourier import apply_filter
from .linear import filter_channels
from .photograph import Blurred

# The default limit on the gain lets noise grow to this fraction of full scale. Tuned on Kodak's
# and scikit-image's photographs.
_MAX_AMPLIFIED_NOISE = 0.04
# float32 cannot tell a smaller |H| from 0, nor use a larger gain.
_MIN_MAGNITUDE = 1e-6
_UNLIMITED_GAIN = 1e6
_CUTOFF_TOLERANCE = 0.999999  # so that a cutoff of 1 keeps the mean, whose |H| is 1 to rounding


def inverse_filter(
    blurred: Blurred, cutoff: float | None = None, max_gain: float | None = None
) -> Pixels:
    """Compute X = Y/H, guarding against the zeros of H (as in Gonzalez and Woods's textbook).

    Args:
        blurred: The photograph and its PSF.
        cutoff: Frequencies where |H| is below this, from 0 to 1, are dropped.
        max_gain: The limit on |1/H|, whose phase is kept. If there is neither this nor a cutoff,
            the limit follows the noise.

    Returns:
        The scene, in the photograph's shape.
    """
    require_whole_picture()  # the sharp bends in its gain ring across the picture
    if max_gain is not None:
        gain_limit = max_gain
    elif cutoff is not None:
        gain_limit = _UNLIMITED_GAIN
    else:
        gain_limit = max(_MAX_AMPLIFIED_NOISE * blurred.scale / blurred.sigma, 1)
        report_choice("max_gain", gain_limit)
        if gain_limit == 1:
            warn(
                "The noise is too strong for any frequency to be amplified, so the blur is left "
                "as it is. Set `max_gain`, or use tv_deconvolution."
            )

    def restore(observation: Observation) -> Pixels:
        otf = observation.otf[0]
        magnitude = np.abs(otf)
        # 1/H is the phase H*/|H| times the gain 1/|H|.
        gain = otf.conj() / (magnitude.clip(_MIN_MAGNITUDE) * magnitude.clip(1 / gain_limit))
        if cutoff is not None:
            gain[magnitude < cutoff * _CUTOFF_TOLERANCE] = 0
        return apply_filter(observation.data[0], gain)

    return filter_channels(blurred, restore)
