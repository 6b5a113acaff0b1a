import numpy as np
from pictures import random_pixels
from scipy import ndimage

from nodeflow_operators._algorithms.imaging import tiling
from nodeflow_operators._algorithms.imaging.box_filters import box_maximum, box_mean


def test_filtering_in_bands_gives_what_scipy_gives(monkeypatch):
    monkeypatch.setattr(tiling, "_BAND_PIXELS", 200)
    plane = random_pixels(31, 47)
    modes = ("wrap", "mirror")
    expected = ndimage.uniform_filter(plane, (4, 7), mode=modes)
    assert np.array_equal(box_mean(plane, (4, 7), modes), expected)
    mask = plane > 0.97
    assert np.array_equal(box_maximum(mask, (5, 2)), ndimage.maximum_filter(mask, (5, 2)))
