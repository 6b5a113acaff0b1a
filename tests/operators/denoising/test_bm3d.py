from itertools import product

import numpy as np
import pytest
import pywt
from pictures import photo, psnr, with_noise

from nodeflow import apply
from nodeflow_operators.denoising import bm3d


def haar(size):
    return np.array([np.hstack(pywt.wavedec(unit, "haar")) for unit in np.eye(size)]).T


def variances(places, along, basis, shape):
    """A coefficient is a weighted sum of pixels, so its noise is the sum of the squared weights."""
    weights = np.zeros((len(places), 8, 8, *shape))
    for own, at in zip(weights, places, strict=True):
        own[:, :, *at] = np.einsum("uy,vx->uvyx", basis, basis)
    used = weights.any(axis=(0, 1, 2))
    return np.sum(np.tensordot(along, weights[..., used], 1) ** 2, axis=-1)


def literal(noisy, pilot, stage):
    """Group by group, as the paper has it. Both are (channels, rows, columns), in units of σ."""
    size, inverse = noisy.shape[1:], np.linalg.inv(stage.basis)
    noisy, pilot = (
        np.pad(it.astype(float), [(0, 0), (16, 32), (16, 32)], "symmetric") for it in (noisy, pilot)
    )
    sums, weights, window = (
        np.zeros_like(noisy),
        np.zeros_like(noisy),
        np.outer(*[np.kaiser(8, 2)] * 2),
    )
    for y, x in product(*(range(16, 16 + length - 5, 3) for length in size)):
        places = [
            np.s_[y + i : y + i + 8, x + j : x + j + 8]
            for i in range(-16, 17)
            for j in range(-16, 16)
        ]
        distances = np.array(
            [np.mean((pilot[0][it] - pilot[0, y : y + 8, x : x + 8]) ** 2) for it in places]
        )
        count = 2 ** int(np.log2(min(np.sum(distances <= stage.limit), stage.group_size)))
        chosen, along = [places[index] for index in np.argsort(distances)[:count]], haar(count)
        variance = variances(chosen, along, stage.basis, noisy.shape[1:])
        for own, guide, total, weight in zip(noisy, pilot, sums, weights, strict=True):
            group, seen = (
                np.tensordot(along, [stage.basis @ it[at] @ stage.basis.T for at in chosen], 1)
                for it in (own, guide)
            )
            noise = stage.level * variance
            gain = 1.0 * (seen**2 >= noise) if stage.hard else seen**2 / (seen**2 + noise)
            gain[0, 0, 0] = 1
            for at, block in zip(chosen, np.tensordot(along.T, gain * group, 1), strict=True):
                total[at] += window * (inverse @ block @ inverse.T) / np.sum(gain**2 * variance)
                weight[at] += window / np.sum(gain**2 * variance)
    inside = np.s_[:, 16 : 16 + size[0], 16 : 16 + size[1]]
    return sums[inside] / weights[inside]


@pytest.mark.parametrize("color", [False, True])
def test_both_stages_match_the_definition(color):
    noisy = np.atleast_3d(with_noise(photo(color)[30:52, 20:47], 25) * 255 / 25).transpose(2, 0, 1)
    pilot = noisy
    for stage in bm3d._stages(25, len(noisy)):
        expected, pilot = literal(noisy, pilot, stage), bm3d._filter(noisy, pilot, stage)
        # Distances keep 12 bits, so near ties can fall either way.
        assert np.sqrt(np.mean((pilot - expected) ** 2)) < 0.02


def test_the_first_stages_basis_is_the_spline_wavelets():
    with pytest.warns(UserWarning, match="Level"):
        basis = np.array(
            [np.hstack(pywt.wavedec(unit, "bior1.5", "periodization", 3)) for unit in np.eye(8)]
        ).T
    assert np.allclose(
        bm3d._spline_basis(), basis / np.linalg.norm(basis, axis=1, keepdims=True), atol=1e-6
    )


def test_tiles_leave_no_seams(monkeypatch):
    noisy = with_noise(photo(), 25)
    whole = apply("bm3d", image=noisy, sigma=25)
    monkeypatch.setattr(bm3d, "_TILE", (7, 5))
    assert psnr(apply("bm3d", image=noisy, sigma=25), whole) > 70
