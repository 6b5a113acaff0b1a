"""What every blind deconvolution has in common."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import LEVELS, Image, InputError, Operator, Pixels, Psf, Slider, progress, warn

from .._algorithms.arrays import Array
from .._algorithms.deconvolution.misfit import effective_sigma
from .._algorithms.imaging.levels import clipping_level, full_scale
from .._algorithms.imaging.periodogram import Periodogram
from .._algorithms.imaging.psf_models import trim_kernel
from .._algorithms.psf_estimation.likelihood import SMALLEST_IMAGE, Likelihood
from .._algorithms.psf_estimation.psf_arrays import spread
from .._sigma import Sigma, given_or_estimated
from ..deconvolution.tv_deconvolution import TvDeconvolution

CONTRAST = 0.2
"""The standard deviation to which a picture is scaled for estimating its blur."""
_LEAST_SPREAD = 1.0  # pixels; a sharp photograph's own softness stays below this
_PSF_ERROR = 0.004  # what an estimated PSF adds to the noise, as a share of full scale


class Restored(NamedTuple):
    image: Image
    psf: Psf


class BlindDeconvolution(Operator):
    psf_size: Annotated[int, Slider(3, 75)] = Field(
        31, ge=3, description="An upper bound on the blur's length, in pixels."
    )
    sigma: Sigma = None

    @property
    def side(self) -> int:
        return self.psf_size | 1

    def require_room(self, image: Image, largest: int) -> None:
        if self.side > largest:
            raise InputError(
                f"A psf_size of {self.psf_size} needs too much memory: this method takes up to "
                f"{largest}. Make the image smaller with `resize`, and psf_size with it."
            )
        if (room := min(image.height, image.width) // 2) < self.side:
            remedy = f"Make it {room - 1 | 1} or less" if room >= 3 else "Use a larger image"
            raise InputError(
                f"A psf_size of {self.psf_size} is too large for {image.width}×{image.height} "
                f"pixels, which must be at least twice as much each way. {remedy}."
            )


class SingleImage(BlindDeconvolution):
    def estimate(self, gray: Pixels, sigma: float) -> Array:
        """The PSF of a picture with the standard deviation `CONTRAST`."""
        raise NotImplementedError

    def deblur(self, image: Image, largest: int) -> Restored:
        self.require_room(image, largest)
        luminance = image.converted("gray")
        gray = luminance.pixels
        region = gray[best_region(gray, max(512, 10 * self.side))]
        sigma, steps = given_or_estimated(self.sigma, luminance), progress(range(2))
        if min(region.shape) < SMALLEST_IMAGE or is_flat(region, sigma):
            warn("The picture has too little detail to tell its blur from, and is left as it is.")
            return Restored(image, Psf([[1]]))
        next(steps)
        gain = np.float32(CONTRAST / region.std())
        region, sigma = (region - region.mean()) * gain, float(sigma * gain)
        psf = Psf([[1]] if _is_sharp(region, sigma) else trim_kernel(self.estimate(region, sigma)))
        if spread(psf.kernel) < _LEAST_SPREAD:
            warn("No blur was found, so the picture is left as it is.")
            return Restored(image, Psf([[1]]))
        if Likelihood(Periodogram(region, max(128, 4 * self.side))).evidence(psf.kernel) < 0.02:
            warn(
                "The picture's spectrum hardly bears this PSF out. Try another psf_size or a crop."
            )
        next(steps)
        noise = (
            effective_sigma(image.pixels, psf.kernel) if self.sigma is None else self.sigma / LEVELS
        )
        noise = float(np.hypot(noise, _PSF_ERROR * full_scale(gray)))
        return Restored(TvDeconvolution(sigma=LEVELS * noise).run(image, psf), psf)


def is_flat(gray: Pixels, sigma: float) -> bool:
    return bool(np.ptp(gray) == 0 or gray.std() < 1.05 * sigma)


def _is_sharp(gray: Pixels, sigma: float) -> bool:
    """Whether, in every direction, some edges make much of their rise within one pixel."""
    from scipy.ndimage import maximum_filter, minimum_filter

    rise = (maximum_filter(gray, 11) - minimum_filter(gray, 11))[1:-1, 1:-1]
    edges = rise > max(np.percentile(rise, 60), 12 * sigma)
    if edges.sum() < 100:
        return False
    for step in ((0, 1), (1, 0), (1, 1), (1, -1)):
        change = abs(np.roll(gray, step, (0, 1)) - gray)[1:-1, 1:-1] / np.hypot(*step) ** 0.5
        if np.percentile((change[edges] - 2 * sigma) / rise[edges], 99.5) < 0.38:
            return False
    return True


def best_region(gray: Pixels, side: int, usable: Pixels | None = None) -> tuple[slice, slice]:
    """The square with the most edges in its weakest direction, and the fewest clipped pixels."""
    from scipy.ndimage import uniform_filter

    step = max(side // 128, 1)
    if max(gray.shape) <= side and usable is None:
        return slice(None), slice(None)
    small = uniform_filter(gray, step)[::step, ::step]
    window = [min(side // step, length) for length in small.shape]
    down, across = np.gradient(small)
    norm = np.hypot(down, across) + 1e-12  # the size counts, not its square
    a, b, c = (uniform_filter(it / norm, window) for it in (down**2, down * across, across**2))
    score = a + c - np.hypot(a - c, 2 * b)
    if (white := clipping_level(gray)) is not None:
        score /= 1 + 50 * uniform_filter((small >= 0.9 * white).astype(np.float32), window)
    if usable is not None:
        score /= 1 + 1000 * uniform_filter(1 - usable[::step, ::step], window).clip(0)
    inner = score[
        tuple(slice(w // 2, n - (w - 1) // 2) for w, n in zip(window, small.shape, strict=True))
    ]
    top, left = (int(index) * step for index in np.unravel_index(inner.argmax(), inner.shape))
    return slice(top, top + side), slice(left, left + side)
