import numpy as np
import pytest
from pictures import random_pixels

from nodeflow import InputError, Table, apply


def test_crop_cuts_alpha_too_and_stops_at_the_edge():
    pixels = random_pixels(10, 12, 4)
    cut = apply("crop", image=pixels, left=2, top=7, width=5, height=50)
    assert np.array_equal(np.dstack([cut.pixels, cut.alpha]), pixels[7:, 2:7])
    with pytest.raises(InputError, match="outside the image"):
        apply("crop", image=pixels, left=12)


def test_resize_keeps_proportions_and_does_not_alias():
    stripes = np.tile([0.0, 1.0], (60, 45))
    small = apply("resize", image=stripes, width=30)
    assert small.shape == (20, 30)
    assert np.allclose(small.pixels[:, 3:-3], 0.5, atol=0.02)


def test_resize_lets_no_hidden_colour_seep_into_an_edge():
    pixels = np.zeros((20, 20, 4))
    pixels[:, :9] = 1
    small = apply("resize", image=pixels)
    assert small.pixels[small.alpha > 0.1].min() > 0.98


def test_difference_lies_around_mid_grey():
    found = apply("difference", first=np.array([[0.5, 0.2]]), second=np.array([[0.4, 0.2]]), gain=2)
    assert np.allclose(found, [[0.7, 0.5]])


def test_tables_with_different_columns_are_collected_and_sorted():
    tables = [Table([{"a": 1}]), Table([{"b": "x"}]), Table([{"a": 3}])]
    assert apply("collect_tables", tables=tables, sort_by="a")["a"] == [3, 1, None]
