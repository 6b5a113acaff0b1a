"""Weickert's two diffusions, against literal versions of their formulas."""

from itertools import product

import numpy as np
import pytest
from pictures import photo, psnr, with_noise
from scipy import ndimage

from nodeflow import apply

STEP = 0.2
ITERATIONS = 2
MARGIN = 12


def smoothed_structure_tensor(planes, smoothing):
    """The mean of ∇I·∇Iᵀ over the channels, as (rows, columns, 2, 2)."""
    gradient = np.stack(np.gradient(planes, axis=(1, 2)), axis=-1)
    tensor = np.einsum("cyxi,cyxj->yxij", gradient, gradient) / len(planes)
    return ndimage.gaussian_filter(tensor, (smoothing, smoothing, 0, 0))


def literal_flow(pixels, find_tensor, diffusivities):
    """Follow ∂I/∂t = div(D·∇I) in 8-bit levels, by Weickert's standard discretisation.

    D has the eigenvectors of `find_tensor(planes)`. `diffusivities(λ₋, λ₊)` gives its eigenvalues
    along an edge and across it.
    """
    planes = 255 * np.atleast_3d(pixels).transpose(2, 0, 1).astype(float)
    for _ in range(ITERATIONS):
        padded = np.pad(planes, [(0,), (MARGIN,), (MARGIN,)], "symmetric")
        eigenvalues, eigenvectors = np.linalg.eigh(find_tensor(padded))
        diffusion = np.zeros_like(eigenvectors)
        for at in np.ndindex(padded.shape[1:]):
            spectrum = np.diag(diffusivities(*eigenvalues[at]))
            diffusion[at] = eigenvectors[at] @ spectrum @ eigenvectors[at].T
        for row, column in np.ndindex(planes.shape[1:]):
            y, x = row + MARGIN, column + MARGIN
            change = 0
            for axis, v, u in (0, y - 1, x), (0, y + 1, x), (1, y, x - 1), (1, y, x + 1):
                between = (diffusion[y, x, axis, axis] + diffusion[v, u, axis, axis]) / 2
                change += between * (padded[:, v, u] - padded[:, y, x])
            for down, across in product((-1, 1), repeat=2):
                mixed = diffusion[y + down, x, 0, 1] + diffusion[y, x + across, 0, 1]
                change += down * across * mixed / 4 * padded[:, y + down, x + across]
            planes[:, row, column] += STEP * change
    return planes.transpose(1, 2, 0).reshape(pixels.shape) / 255


def patch(color):
    return with_noise(photo(color)[40:52, 30:49], 20)


@pytest.mark.parametrize(
    ("color", "norm"), [(False, "sum"), (True, "sum"), (True, "max"), (True, "coherence")]
)
def test_edge_enhancing_diffusion_follows_its_formula(color, norm):
    contrast = 6

    def find_tensor(planes):
        return smoothed_structure_tensor(ndimage.gaussian_filter(planes, (0, 0.9, 0.9)), 0)

    def diffusivities(smaller, larger):
        squared = {"sum": larger + smaller, "max": larger, "coherence": larger - smaller}[norm]
        return 1, 1 / (1 + squared / contrast**2)

    settings = {"method": "weickert", "contrast": contrast, "norm": norm}
    result = apply("diffusion", image=patch(color), iterations=ITERATIONS, step=STEP, **settings)
    assert np.allclose(result, literal_flow(patch(color), find_tensor, diffusivities), atol=1e-5)


@pytest.mark.parametrize(
    ("color", "alpha", "threshold", "smoothing"),
    [(False, 0.01, 100, 1.5), (True, 0.005, 3000, 2), (True, 0.3, 10_000, 0)],
)
def test_coherence_enhancing_diffusion_follows_its_formula(color, alpha, threshold, smoothing):
    def find_tensor(planes):
        return smoothed_structure_tensor(planes, smoothing)

    def diffusivities(smaller, larger):
        return alpha + (1 - alpha) * np.exp(-threshold / (larger - smaller) ** 2), alpha

    result = apply(
        "diffusion",
        image=patch(color),
        method="coherence_enhancing",
        iterations=ITERATIONS,
        step=STEP,
        alpha=alpha,
        coherence_threshold=threshold,
        tensor_smoothing=smoothing,
    )
    assert np.allclose(result, literal_flow(patch(color), find_tensor, diffusivities), atol=1e-5)


@pytest.mark.parametrize("angle", [0, 30])
def test_coherence_enhancing_diffusion_closes_a_gap_in_lines_faster_than_edge_enhancing(angle):
    y, x = np.mgrid[-24:24, -24:24]
    across = y * np.cos(np.radians(angle)) + x * np.sin(np.radians(angle))
    along = x * np.cos(np.radians(angle)) - y * np.sin(np.radians(angle))
    lines = 0.4 * np.cos(2 * np.pi * across / 8)
    gap = (abs(along) < 3) & (abs(across) < 12)
    broken = 0.5 + np.where(gap, 0, lines)

    def amplitude_in_gap(**settings):
        flowed = apply("diffusion", image=broken, iterations=100, **settings).pixels - 0.5
        return (flowed * lines)[gap].sum() / (lines**2)[gap].sum()

    closed = amplitude_in_gap(
        method="coherence_enhancing", alpha=0.001, coherence_threshold=1, tensor_smoothing=4
    )
    others = [amplitude_in_gap(method="weickert", contrast=contrast) for contrast in (1, 5, 25)]
    assert closed > 0.4
    assert closed > 1.5 * max(others)


def test_a_widely_smoothed_tensor_leaves_no_seam_between_tiles():
    noisy = with_noise(photo(size=330)[:24], 25)
    settings = {"method": "coherence_enhancing", "coherence_threshold": 100, "iterations": 2}
    whole = apply("diffusion", image=noisy, tensor_smoothing=7, **settings).pixels
    one_tile = apply("diffusion", image=noisy[:, 150:], tensor_smoothing=7, **settings).pixels
    assert psnr(whole[:, 220:], one_tile[:, 70:]) > 120
