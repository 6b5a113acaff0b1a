from itertools import product

import numpy as np
import pytest
from pictures import photo, psnr, random_pixels, with_noise

from nodeflow import apply
from nodeflow_operators._algorithms.kernels import nlm


def literal_nlm(pixels, sigma, h, patch_size, search_size):
    """Patch by patch, as the definition reads."""
    radius, reach = patch_size // 2, search_size // 2
    margin = reach + 2 * radius
    padded = np.pad(np.atleast_3d(pixels).astype(float), [(margin,)] * 2 + [(0,)], "symmetric")
    sums, totals = np.zeros_like(padded), np.zeros_like(padded)

    def patch(y, x):
        return np.s_[y - radius : y + radius + 1, x - radius : x + radius + 1]

    for y, x in product(*(range(margin - radius, n - margin + radius) for n in padded.shape[:2])):
        steps = [step for step in product(range(-reach, reach + 1), repeat=2) if step != (0, 0)]
        own, others = padded[patch(y, x)], np.array([padded[patch(y + i, x + j)] for i, j in steps])
        distances = ((others - own) ** 2).mean(axis=(1, 2, 3))
        weights = np.exp(-np.maximum(distances - 2 * sigma**2, 0) / h**2)
        own_weight = max(weights.max(), nlm.MIN_OWN_WEIGHT)
        sums[patch(y, x)] += np.tensordot(weights, others, 1) + own_weight * own
        totals[patch(y, x)] += weights.sum() + own_weight
    inside = np.s_[margin:-margin, margin:-margin]
    return (sums[inside] / totals[inside]).reshape(pixels.shape)


@pytest.mark.parametrize(
    ("color", "height", "width", "patch_size", "search_size"),
    [
        (False, 20, 23, 5, 7),
        (True, 14, 19, 3, 9),
        (False, 1, 1, 5, 3),
        (False, 2, 3, 1, 3),
        (False, 9, 3, 7, 21),
        (False, 12, 12, 9, 5),
        (False, 5, 6, 15, 5),
    ],
)
def test_the_kernel_matches_the_definition(color, height, width, patch_size, search_size):
    noisy = with_noise(photo(color)[40 : 40 + height, 30 : 30 + width], 20)
    sizes = {"patch_size": patch_size, "search_size": search_size}
    result = apply("nlm_filter", image=noisy, sigma=20, strength=0.6, **sizes)
    assert np.allclose(result, literal_nlm(noisy, 20 / 255, 12 / 255, **sizes), atol=1e-4)


def test_tiles_leave_no_seams(monkeypatch):
    noisy = with_noise(photo(), 25)
    whole = apply("nlm_filter", image=noisy, sigma=25)
    monkeypatch.setattr(nlm, "TILE", (31, 40))
    assert np.allclose(apply("nlm_filter", image=noisy, sigma=25), whole, atol=1e-5)


def test_the_widest_margin_fits_the_kernels_memory():
    margin = nlm.margin_for(15, 101)
    tile = np.full([side + 2 * margin for side in nlm.TILE], 0.5, np.float32)
    assert np.array_equal(nlm.filter_tile(tile, 0.1, 0.1, 15, 101), np.full(nlm.TILE, 0.5))


def test_a_patch_unlike_any_other_stays_as_it_is():
    pixels = random_pixels(20, 20)
    assert psnr(apply("nlm_filter", image=pixels, sigma=1), pixels) > 80


@pytest.mark.parametrize(
    ("color", "sigma", "patch_size", "search_size", "strength"),
    [(False, 15, 3, 21, 0.4), (False, 31, 7, 35, 0.35), (True, 25, 3, 21, 0.55)],
)
def test_the_published_presets_are_the_theses(color, sigma, patch_size, search_size, strength):
    options = {"image": with_noise(photo(color), 25)[::2, ::2], "sigma": sigma}
    typed = {"patch_size": patch_size, "search_size": search_size, "strength": strength}
    published = apply("nlm_filter", presets="published", **options)
    assert np.array_equal(published, apply("nlm_filter", **typed, **options))
