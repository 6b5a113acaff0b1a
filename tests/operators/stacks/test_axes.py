import numpy as np
import pytest

from nodeflow import Image, InputError, Stack, ops
from nodeflow.testing import sample_picture

DATA = np.random.default_rng(0).random((4, 5, 2, 6, 7), np.float32)
CELLS = Stack(
    DATA.reshape(-1, 6, 7),
    axes={"time": 4, "z": 5, "channel": 2},
    spacing={"time": 2, "z": 0.25},
    channel_names=["DAPI", "GFP"],
)


def as_array(stack):
    return np.array(stack).reshape(*stack.axes.values(), *stack[0].shape)


def test_selecting_is_slicing_and_the_spacing_follows_the_step():
    selected = ops.select_frames(CELLS, axis="z", start=1, step=2)
    assert np.array_equal(as_array(selected), DATA[:, 1::2])
    assert selected.spacing == {"time": 2, "z": 0.5}
    assert ops.select_frames(CELLS, axis="channel", start=-1).channel_names == ("GFP",)


def test_an_unknown_axis_or_an_empty_range_is_refused():
    with pytest.raises(InputError, match="time, z, channel"):
        ops.project_stack(CELLS, axis="depth")
    with pytest.raises(InputError, match="from 0 to 3"):
        ops.select_frames(CELLS, start=4)


@pytest.mark.parametrize("method", ["max", "mean", "median"])
@pytest.mark.parametrize("axis", ["time", "z", "channel"])
def test_a_projection_is_numpys(method, axis):
    projected = ops.project_stack(CELLS, axis=axis, method=method)
    expected = getattr(np, method)(DATA, axis=list(CELLS.axes).index(axis))
    assert np.allclose(as_array(projected), expected)
    assert axis not in projected.axes | projected.spacing


@pytest.mark.parametrize(("method", "expected"), [("max", 3), ("mean", 2), ("median", 2)])
def test_a_projection_ignores_missing_pixels(method, expected):
    frames = [Image([[level, 0]], missing=[[level == 9, True]]) for level in (1.0, 9.0, 3.0)]
    (projected,) = ops.project_stack(frames, method=method)
    assert projected.pixels[0, 0] == expected
    assert projected.missing.tolist() == [[False, True]]


def test_first_frames_keeps_the_axes_that_it_fills():
    assert ops.first_frames(CELLS, count=20).axes == {"time": 2, "z": 5, "channel": 2}
    assert ops.first_frames(CELLS, count=4).axes == {"time": 1, "z": 2, "channel": 2}
    assert ops.first_frames(CELLS, count=3).axes == {"frame": 3}


def test_noise_and_registration_keep_the_axes_and_the_mask_moves_with_its_frame():
    assert ops.add_noise(CELLS).spacing == CELLS.spacing
    pixels = sample_picture(64, 64).pixels
    missing = np.zeros((64, 64), bool)
    missing[30, 32] = True
    moved = Image(np.roll(pixels, 2, axis=1), missing=missing)
    registered = ops.register_stack(Stack([pixels, moved], {"time": 2}), motion="shift")
    assert registered.axes == {"time": 2}
    assert np.argwhere(registered[1].missing).tolist() == [[30, 30]]


def test_the_channels_of_one_time_are_registered_together():
    pixels = sample_picture(64, 64).pixels
    channels = [pixels, pixels.T]
    moved = [np.roll(channel, 2, axis=1) for channel in channels]
    stack = Stack(channels + moved, {"time": 2, "channel": 2})
    registered = as_array(ops.register_stack(stack, motion="shift"))
    assert np.array_equal(registered[0], channels)
    assert np.allclose(registered[1, :, 8:-8, 8:-8], registered[0, :, 8:-8, 8:-8], atol=0.02)
