"""The compiled transforms against numpy's, in double precision."""

import numpy as np
import pytest
from pictures import random_pixels

from nodeflow_operators._algorithms.imaging.fourier import make_filters
from nodeflow_operators._algorithms.kernels.filter_bank import FilterBank


def gains_for(shape, count, seed):
    return list(np.fft.rfft2(random_pixels(count, *shape, seed=seed) - 0.5).astype(np.complex64))


@pytest.mark.parametrize(
    ("shape", "is_compiled"),
    [
        ((32, 32), True),
        ((45, 75), True),
        ((120, 50), True),
        ((81, 128), True),
        ((49, 64), False),
        ((4, 60), False),
    ],
)
@pytest.mark.parametrize(("input_count", "further_outputs"), [(1, 0), (3, 1), (1, 2)])
def test_filters_are_products_of_spectra(shape, is_compiled, input_count, further_outputs):
    input_gains = gains_for(shape, input_count, seed=1)
    input_gains[0] = abs(input_gains[0])  # a gain may be real
    output_gains = gains_for(shape, further_outputs, seed=2)
    planes = random_pixels(3, *shape) - np.float32(0.5)
    total = (input_gains * np.fft.rfft2(planes[:input_count].astype(float))).sum(axis=0)

    filters = make_filters(shape, input_gains, output_gains)
    filters(planes[:input_count], planes[: 1 + further_outputs])

    assert isinstance(filters, FilterBank) == is_compiled
    for gain, plane in zip([1, *output_gains], planes, strict=False):
        expected = np.fft.irfft2(gain * total, shape)
        assert abs(plane - expected).max() < 1e-5 * expected.std()


def test_the_number_of_threads_does_not_change_a_bit(monkeypatch):
    shape = (1500, 162)  # the last strip overlaps the one before
    gains = gains_for(shape, 1, seed=1)
    results = np.empty((2, 1, *shape), np.float32)
    for threads, result in zip(("1", "4"), results, strict=True):
        monkeypatch.setenv("NODEFLOW_THREADS", threads)
        make_filters(shape, gains, [])([random_pixels(*shape)], result)
    assert np.array_equal(*results)
