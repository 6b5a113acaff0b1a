from typing import Annotated

import numpy as np
from pydantic import Field

from nodeflow import Image, Pixels, Slider, progress

from .._algorithms.arrays import Array
from .._algorithms.deconvolution import admm
from .._algorithms.imaging.boundary import Observation
from .._algorithms.imaging.fourier import (
    fast_shape,
    forward_differences,
    gradient_power,
    rfft2,
    squared_magnitude,
)
from .._algorithms.psf_estimation.normal_matrices import lags
from .._algorithms.psf_estimation.psf_arrays import centre_of_mass, impulse, moved, pruned
from .._algorithms.psf_estimation.simplex import Toeplitz, minimise
from ._base import Restored, SingleImage


class LiuChang(SingleImage):
    """Deblur one photograph by the pattern of what it lacks (Liu, Chang and Ma 2014).

    It minimises ‖B − I∗K‖² + λ‖∇I‖₁ + α·kᵀHk in turn over the picture I and the PSF K. H comes
    from the blurred picture B alone, and is small for a PSF that removes what B lacks. It is at
    its best on straight motion and defocus.
    """

    alpha: Annotated[float, Slider(0.01, 100, log=True)] = Field(
        3,
        ge=0,
        description="α, as the trace of αH over the data term's. It starts a hundred times higher. "
        "Too little leaves the blur, and too much rings.",
    )
    iterations: Annotated[int, Slider(1, 100)] = Field(
        20, ge=1, le=10_000, description="How often the two steps alternate."
    )

    def run(self, image: Image) -> Restored:
        return self.deblur(image, largest=51)

    def estimate(self, gray: Pixels, sigma: float) -> Array:
        side, seen = self.side, _faded_slopes(gray)
        spectral = regulariser(seen, side)
        grid = fast_shape(*(length + side for length in gray.shape))
        seen, psf = rfft2(seen, grid), impulse(side)
        for remaining in progress(np.linspace(1, 0, self.iterations + 1)[1:]):
            prior = admm.GradientPrior(0.005 * 4**remaining + admm.default_weight(sigma, 1))
            observation = Observation.of([gray], [psf])
            sharp = rfft2(
                _faded_slopes(observation.cropped(admm.restore(observation, prior, 6))), grid
            )
            normal = lags(squared_magnitude(sharp).sum(axis=0) + 0j, grid, side - 1)
            normal += spectral * self.alpha * 100**remaining * normal.max() / spectral.max()
            target = lags((sharp.conj() * seen).sum(axis=0), grid, side // 2)
            found = minimise(Toeplitz(normal), target[None], psf[None], rounds=5, unit_sum=False)[0]
            if found.any():
                psf = pruned(found, floor=1 / 20)
                psf = moved(psf, -centre_of_mass(psf))
        return psf


def _faded_slopes(gray: Pixels) -> Pixels:
    """The edge filter. It fades out at the frame, which would otherwise be the sharpest edge."""
    ramps = (
        np.sin(np.pi / 2 * np.minimum(np.minimum(n[::-1], n) / 24, 1)) ** 2
        for n in map(np.arange, np.subtract(gray.shape, 1))
    )
    return np.asarray(forward_differences(gray) * np.outer(*ramps), np.float32)


def regulariser(edges: Pixels, side: int) -> Array:
    """The lags of H = Σ A(κᵢ)ᵀA(κᵢ)/σᵢ², where σᵢ² and κᵢ are the eigenpairs of A(edges)ᵀA(edges).

    A(κ)ᵀA(κ) holds κ's autocorrelation, and Σ κᵢκᵢᵀ/σᵢ² is the inverse matrix. So each lag of H
    is the sum along one diagonal of that inverse, and no eigenvector is needed.
    """
    from scipy.linalg import inv

    wide = 3 * side // 2
    grid = fast_shape(*(length + wide for length in edges.shape[1:]))
    # A photograph's gradients still weaken with frequency, which H would take for blur.
    whitened = (
        squared_magnitude(rfft2(edges, grid)).sum(axis=0) * (gradient_power(grid) + 0.01) ** 0.7
    )
    correlation = lags(whitened + 0j, grid, wide - 1)
    correlation[wide - 1, wide - 1] *= 1 + 1e-5
    places = np.arange(wide**2)
    inverse = inv(Toeplitz(correlation).part(places), overwrite_a=True, check_finite=False)
    diagonals = Toeplitz(np.arange(correlation.size).reshape(correlation.shape)).part(places)
    sums = np.bincount(diagonals.ravel(), inverse.ravel()).reshape(correlation.shape)
    return np.asarray(sums[wide - side : wide + side - 1, wide - side : wide + side - 1])
