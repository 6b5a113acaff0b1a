from itertools import product

import numpy as np
import pytest
import pywt
from pictures import photo, psnr, with_noise

from nodeflow import apply
from nodeflow_operators._algorithms.denoising import bm3d


def haar(size):
    return np.array([np.hstack(pywt.wavedec(unit, "haar")) for unit in np.eye(size)]).T


def variances(blocks, along, basis, shape):
    """A coefficient is a weighted sum of pixels, so its noise is the sum of the squared weights."""
    weights = np.zeros((len(blocks), 8, 8, *shape))
    for own, at in zip(weights, blocks, strict=True):
        own[:, :, *at] = np.einsum("uy,vx->uvyx", basis, basis)
    used = weights.any(axis=(0, 1, 2))
    return np.sum(np.tensordot(along, weights[..., used], 1) ** 2, axis=-1)


def transform_3d(plane, blocks, along, basis):
    return np.tensordot(along, [basis @ plane[at] @ basis.T for at in blocks], 1)


def literal(noisy, pilot, stage):
    """Group by group, as the paper has it. Both are (channels, rows, columns), in units of σ."""
    size = noisy.shape[1:]
    inverse = np.linalg.inv(stage.basis)
    padding = [(0, 0), (16, 32), (16, 32)]
    noisy = np.pad(noisy.astype(float), padding, "symmetric")
    pilot = np.pad(pilot.astype(float), padding, "symmetric")
    sums = np.zeros_like(noisy)
    weights = np.zeros_like(noisy)
    window = np.outer(np.kaiser(8, 2), np.kaiser(8, 2))
    for y, x in product(*(range(16, 16 + length - 5, 3) for length in size)):
        blocks = [
            np.s_[y + i : y + i + 8, x + j : x + j + 8]
            for i in range(-16, 17)
            for j in range(-16, 16)
        ]
        distances = np.array(
            [np.mean((pilot[0][at] - pilot[0, y : y + 8, x : x + 8]) ** 2) for at in blocks]
        )
        count = 2 ** int(
            np.log2(min(np.sum(distances <= stage.max_distance), stage.max_group_size))
        )
        chosen = [blocks[index] for index in np.argsort(distances)[:count]]
        along = haar(count)
        variance = variances(chosen, along, stage.basis, noisy.shape[1:])
        for own, guide, total, weight in zip(noisy, pilot, sums, weights, strict=True):
            group = transform_3d(own, chosen, along, stage.basis)
            seen = transform_3d(guide, chosen, along, stage.basis)
            noise = stage.noise_factor * variance
            gain = 1.0 * (seen**2 >= noise) if stage.hard_threshold else seen**2 / (seen**2 + noise)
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
    for stage in bm3d.stage_settings(25, len(noisy)):
        expected = literal(noisy, pilot, stage)
        pilot = bm3d.run_stage(noisy, pilot, stage)
        # Distances keep 12 bits, so near ties can fall either way.
        assert np.sqrt(np.mean((pilot - expected) ** 2)) < 0.02


def test_the_first_stages_basis_is_the_spline_wavelets():
    with pytest.warns(UserWarning, match="Level"):
        basis = np.array(
            [np.hstack(pywt.wavedec(unit, "bior1.5", "periodization", 3)) for unit in np.eye(8)]
        ).T
    assert np.allclose(
        bm3d.bior15_matrix(), basis / np.linalg.norm(basis, axis=1, keepdims=True), atol=1e-6
    )


def test_tiles_leave_no_seams(monkeypatch):
    noisy = with_noise(photo(), 25)
    whole = apply("bm3d", image=noisy, sigma=25)
    monkeypatch.setattr(bm3d, "_TILE", (7, 5))
    assert psnr(apply("bm3d", image=noisy, sigma=25), whole) > 70
