import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from nodeflow_operators._algorithms.imaging.network_tiling import (
    Geometry,
    measure_reach,
    run_in_tiles,
)

fixed_side = st.none() | st.integers(5, 40)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    size=st.tuples(st.integers(1, 90), st.integers(1, 90)),
    fixed_sides=st.tuples(fixed_side, fixed_side),
    multiple=st.sampled_from([1, 2, 7, 32]),
    min_multiples=st.sampled_from([1, 4]),
    scale=st.integers(1, 3),
    tile_size=st.integers(16, 64),
    margin=st.integers(0, 50),
)
def test_tiles_have_accepted_sizes_and_weights_that_sum_to_one(
    size, fixed_sides, multiple, min_multiples, scale, tile_size, margin
):
    geometry = Geometry(fixed_sides, multiple, multiple * min_multiples, scale)

    def enlarge(pixels):
        return pixels.repeat(scale, 0).repeat(scale, 1)

    def network(tile):
        for axis in (0, 1):
            assert tile.shape[axis] == geometry.accepted_side(axis, tile.shape[axis])
        return enlarge(tile)

    pixels = np.random.default_rng(0).random((*size, 1), np.float32)
    result = run_in_tiles(network, pixels, geometry, tile_size, geometry.allowed_margin(margin))
    np.testing.assert_allclose(result, enlarge(pixels), atol=1e-5)


@pytest.mark.parametrize("shift", [(0, 0), (9, 0), (-9, 0), (2, 40), (0, -40)])
def test_the_reach_is_found_in_any_direction(shift):
    def network(tile):
        return ndimage.shift(tile, (*shift, 0), order=0)

    assert measure_reach(network, Geometry((None, None), 1, 1, 1), 1) == np.abs(shift).max()
