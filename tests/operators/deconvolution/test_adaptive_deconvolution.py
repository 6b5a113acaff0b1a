"""Kang and Katsaggelos's method, against their iteration written out."""

from functools import partial

import numpy as np
import pytest
from pictures import LOPSIDED, photo, psnr, with_noise
from scipy import ndimage

from nodeflow import apply

LAPLACIAN = np.array([[0, -1, 0], [-1, 4, -1], [0, -1, 0]])
STEP = 0.5  # the paper's is 1, which diverges for an α above about 1/32


def literal_kang(blurred, balance):
    """Iterate x ← x + Hᵀy − (HᵀH + α(x)·CᵀC)·x from Hᵀy, and return x.

    α(x) = ‖y − Hx‖²/(balance·‖y‖² − ‖Cx‖²).
    """
    convolve = partial(ndimage.convolve, mode="wrap")
    correlate = partial(ndimage.correlate, mode="wrap")
    data = blurred.astype(float)
    scene = correlate(data, LOPSIDED)
    for _ in range(3000):
        residual = data - convolve(scene, LOPSIDED)
        roughness = convolve(scene, LAPLACIAN)
        weight = np.sum(residual**2) / (balance * np.sum(data**2) - np.sum(roughness**2))
        scene += STEP * (correlate(residual, LOPSIDED) - weight * correlate(roughness, LAPLACIAN))
    return scene


def blurred_patch(width):
    """A dark picture, since in a bright one α is so small that the iteration crawls."""
    sharp = ndimage.gaussian_filter(photo()[::3, ::3][:, :width], 1, mode="wrap")
    return with_noise(ndimage.convolve(sharp - sharp.mean() + 0.05, LOPSIDED, mode="wrap"), 8)


def restored(blurred, **settings):
    return apply("adaptive_deconvolution", image=blurred, psf=LOPSIDED, boundary="wrap", **settings)


@pytest.mark.parametrize(("balance", "width"), [(2, 32), (0.6, 27)])
def test_the_published_formula_gives_what_kangs_iteration_comes_to(balance, width):
    blurred = blurred_patch(width)
    result = restored(blurred, formula="published", balance=balance)
    assert np.allclose(result, literal_kang(blurred, balance), atol=1e-4)


def test_the_tuned_formula_is_near_kangs_without_the_mean():
    blurred = with_noise(ndimage.convolve(photo(), LOPSIDED, mode="wrap"), 8)
    expected = restored(blurred - blurred.mean(), formula="published").pixels + blurred.mean()
    assert psnr(restored(blurred), expected) > 38
    assert psnr(restored(blurred, formula="published"), expected) < 35
