from itertools import product

import numpy as np
import pytest
from pictures import photo, psnr, with_noise
from scipy.fft import dctn, idctn

from nodeflow import apply

SIGMA = 20 / 255


def literal(pixels, guide, gain_of, size=8, step=1):
    """Block by block."""
    padded, guide = (np.pad(array.astype(float), size, "symmetric") for array in (pixels, guide))
    sums, totals = np.zeros_like(padded), np.zeros_like(padded)
    for y, x in product(*(range(0, side - size + 1, step) for side in padded.shape)):
        block = np.s_[y : y + size, x : x + size]
        gain = gain_of(dctn(guide[block], norm="ortho")).astype(float)
        gain[0, 0] = 1
        sums[block] += (
            idctn(gain * dctn(padded[block], norm="ortho"), norm="ortho") / (gain**2).sum()
        )
        totals[block] += 1 / (gain**2).sum()
    return sums[size:-size, size:-size] / totals[size:-size, size:-size]


def wiener_gain(pilot):
    return pilot**2 / (pilot**2 + SIGMA**2)


@pytest.fixture
def noisy():
    return with_noise(photo()[30:57, 30:63], 20)


@pytest.mark.parametrize("size", [8, 5])
def test_the_default_is_a_wiener_gain_from_a_thresholded_pilot(noisy, size):
    pilot = literal(noisy, noisy, lambda c: abs(c) >= 2.7 * SIGMA, size)
    result = apply("empirical_wiener", image=noisy, sigma=20, block_size=size)
    assert psnr(result, literal(noisy, pilot, wiener_gain, size)) > 80


def test_disjoint_blocks_attenuate_small_coefficients(noisy):
    expected = literal(noisy, noisy, lambda c: np.where(abs(c) < 45 / 255, 0.2245, 1), step=8)
    assert psnr(apply("empirical_wiener", image=noisy, mode="blocks", threshold=45), expected) > 80


def test_the_subtracting_rule(noisy):
    expected = literal(noisy, noisy, lambda c: (1 - (2 * SIGMA) ** 2 / (c**2 + 1e-30)).clip(0))
    assert psnr(apply("empirical_wiener", image=noisy, sigma=20, rule="subtract"), expected) > 80


def test_the_oracle_takes_its_gains_from_the_reference(noisy):
    clean = photo()[30:57, 30:63]
    result = apply("oracle_wiener", image=noisy, reference=clean, sigma=20)
    assert psnr(result, literal(noisy, clean, wiener_gain)) > 80
    assert psnr(result, clean) > psnr(apply("empirical_wiener", image=noisy), clean) + 1
