from threading import Event

import numpy as np
import pytest
from pictures import random_pixels
from scipy import ndimage

from nodeflow import Cancelled, map_tiles, parallel_map, progress
from nodeflow.plugin.context import Context


@pytest.mark.parametrize("shape", [(1, 1), (3, 50), (45, 37), (33, 33, 3)])
def test_tiles_leave_no_seams(shape):
    def blur(pixels):
        return ndimage.uniform_filter(pixels, 9, axes=(0, 1))

    pixels = random_pixels(*shape)
    assert np.allclose(map_tiles(blur, pixels, margin=4, tile=(16, 16)), blur(pixels), atol=1e-6)


def test_nested_work_keeps_its_order_and_does_not_deadlock():
    table = parallel_map(lambda a: parallel_map(lambda b: a * b, range(5)), range(40))
    assert table == [[a * b for b in range(5)] for a in range(40)]


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        parallel_map(lambda n: 1 / n, [2, 1, 0])


def test_cancelling_stops_work_in_the_threads():
    cancel = Event()

    def endless(_):
        for _ in progress(range(10**12)):
            cancel.set()

    with pytest.raises(Cancelled), Context(cancel).active():
        parallel_map(endless, range(8))
    assert parallel_map(abs, [-1, -2]) == [1, 2]


def test_an_inner_loop_reports_its_share_of_the_outer_step():
    seen = []
    with Context(on_progress=seen.append).active():
        for _ in progress(range(2)):
            list(progress(range(2)))
    assert seen == [0, 0, 0.25, 0.5, 0.5, 0.75]
