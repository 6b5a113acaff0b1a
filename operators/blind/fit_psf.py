from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field

from nodeflow import Image, InputError, Operator, Psf, Slider, progress, warn

from .._algorithms.imaging import psf_models
from .._algorithms.imaging.fourier import irfft2
from .._algorithms.imaging.periodogram import Periodogram
from .._algorithms.psf_estimation.likelihood import SMALLEST_IMAGE, Likelihood


class Fit(NamedTuple):
    psf: Psf
    size: float
    angle: float


class FitPsf(Operator):
    """Find the size and angle of a simple blur from the photograph alone.

    A blur leaves its pattern in the power spectrum. The spectrum is modelled as a power law times
    |H|², plus noise, and the likeliest H wins (Whittle 1953); the cepstrum proposes motions to
    try (Cannon 1976). `size` is the length of a motion, and otherwise the radius.
    """

    model: Literal["auto", "disk", "motion", "gaussian"] = Field(
        "auto", description="The kind of blur. `auto` tries all three."
    )
    max_size: Annotated[float, Slider(10, 200)] = Field(
        64, ge=4, le=500, description="The longest motion, or the widest disk, to look for."
    )

    def run(self, image: Image) -> Fit:
        gray = image.converted("gray").pixels
        if min(gray.shape) < SMALLEST_IMAGE or np.ptp(gray) == 0:
            raise InputError(
                f"A blur shows only in a picture with detail, at least {SMALLEST_IMAGE} pixels a "
                "side. Use more of the photograph."
            )
        spectrum = Periodogram(gray / gray.std(), 64 * max(round(self.max_size / 21), 2))
        longest = min(self.max_size, min(spectrum.shape) / 2.2)
        searches = {"disk": _disk, "motion": _motion, "gaussian": _gaussian}
        likelihood = Likelihood(spectrum)
        found = [
            search(likelihood, longest)
            for name, search in searches.items()
            if self.model in (name, "auto")
        ]
        cost, fit = min(found, key=lambda it: it[0])
        if cost > likelihood.cost(np.ones((1, 1))) - 0.02:
            warn(
                "No such blur shows in the picture. It may be sharp, or have another kind of blur."
            )
        return fit


def _best_radius(
    likelihood: Likelihood, model: Callable[[float], psf_models.Grid], radii: psf_models.Grid
) -> tuple[float, Fit]:
    from scipy.optimize import minimize_scalar

    best = int(np.argmin([likelihood.cost(model(radius)) for radius in progress(radii)]))
    bounds = radii[max(best - 1, 0)], radii[min(best + 1, len(radii) - 1)]
    found = minimize_scalar(
        lambda it: likelihood.cost(model(it)), bounds=bounds, options={"xatol": 0.01}
    )
    return found.fun, Fit(Psf(model(found.x)), float(found.x), 0.0)


def _disk(likelihood: Likelihood, longest: float) -> tuple[float, Fit]:
    return _best_radius(likelihood, psf_models.disk, np.geomspace(0.6, longest / 2, 70))


def _gaussian(likelihood: Likelihood, longest: float) -> tuple[float, Fit]:
    likelihood = Likelihood(likelihood.spectrum, softness=10)  # which is itself a Gaussian blur
    return _best_radius(likelihood, psf_models.gaussian, np.geomspace(0.3, longest / 7, 14))


def _motion(likelihood: Likelihood, longest: float) -> tuple[float, Fit]:
    from scipy.optimize import minimize

    def cost(end: psf_models.Grid) -> float:
        length, angle = np.hypot(*end), np.degrees(np.arctan2(end[1], end[0]))
        return likelihood.cost(psf_models.motion(min(length, longest), angle))

    def refined(start: psf_models.Grid) -> tuple[float, psf_models.Grid]:
        simplex = start + np.array([[0, 0], [0.7, 0], [0, 0.7]])
        options = {"initial_simplex": simplex, "xatol": 0.05, "fatol": 1, "maxfev": 50}
        found = minimize(cost, start, method="Nelder-Mead", options=options)
        return found.fun, found.x

    angles = np.radians(np.arange(0, 180, 22.5))
    short = [length * np.array([np.cos(it), np.sin(it)]) for length in (3, 5) for it in angles]
    starts = sorted(progress([*short, *_cepstral_dips(likelihood.spectrum, longest)]), key=cost)
    least, (x, y) = min(map(refined, progress(starts[:3])), key=lambda it: it[0])
    length, angle = min(float(np.hypot(x, y)), longest), float(np.degrees(np.arctan2(y, x)) % 180)
    return least, Fit(Psf(psf_models.motion(length, angle)), length, angle)


def _cepstral_dips(spectrum: Periodogram, longest: float) -> list[psf_models.Grid]:
    """A motion's zeros are evenly spaced, which makes a dip in the cepstrum at its far end."""
    from scipy import ndimage

    cepstrum = irfft2(np.log(spectrum.data + 1e-12).astype(np.complex64), spectrum.shape)
    down, across = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in spectrum.shape), indexing="ij")
    distance = np.hypot(down, across)
    possible = (down <= 0) & (distance > 3) & (distance <= longest)
    dips = []
    for smoothing in (0.6, 1.5):  # the second suits noisy pictures, whose zeros are few
        smooth = -ndimage.gaussian_laplace(cepstrum, smoothing, mode="wrap")
        usable = possible & (smooth == ndimage.minimum_filter(smooth, 3, mode="wrap"))
        deepest = np.argsort((smooth * np.sqrt(distance))[usable])[:10]
        dips += list(np.column_stack([across[usable], -down[usable]])[deepest])
    return dips
