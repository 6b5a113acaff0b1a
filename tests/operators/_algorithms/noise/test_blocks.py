"""Sampling and measuring blocks, against literal twins."""

import numpy as np
from pictures import random_pixels
from scipy import fft

from nodeflow_operators._algorithms.noise import spectrum
from nodeflow_operators._algorithms.noise.blocks import dct_power, sample_blocks


def test_constant_and_clipped_blocks_are_left_out():
    pixels = random_pixels(41, 53, 3) * 0.8 + 0.1
    pixels[:15, :15] = 0.5
    pixels[30, 20, 1] = 1
    pixels[9, 40, 2] = 0
    expected = []
    for top in range(0, 41 - 6 + 1, 3):
        for left in range(0, 53 - 8 + 1, 3):
            block = pixels[top : top + 6, left : left + 8]
            if 0 < block.min() < block.max() < 1:
                expected.append(block.reshape(-1, 3).T)
    assert np.array_equal(sample_blocks(pixels, 6, 8, count=200), expected)


def test_the_power_is_that_of_the_dct():
    blocks = random_pixels(2500, 4, 8)
    expected = fft.dctn(blocks, axes=(1, 2), norm="ortho").reshape(-1, 32) ** 2
    assert np.allclose(dct_power(blocks.reshape(-1, 32), 4, 8)[:, 1:], expected[:, 1:], atol=1e-5)


def test_the_least_values_are_those_of_a_stable_sort():
    values = random_pixels(100).round(1)
    for count in (1, 33, 200):
        assert np.array_equal(spectrum._least(values, count), values.argsort(stable=True)[:count])


def test_medians_are_taken_for_odd_and_even_counts():
    for power in (random_pixels(5, 3, 7), random_pixels(6, 3, 7)):
        assert np.array_equal(spectrum._channel_medians(power), np.median(power, axis=(0, 2)))
